/** One subscription to affiliation status, or to functional aliases. Only one NOTIFY is in flight at a time, and each carries the full state. */
import { assign, emit, enqueueActions, setup } from 'xstate';
import type { GroupFacts } from '../controlling/facts.js';
import { groupGuards } from '../controlling/groupChecks.js';
import { NO_SUCH_SUBSCRIPTION, AFFILIATION_LIMITS } from './facts.js';
import type { Dialog, Topic } from '../vocabulary/subscription.js';
import { membershipChecks } from './membershipChecks.js';
import { KEPT, type Effect } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import { refuseIf, refusing } from '../vocabulary/refusals.js';
import type { SendEnded } from '../vocabulary/requests.js';

export interface Subscribed {
  type: 'subscribe';
  at: number;
  /** The name of this instance. */
  self: string;
  dialog: Dialog;
  topic: Topic;
  /** Expires is 0. */
  ends: boolean;
  group?: GroupFacts;
  /** The other subscriptions to this user, or to this user in this group, oldest first. */
  others: string[];
}

export interface Resubscribed {
  type: 'resubscribe';
  at: number;
  ends: boolean;
  target?: string;
}

export interface SubscriptionContext {
  self: string;
  dialog: Dialog;
  topic: Topic;
  cseq: number;
  /** The p-id of each NOTIFY still to be sent, or '' for one that has none. The first may be in flight. */
  owed: string[];
  failures: number;
  /** Set once the subscription is to end: the reason for Subscription-State. */
  endReason?: string;
}

type Event =
  | Subscribed
  | Resubscribed
  | { type: 'state.changed'; at: number; pId?: string }
  | { type: 'end'; at: number; reason: string }
  | SendEnded;

const MOST_OWED = 8;
const MOST_FAILURES = 6;
const FIRST_PAUSE_MS = 1000;

/** A queued NOTIFY carries the state at the time it is sent, so a change needs another only if it has a new p-id. */
function withNotifyQueued(owed: string[], pId = ''): string[] {
  if (owed.length > 1 && (pId === '' || pId === owed.at(-1))) return owed;
  return [...owed.slice(0, MOST_OWED - 1), pId];
}

const WATCHED = { groups: 'userAffiliation', ofUser: 'userAliases', holders: 'functionalAlias' };

const aboutWatcher = ({ topic, self }: SubscriptionContext, type: string): Effect[] =>
  // A group's record keeps no list of subscribers: each PUBLISH event brings it one.
  topic.group === undefined
    ? [{ type: 'tell', instance: WATCHED[topic.aliases ?? 'groups'], event: { type, watcher: self } }]
    : [];

