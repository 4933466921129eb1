// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'userAliases',
    version: '1',
    description: "TS 24.282 22.2.2.2: the participating function keeps a user's functional aliases",
    initial: 'serving',
    states: {
      serving: {
        initial: 'idle',
        states: {
          idle: {},
          changed: { always: [{ guard: 'holdsNothing', target: '#userAliases.forgotten' }, { target: 'holding' }] },
          holding: { tags: 'kept' },
        },
        on: {
          'ue.publish': [
            {
              guard: 'hasUnknownEntityTag',
              description: 'RFC 3903 6',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasUnknownEntityTag',
                  clause: 'RFC 3903 6',
                  status: 412,
                  text: 'SIP-If-Match names no current publication',
                },
              },
            },
            {
              guard: 'asksForTooMany',
              description: 'limits',
              actions: {
                type: 'refuse',
                params: {
                  check: 'asksForTooMany',
                  clause: 'limits',
                  status: 403,
                  text: 'a user may hold 64 aliases at most',
                },
              },
            },
            { guard: 'onlyRefreshes', description: 'RFC 3903 4.3', actions: ['renewEntityTag', 'answer200'] },
            {
              description: '22.2.2.2.3 8 to 17: the complete set',
              target: '.changed',
              actions: ['tellOwners', 'replaceAliases', 'renewEntityTag', 'tellWatchers', 'answer200'],
            },
          ],
          'owner.decided': { description: '22.2.2.2.7', actions: 'noteDecision' },
          'owner.declined': { description: '22.2.2.2.6', target: '.changed', actions: 'dropAlias' },
          'owner.deactivated': {
            description: 'another user has taken it',
            target: '.changed',
            actions: ['dropAlias', 'tellWatchers'],
          },
          'watcher.joined': { description: '22.2.1.3', target: '.changed', actions: 'updateWatchers' },
          'watcher.left': { target: '.changed', actions: 'updateWatchers' },
        },
      },
      forgotten: { type: 'final' },
    },
  },
  {
    guards: {
      hasUnknownEntityTag: () => false,
      asksForTooMany: () => false,
      onlyRefreshes: () => false,
      holdsNothing: () => false,
    },
    delays: {},
  },
);
