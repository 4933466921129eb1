/**
 * Follows one request that has failed, or that must wait for a recipient who is away, until it ends. It then tells the
 * request's owner. The standard says nothing of failed deliveries; this is the one policy for every request.
 */
import { assign, emit, setup } from 'xstate';
import type { Effect } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import type { Migrations } from '../vocabulary/migration.js';
import { CANCELLED, type Cancel, type TryNow } from '../vocabulary/operator.js';
import type { Delivery, SendEnded } from '../vocabulary/requests.js';
import { backOffAfter, isPassing, type TryOutcome } from './failures.js';
import { isAlertRequest } from '../vocabulary/alert.js';

export interface SendFailed extends TryOutcome {
  type: 'send.failed';
  at: number;
  delivery: Delivery;
  reason: string;
  /** What `recipientQueue` made of this failure; `none` for a request that is in no queue. Absent in format 1. */
  recipient?: 'away' | 'reachable' | 'none';
  /** The outbox row of a request that is in a queue. */
  row?: number;
}

/** The request was not tried, because its recipient is away. */
export interface SendHeld {
  type: 'send.held';
  at: number;
  delivery: Delivery;
  row: number;
}

export interface Context {
  failure?: SendFailed;
}

const PASSING_IN_FORMAT_1 = [408, 480, 500, 503];
/** Longer than a SIP transaction, so that a last try that has left is heard out. */
const LAST_ANSWER_MS = 40_000;

/** How a held request is noted, until it has had a try. */
export const NOT_TRIED = {
  type: 'send.failed',
  status: 480,
  reason: 'the recipient is away',
  recipient: 'away',
} as const;

function failureOf({ failure }: Context): SendFailed {
  if (!failure) throw new Error('deliveryRetry has no failure to act on');
  return failure;
}

function onOwnRow(context: Context, kind: 'tryNow' | 'recallRow'): Effect {
  const { delivery, row = 0 } = failureOf(context);
  return { type: 'queue', change: { kind, recipient: delivery.to, row } };
}

const outcomes = {
  'send.reached': { target: 'reached', actions: 'tellOwner' },
  'send.failed': { target: 'failed', actions: 'noteFailure' },
  'send.withdrawn': { target: 'withdrawn', actions: 'tellOwner' },
} as const;

const cancelling = { target: 'abandoned', actions: ['recall', 'recallLaterCopy'] } as const;

