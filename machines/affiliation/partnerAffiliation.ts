/**
 * The affiliation of one of our users to a partner's group. Only one PUBLISH is in flight at a time, so an older one
 * cannot overtake the latest.
 */
import { assign, emit, setup } from 'xstate';
import { areSame, halfOf } from './facts.js';
import { KEPT, type Effect } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import type { Migrations } from '../vocabulary/migration.js';
import type { Grant, SendEnded } from '../vocabulary/requests.js';

export interface Wish {
  user: string;
  group: string;
  /** The PSI of the group's controlling function. */
  owner: string;
  /** Empty to de-affiliate. */
  clients: string[];
  patience: number;
  delivery: number;
}

export interface PartnerAffiliationContext {
  wish: Wish;
  wishedAt: number;
  /** The clients in the last PUBLISH, and those that the owner has accepted. */
  sent: string[];
  accepted: string[];
  /** Set if the owner keeps the affiliation for a time only. */
  grant?: Grant;
}

type Event =
  | { type: 'user.wants'; at: number; wish: Wish; again: boolean }
  /** After a failure only implicit affiliations are still wanted. */
  | { type: 'user.dropped'; at: number; clients: string[] }
  | { type: 'owner.removed'; at: number }
  | { type: 'subscription.due'; at: number }
  | SendEnded;

/** Final statuses from `deliveryRetry` that mean the partner is unreachable, not that it refused. */
const AWAY_STATUSES = [408, 480, 500, 503];

