// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'trustChecks',
    version: '1',
    description: 'RFC 3325 4: a request speaks only for those whom its source and its asserted identity may speak for',
    initial: 'idle',
    states: {
      idle: {
        on: {
          request: [
            {
              guard: 'isPartnerAtOwnFunction',
              description: 'trust',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isPartnerAtOwnFunction',
                  clause: 'trust',
                  status: 403,
                  text: "a partner's source cannot act as one of our users",
                },
              },
              target: 'refused',
            },
            {
              guard: 'speaksForAnotherSystem',
              description: 'trust',
              actions: {
                type: 'refuse',
                params: {
                  check: 'speaksForAnotherSystem',
                  clause: 'trust',
                  status: 403,
                  text: "the source is trusted for its partner's IDs alone",
                },
              },
              target: 'refused',
            },
            {
              guard: 'namesUserOfAnotherDomain',
              description: 'trust',
              actions: {
                type: 'refuse',
                params: {
                  check: 'namesUserOfAnotherDomain',
                  clause: 'trust',
                  status: 403,
                  text: 'the request names a user of another domain than the asserted identity',
                },
              },
              target: 'refused',
            },
            { description: 'RFC 3325 4', target: 'passed' },
          ],
        },
      },
      passed: { type: 'final' },
      refused: { type: 'final' },
    },
  },
  {
    guards: {
      isPartnerAtOwnFunction: () => false,
      speaksForAnotherSystem: () => false,
      namesUserOfAnotherDomain: () => false,
    },
    delays: {},
  },
);