export const deliveryRetry = setup({
  types: {} as {
    context: Context;
    events: SendFailed | SendHeld | { type: 'send.progressing' } | SendEnded | TryNow | Cancel;
    emitted: Effect;
  },
  guards: {
    isFinalFailure: ({ context }) => {
      const failure = failureOf(context);
      return failure.recipient ? !isPassing(failure) : !PASSING_IN_FORMAT_1.includes(failure.status);
    },
    isOutOfTime: ({ context }) => failureOf(context).at >= failureOf(context).delivery.giveUpAt,
    recipientIsAway: ({ context }) => failureOf(context).recipient === 'away',
    onlyThisRequestFails: ({ context }) => failureOf(context).recipient === 'reachable',
    isAlertOutsideQueue: ({ context }) =>
      failureOf(context).recipient === 'none' && isAlertRequest(failureOf(context).delivery.request),
    isInQueue: ({ context }) => context.failure?.row !== undefined,
    getsLastTry: ({ context }) => failureOf(context).recipient !== undefined,
  },
  delays: {
    backOff: ({ context }) => {
      const { delivery, retryAfterMs = 0 } = failureOf(context);
      return Math.max(backOffAfter(delivery.attempt, delivery.callId), retryAfterMs);
    },
    delivery: ({ context }) => failureOf(context).delivery.giveUpAt - failureOf(context).at,
    lastAnswer: LAST_ANSWER_MS,
  },
  actions: {
    noteFailure: assign({ failure: ({ event }) => eventOf(event, 'send.failed') }),
    noteHeld: assign({
      failure: ({ event }): SendFailed => ({
        ...eventOf(event, 'send.held'),
        ...NOT_TRIED,
      }),
    }),
    keepPlace: emit({ type: 'keep', isAside: false }),
    leaveQueue: emit({ type: 'keep', isAside: true }),
    tryNow: emit(({ context }) => onOwnRow(context, 'tryNow')),
    probeNow: emit(({ event }) => ({
      type: 'tell',
      key: eventOf(event, 'operator.tryNow').queueKey,
      instance: 'recipientQueue',
      event: { type: event.type },
    })),
    recall: emit(({ context }) => onOwnRow(context, 'recallRow')),
    // If a cancellation lands but reports a failure, its try is followed for a moment more, even beside a resent copy.
    recallLaterCopy: emit(({ context }) => {
      const { owner, to, request } = failureOf(context).delivery;
      return { type: 'recall', to: [to], kind: request.kind, owner };
    }),
    sendAgain: emit(({ context }) => {
      const { delivery } = failureOf(context);
      return { type: 'sendAgain', delivery: { ...delivery, attempt: delivery.attempt + 1 } };
    }),
    tellOwner: emit(({ context, event }) => ({
      type: 'tell',
      instance: failureOf(context).delivery.owner,
      event: { ...event },
    })),
    tellOwnerAbandoned: emit(({ context, event }) => {
      const { owner, to, request } = failureOf(context).delivery;
      const { status, reason } = event.type === 'operator.cancel' ? CANCELLED : failureOf(context);
      return { type: 'tell', instance: owner, event: { type: 'send.abandoned', to, request, status, reason } };
    }),
  },
}).createMachine({
  id: 'deliveryRetry',
  version: '2',
  description: 'Follows a request that has failed or must wait, until it gets through or its time runs out',
  context: {},
  initial: 'trying',
  states: {
    trying: {
      on: {
        ...outcomes,
        'send.held': { target: 'queued', actions: 'noteHeld' },
        'operator.cancel': { guard: 'isInQueue', ...cancelling },
      },
    },
    failed: {
      always: [
        { guard: 'isFinalFailure', target: 'abandoned' },
        { guard: 'isOutOfTime', target: 'abandoned' },
        { guard: 'recipientIsAway', target: 'queued', actions: 'keepPlace' },
        { guard: 'onlyThisRequestFails', target: 'steppedAside', actions: 'leaveQueue' },
        {
          guard: 'isAlertOutsideQueue',
          description: "it joins its recipient's queue",
          target: 'trying',
          actions: 'sendAgain',
        },
        { target: 'waiting' },
      ],
    },
    queued: {
      description: "In its recipient's queue. recipientQueue decides when it goes",
      on: { ...outcomes, 'operator.tryNow': { actions: 'probeNow' }, 'operator.cancel': cancelling },
      after: { delivery: { target: 'lastTry', actions: 'tryNow' } },
    },
    lastTry: {
      description: 'It goes as soon as nothing is ahead of it',
      on: {
        ...outcomes,
        'operator.cancel': cancelling,
        'send.progressing': {
          description: 'a transfer on the media plane is under way',
          target: 'lastTry',
          reenter: true,
        },
      },
      after: { lastAnswer: { target: 'abandoned', actions: 'recall' } },
    },
    steppedAside: {
      description: 'The requests behind it go on without it',
      on: { ...outcomes, 'operator.tryNow': { target: 'trying', actions: 'tryNow' }, 'operator.cancel': cancelling },
      after: {
        backOff: { target: 'trying', actions: 'tryNow' },
        delivery: { target: 'lastTry', actions: 'tryNow' },
      },
    },
    waiting: {
      description: 'For requests that need no order, such as a PUBLISH to a partner',
      on: { 'operator.tryNow': { target: 'trying', actions: 'sendAgain' }, 'operator.cancel': 'abandoned' },
      after: {
        backOff: { description: 'RFC 3261 20.33: no sooner than Retry-After', target: 'trying', actions: 'sendAgain' },
        delivery: [{ guard: 'getsLastTry', target: 'trying', actions: 'sendAgain' }, { target: 'abandoned' }],
      },
    },
    reached: { type: 'final' },
    withdrawn: { type: 'final' },
    abandoned: { type: 'final', entry: 'tellOwnerAbandoned' },
  },
});

export const deliveryRetryMigrations: Migrations = { 1: {} };