export const partnerAffiliation = setup({
  types: {} as { context: PartnerAffiliationContext; events: Event; emitted: Effect },
  guards: {
    wantsAnyClient: ({ event }) => eventOf(event, 'user.wants').wish.clients.length > 0,
    isWorthSending: ({ context, event }) => {
      const { wish, again } = eventOf(event, 'user.wants');
      return again || !areSame(wish.clients, context.sent);
    },
    wishHasChanged: ({ context }) => !areSame(context.wish.clients, context.sent),
    wantsToLeave: ({ context }) => context.wish.clients.length === 0,
    isAway: ({ event }) => AWAY_STATUSES.includes(eventOf(event, 'send.abandoned').status),
    isAwayWithTimeLeft: ({ context: { wish, wishedAt }, event }) =>
      AWAY_STATUSES.includes(eventOf(event, 'send.abandoned').status) && event.at < wishedAt + wish.delivery,
    ownerShortenedIt: ({ context }) => context.grant !== undefined,
    nothingIsLeft: ({ event }) => eventOf(event, 'user.dropped').clients.length === 0,
  },
  delays: {
    pause: ({ context }) => context.wish.patience,
    refresh: ({ context }) => halfOf(context.grant?.seconds ?? 0),
  },
  actions: {
    noteWish: assign(({ event }) => ({ wish: eventOf(event, 'user.wants').wish, wishedAt: event.at })),
    noteDrop: assign(({ context, event }) => ({
      wish: { ...context.wish, clients: eventOf(event, 'user.dropped').clients },
      wishedAt: event.at,
    })),
    noteSent: assign({ sent: ({ context }) => context.wish.clients }),
    noteAccepted: assign(({ context, event }) => ({
      accepted: context.sent,
      grant: eventOf(event, 'send.reached').grant,
    })),
    forgetAccepted: assign({ accepted: [] }),
    publish: emit(({ context: { wish }, event }) => ({
      type: 'send',
      to: [wish.owner],
      request: { kind: 'affiliation', user: wish.user, group: wish.group, clients: wish.clients },
      giveUpAt: event.at + wish.patience,
    })),
    refresh: emit(({ context: { wish, sent, grant }, event }) => ({
      type: 'send',
      to: [wish.owner],
      request: { kind: 'affiliation', user: wish.user, group: wish.group, clients: sent, ifMatch: grant?.entityTag },
      giveUpAt: event.at + Math.min(halfOf(grant?.seconds ?? 0), wish.delivery),
    })),
    subscribe: emit(({ context: { wish } }) => ({
      type: 'tell',
      instance: `partnerSubscription:${wish.group}`,
      event: { type: 'affiliation.accepted', wish },
    })),
    unsubscribe: emit(({ context: { wish } }) => ({
      type: 'tell',
      instance: `partnerSubscription:${wish.group}`,
      event: { type: 'affiliation.left' },
    })),
    tellUserAccepted: emit({ type: 'tell', instance: 'userAffiliation', event: { type: 'owner.accepted' } }),
    tellUserFailed: emit(({ context }) => ({
      type: 'tell',
      instance: 'userAffiliation',
      event: { type: 'owner.failed', group: context.wish.group },
    })),
  },
}).createMachine({
  id: 'partnerAffiliation',
  version: '2',
  description: "TS 24.282 8.3.2.6, TS 29.582 8.3.2.6: affiliates one of our users to a partner's group",
  context: {
    wish: { user: '', group: '', owner: '', clients: [], patience: 0, delivery: 0 },
    wishedAt: 0,
    sent: [],
    accepted: [],
  },
  initial: 'idle',
  states: {
    idle: {
      on: {
        'user.wants': { guard: 'wantsAnyClient', description: '8.3.2.6', target: 'choosing', actions: 'noteWish' },
      },
    },
    choosing: { always: [{ guard: 'wantsToLeave', target: 'deaffiliating' }, { target: 'affiliating' }] },
    affiliating: {
      entry: ['noteSent', 'publish'],
      on: {
        'user.wants': { description: 'waits for its turn', actions: 'noteWish' },
        'send.reached': [
          { guard: 'wishHasChanged', target: 'choosing', actions: 'noteAccepted' },
          { description: '8.3.2.6', target: 'affiliated', actions: ['noteAccepted', 'tellUserAccepted'] },
        ],
        'send.abandoned': [
          { guard: 'isAway', description: '8.3.2.6: no answer', target: 'waiting', actions: 'tellUserFailed' },
          { description: '8.3.2.6: refused', target: 'rejected', actions: 'tellUserFailed' },
        ],
      },
    },
    affiliated: {
      tags: KEPT,
      entry: 'subscribe',
      exit: 'unsubscribe',
      initial: 'reading',
      states: {
        reading: { always: [{ guard: 'ownerShortenedIt', target: 'untilRefresh' }, { target: 'untilFurtherNotice' }] },
        untilFurtherNotice: {},
        untilRefresh: { after: { refresh: { description: 'RFC 3903 4.3', target: 'refreshing', actions: 'refresh' } } },
        refreshing: {
          on: {
            'user.wants': { description: 'waits for its turn', actions: 'noteWish' },
            'send.reached': [
              { guard: 'wishHasChanged', target: '#partnerAffiliation.choosing' },
              { description: 'RFC 3903 4.3', target: 'reading', actions: 'noteAccepted' },
            ],
            'send.abandoned': {
              description: 'RFC 3903 5: published anew',
              target: '#partnerAffiliation.choosing',
              actions: 'forgetAccepted',
            },
          },
        },
      },
      on: {
        'subscription.due': { description: '8.3.2.7', actions: 'subscribe' },
        'user.wants': { guard: 'isWorthSending', target: 'choosing', actions: 'noteWish' },
        'owner.removed': { description: '8.3.2.7', target: 'rejected', actions: 'tellUserFailed' },
      },
    },
    deaffiliating: {
      entry: ['noteSent', 'forgetAccepted', 'publish'],
      on: {
        'user.wants': { description: 'waits for its turn', actions: 'noteWish' },
        'send.reached': [
          { guard: 'wishHasChanged', target: 'choosing' },
          { description: '8.3.2.6', target: 'deaffiliated' },
        ],
        'send.abandoned': [
          { guard: 'wishHasChanged', target: 'choosing' },
          { guard: 'isAwayWithTimeLeft', target: 'waiting' },
          { target: 'deaffiliated' },
        ],
      },
    },
    waiting: {
      description: 'The partner is away, and may have acted on what it did not answer',
      entry: 'forgetAccepted',
      on: {
        'user.dropped': { actions: 'noteDrop' },
        'user.wants': { target: 'choosing', actions: 'noteWish' },
      },
      after: { pause: 'choosing' },
    },
    rejected: {
      description: 'An implicit affiliation is asked for again at the next start, reload or change',
      tags: KEPT,
      entry: 'forgetAccepted',
      on: {
        'user.dropped': { guard: 'nothingIsLeft', target: 'deaffiliated' },
        'user.wants': [
          { guard: 'wantsAnyClient', target: 'choosing', actions: 'noteWish' },
          { target: 'deaffiliated' },
        ],
      },
    },
    deaffiliated: { type: 'final' },
  },
});

export const partnerAffiliationMigrations: Migrations = {
  1: { states: { affiliated: 'affiliated.untilFurtherNotice' } },
};
