// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'radioDelivery',
    version: '1',
    description: 'TS 23.283 10.8.1: a gateway transmits a message to a radio or a talkgroup, and awaits its reports',
    on: { 'server.told': { actions: 'oweOneLess' } },
    initial: 'idle',
    states: {
      idle: {
        on: {
          'gateway.message': [
            {
              guard: 'cannotBeCarried',
              description: 'text is never cut',
              target: 'failed',
              actions: ['remember', 'noteUnfit'],
            },
            { guard: 'tooManyWait', target: 'failed', actions: ['remember', 'noteFull'] },
            { target: 'sending', actions: 'remember' },
          ],
        },
      },
      sending: {
        exit: 'dropOctets',
        on: { 'radio.report': { actions: 'noteReport' }, 'radio.failure': { target: 'failed', actions: 'noteCause' } },
        always: [
          { guard: 'everyPartIsSent', target: 'sent' },
          { guard: 'partIsReported', target: '.ready', actions: 'turnToNextPart' },
        ],
        after: { delivery: { target: 'failed', actions: 'noteTimeOut' } },
        initial: 'ready',
        states: {
          ready: {
            description: "Transmitted when the link is up and it is the radio's oldest",
            on: {
              'reference.allotted': { description: 'on disk before the part leaves', actions: 'keepReference' },
              'part.sent': [
                { guard: 'isAnEarlierPart', description: 'its report came first' },
                { guard: 'repeatsUntilAcknowledged', target: 'unacknowledged', actions: ['countTry', 'noteSilence'] },
                { description: 'sent is not delivered', actions: 'turnToNextPart' },
              ],
              'part.deferred': { target: 'backingOff', actions: ['countTry', 'noteCause', 'noteChance'] },
              'part.failed': { target: '#radioDelivery.failed', actions: 'noteCause' },
            },
          },
          backingOff: { on: { 'radio.back': 'ready' }, after: { backOff: 'ready' } },
          unacknowledged: { on: { 'radio.back': 'ready' }, after: { repeat: 'ready' } },
        },
      },
      sent: {
        on: { 'radio.report': { actions: 'noteReport' } },
        after: { reports: { description: 'silence reports nothing', target: 'closing' } },
        initial: 'awaitingReceipt',
        states: {
          awaitingReceipt: {
            on: { 'radio.failure': { target: '#radioDelivery.failed', actions: 'noteCause' } },
            always: [
              { guard: 'noReportIsWanted', target: '#radioDelivery.done', actions: 'owePrevented' },
              { guard: 'everyPartIsRead', target: '#radioDelivery.done', actions: 'oweAllAsked' },
              { guard: 'everyPartIsReceived', target: 'awaitingReading', actions: 'oweDelivered' },
            ],
          },
          awaitingReading: {
            always: [
              { guard: 'readingIsNotReported', target: '#radioDelivery.done', actions: 'oweReadingPrevented' },
              { guard: 'everyPartIsRead', target: '#radioDelivery.done', actions: 'oweRead' },
            ],
          },
        },
      },
      failed: {
        entry: ['dropOctets', 'oweUndelivered'],
        on: {
          'radio.report': { description: 'it arrived after all', target: 'sent', actions: 'noteReport' },
          'gateway.message': { guard: 'isOfferedAnew', target: 'sending', actions: 'remember' },
        },
        after: { reports: 'closing' },
      },
      done: { description: 'Remembered, in case the feed gives it again', after: { memory: 'closing' } },
      closing: { tags: 'kept', always: { guard: 'nothingIsOwed', target: 'forgotten' } },
      forgotten: { type: 'final' },
    },
  },
  {
    guards: {
      cannotBeCarried: () => false,
      tooManyWait: () => false,
      everyPartIsSent: () => false,
      partIsReported: () => false,
      isAnEarlierPart: () => false,
      repeatsUntilAcknowledged: () => false,
      noReportIsWanted: () => false,
      everyPartIsRead: () => false,
      everyPartIsReceived: () => false,
      readingIsNotReported: () => false,
      isOfferedAnew: () => false,
      nothingIsOwed: () => false,
    },
    delays: { delivery: 60000, backOff: 60000, repeat: 60000, reports: 60000, memory: 60000 },
  },
);
