/**
 * Our subscription at a partner, which tells us if it de-affiliates one of our users from its group. Each accepted
 * PUBLISH starts a new subscription, so we never act on a NOTIFY that is older than that PUBLISH. An old subscription
 * ends when we answer its next NOTIFY with 481. One that the partner shortens or ends is replaced in the same way.
 */
import { assign, emit, setup } from 'xstate';
import type { Wish } from './partnerAffiliation.js';
import { halfOf, NO_SUCH_SUBSCRIPTION } from './facts.js';
import type { Effect } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import type { Migrations } from '../vocabulary/migration.js';
import { refuseIf, refusing } from '../vocabulary/refusals.js';
import type { SendEnded } from '../vocabulary/requests.js';

export interface OwnerNotified {
  type: 'cf.notify';
  at: number;
  /** When the NOTIFY's subscription began, as read from our tag in the dialog. */
  since: number;
  /** Absent when the NOTIFY says nothing of the group. */
  isListed?: boolean;
  isTerminated: boolean;
  /** The seconds that are left of a subscription that the owner has shortened. */
  expires?: number;
  /** For one that has ended for a reason that allows another: the seconds to wait first. */
  retryAfter?: number;
}

export interface PartnerSubscriptionContext {
  group: string;
  /** When the subscription began, which tells it from earlier ones. */
  since?: number;
  /** Set once a subscription has had to be replaced: the wait, and how many in a row have ended early. */
  renewal?: { inMs: number; earlyEnds: number };
}

type Event =
  | OwnerNotified
  | { type: 'affiliation.accepted'; at: number; wish: Wish }
  | { type: 'affiliation.left'; at: number }
  | SendEnded;

const FIRST_WAIT_MS = 500;
/** Also how long a subscription must last to have not ended early. */
const LONGEST_WAIT_MS = 60_000;

function secondsLeft(event: Event): number | undefined {
  if (event.type === 'send.reached') return event.grant?.seconds;
  return event.type === 'cf.notify' ? event.expires : undefined;
}

const notSubscribed = refuseIf('isNotSubscribed', 'RFC 6665 4.1.3', NO_SUCH_SUBSCRIPTION);

const whileSubscribed = {
  'cf.notify': [
    notSubscribed,
    { guard: 'leavesUserOut', description: '8.3.2.7', target: 'ended', actions: ['tellRemoved', 'answer200'] },
    { guard: 'allowsAnother', description: 'RFC 6665 4.1.3', target: 'pausing', actions: ['backOff', 'answer200'] },
    { guard: 'isTerminated', description: 'RFC 6665 4.1.3', target: 'ended', actions: 'answer200' },
    {
      guard: 'isShortened',
      description: 'RFC 6665 4.1.3',
      target: 'untilRenewal',
      reenter: true,
      actions: ['noteLifetime', 'answer200'],
    },
    { description: '8.3.2.7', actions: 'answer200' },
  ],
  'affiliation.left': 'ended',
} as const;

const renewing = { renewal: { target: 'idle', actions: 'askForAnother' } } as const;

export const partnerSubscription = setup({
  types: {} as { context: PartnerSubscriptionContext; events: Event; emitted: Effect },
  guards: {
    isNotSubscribed: ({ context, event }) => eventOf(event, 'cf.notify').since !== context.since,
    leavesUserOut: ({ event }) => eventOf(event, 'cf.notify').isListed === false,
    isTerminated: ({ event }) => eventOf(event, 'cf.notify').isTerminated,
    allowsAnother: ({ event }) => eventOf(event, 'cf.notify').retryAfter !== undefined,
    isShortened: ({ event }) => secondsLeft(event) !== undefined,
    replacedAnother: ({ context }) => context.renewal !== undefined,
  },
  delays: { renewal: ({ context }) => context.renewal?.inMs ?? 0 },
  actions: {
    refuse: emit(refusing),
    answer200: emit({ type: 'answer', status: 200 }),
    open: assign(({ event }) => ({ group: eventOf(event, 'affiliation.accepted').wish.group, since: event.at })),
    // If the partner refuses it, the affiliation still stands.
    subscribe: emit(({ event }) => {
      const { user, group, owner, patience } = eventOf(event, 'affiliation.accepted').wish;
      const request = { kind: 'subscription', user, group, since: event.at } as const;
      return { type: 'send', to: [owner], request, giveUpAt: event.at + patience };
    }),
    noteLifetime: assign({
      renewal: ({ context, event }) => ({
        inMs: halfOf(secondsLeft(event) ?? 0),
        earlyEnds: context.renewal?.earlyEnds ?? 0,
      }),
    }),
    backOff: assign({
      renewal: ({ context: { since = 0, renewal }, event }) => {
        const before = event.at - since < LONGEST_WAIT_MS ? (renewal?.earlyEnds ?? 0) : 0;
        const asked = event.type === 'cf.notify' ? (event.retryAfter ?? 0) * 1000 : 0;
        return { inMs: Math.max(asked, Math.min(FIRST_WAIT_MS * 2 ** before, LONGEST_WAIT_MS)), earlyEnds: before + 1 };
      },
    }),
    askForAnother: emit(({ context }) => ({
      type: 'tell',
      instance: `partnerAffiliation:${context.group}`,
      event: { type: 'subscription.due' },
    })),
    tellRemoved: emit(({ context }) => ({
      type: 'tell',
      instance: `partnerAffiliation:${context.group}`,
      event: { type: 'owner.removed' },
    })),
  },
}).createMachine({
  id: 'partnerSubscription',
  version: '2',
  description: "TS 24.282 8.3.2.7, TS 29.582 8.3.2.7: follows one of our users' affiliation at the group's owner",
  context: { group: '' },
  initial: 'idle',
  states: {
    idle: {
      on: {
        'affiliation.accepted': { description: '8.3.2.7', target: 'subscribed', actions: ['open', 'subscribe'] },
        'cf.notify': notSubscribed,
      },
    },
    subscribed: {
      on: {
        ...whileSubscribed,
        'send.reached': {
          guard: 'isShortened',
          description: 'RFC 6665 4.1.2.1',
          target: 'untilRenewal',
          actions: 'noteLifetime',
        },
        'send.abandoned': {
          guard: 'replacedAnother',
          description: 'the owner may be restarting',
          target: 'pausing',
          actions: 'backOff',
        },
      },
    },
    untilRenewal: { on: whileSubscribed, after: renewing },
    pausing: {
      on: { 'cf.notify': { description: 'a repeat', actions: 'answer200' }, 'affiliation.left': 'ended' },
      after: renewing,
    },
    ended: { type: 'final' },
  },
});

export const partnerSubscriptionMigrations: Migrations = { 1: {} };
