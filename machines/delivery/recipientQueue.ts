/**
 * One recipient who is away. Their requests wait in the outbox, in order, while one of them probes. The machine exists
 * from the first passing failure until shortly after the return, so a recipient who is reachable costs nothing.
 */
import { assign, emit, setup } from 'xstate';
import type { Effect, QueueChange } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import { backOffAfter, isPassing, type TryOutcome } from './failures.js';

export interface TryEnded extends TryOutcome {
  type: 'try.ended';
  at: number;
  recipient: string;
  /** The outbox row that was tried. */
  row: number;
  /** Of the request. */
  kind: string;
  /** How often it has been tried. */
  tries: number;
  /** How many recipients are away. */
  othersAway: number;
}

export type QueueEvent =
  | TryEnded
  /** Another request has joined the queue. */
  | { type: 'request.held'; at: number }
  /** The recipient has sent a request, registered or been authorised. */
  | { type: 'recipient.heard'; at: number }
  | { type: 'operator.tryNow'; at: number }
  /** A probe was withdrawn, and will have no outcome. */
  | { type: 'probe.withdrawn'; at: number }
  /** A probe found no request to send. */
  | { type: 'queue.empty'; at: number };

/** A request that has failed. */
interface Suspect {
  row: number;
  kind: string;
  /** How often another of its kind has got through since. */
  overtaken: number;
  /** How often the recipient has been heard or reached since it first failed, or was last doubted. */
  returns: number;
}

export interface QueueContext {
  recipient: string;
  /** When the first try failed. */
  awaySince: number;
  last: Omit<TryEnded, 'type' | 'recipient' | 'tries'>;
  /** Probes that have failed since the recipient was last heard or reached. */
  failures: number;
  hasNews: boolean;
  suspects: Suspect[];
  /** The rows that `tryingNext` has passed over. */
  doubted: number[];
}

/** The tag of the states in which the recipient's requests wait. */
export const AWAY = 'away';

const SHORTEST_PAUSE_MS = 1000;
/** With more away than this, each waits longer, so that all probes together stay near 100 a second. */
const MANY_AWAY = 1000;
const PAUSE_PER_OTHER_MS = 10;
/** Longer than two SIP transactions, so that every try under way has ended, also one that was started again. */
const PATIENCE_MS = 70_000;
const FAILURES_BEFORE_DOUBT = 3;
/** Each that is passed over lengthens the time in which a recipient who returns would get the wrong one first. */
const MOST_DOUBTED = 4;
/** Once could be chance: the recipient came back, and left again at once. */
const OVERTAKEN_FOR_PROOF = 2;
const MOST_SUSPECTS = 16;

const tryOf = (event: QueueEvent): TryEnded => eventOf(event, 'try.ended');

const crowdPause = ({ last }: QueueContext): number => (last.othersAway - MANY_AWAY) * PAUSE_PER_OTHER_MS;

const change = (made: QueueChange): Effect => ({ type: 'queue', change: made });

const withoutRow = ({ suspects }: QueueContext, row: number): Suspect[] => suspects.filter((each) => each.row !== row);

const suspectOf = ({ suspects }: QueueContext, event: QueueEvent): Suspect | undefined =>
  suspects.find(({ row }) => row === tryOf(event).row);

/** A failure with Retry-After does not count: it asks for a pause, whatever the request. */
const keepsFailing = (tried: TryEnded): boolean =>
  isPassing(tried) && tried.retryAfterMs === undefined && tried.tries >= FAILURES_BEFORE_DOUBT;

/**
 * A final failure shows nothing of the recipient: it may be this server's own refusal. Nor does a request of another
 * kind: a client may take notifications and no messages.
 */
function afterAnswer(context: QueueContext, { row, kind, status }: TryEnded): Suspect[] {
  return withoutRow(context, row).map((each) =>
    status < 300 && each.kind === kind ? { ...each, overtaken: each.overtaken + 1 } : each,
  );
}

const probeEnded = [
  { guard: 'mayBeFaultOfRequest', target: 'tryingNext', actions: ['countFailure', 'suspect', 'doubt'] },
  { guard: 'isPassingFailure', target: 'waiting', actions: ['countFailure', 'suspect', 'hold'] },
] as const;

