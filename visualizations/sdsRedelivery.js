// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'sdsRedelivery',
    version: '1',
    description: 'TS 24.282 12.2.2.1: the participating function holds back UNDELIVERED and delivers again under TDP1',
    initial: 'idle',
    states: {
      idle: {
        on: {
          'cf.message': { description: '9.2.2.3.2', target: 'keepingCopy', actions: 'keepCopy' },
          'ue.notification': {
            guard: 'isUndeliveredOfOwnRelay',
            description: '12.2.2.1 5',
            target: 'waiting',
            actions: ['keepCopy', 'holdBack', 'answer200'],
          },
        },
      },
      keepingCopy: {
        on: {
          'ue.notification': [
            {
              guard: 'isUndeliveredWithTriesLeft',
              description: '12.2.2.1 5',
              target: 'waiting',
              actions: ['holdBack', 'answer200'],
            },
            {
              guard: 'isUndelivered',
              description: 'no tries are left',
              target: 'passingOn',
              actions: ['holdBack', 'forwardUndelivered', 'answer200'],
            },
            { guard: 'isAboutThisSds', description: '12.2.2.1 6', target: 'passingOn' },
          ],
          'ue.notReached': { guard: 'holdsNothingBack', description: 'the first delivery failed', target: 'forgotten' },
          'send.abandoned': {
            description: 'the user cannot be reached',
            target: 'passingOn',
            actions: 'forwardUndelivered',
          },
        },
        after: { retention: 'forgotten' },
      },
      waiting: {
        on: {
          'ue.notification': [
            { guard: 'isUndelivered', description: 'a repeat', actions: 'answer200' },
            { guard: 'isAboutThisSds', description: '12.2.2.1 6', target: 'passingOn' },
          ],
        },
        after: { TDP1: { description: 'F.2.1', target: 'keepingCopy', actions: ['countTry', 'deliverAgain'] } },
      },
      passingOn: {
        description: '12.2.2.1 7 to 15: every further notification goes to the controlling function',
        after: { retention: 'forgotten' },
      },
      forgotten: { type: 'final' },
    },
  },
  {
    guards: {
      isUndeliveredOfOwnRelay: () => false,
      isUndeliveredWithTriesLeft: () => false,
      isUndelivered: () => false,
      isAboutThisSds: () => false,
      holdsNothingBack: () => false,
    },
    delays: { retention: 60000, TDP1: 60000 },
  },
);
