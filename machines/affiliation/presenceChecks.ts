/** The checks of a PUBLISH or SUBSCRIBE that need no stored state. It ends within one event, so it is never stored. */
import { emit, setup } from 'xstate';
import { FOREVER, AFFILIATION_LIMITS, UNKNOWN_ENTITY_TAG } from './facts.js';
import type { Effect } from '../vocabulary/effects.js';
import { because, failIf, refusing, warning } from '../vocabulary/refusals.js';

export interface PresenceRequest {
  type:
    | 'ue.authorise'
    | 'core.register'
    | 'ue.settings'
    | 'ue.publish'
    | 'ue.subscribe'
    | 'ue.activate'
    | 'ue.watchAliases'
    | 'pf.publish'
    | 'pf.subscribe'
    | 'dialog.subscribe'
    | 'other.event';
  expires?: number;
  /** The length of the longest ID in the bodies. */
  longestId: number;
  isFunctionalAlias?: boolean;
  /** The user whom the token, the binding or the partner names. */
  user?: string;
  /** Every user that the bodies name. */
  usersNamed: readonly string[];
  /** The settings let this user be bound to the asserted identity. */
  mayBind?: boolean;
  namesClient?: boolean;
  hasEntityTag?: boolean;
  hasDocument?: boolean;
  /** Every group that a partner's request names. */
  groupsNamed?: readonly string[];
  isPartnersUser?: boolean;
  /** For a subscription to aliases. */
  namesUnknownAlias?: boolean;
  mayQueryOthers?: boolean;
  subscriber?: { acceptsPidf: boolean; hasHop: boolean; dialogCharacters: number };
}

const form = [
  failIf('hasOtherExpires', '7.3.3, 8.3.2.3, 8.3.3.3', because(423, `Expires must be ${FOREVER} or 0`)),
  failIf('hasOverlongValue', 'limits', because(400, 'an ID or a header is too long to be kept')),
  failIf('isFunctionalAlias', 'not supported', because(403, "partners' functional aliases are not supported")),
] as const;

const ownUser = [
  failIf('hasNoUser', '7.3.4, 8.3.2.3', warning(141)),
  failIf('namesAnotherUser', '8.3.2.3', because(403, 'the request names another user than the one who is bound')),
] as const;

const partnersUser = [
  failIf('lacksUserOrGroup', '8.3.3.3', because(400, 'the request must name one user and one group')),
  failIf('isNotPartnersUser', '8.3.3.3', because(403, "the user is not of a partner's domain")),
] as const;

const subscriber = [
  failIf('refusesPidf', 'RFC 6665 4.1.2.1', because(406, 'Accept must allow application/pidf+xml')),
  failIf('hasNoHop', 'trust', because(480, 'the user has no contact, and sip.core is not set')),
] as const;

