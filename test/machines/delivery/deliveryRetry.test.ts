import { expect } from '@jest/globals';
import { BEN, oneToOne, POLICY } from '../facts.js';
import { describeMachine, START, type Walk } from '../walk.js';

const statusOfBen = (walk: Walk) => walk.context('sdsRelay').roster.recipients.flat()[0].status;
const [AWAY, REACHABLE] = [
  { row: 7, isAway: true },
  { row: 7, isAway: false },
];
const lastResults = (walk: Walk) => walk.steps.at(-1)!.results;

/** Brings Ben's copy into each state in which it has a row in the outbox. */
const STATES: Record<string, (walk: Walk) => void> = {
  queued: (walk) => walk.end(walk.owed[0], 'held', AWAY),
  steppedAside: (walk) => walk.answer(walk.owed[0], 500, undefined, REACHABLE),
  lastTry: (walk) => (STATES.queued!(walk), walk.advance(POLICY.delivery)),
  trying: (walk) => (STATES.steppedAside!(walk), walk.advance(1000)),
};
const ENDINGS = {
  reached: { status: 200, reason: '' },
  abandoned: { status: 404, reason: '' },
  withdrawn: 'withdrawn',
} as const;

const everyEndingInEveryState = Object.entries(STATES).flatMap(([state, enter]) =>
  Object.entries(ENDINGS).map(([final, ending]) => [
    `ends as ${final} from ${state}`,
    (walk: Walk) => {
      walk.tell('sdsRelay', oneToOne());
      enter(walk);
      expect(walk.state('deliveryRetry:call-1')).toBe(state);
      expect(walk.end(walk.owed[0], ending, AWAY).results[0]).toEqual(['state', 'deliveryRetry:call-1', final]);
      expect(walk.record.pending.has(1)).toBe(false);
    },
  ]),
);

const CANCEL = { type: 'operator.cancel', to: BEN };

const cancelledInEveryState = Object.entries(STATES).map(([state, enter]) => [
  `takes its request back and tells its owner, when cancelled in ${state}`,
  (walk: Walk) => {
    walk.tell('sdsRelay', oneToOne());
    enter(walk);
    expect(walk.tell('deliveryRetry:call-1', CANCEL).results).toContainEqual(['queue', 'recallRow', BEN]);
    expect(statusOfBen(walk)).toBe(487);
  },
]);

