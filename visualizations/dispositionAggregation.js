// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'dispositionAggregation',
    version: '1',
    description: "TS 24.282 12.2.3 15 to 17: collects a group's notifications under TDC1",
    initial: 'idle',
    states: {
      idle: {
        on: {
          'cf.report': [
            { guard: 'needsNoAggregation', description: '12.2.3 15d, 16', actions: 'relaySingly' },
            { description: '12.2.3 15c i, ii', target: 'collecting', actions: ['begin', 'collect'] },
          ],
        },
      },
      collecting: {
        always: { guard: 'haveAllReported', description: '12.2.3 15c iv', target: 'sent' },
        on: {
          'cf.report': { description: '12.2.3 15c ii', actions: 'collect' },
          'cf.allReported': { description: 'the last recipient cannot be reached', target: 'sent' },
        },
        after: { TDC1: { description: '12.2.3 15c iii', target: 'sent' } },
      },
      sent: {
        description: '12.2.3 17',
        entry: 'sendAggregate',
        on: {
          'cf.report': { description: 'late', actions: 'relaySingly' },
          'send.abandoned': { guard: 'wasTooLargeForNextHop', description: '12.2.3 note 3', actions: 'sendInHalves' },
        },
      },
    },
  },
  {
    guards: { needsNoAggregation: () => false, haveAllReported: () => false, wasTooLargeForNextHop: () => false },
    delays: { TDC1: 60000 },
  },
);
