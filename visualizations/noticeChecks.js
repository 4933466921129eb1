// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'noticeChecks',
    version: '1',
    description: 'TS 24.282 16.2.3: a member who returns is not told of an alert, or of its end, that no longer holds',
    initial: 'idle',
    states: {
      idle: {
        on: {
          'alert.due': [
            {
              guard: 'wasRemovedFromGroup',
              description: '6.3.4',
              actions: {
                type: 'refuse',
                params: {
                  check: 'wasRemovedFromGroup',
                  clause: '6.3.4',
                  status: 403,
                  text: '116 user is not part of the MCData group',
                },
              },
              target: 'refused',
            },
            {
              guard: 'alertHasEnded',
              description: 'an extension',
              actions: {
                type: 'refuse',
                params: {
                  check: 'alertHasEnded',
                  clause: 'an extension',
                  status: 410,
                  text: 'the alert has been cancelled',
                },
              },
              target: 'refused',
            },
            {
              guard: 'newerAlertStands',
              description: 'an extension',
              actions: {
                type: 'refuse',
                params: {
                  check: 'newerAlertStands',
                  clause: 'an extension',
                  status: 410,
                  text: 'a newer alert stands',
                },
              },
              target: 'refused',
            },
            { target: 'passed' },
          ],
          'end.due': [
            {
              guard: 'newerAlertStands',
              description: 'an extension',
              actions: {
                type: 'refuse',
                params: {
                  check: 'newerAlertStands',
                  clause: 'an extension',
                  status: 410,
                  text: 'a newer alert stands',
                },
              },
              target: 'refused',
            },
            { target: 'passed' },
          ],
        },
      },
      passed: { type: 'final' },
      refused: { type: 'final' },
    },
  },
  {
    guards: { wasRemovedFromGroup: () => false, alertHasEnded: () => false, newerAlertStands: () => false },
    delays: {},
  },
);
