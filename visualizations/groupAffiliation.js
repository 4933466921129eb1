// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'groupAffiliation',
    version: '1',
    description: 'TS 24.282 8.3.3: the controlling function keeps the clients that one user has affiliated to a group',
    initial: 'serving',
    states: {
      serving: {
        initial: 'idle',
        states: {
          idle: {},
          affiliated: { tags: 'kept' },
          optedOut: { description: 'Not affiliated, though the settings say so', tags: 'kept' },
        },
        on: {
          'pf.publish': [
            {
              guard: 'hasUnknownEntityTag',
              description: 'RFC 3903 6',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasUnknownEntityTag',
                  clause: 'RFC 3903 6',
                  status: 412,
                  text: 'SIP-If-Match names no current publication',
                },
              },
            },
            {
              guard: 'endsAffiliation',
              description: '8.3.3.3: also for one who is no longer a member',
              target: 'deaffiliated',
              actions: ['tellWatchers', 'answer200'],
            },
            {
              guard: 'groupIsUnknown',
              description: '8.3.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupIsUnknown',
                  clause: '8.3.3.3',
                  status: 403,
                  text: '113 group document does not exist',
                },
              },
            },
            {
              guard: 'groupIsUnavailable',
              description: '8.3.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupIsUnavailable',
                  clause: '8.3.3.3',
                  status: 503,
                  text: '114 unable to retrieve group document',
                },
              },
            },
            {
              guard: 'isNotMember',
              description: '8.3.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotMember',
                  clause: '8.3.3.3',
                  status: 403,
                  text: '116 user is not part of the MCData group',
                },
              },
            },
            {
              guard: 'hasTooManyClients',
              description: 'limits',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasTooManyClients',
                  clause: 'limits',
                  status: 486,
                  text: '228 maximum number of service authorizations reached',
                },
              },
            },
            { guard: 'namesNoClient', description: 'a repeat', actions: 'answer200' },
            { description: '8.3.3.3', target: '.affiliated', actions: ['takeClients', 'tellWatchers', 'answer200'] },
          ],
          'user.changed': [
            { guard: 'hasOtherClients', description: '8.3.3.3', target: '.affiliated', actions: 'takeClients' },
            { guard: 'overridesSettings', target: '.optedOut', actions: 'takeClients' },
            { guard: 'namesNoClient', description: '8.3.3.3', target: 'deaffiliated' },
          ],
        },
      },
      deaffiliated: { type: 'final' },
    },
  },
  {
    guards: {
      hasUnknownEntityTag: () => false,
      endsAffiliation: () => false,
      groupIsUnknown: () => false,
      groupIsUnavailable: () => false,
      isNotMember: () => false,
      hasTooManyClients: () => false,
      namesNoClient: () => false,
      hasOtherClients: () => false,
      overridesSettings: () => false,
    },
    delays: {},
  },
);
