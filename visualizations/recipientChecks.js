// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'recipientChecks',
    version: '1',
    description: "TS 24.282 6.3.4: the controlling function sends a group's request only to who is still a member",
    initial: 'idle',
    states: {
      idle: {
        on: {
          'copy.due': [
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
            { target: 'passed' },
          ],
        },
      },
      passed: { type: 'final' },
      refused: { type: 'final' },
    },
  },
  {
    guards: { wasRemovedFromGroup: () => false },
    delays: {},
  },
);
