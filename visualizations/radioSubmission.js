// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'radioSubmission',
    version: '1',
    description: "TS 23.283 10.8.1: a gateway hands a radio's message to the IWF, and reports back to the radio",
    initial: 'idle',
    states: {
      idle: { on: { 'radio.message': { target: 'taken', actions: ['remember', 'keepPart'] } } },
      taken: {
        on: {
          'radio.message': { description: 'a repeat', actions: 'reportAgain' },
          'radio.told': { actions: 'oweOneLess' },
          'server.disposition': [
            { guard: 'isDelivered', actions: 'reportReceived' },
            { guard: 'isRead', actions: ['reportReceived', 'reportRead'] },
          ],
          'server.refused': { description: 'or UNDELIVERED', target: '.answered.failed', actions: 'reportFailure' },
        },
        initial: 'collecting',
        states: {
          collecting: {
            on: { 'radio.message': { guard: 'isNewPart', actions: 'keepPart' } },
            always: [
              { guard: 'isEmergency', target: 'alerting' },
              { guard: 'everyPartIsHere', target: 'routing' },
            ],
            after: { parts: { description: 'what came goes on, with its gaps marked', target: 'routing' } },
          },
          alerting: {
            tags: 'kept',
            on: {
              'server.accepted': 'answered',
              'alert.refused': { description: 'it goes as a text', target: 'routing' },
            },
          },
          routing: { tags: 'kept', on: { 'route.found': { target: 'submitting', actions: 'keepRoute' } } },
          submitting: {
            description: 'Repeated until the IWF answers',
            tags: 'kept',
            on: {
              'server.accepted': [
                { guard: 'confirmsAtOnce', target: 'answered', actions: 'reportReceived' },
                { target: 'answered' },
              ],
            },
          },
          answered: {
            entry: 'dropText',
            after: { memory: '#radioSubmission.forgotten' },
            initial: 'accepted',
            states: { accepted: {}, failed: {} },
          },
        },
      },
      forgotten: { type: 'final' },
    },
  },
  {
    guards: {
      isDelivered: () => false,
      isRead: () => false,
      isEmergency: () => false,
      everyPartIsHere: () => false,
      isNewPart: () => false,
      confirmsAtOnce: () => false,
    },
    delays: { parts: 60000, memory: 60000 },
  },
);