export const recipientQueue = setup({
  types: {} as { context: QueueContext; events: QueueEvent; emitted: Effect },
  guards: {
    isPassingFailure: ({ event }) => isPassing(tryOf(event)),
    isAnswer: ({ event }) => !isPassing(tryOf(event)),
    itsLikeGotThrough: ({ context, event }) => tryOf(event).status < 300 && tryOf(event).kind === context.last.kind,
    isFirstNews: ({ context }) => !context.hasNews,
    // After a timeout the next request would be under way for 32 s, and would arrive first if the recipient came back.
    mayBeFaultOfRequest: ({ context, event }) => {
      const { status } = tryOf(event);
      if (!keepsFailing(tryOf(event)) || status === 408 || context.failures + 1 < FAILURES_BEFORE_DOUBT) return false;
      return status === 500 || (suspectOf(context, event)?.returns ?? 0) > 0;
    },
    failsAtEveryReturn: ({ context, event }) =>
      keepsFailing(tryOf(event)) && (suspectOf(context, event)?.returns ?? 0) >= FAILURES_BEFORE_DOUBT,
    keepsFailingToo: ({ context: { last, doubted }, event }) =>
      keepsFailing(tryOf(event)) && tryOf(event).row > last.row && doubted.length < MOST_DOUBTED,
    lastTryTimedOut: ({ context }) => context.last.status === 408,
    othersGetThrough: ({ context, event }) =>
      tryOf(event).tries > 1 && (suspectOf(context, event)?.overtaken ?? 0) >= OVERTAKEN_FOR_PROOF,
    nothingIsSuspect: ({ context }) => context.suspects.length === 0,
  },
  delays: {
    backOff: ({ context, event }) => {
      const { last, failures, hasNews, recipient } = context;
      const pause = hasNews ? SHORTEST_PAUSE_MS : backOffAfter(failures, recipient);
      return last.at + Math.max(pause, crowdPause(context), last.retryAfterMs ?? 0) - event.at;
    },
    patience: ({ context }) => Math.max(PATIENCE_MS, crowdPause(context)),
  },
  actions: {
    begin: assign(({ event }) => ({ recipient: tryOf(event).recipient, awaySince: event.at })),
    countFailure: assign(({ context, event }) => {
      const { at, row, kind, status, retryAfterMs, othersAway } = tryOf(event);
      return {
        last: { at, row, kind, status, retryAfterMs, othersAway },
        failures: context.failures + 1,
        hasNews: false,
      };
    }),
    suspect: assign({
      suspects: ({ context: { suspects }, event }) =>
        suspects.length >= MOST_SUSPECTS || suspects.some(({ row }) => row === tryOf(event).row)
          ? suspects
          : [...suspects, { row: tryOf(event).row, kind: tryOf(event).kind, overtaken: 0, returns: 0 }],
    }),
    noteNews: assign({ hasNews: true }),
    noteAnswer: assign({ suspects: ({ context, event }) => afterAnswer(context, tryOf(event)) }),
    noteProof: assign({
      suspects: ({ context, event }) =>
        [
          ...context.doubted.map((row) => ({
            row,
            kind: context.last.kind,
            overtaken: OVERTAKEN_FOR_PROOF,
            returns: 0,
          })),
          ...withoutRow(context, tryOf(event).row).filter(({ row }) => !context.doubted.includes(row)),
        ].slice(0, MOST_SUSPECTS),
    }),
    noteReturn: assign({
      failures: 0,
      suspects: ({ context }) => context.suspects.map((each) => ({ ...each, returns: each.returns + 1 })),
    }),
    doubt: assign(({ context: { last, suspects } }) => ({
      doubted: [last.row],
      suspects: suspects.map((each) => ({ ...each, returns: 0 })),
    })),
    doubtToo: assign({ doubted: ({ context }) => [...context.doubted, context.last.row] }),
    dropSuspect: assign({ suspects: ({ context, event }) => withoutRow(context, tryOf(event).row) }),
    hold: emit(({ context: { recipient } }) => change({ kind: 'hold', recipient })),
    release: emit(({ context: { recipient } }) => change({ kind: 'release', recipient })),
    probe: emit(({ context: { recipient } }) => change({ kind: 'probe', recipient })),
    probeBehind: emit(({ context: { recipient, last } }) => change({ kind: 'probeBehind', recipient, row: last.row })),
  },
}).createMachine({
  id: 'recipientQueue',
  version: '1',
  description: 'Holds the requests for a recipient who is away, probes with one, and lets all go on the return',
  context: {
    recipient: '',
    awaySince: 0,
    last: { at: 0, row: 0, kind: '', status: 0, othersAway: 0 },
    failures: 0,
    hasNews: false,
    suspects: [],
    doubted: [],
  },
  initial: 'reachable',
  states: {
    reachable: {
      on: { 'try.ended': { guard: 'isPassingFailure', target: 'away', actions: ['begin', 'countFailure', 'suspect'] } },
    },
    away: {
      tags: AWAY,
      entry: 'hold',
      initial: 'waiting',
      on: {
        'recipient.heard': { target: 'back', actions: 'noteReturn' },
        'try.ended': [
          { guard: 'isAnswer', target: 'back', actions: ['noteAnswer', 'noteReturn'] },
          { description: 'it was under way already', actions: ['suspect', 'hold'] },
        ],
      },
      states: {
        waiting: {
          after: { backOff: { description: 'RFC 3261 20.33: no sooner than Retry-After', target: 'probing' } },
          on: {
            'operator.tryNow': 'probing',
            'request.held': {
              guard: 'isFirstNews',
              description: 'the next probe comes sooner',
              target: 'waiting',
              reenter: true,
              actions: 'noteNews',
            },
          },
        },
        probing: {
          description: 'Of the requests with none ahead of them, the one with the fewest tries goes',
          entry: 'probe',
          after: { patience: { target: 'probing', reenter: true } },
          on: {
            'try.ended': probeEnded,
            'probe.withdrawn': 'waiting',
            'queue.empty': { target: '#recipientQueue.ended', actions: 'release' },
            'operator.tryNow': 'probingAgain',
          },
        },
        probingAgain: {
          description:
            'The last probe may have found nothing, unnoticed. If this one finds nothing, that one is under way',
          entry: 'probe',
          after: { patience: 'probing' },
          on: {
            'try.ended': probeEnded,
            'probe.withdrawn': 'waiting',
            'operator.tryNow': { target: 'probingAgain', reenter: true },
          },
        },
        tryingNext: {
          description: 'The request behind it goes at once. If that gets through, the first is at fault',
          entry: ['hold', 'probeBehind'],
          after: { patience: 'waiting' },
          on: {
            'try.ended': [
              { guard: 'itsLikeGotThrough', target: '#recipientQueue.back', actions: ['noteProof', 'noteReturn'] },
              { guard: 'keepsFailingToo', target: 'tryingNext', reenter: true, actions: ['countFailure', 'doubtToo'] },
              { target: 'waiting', actions: 'hold' },
            ],
            'recipient.heard': {
              guard: 'lastTryTimedOut',
              description: 'the try under way is repeated, and decides',
              actions: 'noteNews',
            },
            'probe.withdrawn': 'waiting',
            'queue.empty': 'waiting',
            'operator.tryNow': 'probingAgain',
          },
        },
      },
    },
    back: {
      description: 'All requests go. It stays to see whether one of them fails again',
      entry: 'release',
      always: { guard: 'nothingIsSuspect', target: 'ended' },
      after: { patience: 'ended' },
      on: {
        'try.ended': [
          { guard: 'isAnswer', actions: 'noteAnswer' },
          {
            guard: 'othersGetThrough',
            description: 'that request steps aside',
            target: 'back',
            reenter: true,
            actions: 'dropSuspect',
          },
          { guard: 'failsAtEveryReturn', target: 'away.tryingNext', actions: ['countFailure', 'doubt'] },
          { target: 'away', actions: ['countFailure', 'suspect'] },
        ],
      },
    },
    ended: { type: 'final' },
  },
});
