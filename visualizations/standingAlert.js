// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'standingAlert',
    version: '1',
    description: 'TS 24.282 16.2.3.1: lists an alert while it stands, for its cancellation and for late members',
    initial: 'idle',
    states: {
      idle: { on: { 'alert.raised': { description: '16.2.3.1 4b iii', target: 'listed', actions: 'point' } } },
      listed: {
        tags: 'kept',
        on: {
          'alert.raised': { description: 'a newer alert', actions: 'point' },
          'alert.cancelled': { description: '16.2.3.2', target: 'unlisted' },
        },
      },
      unlisted: { type: 'final' },
    },
  },
  {
    guards: {},
    delays: {},
  },
);
