/** One client's binding, kept in its user's record. The adapter checks the access token, so no machine sees it. */
import { assign, emit, enqueueActions, setup } from 'xstate';
import { UNKNOWN_ENTITY_TAG, type Profile } from './facts.js';
import { KEPT, type Effect } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import { refuseIf, refusing, warning } from '../vocabulary/refusals.js';

/** What a third-party REGISTER said of a client (7.3.2). */
export interface Registration {
  endsAt: number;
  /** The instance ID or URI in the client's own Contact, if that had the MCData feature tags. */
  device?: string;
}

export interface Binding {
  user: string;
  client: string;
  identity: string;
  /** The key of the identity's record. */
  identityKey: string;
  /** When the token expires or the registration ends, whichever is first. A token from the settings does not expire. */
  expiresAt?: number;
  registration?: Registration & { tokenExpiresAt?: number };
  /** How far the time of events was ahead of the wall clock, by which `expiresAt` is told. */
  aheadMs?: number;
}

export const tokenExpiryOf = ({ registration, expiresAt }: Binding): number | undefined =>
  registration ? registration.tokenExpiresAt : expiresAt;

export interface Authorised {
  type: 'ue.authorise';
  at: number;
  binding: Binding;
  profile: Profile;
  otherClients: number;
  /** Other users' bindings to the same identity. */
  displaces: { key: string; client: string }[];
  etag: string;
  ifMatch?: string;
}

/** A PUBLISH without an access token: it updates the service settings, or with Expires 0 (`ue.logOff`) logs off. */
export interface SettingsPublished<Type = 'ue.settings' | 'ue.logOff'> {
  type: Type;
  at: number;
  client: string;
  identities: readonly string[];
  isBoundBySettings: boolean;
  etag: string;
  ifMatch?: string;
}

export interface AuthorisationContext {
  binding: Binding;
  boundAt: number;
  etag?: string;
}

type Event =
  | Authorised
  | SettingsPublished<'ue.settings'>
  | SettingsPublished<'ue.logOff'>
  | { type: 'identity.taken'; at: number };

const pointerTo = ({ user, client }: Binding): string => `identityBinding:${user} ${client}`;

const unbinding = (binding: Binding): Effect => ({
  type: 'tell',
  key: binding.identityKey,
  instance: pointerTo(binding),
  event: { type: 'client.unbound' },
});

const conditional = refuseIf('hasUnknownEntityTag', 'RFC 3903 6', UNKNOWN_ENTITY_TAG);

export const serviceAuthorisation = setup({
  types: {} as { context: AuthorisationContext; events: Event; emitted: Effect },
  guards: {
    hasUnknownEntityTag: ({ context, event }) => 'ifMatch' in event && (event.ifMatch ?? context.etag) !== context.etag,
    hasTooManyClients: ({ event }) => {
      const { otherClients, profile } = eventOf(event, 'ue.authorise');
      return otherClients >= profile.maxClients;
    },
    hasNoBinding: ({ event }) => !eventOf(event, 'ue.settings').isBoundBySettings,
    isFromAnotherIdentity: ({ context, event }) =>
      'identities' in event && !event.identities.includes(context.binding.identity),
    tokenExpires: ({ context }) => context.binding.expiresAt !== undefined,
  },
  delays: {
    tokenLifetime: ({ context }) => (context.binding.expiresAt ?? 0) + (context.binding.aheadMs ?? 0) - context.boundAt,
  },
  actions: {
    refuse: emit(refusing),
    answer200: emit({ type: 'answer', status: 200 }),
    bind: assign(({ event }) => {
      const { binding, at, etag } = eventOf(event, 'ue.authorise');
      return { binding, boundAt: at, etag };
    }),
    renewEntityTag: assign({ etag: ({ event }) => eventOf(event, 'ue.settings').etag }),
    claimIdentity: enqueueActions(({ event, enqueue }) => {
      const { binding, displaces } = eventOf(event, 'ue.authorise');
      for (const { key, client } of displaces) {
        const instance = `serviceAuthorisation:${client}`;
        enqueue.emit({ type: 'tell', key, instance, event: { type: 'identity.taken' } });
      }
      const bound = { type: 'client.bound', binding };
      enqueue.emit({ type: 'tell', key: binding.identityKey, instance: pointerTo(binding), event: bound });
    }),
    releaseIdentity: emit(({ context }) => unbinding(context.binding)),
    affiliateImplicitly: emit(({ event }) => {
      const { binding, profile } = eventOf(event, 'ue.authorise');
      const authorised = { type: 'client.authorised', client: binding.client, profile };
      return { type: 'tell', instance: 'userAffiliation', event: authorised };
    }),
    endAffiliations: emit(({ context, event }) => ({
      type: 'tell',
      instance: 'userAffiliation',
      event: { type: 'client.gone', client: event.type === 'ue.logOff' ? event.client : context.binding.client },
    })),
  },
}).createMachine({
  id: 'serviceAuthorisation',
  version: '1',
  description: "TS 24.282 7.3: binds a user's client to a public user identity, until it logs off or its token expires",
  context: { binding: { user: '', client: '', identity: '', identityKey: '' }, boundAt: 0 },
  initial: 'idle',
  states: {
    idle: {
      on: {
        'ue.authorise': [
          conditional,
          refuseIf('hasTooManyClients', '7.3.3', warning(228)),
          {
            description: '7.3.2, 7.3.3',
            target: 'bound',
            actions: ['bind', 'claimIdentity', 'affiliateImplicitly', 'answer200'],
          },
        ],
        'ue.settings': [
          conditional,
          refuseIf('hasNoBinding', '7.3.4', warning(141)),
          { description: 'the settings bind this user', actions: 'answer200' },
        ],
        'ue.logOff': [conditional, { description: '7.3.5', target: 'unbound', actions: 'answer200' }],
      },
    },
    bound: {
      tags: KEPT,
      initial: 'reading',
      states: {
        reading: { always: [{ guard: 'tokenExpires', target: 'untilExpiry' }, { target: 'untilLogOff' }] },
        untilExpiry: {
          after: {
            // The identity's record has a timer of its own.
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
          conditional,
          {
            description: '7.3.3: a new token, or another identity',
            target: '.reading',
            actions: ['releaseIdentity', 'bind', 'claimIdentity', 'answer200'],
          },
        ],
        'ue.settings': [
          conditional,
          refuseIf('isFromAnotherIdentity', '7.3.4', warning(141)),
          { description: '7.3.4', actions: ['renewEntityTag', 'answer200'] },
        ],
        'ue.logOff': [
          conditional,
          refuseIf('isFromAnotherIdentity', '7.3.5', warning(141)),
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
});
