// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'iwfDelivery',
    version: '2',
    description: 'TS 29.582 9.2.2.3.2, 12.2.1.2: the IWF takes an SDS for an LMR user, and reports for that user',
    initial: 'idle',
    states: {
      idle: {
        on: {
          'cf.message': [
            {
              guard: 'textIsTooLong',
              description: '6.2.3.1 4: text is never cut',
              target: 'received.remembered.tooLong',
              actions: ['remember', 'oweNothing', 'reportUndelivered'],
            },
            {
              guard: 'talkgroupHasIt',
              description: 'once for each talkgroup, and never back',
              target: 'received.remembered.byTalkgroup',
              actions: ['remember', 'oweNothing', 'reportPrevented'],
            },
            {
              guard: 'dispositionIsPrevented',
              description: '6.2.3.1 5',
              target: 'received',
              actions: ['remember', 'oweNothing', 'reportPrevented'],
            },
            { description: '9.2.2.3.2', target: 'received', actions: 'remember' },
          ],
          'gateway.notification': {
            guard: 'otherwise',
            description: '312.2.3 1e',
            actions: {
              type: 'refuse',
              params: {
                check: 'otherwise',
                clause: '312.2.3 1e',
                status: 403,
                text: '216 unable to correlate the disposition notification',
              },
            },
          },
        },
      },
      received: {
        entry: 'answer200',
        on: {
          'cf.message': [
            { guard: 'isSameSds', description: 'a repeat', actions: 'answer200' },
            {
              guard: 'otherwise',
              description: '15.2.10',
              actions: {
                type: 'refuse',
                params: {
                  check: 'otherwise',
                  clause: '15.2.10',
                  status: 403,
                  text: 'Conversation ID and Message ID are in use by another message',
                },
              },
            },
          ],
        },
        initial: 'offered',
        states: {
          offered: {
            description: "On the gateway's feed",
            entry: ['offer', 'holdRelay'],
            exit: ['withdraw', 'releaseRelay'],
            on: {
              'gateway.ack': 'remembered',
              'gateway.notification': {
                description: '12.2.1.2',
                target: 'remembered',
                actions: ['noteReport', 'submitReport'],
              },
              'gateway.failed': {
                description: '6.2.3.1 4',
                target: 'remembered.notTaken',
                actions: ['oweNothing', 'reportUndelivered'],
              },
              'operator.cancel': { target: 'remembered.notTaken', actions: ['oweNothing', 'reportUndelivered'] },
              'feed.unreadable': {
                description: 'the stored content is damaged',
                target: 'remembered.notTaken',
                actions: ['oweNothing', 'reportUndelivered'],
              },
            },
            after: {
              gateway: {
                description: '6.2.3.1 4',
                target: 'remembered.notTaken',
                actions: ['oweNothing', 'reportUndelivered'],
              },
            },
          },
          remembered: {
            on: {
              'gateway.notification': {
                description: '12.2.1.2',
                target: '.awaitingDisposition',
                actions: ['noteReport', 'submitReport'],
              },
            },
            after: { retention: '#iwfDelivery.forgotten' },
            initial: 'awaitingDisposition',
            states: {
              awaitingDisposition: { always: { guard: 'nothingIsOwed', target: 'settled' } },
              settled: {
                on: {
                  'operator.resend': {
                    guard: 'wasUndelivered',
                    target: '#iwfDelivery.received.offered',
                    actions: 'oweAgain',
                  },
                },
              },
              notTaken: { on: { 'operator.resend': { target: '#iwfDelivery.received.offered', actions: 'oweAgain' } } },
              tooLong: {
                on: {
                  'operator.resend': {
                    guard: 'otherwise',
                    description: '6.2.3.1 4',
                    actions: {
                      type: 'refuse',
                      params: {
                        check: 'otherwise',
                        clause: '6.2.3.1 4',
                        status: 413,
                        text: 'the text is too long for the radio system',
                      },
                    },
                  },
                },
              },
              byTalkgroup: {},
            },
          },
        },
      },
      forgotten: { type: 'final' },
    },
  },
  {
    guards: {
      textIsTooLong: () => false,
      talkgroupHasIt: () => false,
      dispositionIsPrevented: () => false,
      otherwise: () => true,
      isSameSds: () => false,
      nothingIsOwed: () => false,
      wasUndelivered: () => false,
    },
    delays: { gateway: 60000, retention: 60000 },
  },
);