describeMachine('deliveryRetry', {
  'hears out a last try for as long as its transfer is under way'(walk) {
    walk.tell('sdsRelay', oneToOne());
    STATES.lastTry!(walk);
    for (let signs = 0; signs < 10; signs++) {
      walk.advance(30_000);
      walk.tell('deliveryRetry:call-1', { type: 'send.progressing' });
    }
    expect(walk.state('deliveryRetry:call-1')).toBe('lastTry');
  },

  ...Object.fromEntries(everyEndingInEveryState),
  ...Object.fromEntries(cancelledInEveryState),

  "sends an alert again at once, which puts it in its recipient's queue"(walk) {
    const delivery = {
      owner: 'emergencyAlert',
      to: BEN,
      request: { kind: 'alert' },
      giveUpAt: walk.now + 1,
      attempt: 1,
    };
    const failure = { type: 'send.failed', delivery, status: 480, retryAfterMs: 60_000, recipient: 'none' };
    expect(walk.tell('deliveryRetry:call-1', failure).sends).toMatchObject([{ to: BEN, attempt: 2 }]);
  },

  "passes an operator's try on to the recipient's queue, or makes it itself"(walk) {
    const tryNow = (call: number) =>
      walk.tell(`deliveryRetry:call-${call}`, { type: 'operator.tryNow', to: BEN, queueKey: 'recipient:ben' }).results;
    walk.tell('sdsRelay', oneToOne());
    STATES.queued!(walk);
    expect(tryNow(1)).toEqual([['tell', 'recipient:ben', 'operator.tryNow']]);
    STATES.steppedAside!(walk);
    expect(tryNow(1)).toContainEqual(['queue', 'tryNow', BEN]);
    walk.answer(walk.owed[0], 503);
    expect(tryNow(1)).toContainEqual(['send', 'message', BEN]);
  },

  'is cancelled outside a queue only between tries'(walk) {
    walk.tell('sdsRelay', oneToOne());
    walk.answer(walk.owed[0], 503);
    walk.advance(1000);
    expect(walk.tell('deliveryRetry:call-1', CANCEL).isHandled).toBe(false);
    walk.answer(walk.owed[0], 503);
    walk.tell('deliveryRetry:call-1', CANCEL);
    expect(statusOfBen(walk)).toBe(487);
  },

  'keeps its place while the recipient is away, with no timer but its deadline'(walk) {
    walk.tell('sdsRelay', oneToOne());
    walk.answer(walk.owed[0], 480, undefined, AWAY);
    expect(lastResults(walk)).toContainEqual(['keep', 'queued']);
    expect([walk.owed.length, walk.timers]).toEqual([1, { delivery: POLICY.delivery }]);
    walk.advance(POLICY.delivery);
    expect(lastResults(walk)).toContainEqual(['queue', 'tryNow', BEN]);
    walk.advance(40_000);
    expect(lastResults(walk)).toContainEqual(['queue', 'recallRow', BEN]);
    expect(statusOfBen(walk)).toBe(480);
    walk.end(walk.owed[0], 'withdrawn', AWAY);
    expect(statusOfBen(walk)).toBe(480);
  },

  'has a last try at the deadline after stepping aside'(walk) {
    walk.tell('sdsRelay', oneToOne());
    walk.answer(walk.owed[0], 500, 2 * POLICY.delivery, REACHABLE);
    expect(lastResults(walk)).toContainEqual(['keep', 'aside']);
    walk.advance(POLICY.delivery);
    expect(lastResults(walk)).toContainEqual(['queue', 'tryNow', BEN]);
  },

  'treats a failure that format 1 recorded as that release did'(walk) {
    const delivery = { owner: 'sdsRelay', to: BEN, request: { kind: 'message' }, giveUpAt: START + 5000, attempt: 1 };
    const failed = (callId: string, status: number) =>
      walk.tell(`deliveryRetry:${callId}`, {
        type: 'send.failed',
        delivery: { ...delivery, callId },
        status,
        retryAfterMs: 9000,
      });
    expect(failed('a', 502).results[0]).toEqual(['state', 'deliveryRetry:a', 'abandoned']);
    failed('b', 503);
    walk.advance(5000);
    expect(lastResults(walk)).toEqual([['state', 'deliveryRetry:b', 'abandoned']]);
  },

  'tries again after each passing failure, under one Call-ID, and tells the owner of success'(walk) {
    walk.tell('sdsRelay', oneToOne());
    for (const status of [408, 430, 477, 480, 500, 502, 503, 504]) {
      walk.answerAll(status);
      expect(walk.owed).toEqual([]);
      walk.advance(walk.timers.backOff!);
    }
    expect(walk.sends.map(({ attempt }) => attempt)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9]);
    expect(new Set(walk.sends.slice(1).map(({ callId }) => callId)).size).toBe(1);
    expect(statusOfBen(walk)).toBeUndefined();
    walk.answerAll(200);
    expect(statusOfBen(walk)).toBe(200);
  },

  'doubles its wait from a second up to a minute, and gives up after a last try at the deadline'(walk) {
    walk.tell('sdsRelay', oneToOne());
    for (let attempt = 0; statusOfBen(walk) === undefined; attempt++) {
      walk.answerAll(503);
      const { backOff, delivery } = walk.timers as { backOff: number; delivery: number };
      if (statusOfBen(walk) !== undefined) break;
      const longest = Math.min(1000 * 2 ** attempt, 60_000);
      expect(backOff).toBeLessThanOrEqual(longest);
      expect(backOff).toBeGreaterThanOrEqual(longest * 0.75);
      walk.advance(Math.min(backOff, delivery));
    }
    expect(walk.steps.findLast(({ sends }) => sends.length > 0)!.at).toBe(START + POLICY.delivery);
    expect([walk.now, statusOfBen(walk)]).toEqual([START + POLICY.delivery, 503]);
  },

  'takes any failure with Retry-After as passing, and waits as long as that says'(walk) {
    walk.tell('sdsRelay', oneToOne());
    walk.answer(walk.owed[0], 486, 90_000);
    expect(walk.timers.backOff).toBe(90_000);
  },

  'takes any other failure as final'(walk) {
    walk.tell('sdsRelay', oneToOne());
    walk.answerAll(415);
    expect(statusOfBen(walk)).toBe(415);
    expect(walk.sends.filter(({ to }) => to === BEN)).toHaveLength(1);
  },

  'gives up at once on a failure that comes after the delivery time'(walk) {
    walk.tell('sdsRelay', oneToOne());
    walk.advance(POLICY.delivery);
    walk.answerAll(408);
    expect(statusOfBen(walk)).toBe(408);
  },
});
