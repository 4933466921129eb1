// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'identityBinding',
    version: '1',
    description: 'TS 24.282 7.3.3: the MCData user and client that a public user identity is bound to',
    initial: 'idle',
    states: {
      idle: {
        on: {
          'client.bound': [
            { guard: 'tokenExpires', description: '7.3.3', target: 'untilExpiry', actions: 'bind' },
            { description: '7.3.3', target: 'untilLogOff', actions: 'bind' },
          ],
        },
      },
      untilExpiry: {
        on: { 'client.unbound': { description: '7.3.5', target: 'unbound' } },
        after: { tokenLifetime: { description: 'the token or the registration has expired', target: 'unbound' } },
      },
      untilLogOff: { tags: 'kept', on: { 'client.unbound': { description: '7.3.5', target: 'unbound' } } },
      unbound: { type: 'final' },
    },
  },
  {
    guards: { tokenExpires: () => false },
    delays: { tokenLifetime: 60000 },
  },
);
