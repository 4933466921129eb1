// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'recipientQueue',
    version: '1',
    description: 'Holds the requests for a recipient who is away, probes with one, and lets all go on the return',
    initial: 'reachable',
    states: {
      reachable: {
        on: {
          'try.ended': { guard: 'isPassingFailure', target: 'away', actions: ['begin', 'countFailure', 'suspect'] },
        },
      },
      away: {
        tags: 'away',
        entry: 'hold',
        initial: 'waiting',
        on: {
          'recipient.heard': { target: 'back', actions: 'noteReturn' },
          'try.ended': [
            { guard: 'isAnswer', target: 'back', actions: ['noteAnswer', 'noteReturn'] },
            { description: 'it was under way already', actions: ['suspect', 'hold'] },
          ],
        },
        states: {
          waiting: {
            after: { backOff: { description: 'RFC 3261 20.33: no sooner than Retry-After', target: 'probing' } },
            on: {
              'operator.tryNow': 'probing',
              'request.held': {
                guard: 'isFirstNews',
                description: 'the next probe comes sooner',
                target: 'waiting',
                reenter: true,
                actions: 'noteNews',
              },
            },
          },
          probing: {
            description: 'Of the requests with none ahead of them, the one with the fewest tries goes',
            entry: 'probe',
            after: { patience: { target: 'probing', reenter: true } },
            on: {
              'try.ended': [
                { guard: 'mayBeFaultOfRequest', target: 'tryingNext', actions: ['countFailure', 'suspect', 'doubt'] },
                { guard: 'isPassingFailure', target: 'waiting', actions: ['countFailure', 'suspect', 'hold'] },
              ],
              'probe.withdrawn': 'waiting',
              'queue.empty': { target: '#recipientQueue.ended', actions: 'release' },
              'operator.tryNow': 'probingAgain',
            },
          },
          probingAgain: {
            description:
              'The last probe may have found nothing, unnoticed. If this one finds nothing, that one is under way',
            entry: 'probe',
            after: { patience: 'probing' },
            on: {
              'try.ended': [
                { guard: 'mayBeFaultOfRequest', target: 'tryingNext', actions: ['countFailure', 'suspect', 'doubt'] },
                { guard: 'isPassingFailure', target: 'waiting', actions: ['countFailure', 'suspect', 'hold'] },
              ],
              'probe.withdrawn': 'waiting',
              'operator.tryNow': { target: 'probingAgain', reenter: true },
            },
          },
          tryingNext: {
            description: 'The request behind it goes at once. If that gets through, the first is at fault',
            entry: ['hold', 'probeBehind'],
            after: { patience: 'waiting' },
            on: {
              'try.ended': [
                { guard: 'itsLikeGotThrough', target: '#recipientQueue.back', actions: ['noteProof', 'noteReturn'] },
                {
                  guard: 'keepsFailingToo',
                  target: 'tryingNext',
                  reenter: true,
                  actions: ['countFailure', 'doubtToo'],
                },
                { target: 'waiting', actions: 'hold' },
              ],
              'recipient.heard': {
                guard: 'lastTryTimedOut',
                description: 'the try under way is repeated, and decides',
                actions: 'noteNews',
              },
              'probe.withdrawn': 'waiting',
              'queue.empty': 'waiting',
              'operator.tryNow': 'probingAgain',
            },
          },
        },
      },
      back: {
        description: 'All requests go. It stays to see whether one of them fails again',
        entry: 'release',
        always: { guard: 'nothingIsSuspect', target: 'ended' },
        after: { patience: 'ended' },
        on: {
          'try.ended': [
            { guard: 'isAnswer', actions: 'noteAnswer' },
            {
              guard: 'othersGetThrough',
              description: 'that request steps aside',
              target: 'back',
              reenter: true,
              actions: 'dropSuspect',
            },
            { guard: 'failsAtEveryReturn', target: 'away.tryingNext', actions: ['countFailure', 'doubt'] },
            { target: 'away', actions: ['countFailure', 'suspect'] },
          ],
        },
      },
      ended: { type: 'final' },
    },
  },
  {
    guards: {
      isPassingFailure: () => false,
      isAnswer: () => false,
      isFirstNews: () => false,
      mayBeFaultOfRequest: () => false,
      itsLikeGotThrough: () => false,
      keepsFailingToo: () => false,
      lastTryTimedOut: () => false,
      nothingIsSuspect: () => false,
      othersGetThrough: () => false,
      failsAtEveryReturn: () => false,
    },
    delays: { backOff: 60000, patience: 60000 },
  },
);
