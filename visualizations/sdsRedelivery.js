// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'sdsRedelivery',
    version: '2',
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
            { guard: 'isAboutThisSds', description: '12.2.2.1 6', target: 'passingOn', actions: [] },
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
        entry: 'holdRelay',
        on: {
          'ue.notification': [
            { guard: 'isUndelivered', description: 'a repeat', actions: 'answer200' },
            { guard: 'isAboutThisSds', description: '12.2.2.1 6', target: 'passingOn' },
          ],
          'operator.tryNow': { guard: 'followsCopy', target: 'deliveringAgain', actions: ['countTry', 'deliverAgain'] },
          'operator.cancel': { target: 'passingOn', actions: 'forwardUndelivered' },
        },
        after: {
          TDP1: [
            {
              guard: 'followsCopy',
              description: 'F.2.1',
              target: 'deliveringAgain',
              actions: ['countTry', 'deliverAgain'],
            },
            { description: 'F.2.1', target: 'keepingCopy', actions: ['countTry', 'deliverAgain'] },
          ],
        },
      },
      deliveringAgain: {
        on: {
          'ue.notification': [
            {
              guard: 'isUndeliveredWithTriesLeft',
              description: '12.2.2.1 5',
              target: 'waiting',
              actions: ['withdrawCopy', 'holdBack', 'answer200'],
            },
            {
              guard: 'isUndelivered',
              description: 'no tries are left',
              target: 'passingOn',
              actions: ['withdrawCopy', 'holdBack', 'forwardUndelivered', 'answer200'],
            },
            { guard: 'isAboutThisSds', description: '12.2.2.1 6', target: 'passingOn', actions: ['withdrawCopy'] },
          ],
          'operator.cancel': { target: 'passingOn', actions: ['withdrawCopy', 'forwardUndelivered'] },
          'send.reached': 'awaitingReport',
          'send.abandoned': {
            description: 'the user cannot be reached',
            target: 'passingOn',
            actions: 'forwardUndelivered',
          },
        },
      },
      awaitingReport: {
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
            { guard: 'isAboutThisSds', description: '12.2.2.1 6', target: 'passingOn', actions: [] },
          ],
        },
        after: {
          report: {
            description: 'the user took the copy for a repeat',
            target: 'passingOn',
            actions: 'forwardUndelivered',
          },
        },
      },
      passingOn: {
        entry: 'releaseRelay',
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
      followsCopy: () => false,
    },
    delays: { retention: 60000, TDP1: 60000, report: 60000 },
  },
);