export const affiliationSubscription = setup({
  types: {} as { context: SubscriptionContext; events: Event; emitted: Effect },
  guards: {
    groupIsUnknown: groupGuards.groupIsUnknown,
    groupIsUnavailable: groupGuards.groupIsUnavailable,
    isNotMember: groupGuards.isNotMember,
    isNotSubscribed: ({ context }) => context.self === '' || context.endReason !== undefined,
    onlyFetches: ({ event }) => eventOf(event, 'subscribe').ends,
    isEnding: ({ context }) => context.endReason !== undefined,
    owesNotify: ({ context }) => context.owed.length > 0,
    isWorthRetrying: ({ context, event }) =>
      [500, 503].includes(eventOf(event, 'send.abandoned').status) && context.failures < MOST_FAILURES,
  },
  delays: { backOff: ({ context }) => FIRST_PAUSE_MS * 2 ** (context.failures - 1) },
  actions: {
    refuse: emit(refusing),
    answer200: emit({ type: 'answer', status: 200 }),
    open: assign(({ event }) => {
      const { self, dialog, topic, ends } = eventOf(event, 'subscribe');
      return { self, dialog, topic, owed: [''], endReason: ends ? 'timeout' : undefined };
    }),
    renew: assign(({ context: { dialog, owed }, event }) => {
      const { ends, target = dialog.target } = eventOf(event, 'resubscribe');
      return { dialog: { ...dialog, target }, owed: withNotifyQueued(owed), endReason: ends ? 'timeout' : undefined };
    }),
    endOldest: enqueueActions(({ event, enqueue }) => {
      for (const instance of eventOf(event, 'subscribe').others.slice(0, 1 - AFFILIATION_LIMITS.subscriptions)) {
        enqueue.emit({ type: 'tell', instance, event: { type: 'end', reason: 'rejected' } });
      }
    }),
    watch: enqueueActions(({ context, enqueue }) => {
      for (const effect of aboutWatcher(context, 'watcher.joined')) enqueue.emit(effect);
    }),
    stopWatching: enqueueActions(({ context, enqueue }) => {
      for (const effect of aboutWatcher(context, 'watcher.left')) enqueue.emit(effect);
    }),
    oweNotify: assign({
      owed: ({ context, event }) => withNotifyQueued(context.owed, eventOf(event, 'state.changed').pId),
    }),
    noteEnd: assign({ endReason: ({ event }) => eventOf(event, 'end').reason }),
    noteNotified: assign({ owed: ({ context }) => context.owed.slice(1), failures: 0 }),
    countFailure: assign({ failures: ({ context }) => context.failures + 1 }),
    raiseCSeq: assign({ cseq: ({ context }) => context.cseq + 1 }),
    // Not retried by the outbox: a retry is a new request in the dialog, and needs the next CSeq.
    notify: emit(({ context: { dialog, topic, cseq, owed, endReason }, event }) => ({
      type: 'send',
      to: [topic.subscriber ?? topic.user],
      request: { kind: 'notify', dialog, topic, cseq, pId: owed[0] || undefined, endReason },
      giveUpAt: event.at,
    })),
  },
}).createMachine({
  id: 'affiliationSubscription',
  version: '1',
  description: 'TS 24.282 8.3.2.4, 8.3.2.5, 8.3.3.4, 8.3.3.5: notifies a client or a partner of affiliations',
  context: {
    self: '',
    dialog: { callId: '', local: '', localTag: '', remote: '', target: '', routes: [] },
    topic: { psi: '', user: '' },
    cseq: 0,
    owed: [],
    failures: 0,
  },
  initial: 'idle',
  states: {
    idle: {
      on: {
        subscribe: [
          ...membershipChecks('8.3.3.4'),
          { guard: 'onlyFetches', description: 'RFC 6665 4.4.3', target: 'ending', actions: ['open', 'answer200'] },
          { description: '8.3.2.4, 8.3.3.4', target: 'active', actions: ['open', 'endOldest', 'answer200'] },
        ],
        resubscribe: refuseIf('isNotSubscribed', 'RFC 3261 12.2.2', NO_SUCH_SUBSCRIPTION),
      },
    },
    active: {
      tags: KEPT,
      entry: 'watch',
      exit: 'stopWatching',
      initial: 'quiet',
      states: {
        quiet: {
          always: [
            { guard: 'isEnding', target: '#affiliationSubscription.ending' },
            { guard: 'owesNotify', description: '8.3.2.5, 8.3.3.5', target: 'notifying' },
          ],
        },
        notifying: {
          entry: ['raiseCSeq', 'notify'],
          on: {
            'send.reached': { target: 'quiet', actions: 'noteNotified' },
            'send.abandoned': [
              { guard: 'isWorthRetrying', description: '500 or 503', target: 'pausing', actions: 'countFailure' },
              { description: 'RFC 6665 4.2.2', target: '#affiliationSubscription.ended' },
            ],
          },
        },
        pausing: { after: { backOff: 'quiet' } },
      },
      on: {
        subscribe: { description: 'a repeat', actions: 'answer200' },
        resubscribe: [
          refuseIf('isNotSubscribed', 'RFC 3261 12.2.2', NO_SUCH_SUBSCRIPTION),
          { description: 'RFC 6665 4.2.1.4', actions: ['renew', 'answer200'] },
        ],
        'state.changed': { actions: 'oweNotify' },
        end: { description: 'the user logged off, or has too many subscriptions', actions: 'noteEnd' },
      },
    },
    ending: {
      entry: ['raiseCSeq', 'notify'],
      on: {
        subscribe: { description: 'a repeat', actions: 'answer200' },
        resubscribe: refuseIf('isNotSubscribed', 'RFC 3261 12.2.2', NO_SUCH_SUBSCRIPTION),
        'send.reached': 'ended',
        'send.abandoned': 'ended',
      },
    },
    ended: { type: 'final' },
  },
});
