// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'originatingChecks',
    version: '1',
    description: "TS 24.282 9.2.2.3.1, 10.2.4.3.1, 12.2.2.1: the participating function checks its own user's request",
    initial: 'idle',
    states: {
      idle: {
        on: {
          'ue.sds': [
            {
              guard: 'isNotBound',
              description: '9.2.2.3.1 3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotBound',
                  clause: '9.2.2.3.1 3',
                  status: 404,
                  text: '141 user unknown to the participating function',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasNoController',
              description: '9.2.2.3.1 5',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasNoController',
                  clause: '9.2.2.3.1 5',
                  status: 404,
                  text: '142 unable to determine the controlling function',
                },
              },
              target: 'refused',
            },
            {
              guard: 'mayNotStartSession',
              description: '9.2.4.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'mayNotStartSession',
                  clause: '9.2.4.3.3',
                  status: 403,
                  text: '221 user not authorised to initiate one-to-one SDS session',
                },
              },
              target: 'refused',
            },
            {
              guard: 'mayNotTransmit',
              description: '9.2.2.3.1 7a',
              actions: {
                type: 'refuse',
                params: {
                  check: 'mayNotTransmit',
                  clause: '9.2.2.3.1 7a',
                  status: 403,
                  text: '200 user not authorised to transmit data',
                },
              },
              target: 'refused',
            },
            {
              guard: 'exceedsOneToOneSize',
              description: '9.2.2.3.1 7b',
              actions: {
                type: 'refuse',
                params: {
                  check: 'exceedsOneToOneSize',
                  clause: '9.2.2.3.1 7b',
                  status: 403,
                  text: '202 user not authorised for one-to-one MCData communications due to exceeding the maximum amount of data that can be sent in a single request',
                },
              },
              target: 'refused',
            },
            {
              guard: 'mayNotReachTarget',
              description: '9.2.2.3.1 7c',
              actions: {
                type: 'refuse',
                params: {
                  check: 'mayNotReachTarget',
                  clause: '9.2.2.3.1 7c',
                  status: 403,
                  text: '229 one-to-one MCData communication not authorised to the targeted user',
                },
              },
              target: 'refused',
            },
            {
              guard: 'exceedsSignallingPlaneSize',
              description: '9.2.2.3.1 8',
              actions: {
                type: 'refuse',
                params: {
                  check: 'exceedsSignallingPlaneSize',
                  clause: '9.2.2.3.1 8',
                  status: 403,
                  text: '203 message too large to send over signalling control plane',
                },
              },
              target: 'refused',
            },
            {
              guard: 'sendsTooOften',
              description: 'a limit',
              actions: {
                type: 'refuse',
                params: {
                  check: 'sendsTooOften',
                  clause: 'a limit',
                  status: 486,
                  text: 'too many messages from this user (limits.sendsPerMinute)',
                },
              },
              target: 'refused',
            },
            { description: '9.2.2.3.1 9 to 15', target: 'passed' },
          ],
          'ue.fd': [
            {
              guard: 'isNotBound',
              description: '9.2.2.3.1 3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotBound',
                  clause: '9.2.2.3.1 3',
                  status: 404,
                  text: '141 user unknown to the participating function',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasNoController',
              description: '9.2.2.3.1 5',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasNoController',
                  clause: '9.2.2.3.1 5',
                  status: 404,
                  text: '142 unable to determine the controlling function',
                },
              },
              target: 'refused',
            },
            {
              guard: 'mayNotTransmit',
              description: '9.2.2.3.1 7a',
              actions: {
                type: 'refuse',
                params: {
                  check: 'mayNotTransmit',
                  clause: '9.2.2.3.1 7a',
                  status: 403,
                  text: '200 user not authorised to transmit data',
                },
              },
              target: 'refused',
            },
            {
              guard: 'exceedsOneToOneSize',
              description: '9.2.2.3.1 7b',
              actions: {
                type: 'refuse',
                params: {
                  check: 'exceedsOneToOneSize',
                  clause: '9.2.2.3.1 7b',
                  status: 403,
                  text: '202 user not authorised for one-to-one MCData communications due to exceeding the maximum amount of data that can be sent in a single request',
                },
              },
              target: 'refused',
            },
            {
              guard: 'mayNotReachTarget',
              description: '9.2.2.3.1 7c',
              actions: {
                type: 'refuse',
                params: {
                  check: 'mayNotReachTarget',
                  clause: '9.2.2.3.1 7c',
                  status: 403,
                  text: '229 one-to-one MCData communication not authorised to the targeted user',
                },
              },
              target: 'refused',
            },
            {
              guard: 'sendsTooOften',
              description: 'a limit',
              actions: {
                type: 'refuse',
                params: {
                  check: 'sendsTooOften',
                  clause: 'a limit',
                  status: 486,
                  text: 'too many messages from this user (limits.sendsPerMinute)',
                },
              },
              target: 'refused',
            },
            { description: '10.2.4.3.1', target: 'passed' },
          ],
          'ue.notification': [
            {
              guard: 'isNotBound',
              description: '9.2.2.3.1 3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotBound',
                  clause: '9.2.2.3.1 3',
                  status: 404,
                  text: '141 user unknown to the participating function',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasNoController',
              description: '9.2.2.3.1 5',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasNoController',
                  clause: '9.2.2.3.1 5',
                  status: 404,
                  text: '142 unable to determine the controlling function',
                },
              },
              target: 'refused',
            },
            { description: '12.2.2.1', target: 'passed' },
          ],
          'ue.alert': [
            {
              guard: 'isNotBound',
              description: '9.2.2.3.1 3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotBound',
                  clause: '9.2.2.3.1 3',
                  status: 404,
                  text: '141 user unknown to the participating function',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasNoController',
              description: '9.2.2.3.1 5',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasNoController',
                  clause: '9.2.2.3.1 5',
                  status: 404,
                  text: '142 unable to determine the controlling function',
                },
              },
              target: 'refused',
            },
            { description: '16.2.2.1', target: 'passed' },
          ],
          'ue.discovery': [
            {
              guard: 'isNotBound',
              description: '9.2.2.3.1 3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotBound',
                  clause: '9.2.2.3.1 3',
                  status: 404,
                  text: '141 user unknown to the participating function',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasNoController',
              description: '9.2.2.3.1 5',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasNoController',
                  clause: '9.2.2.3.1 5',
                  status: 404,
                  text: '142 unable to determine the controlling function',
                },
              },
              target: 'refused',
            },
            {
              guard: 'mayNotTransmit',
              description: '9.2.2.3.1 7a',
              actions: {
                type: 'refuse',
                params: {
                  check: 'mayNotTransmit',
                  clause: '9.2.2.3.1 7a',
                  status: 403,
                  text: '200 user not authorised to transmit data',
                },
              },
              target: 'refused',
            },
            { description: '10.2.1.3', target: 'passed' },
          ],
        },
      },
      passed: { type: 'final' },
      refused: { type: 'final' },
    },
  },
  {
    guards: {
      isNotBound: () => false,
      hasNoController: () => false,
      mayNotStartSession: () => false,
      mayNotTransmit: () => false,
      exceedsOneToOneSize: () => false,
      mayNotReachTarget: () => false,
      exceedsSignallingPlaneSize: () => false,
      sendsTooOften: () => false,
    },
    delays: {},
  },
);
