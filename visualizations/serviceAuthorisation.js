// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'serviceAuthorisation',
    version: '1',
    description:
      "TS 24.282 7.3: binds a user's client to a public user identity, until it logs off or its token expires",
    initial: 'idle',
    states: {
      idle: {
        on: {
          'ue.authorise': [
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
              guard: 'hasTooManyClients',
              description: '7.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasTooManyClients',
                  clause: '7.3.3',
                  status: 486,
                  text: '228 maximum number of service authorizations reached',
                },
              },
            },
            {
              description: '7.3.2, 7.3.3',
              target: 'bound',
              actions: ['bind', 'claimIdentity', 'affiliateImplicitly', 'answer200'],
            },
          ],
          'ue.settings': [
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
              guard: 'hasNoBinding',
              description: '7.3.4',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasNoBinding',
                  clause: '7.3.4',
                  status: 404,
                  text: '141 user unknown to the participating function',
                },
              },
            },
            { description: 'the settings bind this user', actions: 'answer200' },
          ],
          'ue.logOff': [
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
            { description: '7.3.5', target: 'unbound', actions: 'answer200' },
          ],
        },
      },
      bound: {
        tags: 'kept',
        initial: 'reading',
        states: {
          reading: { always: [{ guard: 'tokenExpires', target: 'untilExpiry' }, { target: 'untilLogOff' }] },
          untilExpiry: {
            after: {
              tokenLifetime: {
                description: 'the token or the registration has expired',
                target: '#serviceAuthorisation.unbound',
              },
            },
          },
          untilLogOff: {},
        },
        on: {
          'ue.authorise': [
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
              description: '7.3.3: a new token, or another identity',
              target: '.reading',
              actions: ['releaseIdentity', 'bind', 'claimIdentity', 'answer200'],
            },
          ],
          'ue.settings': [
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
              guard: 'isFromAnotherIdentity',
              description: '7.3.4',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isFromAnotherIdentity',
                  clause: '7.3.4',
                  status: 404,
                  text: '141 user unknown to the participating function',
                },
              },
            },
            { description: '7.3.4', actions: ['renewEntityTag', 'answer200'] },
          ],
          'ue.logOff': [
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
              guard: 'isFromAnotherIdentity',
              description: '7.3.5',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isFromAnotherIdentity',
                  clause: '7.3.5',
                  status: 404,
                  text: '141 user unknown to the participating function',
                },
              },
            },
            { description: '7.3.5', target: 'unbound', actions: ['releaseIdentity', 'answer200'] },
          ],
          'identity.taken': {
            description: 'another user was authorised at this identity',
            target: 'unbound',
            actions: 'releaseIdentity',
          },
        },
      },
      unbound: { type: 'final', entry: 'endAffiliations' },
    },
  },
  {
    guards: {
      hasUnknownEntityTag: () => false,
      hasTooManyClients: () => false,
      hasNoBinding: () => false,
      isFromAnotherIdentity: () => false,
      tokenExpires: () => false,
    },
    delays: { tokenLifetime: 60000 },
  },
);
