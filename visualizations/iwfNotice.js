// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'iwfNotice',
    version: '1',
    description: 'TR 24.883 312.2.2.2 4: the IWF notifies an LMR user, through the gateway',
    initial: 'idle',
    states: {
      idle: {
        on: { 'cf.notice': { description: '312.2.2.2 4', target: 'received', actions: ['remember', 'answer200'] } },
      },
      received: {
        on: { 'cf.notice': { description: 'a repeat', actions: 'answer200' } },
        after: { retention: 'forgotten' },
        initial: 'offered',
        states: {
          offered: {
            description: "On the gateway's feed",
            entry: 'offer',
            exit: 'withdraw',
            on: { 'gateway.ack': 'taken' },
          },
          taken: {},
        },
      },
      forgotten: { type: 'final' },
    },
  },
  {
    guards: {},
    delays: { retention: 60000 },
  },
);
