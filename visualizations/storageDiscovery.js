// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'storageDiscovery',
    version: '1',
    description: 'TS 24.282 10.2.1.3: discovery of the media storage function',
    initial: 'idle',
    states: {
      idle: {
        on: {
          'pf.discovery': [
            {
              guard: 'isTowardsIwf',
              description: '312.1',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isTowardsIwf',
                  clause: '312.1',
                  status: 488,
                  text: 'the IWF does not support file distribution',
                },
              },
              target: 'refused',
            },
            {
              guard: 'namesNoUser',
              description: '10.2.1.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'namesNoUser',
                  clause: '10.2.1.3',
                  status: 403,
                  text: 'mcdata-info names no calling user',
                },
              },
              target: 'refused',
            },
            {
              guard: 'groupIsUnknown',
              description: '10.2.4.4.2 12a',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupIsUnknown',
                  clause: '10.2.4.4.2 12a',
                  status: 404,
                  text: '113 group document does not exist',
                },
              },
              target: 'refused',
            },
            {
              guard: 'groupIsUnavailable',
              description: '10.2.4.4.2 12a',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupIsUnavailable',
                  clause: '10.2.4.4.2 12a',
                  status: 503,
                  text: '114 unable to retrieve group document',
                },
              },
              target: 'refused',
            },
            {
              guard: 'groupIsDisabled',
              description: '10.2.4.4.2 12b',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupIsDisabled',
                  clause: '10.2.4.4.2 12b',
                  status: 403,
                  text: '115 group is disabled',
                },
              },
              target: 'refused',
            },
            {
              guard: 'groupIsPreconfiguredOnly',
              description: '10.2.4.4.2 12b1',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupIsPreconfiguredOnly',
                  clause: '10.2.4.4.2 12b1',
                  status: 403,
                  text: '167 call is not allowed on the preconfigured group',
                },
              },
              target: 'refused',
            },
            {
              guard: 'isNotMember',
              description: '10.2.4.4.2 12c',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotMember',
                  clause: '10.2.4.4.2 12c',
                  status: 403,
                  text: '116 user is not part of the MCData group',
                },
              },
              target: 'refused',
            },
            {
              guard: 'groupForbidsService',
              description: '10.2.4.4.2 12d',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupForbidsService',
                  clause: '10.2.4.4.2 12d',
                  status: 403,
                  text: '213 file distribution not allowed for this group',
                },
              },
              target: 'refused',
            },
            {
              guard: 'groupLacksService',
              description: '10.2.4.4.2 12e',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupLacksService',
                  clause: '10.2.4.4.2 12e',
                  status: 488,
                  text: '214 FD services not supported for this group',
                },
              },
              target: 'refused',
            },
            {
              guard: 'mayNotTransmitInGroup',
              description: '10.2.4.4.2 12f',
              actions: {
                type: 'refuse',
                params: {
                  check: 'mayNotTransmitInGroup',
                  clause: '10.2.4.4.2 12f',
                  status: 403,
                  text: '201 user not authorised to transmit data on this group identity',
                },
              },
              target: 'refused',
            },
            {
              guard: 'isNotAffiliated',
              description: '10.2.4.4.2 12g',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotAffiliated',
                  clause: '10.2.4.4.2 12g',
                  status: 403,
                  text: '120 user is not affiliated to this group',
                },
              },
              target: 'refused',
            },
            { description: '10.2.1.3', target: 'answered', actions: ['answer200', 'sendAddress'] },
          ],
        },
      },
      answered: { type: 'final' },
      refused: { type: 'final' },
    },
  },
  {
    guards: {
      isTowardsIwf: () => false,
      namesNoUser: () => false,
      groupIsUnknown: () => false,
      groupIsUnavailable: () => false,
      groupIsDisabled: () => false,
      groupIsPreconfiguredOnly: () => false,
      isNotMember: () => false,
      groupForbidsService: () => false,
      groupLacksService: () => false,
      mayNotTransmitInGroup: () => false,
      isNotAffiliated: () => false,
    },
    delays: {},
  },
);