export const presenceChecks = setup({
  types: {} as { events: PresenceRequest; emitted: Effect },
  guards: {
    isUnknownEvent: ({ event }) => event.type === 'other.event',
    hasOtherExpires: ({ event }) => event.expires !== 0 && event.expires !== FOREVER,
    hasOverlongValue: ({ event }) =>
      event.longestId > AFFILIATION_LIMITS.idCharacters ||
      (event.subscriber?.dialogCharacters ?? 0) > AFFILIATION_LIMITS.dialogCharacters,
    isFunctionalAlias: ({ event }) => event.isFunctionalAlias === true,
    hasBadToken: ({ event }) => event.user === undefined,
    mayNotBind: ({ event }) => !event.mayBind,
    hasNoUser: ({ event }) => event.user === undefined,
    refreshesNothing: ({ event }) => event.hasEntityTag === true && event.user === undefined,
    namesAnotherUser: ({ event }) => event.usersNamed.some((named) => named !== event.user),
    namesNoClient: ({ event }) => event.expires !== 0 && !event.namesClient && !event.hasEntityTag,
    lacksDocument: ({ event }) => event.expires !== 0 && !event.hasDocument && !event.hasEntityTag,
    lacksUserOrGroup: ({ event }) => new Set(event.usersNamed).size !== 1 || new Set(event.groupsNamed).size !== 1,
    aliasIsUnknown: ({ event }) => event.namesUnknownAlias === true,
    mayNotQueryUser: ({ event }) => !event.mayQueryOthers && event.usersNamed.some((named) => named !== event.user),
    isNotPartnersUser: ({ event }) => !event.isPartnersUser,
    refusesPidf: ({ event }) => !event.subscriber?.acceptsPidf,
    hasNoHop: ({ event }) => !event.subscriber?.hasHop,
  },
  actions: { refuse: emit(refusing) },
}).createMachine({
  id: 'presenceChecks',
  version: '1',
  description: 'TS 24.282 7.3, 8.3: the checks of a PUBLISH or SUBSCRIBE that need no stored state',
  initial: 'idle',
  states: {
    idle: {
      on: {
        'other.event': failIf('isUnknownEvent', 'RFC 3903 6', because(489, 'this event package is not served here')),
        'ue.authorise': [
          form[0],
          form[1],
          failIf('hasBadToken', '7.3.3', warning(101)),
          failIf('mayNotBind', '7.3.3', warning(101)),
          failIf('namesNoClient', '7.3.3', because(400, 'the request has no mcdata-client-id')),
          { description: '7.3.3', target: 'passed' },
        ],
        'core.register': [
          form[1],
          failIf('hasBadToken', '7.3.2', warning(101)),
          failIf('mayNotBind', '7.3.2', warning(101)),
          failIf('namesNoClient', '7.3.2', because(400, 'the request has no mcdata-client-id')),
          { description: '7.3.2', target: 'passed' },
        ],
        'ue.settings': [
          form[0],
          form[1],
          failIf('refreshesNothing', 'RFC 3903 6', UNKNOWN_ENTITY_TAG),
          ...ownUser,
          failIf('namesNoClient', '7.3.4', because(400, 'the request has no mcdata-client-id')),
          { description: '7.3.4, 7.3.5', target: 'passed' },
        ],
        'ue.publish': [
          ...form,
          ...ownUser,
          failIf('lacksDocument', '8.3.2.3', because(400, 'the request has no presence document')),
          failIf('namesNoClient', '8.3.2.3', because(400, 'the presence document must have one tuple for the client')),
          { description: '8.3.2.3', target: 'passed' },
        ],
        'ue.subscribe': [...form, ...ownUser, ...subscriber, { description: '8.3.2.4', target: 'passed' }],
        'ue.activate': [
          form[0],
          form[1],
          ...ownUser,
          failIf('lacksDocument', '22.2.2.2.3', because(400, 'the request has no presence document')),
          { description: '22.2.2.2.3 4, 5, 9', target: 'passed' },
        ],
        'ue.watchAliases': [
          form[0],
          form[1],
          ownUser[0],
          failIf('aliasIsUnknown', '22.2.1.3', because(403, 'this system has no such functional alias')),
          failIf(
            'mayNotQueryUser',
            '22.2.1.3',
            because(403, "the user may not ask for another user's functional aliases"),
          ),
          ...subscriber,
          { description: '22.2.1.3', target: 'passed' },
        ],
        'pf.publish': [
          ...form,
          failIf('refreshesNothing', 'RFC 3903 6', UNKNOWN_ENTITY_TAG),
          ...partnersUser,
          failIf('lacksDocument', '8.3.3.3', because(400, 'the request has no presence document')),
          { description: '8.3.3.3', target: 'passed' },
        ],
        'pf.subscribe': [...form, ...partnersUser, subscriber[0], { description: '8.3.3.4', target: 'passed' }],
        'dialog.subscribe': [form[0], form[1], { description: 'RFC 6665 4.2.1.4', target: 'passed' }],
      },
    },
    passed: { type: 'final' },
    refused: { type: 'final' },
  },
});
