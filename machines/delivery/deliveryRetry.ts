/**
 * Tries one request again after its first failure. The standard says nothing of failed deliveries; this is the one
 * policy for every request that any machine sends. It tells the request's owner how the request ended.
 */
import { assign, emit, setup } from 'xstate';
import type { Effect } from './vocabulary/effects.js';
import { eventOf } from './vocabulary/events.js';
import type { Delivery, SendEnded } from './vocabulary/requests.js';

export interface SendFailed {
  type: 'send.failed';
  at: number;
  delivery: Delivery;
  status: number;
  reason: string;
  retryAfterMs?: number;
}

export interface Context {
  failure?: SendFailed;
}

const TEMPORARY_STATUSES = [408, 480, 500, 503];
const FIRST_WAIT_MS = 1000;
const LONGEST_WAIT_MS = 60_000;

function failureOf({ failure }: Context): SendFailed {
  if (!failure) throw new Error('deliveryRetry has no failure to act on');
  return failure;
}

/** Up to a quarter less, by Call-ID, so that a group's retries do not all come at once. */
const spread = (callId: string): number =>
  1 - ([...callId].reduce((sum, character) => sum + character.charCodeAt(0), 0) % 64) / 256;

export const deliveryRetry = setup({
  types: {} as { context: Context; events: SendFailed | SendEnded; emitted: Effect },
  guards: {
    isFinalFailure: ({ context }) => !TEMPORARY_STATUSES.includes(failureOf(context).status),
    isOutOfTime: ({ context }) => failureOf(context).at >= failureOf(context).delivery.giveUpAt,
  },
  delays: {
    backOff: ({ context }) => {
      const { delivery, retryAfterMs = 0 } = failureOf(context);
      const wait = Math.min(FIRST_WAIT_MS * 2 ** (delivery.attempt - 1), LONGEST_WAIT_MS);
      return Math.max(Math.round(wait * spread(delivery.callId)), retryAfterMs);
    },
    delivery: ({ context }) => failureOf(context).delivery.giveUpAt - failureOf(context).at,
  },
  actions: {
    noteFailure: assign({ failure: ({ event }) => eventOf(event, 'send.failed') }),
    sendAgain: emit(({ context }) => {
      const { delivery } = failureOf(context);
      return { type: 'sendAgain', delivery: { ...delivery, attempt: delivery.attempt + 1 } };
    }),
    tellOwnerReached: emit(({ context, event }) => ({
      type: 'tell',
      instance: failureOf(context).delivery.owner,
      event: { ...event },
    })),
    tellOwnerAbandoned: emit(({ context }) => {
      const { delivery, status, reason } = failureOf(context);
      const event = { type: 'send.abandoned', to: delivery.to, request: delivery.request, status, reason };
      return { type: 'tell', instance: delivery.owner, event };
    }),
  },
}).createMachine({
  id: 'deliveryRetry',
  version: '1',
  description: 'Tries a failed request again, with back-off, until its time runs out',
  context: {},
  initial: 'trying',
  states: {
    trying: {
      on: {
        'send.reached': { target: 'reached', actions: 'tellOwnerReached' },
        'send.failed': { target: 'failed', actions: 'noteFailure' },
      },
    },
    failed: {
      always: [
        { guard: 'isFinalFailure', description: 'not 408, 480, 500, 503 or no answer', target: 'abandoned' },
        { guard: 'isOutOfTime', target: 'abandoned' },
        { target: 'waiting' },
      ],
    },
    waiting: {
      after: {
        backOff: { description: 'RFC 3261 20.33: no sooner than Retry-After', target: 'trying', actions: 'sendAgain' },
        delivery: 'abandoned',
      },
    },
    reached: { type: 'final' },
    abandoned: { type: 'final', entry: 'tellOwnerAbandoned' },
  },
});
