import { expect } from '@jest/globals';
import { BEN, oneToOne, POLICY } from './facts.js';
import { describeMachine, START, type Walk } from './walk.js';

const statusOfBen = (walk: Walk) => walk.context('sdsRelay').roster.recipients.flat()[0].status;

describeMachine('deliveryRetry', {
  'tries again after 408, 480, 500 and 503, under one Call-ID, and tells the owner of success'(walk) {
    walk.tell('sdsRelay', oneToOne());
    for (const status of [408, 480, 500, 503]) {
      walk.answerAll(status);
      expect(walk.owed).toEqual([]);
      walk.advance(walk.timers.backOff!);
    }
    expect(walk.sends.map(({ attempt }) => attempt)).toEqual([1, 2, 3, 4, 5]);
    expect(new Set(walk.sends.slice(1).map(({ callId }) => callId)).size).toBe(1);
    expect(statusOfBen(walk)).toBeUndefined();
    walk.answerAll(200);
    expect(statusOfBen(walk)).toBe(200);
  },

  'doubles its wait from a second up to a minute, and gives up when the delivery time runs out'(walk) {
    walk.tell('sdsRelay', oneToOne());
    for (let attempt = 0; statusOfBen(walk) === undefined; attempt++) {
      walk.answerAll(503);
      const { backOff, delivery } = walk.timers as { backOff: number; delivery: number };
      const longest = Math.min(1000 * 2 ** attempt, 60_000);
      expect(backOff).toBeLessThanOrEqual(longest);
      expect(backOff).toBeGreaterThanOrEqual(longest * 0.75);
      walk.advance(Math.min(backOff, delivery));
    }
    expect([walk.now, statusOfBen(walk)]).toEqual([START + POLICY.delivery, 503]);
  },

  'waits as long as Retry-After says'(walk) {
    walk.tell('sdsRelay', oneToOne());
    walk.answer(walk.owed[0], 500, 90_000);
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
