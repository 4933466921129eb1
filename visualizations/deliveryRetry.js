// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'deliveryRetry',
    version: '1',
    description: 'Tries a failed request again, with back-off, until its time runs out',
    initial: 'trying',
    states: {
      trying: {
        on: {
          'send.reached': { target: 'reached', actions: 'tellOwnerReached' },
          'send.failed': { target: 'failed', actions: 'noteFailure' },
        },
      },
      failed: {
        always: [
          { guard: 'isFinalFailure', description: 'not 408, 480, 500, 503 or no answer', target: 'abandoned' },
          { guard: 'isOutOfTime', target: 'abandoned' },
          { target: 'waiting' },
        ],
      },
      waiting: {
        after: {
          backOff: {
            description: 'RFC 3261 20.33: no sooner than Retry-After',
            target: 'trying',
            actions: 'sendAgain',
          },
          delivery: 'abandoned',
        },
      },
      reached: { type: 'final' },
      abandoned: { type: 'final', entry: 'tellOwnerAbandoned' },
    },
  },
  {
    guards: { isFinalFailure: () => false, isOutOfTime: () => false },
    delays: { backOff: 60000, delivery: 60000 },
  },
);
