/**
 * Hears from a partner that it has taken one of our users out of its group. Each accepted PUBLISH begins a new
 * subscription, so no NOTIFY that is believed is older than that PUBLISH. The 481 to its next NOTIFY ends an old one.
 */
import { assign, emit, setup } from 'xstate';
import type { Wish } from './partnerAffiliation.js';
import { NO_SUCH_SUBSCRIPTION } from './presence/facts.js';
import type { Effect } from './vocabulary/effects.js';
import { eventOf } from './vocabulary/events.js';
import { refuseIf, refusing } from './vocabulary/refusals.js';

export interface OwnerNotified {
  type: 'cf.notify';
  at: number;
  /** From our tag in the dialog. */
  since: number;
  /** Absent when the NOTIFY says nothing of the group. */
  isListed?: boolean;
  isTerminated: boolean;
}

export interface PartnerSubscriptionContext {
  group: string;
  /** When the subscription began, which tells it from earlier ones. */
  since?: number;
}

type Event =
  OwnerNotified | { type: 'affiliation.accepted'; at: number; wish: Wish } | { type: 'affiliation.left'; at: number };

const notSubscribed = refuseIf('isNotSubscribed', 'RFC 6665 4.1.3', NO_SUCH_SUBSCRIPTION);

export const partnerSubscription = setup({
  types: {} as { context: PartnerSubscriptionContext; events: Event; emitted: Effect },
  guards: {
    isNotSubscribed: ({ context, event }) => eventOf(event, 'cf.notify').since !== context.since,
    leavesUserOut: ({ event }) => eventOf(event, 'cf.notify').isListed === false,
    isTerminated: ({ event }) => eventOf(event, 'cf.notify').isTerminated,
  },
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
    tellRemoved: emit(({ context }) => ({
      type: 'tell',
      instance: `partnerAffiliation:${context.group}`,
      event: { type: 'owner.removed' },
    })),
  },
}).createMachine({
  id: 'partnerSubscription',
  version: '1',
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
        'cf.notify': [
          notSubscribed,
          { guard: 'leavesUserOut', description: '8.3.2.7', target: 'ended', actions: ['tellRemoved', 'answer200'] },
          { guard: 'isTerminated', description: 'RFC 6665 4.1.3', target: 'ended', actions: 'answer200' },
          { description: '8.3.2.7', actions: 'answer200' },
        ],
        'affiliation.left': 'ended',
      },
    },
    ended: { type: 'final' },
  },
});
