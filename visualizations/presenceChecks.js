// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'presenceChecks',
    version: '1',
    description: 'TS 24.282 7.3, 8.3: the checks of a PUBLISH or SUBSCRIBE that need no stored state',
    initial: 'idle',
    states: {
      idle: {
        on: {
          'other.event': {
            guard: 'isUnknownEvent',
            description: 'RFC 3903 6',
            actions: {
              type: 'refuse',
              params: {
                check: 'isUnknownEvent',
                clause: 'RFC 3903 6',
                status: 489,
                text: 'this event package is not served here',
              },
            },
            target: 'refused',
          },
          'ue.authorise': [
            {
              guard: 'hasOtherExpires',
              description: '7.3.3, 8.3.2.3, 8.3.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOtherExpires',
                  clause: '7.3.3, 8.3.2.3, 8.3.3.3',
                  status: 423,
                  text: 'Expires must be 4294967295 or 0',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasOverlongValue',
              description: 'limits',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOverlongValue',
                  clause: 'limits',
                  status: 400,
                  text: 'an ID or a header is too long to be kept',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasBadToken',
              description: '7.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasBadToken',
                  clause: '7.3.3',
                  status: 403,
                  text: '101 service authorisation failed',
                },
              },
              target: 'refused',
            },
            {
              guard: 'mayNotBind',
              description: '7.3.3',
              actions: {
                type: 'refuse',
                params: { check: 'mayNotBind', clause: '7.3.3', status: 403, text: '101 service authorisation failed' },
              },
              target: 'refused',
            },
            {
              guard: 'namesNoClient',
              description: '7.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'namesNoClient',
                  clause: '7.3.3',
                  status: 400,
                  text: 'the request has no mcdata-client-id',
                },
              },
              target: 'refused',
            },
            { description: '7.3.3', target: 'passed' },
          ],
          'core.register': [
            {
              guard: 'hasOverlongValue',
              description: 'limits',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOverlongValue',
                  clause: 'limits',
                  status: 400,
                  text: 'an ID or a header is too long to be kept',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasBadToken',
              description: '7.3.2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasBadToken',
                  clause: '7.3.2',
                  status: 403,
                  text: '101 service authorisation failed',
                },
              },
              target: 'refused',
            },
            {
              guard: 'mayNotBind',
              description: '7.3.2',
              actions: {
                type: 'refuse',
                params: { check: 'mayNotBind', clause: '7.3.2', status: 403, text: '101 service authorisation failed' },
              },
              target: 'refused',
            },
            {
              guard: 'namesNoClient',
              description: '7.3.2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'namesNoClient',
                  clause: '7.3.2',
                  status: 400,
                  text: 'the request has no mcdata-client-id',
                },
              },
              target: 'refused',
            },
            { description: '7.3.2', target: 'passed' },
          ],
          'ue.settings': [
            {
              guard: 'hasOtherExpires',
              description: '7.3.3, 8.3.2.3, 8.3.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOtherExpires',
                  clause: '7.3.3, 8.3.2.3, 8.3.3.3',
                  status: 423,
                  text: 'Expires must be 4294967295 or 0',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasOverlongValue',
              description: 'limits',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOverlongValue',
                  clause: 'limits',
                  status: 400,
                  text: 'an ID or a header is too long to be kept',
                },
              },
              target: 'refused',
            },
            {
              guard: 'refreshesNothing',
              description: 'RFC 3903 6',
              actions: {
                type: 'refuse',
                params: {
                  check: 'refreshesNothing',
                  clause: 'RFC 3903 6',
                  status: 412,
                  text: 'SIP-If-Match names no current publication',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasNoUser',
              description: '7.3.4, 8.3.2.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasNoUser',
                  clause: '7.3.4, 8.3.2.3',
                  status: 404,
                  text: '141 user unknown to the participating function',
                },
              },
              target: 'refused',
            },
            {
              guard: 'namesAnotherUser',
              description: '8.3.2.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'namesAnotherUser',
                  clause: '8.3.2.3',
                  status: 403,
                  text: 'the request names another user than the one who is bound',
                },
              },
              target: 'refused',
            },
            {
              guard: 'namesNoClient',
              description: '7.3.4',
              actions: {
                type: 'refuse',
                params: {
                  check: 'namesNoClient',
                  clause: '7.3.4',
                  status: 400,
                  text: 'the request has no mcdata-client-id',
                },
              },
              target: 'refused',
            },
            { description: '7.3.4, 7.3.5', target: 'passed' },
          ],
          'ue.publish': [
            {
              guard: 'hasOtherExpires',
              description: '7.3.3, 8.3.2.3, 8.3.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOtherExpires',
                  clause: '7.3.3, 8.3.2.3, 8.3.3.3',
                  status: 423,
                  text: 'Expires must be 4294967295 or 0',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasOverlongValue',
              description: 'limits',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOverlongValue',
                  clause: 'limits',
                  status: 400,
                  text: 'an ID or a header is too long to be kept',
                },
              },
              target: 'refused',
            },
            {
              guard: 'isFunctionalAlias',
              description: 'not supported',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isFunctionalAlias',
                  clause: 'not supported',
                  status: 403,
                  text: "partners' functional aliases are not supported",
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasNoUser',
              description: '7.3.4, 8.3.2.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasNoUser',
                  clause: '7.3.4, 8.3.2.3',
                  status: 404,
                  text: '141 user unknown to the participating function',
                },
              },
              target: 'refused',
            },
            {
              guard: 'namesAnotherUser',
              description: '8.3.2.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'namesAnotherUser',
                  clause: '8.3.2.3',
                  status: 403,
                  text: 'the request names another user than the one who is bound',
                },
              },
              target: 'refused',
            },
            {
              guard: 'lacksDocument',
              description: '8.3.2.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksDocument',
                  clause: '8.3.2.3',
                  status: 400,
                  text: 'the request has no presence document',
                },
              },
              target: 'refused',
            },
            {
              guard: 'namesNoClient',
              description: '8.3.2.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'namesNoClient',
                  clause: '8.3.2.3',
                  status: 400,
                  text: 'the presence document must have one tuple for the client',
                },
              },
              target: 'refused',
            },
            { description: '8.3.2.3', target: 'passed' },
          ],
          'ue.subscribe': [
            {
              guard: 'hasOtherExpires',
              description: '7.3.3, 8.3.2.3, 8.3.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOtherExpires',
                  clause: '7.3.3, 8.3.2.3, 8.3.3.3',
                  status: 423,
                  text: 'Expires must be 4294967295 or 0',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasOverlongValue',
              description: 'limits',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOverlongValue',
                  clause: 'limits',
                  status: 400,
                  text: 'an ID or a header is too long to be kept',
                },
              },
              target: 'refused',
            },
            {
              guard: 'isFunctionalAlias',
              description: 'not supported',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isFunctionalAlias',
                  clause: 'not supported',
                  status: 403,
                  text: "partners' functional aliases are not supported",
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasNoUser',
              description: '7.3.4, 8.3.2.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasNoUser',
                  clause: '7.3.4, 8.3.2.3',
                  status: 404,
                  text: '141 user unknown to the participating function',
                },
              },
              target: 'refused',
            },
            {
              guard: 'namesAnotherUser',
              description: '8.3.2.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'namesAnotherUser',
                  clause: '8.3.2.3',
                  status: 403,
                  text: 'the request names another user than the one who is bound',
                },
              },
              target: 'refused',
            },
            {
              guard: 'refusesPidf',
              description: 'RFC 6665 4.1.2.1',
              actions: {
                type: 'refuse',
                params: {
                  check: 'refusesPidf',
                  clause: 'RFC 6665 4.1.2.1',
                  status: 406,
                  text: 'Accept must allow application/pidf+xml',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasNoHop',
              description: 'trust',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasNoHop',
                  clause: 'trust',
                  status: 480,
                  text: 'the user has no contact, and sip.core is not set',
                },
              },
              target: 'refused',
            },
            { description: '8.3.2.4', target: 'passed' },
          ],
          'ue.activate': [
            {
              guard: 'hasOtherExpires',
              description: '7.3.3, 8.3.2.3, 8.3.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOtherExpires',
                  clause: '7.3.3, 8.3.2.3, 8.3.3.3',
                  status: 423,
                  text: 'Expires must be 4294967295 or 0',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasOverlongValue',
              description: 'limits',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOverlongValue',
                  clause: 'limits',
                  status: 400,
                  text: 'an ID or a header is too long to be kept',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasNoUser',
              description: '7.3.4, 8.3.2.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasNoUser',
                  clause: '7.3.4, 8.3.2.3',
                  status: 404,
                  text: '141 user unknown to the participating function',
                },
              },
              target: 'refused',
            },
            {
              guard: 'namesAnotherUser',
              description: '8.3.2.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'namesAnotherUser',
                  clause: '8.3.2.3',
                  status: 403,
                  text: 'the request names another user than the one who is bound',
                },
              },
              target: 'refused',
            },
            {
              guard: 'lacksDocument',
              description: '22.2.2.2.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksDocument',
                  clause: '22.2.2.2.3',
                  status: 400,
                  text: 'the request has no presence document',
                },
              },
              target: 'refused',
            },
            { description: '22.2.2.2.3 4, 5, 9', target: 'passed' },
          ],
          'ue.watchAliases': [
            {
              guard: 'hasOtherExpires',
              description: '7.3.3, 8.3.2.3, 8.3.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOtherExpires',
                  clause: '7.3.3, 8.3.2.3, 8.3.3.3',
                  status: 423,
                  text: 'Expires must be 4294967295 or 0',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasOverlongValue',
              description: 'limits',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOverlongValue',
                  clause: 'limits',
                  status: 400,
                  text: 'an ID or a header is too long to be kept',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasNoUser',
              description: '7.3.4, 8.3.2.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasNoUser',
                  clause: '7.3.4, 8.3.2.3',
                  status: 404,
                  text: '141 user unknown to the participating function',
                },
              },
              target: 'refused',
            },
            {
              guard: 'aliasIsUnknown',
              description: '22.2.1.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'aliasIsUnknown',
                  clause: '22.2.1.3',
                  status: 403,
                  text: 'this system has no such functional alias',
                },
              },
              target: 'refused',
            },
            {
              guard: 'mayNotQueryUser',
              description: '22.2.1.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'mayNotQueryUser',
                  clause: '22.2.1.3',
                  status: 403,
                  text: "the user may not ask for another user's functional aliases",
                },
              },
              target: 'refused',
            },
            {
              guard: 'refusesPidf',
              description: 'RFC 6665 4.1.2.1',
              actions: {
                type: 'refuse',
                params: {
                  check: 'refusesPidf',
                  clause: 'RFC 6665 4.1.2.1',
                  status: 406,
                  text: 'Accept must allow application/pidf+xml',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasNoHop',
              description: 'trust',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasNoHop',
                  clause: 'trust',
                  status: 480,
                  text: 'the user has no contact, and sip.core is not set',
                },
              },
              target: 'refused',
            },
            { description: '22.2.1.3', target: 'passed' },
          ],
          'pf.publish': [
            {
              guard: 'hasOtherExpires',
              description: '7.3.3, 8.3.2.3, 8.3.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOtherExpires',
                  clause: '7.3.3, 8.3.2.3, 8.3.3.3',
                  status: 423,
                  text: 'Expires must be 4294967295 or 0',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasOverlongValue',
              description: 'limits',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOverlongValue',
                  clause: 'limits',
                  status: 400,
                  text: 'an ID or a header is too long to be kept',
                },
              },
              target: 'refused',
            },
            {
              guard: 'isFunctionalAlias',
              description: 'not supported',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isFunctionalAlias',
                  clause: 'not supported',
                  status: 403,
                  text: "partners' functional aliases are not supported",
                },
              },
              target: 'refused',
            },
            {
              guard: 'refreshesNothing',
              description: 'RFC 3903 6',
              actions: {
                type: 'refuse',
                params: {
                  check: 'refreshesNothing',
                  clause: 'RFC 3903 6',
                  status: 412,
                  text: 'SIP-If-Match names no current publication',
                },
              },
              target: 'refused',
            },
            {
              guard: 'lacksUserOrGroup',
              description: '8.3.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksUserOrGroup',
                  clause: '8.3.3.3',
                  status: 400,
                  text: 'the request must name one user and one group',
                },
              },
              target: 'refused',
            },
            {
              guard: 'isNotPartnersUser',
              description: '8.3.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotPartnersUser',
                  clause: '8.3.3.3',
                  status: 403,
                  text: "the user is not of a partner's domain",
                },
              },
              target: 'refused',
            },
            {
              guard: 'lacksDocument',
              description: '8.3.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksDocument',
                  clause: '8.3.3.3',
                  status: 400,
                  text: 'the request has no presence document',
                },
              },
              target: 'refused',
            },
            { description: '8.3.3.3', target: 'passed' },
          ],
          'pf.subscribe': [
            {
              guard: 'hasOtherExpires',
              description: '7.3.3, 8.3.2.3, 8.3.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOtherExpires',
                  clause: '7.3.3, 8.3.2.3, 8.3.3.3',
                  status: 423,
                  text: 'Expires must be 4294967295 or 0',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasOverlongValue',
              description: 'limits',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOverlongValue',
                  clause: 'limits',
                  status: 400,
                  text: 'an ID or a header is too long to be kept',
                },
              },
              target: 'refused',
            },
            {
              guard: 'isFunctionalAlias',
              description: 'not supported',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isFunctionalAlias',
                  clause: 'not supported',
                  status: 403,
                  text: "partners' functional aliases are not supported",
                },
              },
              target: 'refused',
            },
            {
              guard: 'lacksUserOrGroup',
              description: '8.3.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksUserOrGroup',
                  clause: '8.3.3.3',
                  status: 400,
                  text: 'the request must name one user and one group',
                },
              },
              target: 'refused',
            },
            {
              guard: 'isNotPartnersUser',
              description: '8.3.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotPartnersUser',
                  clause: '8.3.3.3',
                  status: 403,
                  text: "the user is not of a partner's domain",
                },
              },
              target: 'refused',
            },
            {
              guard: 'refusesPidf',
              description: 'RFC 6665 4.1.2.1',
              actions: {
                type: 'refuse',
                params: {
                  check: 'refusesPidf',
                  clause: 'RFC 6665 4.1.2.1',
                  status: 406,
                  text: 'Accept must allow application/pidf+xml',
                },
              },
              target: 'refused',
            },
            { description: '8.3.3.4', target: 'passed' },
          ],
          'dialog.subscribe': [
            {
              guard: 'hasOtherExpires',
              description: '7.3.3, 8.3.2.3, 8.3.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOtherExpires',
                  clause: '7.3.3, 8.3.2.3, 8.3.3.3',
                  status: 423,
                  text: 'Expires must be 4294967295 or 0',
                },
              },
              target: 'refused',
            },
            {
              guard: 'hasOverlongValue',
              description: 'limits',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasOverlongValue',
                  clause: 'limits',
                  status: 400,
                  text: 'an ID or a header is too long to be kept',
                },
              },
              target: 'refused',
            },
            { description: 'RFC 6665 4.2.1.4', target: 'passed' },
          ],
        },
      },
      passed: { type: 'final' },
      refused: { type: 'final' },
    },
  },
  {
    guards: {
      isUnknownEvent: () => false,
      hasOtherExpires: () => false,
      hasOverlongValue: () => false,
      hasBadToken: () => false,
      mayNotBind: () => false,
      namesNoClient: () => false,
      refreshesNothing: () => false,
      hasNoUser: () => false,
      namesAnotherUser: () => false,
      isFunctionalAlias: () => false,
      lacksDocument: () => false,
      refusesPidf: () => false,
      hasNoHop: () => false,
      aliasIsUnknown: () => false,
      mayNotQueryUser: () => false,
      lacksUserOrGroup: () => false,
      isNotPartnersUser: () => false,
    },
    delays: {},
  },
);
