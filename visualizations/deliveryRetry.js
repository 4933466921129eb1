// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'deliveryRetry',
    version: '2',
    description: 'Follows a request that has failed or must wait, until it gets through or its time runs out',
    initial: 'trying',
    states: {
      trying: {
        on: {
          'send.reached': { target: 'reached', actions: 'tellOwner' },
          'send.failed': { target: 'failed', actions: 'noteFailure' },
          'send.withdrawn': { target: 'withdrawn', actions: 'tellOwner' },
          'send.held': { target: 'queued', actions: 'noteHeld' },
          'operator.cancel': { guard: 'isInQueue', target: 'abandoned', actions: ['recall', 'recallLaterCopy'] },
        },
      },
      failed: {
        always: [
          { guard: 'isFinalFailure', target: 'abandoned' },
          { guard: 'isOutOfTime', target: 'abandoned' },
          { guard: 'recipientIsAway', target: 'queued', actions: 'keepPlace' },
          { guard: 'onlyThisRequestFails', target: 'steppedAside', actions: 'leaveQueue' },
          {
            guard: 'isAlertOutsideQueue',
            description: "it joins its recipient's queue",
            target: 'trying',
            actions: 'sendAgain',
          },
          { target: 'waiting' },
        ],
      },
      queued: {
        description: "In its recipient's queue. recipientQueue decides when it goes",
        on: {
          'send.reached': { target: 'reached', actions: 'tellOwner' },
          'send.failed': { target: 'failed', actions: 'noteFailure' },
          'send.withdrawn': { target: 'withdrawn', actions: 'tellOwner' },
          'operator.tryNow': { actions: 'probeNow' },
          'operator.cancel': { target: 'abandoned', actions: ['recall', 'recallLaterCopy'] },
        },
        after: { delivery: { target: 'lastTry', actions: 'tryNow' } },
      },
      lastTry: {
        description: 'It goes as soon as nothing is ahead of it',
        on: {
          'send.reached': { target: 'reached', actions: 'tellOwner' },
          'send.failed': { target: 'failed', actions: 'noteFailure' },
          'send.withdrawn': { target: 'withdrawn', actions: 'tellOwner' },
          'operator.cancel': { target: 'abandoned', actions: ['recall', 'recallLaterCopy'] },
          'send.progressing': {
            description: 'a transfer on the media plane is under way',
            target: 'lastTry',
            reenter: true,
          },
        },
        after: { lastAnswer: { target: 'abandoned', actions: 'recall' } },
      },
      steppedAside: {
        description: 'The requests behind it go on without it',
        on: {
          'send.reached': { target: 'reached', actions: 'tellOwner' },
          'send.failed': { target: 'failed', actions: 'noteFailure' },
          'send.withdrawn': { target: 'withdrawn', actions: 'tellOwner' },
          'operator.tryNow': { target: 'trying', actions: 'tryNow' },
          'operator.cancel': { target: 'abandoned', actions: ['recall', 'recallLaterCopy'] },
        },
        after: { backOff: { target: 'trying', actions: 'tryNow' }, delivery: { target: 'lastTry', actions: 'tryNow' } },
      },
      waiting: {
        description: 'For requests that need no order, such as a PUBLISH to a partner',
        on: { 'operator.tryNow': { target: 'trying', actions: 'sendAgain' }, 'operator.cancel': 'abandoned' },
        after: {
          backOff: {
            description: 'RFC 3261 20.33: no sooner than Retry-After',
            target: 'trying',
            actions: 'sendAgain',
          },
          delivery: [{ guard: 'getsLastTry', target: 'trying', actions: 'sendAgain' }, { target: 'abandoned' }],
        },
      },
      reached: { type: 'final' },
      withdrawn: { type: 'final' },
      abandoned: { type: 'final', entry: 'tellOwnerAbandoned' },
    },
  },
  {
    guards: {
      isInQueue: () => false,
      isFinalFailure: () => false,
      isOutOfTime: () => false,
      recipientIsAway: () => false,
      onlyThisRequestFails: () => false,
      isAlertOutsideQueue: () => false,
      getsLastTry: () => false,
    },
    delays: { delivery: 60000, lastAnswer: 60000, backOff: 60000 },
  },
);
