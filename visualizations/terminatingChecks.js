// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'terminatingChecks',
    version: '1',
    description: 'TS 24.282 9.2.2.3.2, 12.2.2.2: the participating function checks a request for its own user',
    initial: 'idle',
    states: {
      idle: {
        on: {
          'cf.message': [
            {
              guard: 'lacksFocus',
              description: '9.2.3.3.4',
              actions: {
                type: 'refuse',
                params: { check: 'lacksFocus', clause: '9.2.3.3.4', status: 403, text: '104 isfocus not assigned' },
              },
              target: 'refused',
            },
            {
              guard: 'isLoggedOff',
              description: 'an extension',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isLoggedOff',
                  clause: 'an extension',
                  status: 480,
                  text: 'the recipient is logged off',
                },
              },
              target: 'refused',
            },
            {
              guard: 'isUnknown',
              description: '9.2.2.3.2 3, 312.2.2.2 3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isUnknown',
                  clause: '9.2.2.3.2 3, 312.2.2.2 3',
                  status: 404,
                  text: 'the recipient is not known here',
                  isBare: true,
                },
              },
              target: 'refused',
            },
            {
              guard: 'isFileForRadio',
              description: '312.1',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isFileForRadio',
                  clause: '312.1',
                  status: 488,
                  text: 'the IWF does not support file distribution',
                },
              },
              target: 'refused',
            },
            {
              guard: 'doesNotAdmitSender',
              description: '9.2.2.3.2 3a',
              actions: {
                type: 'refuse',
                params: {
                  check: 'doesNotAdmitSender',
                  clause: '9.2.2.3.2 3a',
                  status: 403,
                  text: '230 one-to-one MCData communication not authorised from this originating user',
                },
              },
              target: 'refused',
            },
            { description: '9.2.2.3.2 4 to 6', target: 'passed' },
          ],
          'cf.notice': [
            {
              guard: 'isLoggedOff',
              description: 'an extension',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isLoggedOff',
                  clause: 'an extension',
                  status: 480,
                  text: 'the recipient is logged off',
                },
              },
              target: 'refused',
            },
            {
              guard: 'isUnknown',
              description: '9.2.2.3.2 3, 312.2.2.2 3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isUnknown',
                  clause: '9.2.2.3.2 3, 312.2.2.2 3',
                  status: 404,
                  text: 'the recipient is not known here',
                  isBare: true,
                },
              },
              target: 'refused',
            },
            {
              guard: 'isFileForRadio',
              description: '312.1',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isFileForRadio',
                  clause: '312.1',
                  status: 488,
                  text: 'the IWF does not support file distribution',
                },
              },
              target: 'refused',
            },
            { description: '12.2.2.2', target: 'passed' },
          ],
        },
      },
      passed: { type: 'final' },
      refused: { type: 'final' },
    },
  },
  {
    guards: {
      lacksFocus: () => false,
      isLoggedOff: () => false,
      isUnknown: () => false,
      isFileForRadio: () => false,
      doesNotAdmitSender: () => false,
    },
    delays: {},
  },
);
