import { expect } from '@jest/globals';
import { ANA, BEN, CY, MESSAGE } from '../facts.js';
import { describeMachine, type Walk } from '../walk.js';

const REDELIVERY = `sdsRedelivery:${BEN}`;
const policy = { TDP1: 60_000, delivery: 600_000, retention: 86_400_000 };

const keepCopy = (walk: Walk) => walk.tell(REDELIVERY, { type: 'cf.message', message: MESSAGE, policy });

/** 200 if the notification is held back; undefined if it goes on to the controlling function. */
const benSays = (walk: Walk, disposition: string, facts = {}) =>
  walk.tell(REDELIVERY, {
    type: 'ue.notification',
    report: { from: BEN, disposition },
    addressees: [ANA],
    policy,
    ...facts,
  }).status;

const REPORT_MS = 70_000;

/** Up to the first copy that goes again, under a policy that follows it. */
function deliversAgain(walk: Walk) {
  benSays(walk, 'UNDELIVERED', { original: MESSAGE, policy: { ...policy, report: REPORT_MS } });
  walk.advance(policy.TDP1);
}

const forwarded = (walk: Walk) => walk.sends.filter(({ request }) => request.kind === 'report').length;

const answering = (says: string[], isTaken: boolean) => (walk: Walk) => {
  deliversAgain(walk);
  for (const disposition of says) {
    if (isTaken) walk.answerAll();
    benSays(walk, disposition);
    expect(walk.steps.at(-1)!.results.some(([kind]) => kind === 'recall')).toBe(!isTaken);
    walk.advance(policy.TDP1);
  }
  expect([walk.state(REDELIVERY), forwarded(walk)]).toEqual(['passingOn', Number(says.at(-1) === 'UNDELIVERED')]);
};

describeMachine('sdsRedelivery', {
  'delivers again at once for an operator, who may then cancel the copy'(walk) {
    benSays(walk, 'UNDELIVERED', { original: MESSAGE, policy: { ...policy, report: REPORT_MS } });
    expect(walk.tell(REDELIVERY, { type: 'operator.tryNow' }).results).toContainEqual(['send', 'message', BEN]);
    expect(walk.tell(REDELIVERY, { type: 'operator.cancel' }).results).toContainEqual(['recall', 'message', BEN]);
    expect(forwarded(walk)).toBe(1);
  },

  'forwards the held report when an operator cancels under TDP1'(walk) {
    benSays(walk, 'UNDELIVERED', { original: MESSAGE });
    walk.tell(REDELIVERY, { type: 'operator.cancel' });
    expect([forwarded(walk), walk.timers.TDP1]).toEqual([1, undefined]);
  },

  'forwards the held report when the user takes the copy and says nothing'(walk) {
    deliversAgain(walk);
    walk.answerAll();
    walk.advance(REPORT_MS - 1);
    expect(forwarded(walk)).toBe(0);
    walk.advance(1);
    expect(forwarded(walk)).toBe(1);
  },

  'keeps the held report for as long as the copy waits'(walk) {
    deliversAgain(walk);
    walk.advance(2 * policy.retention);
    walk.answerAll(404);
    expect(forwarded(walk)).toBe(1);
  },

  'withdraws an unanswered copy at DELIVERED': answering(['DELIVERED'], false),
  'withdraws each unanswered copy at UNDELIVERED': answering(Array(3).fill('UNDELIVERED'), false),
  'drops the held report at DELIVERED for a copy that was taken': answering(['DELIVERED'], true),
  'goes on delivering while each copy is taken and reported UNDELIVERED': answering(Array(3).fill('UNDELIVERED'), true),

  'holds UNDELIVERED back, delivers again three times under TDP1, and then forwards it in the same step'(walk) {
    keepCopy(walk);
    for (let tries = 1; tries <= 3; tries++) {
      expect(benSays(walk, 'UNDELIVERED')).toBe(200);
      walk.advance(policy.TDP1 - 1);
      expect(walk.owed).toEqual([]);
      walk.advance(1);
      expect(walk.owed).toMatchObject([{ to: BEN, request: { kind: 'message', message: MESSAGE } }]);
      walk.answerAll();
    }
    expect(benSays(walk, 'UNDELIVERED')).toBe(200);
    expect(walk.owed).toMatchObject([
      { to: MESSAGE.controller, request: { kind: 'report', report: { from: BEN, disposition: 'UNDELIVERED' } } },
    ]);
    expect(walk.state(REDELIVERY)).toBe('passingOn');
  },

  'lets DELIVERED through at once'(walk) {
    keepCopy(walk);
    expect(benSays(walk, 'DELIVERED')).toBeUndefined();
    expect([walk.state(REDELIVERY), walk.sends]).toEqual(['passingOn', []]);
  },

  'does not restart TDP1 for a repeated UNDELIVERED'(walk) {
    keepCopy(walk);
    benSays(walk, 'UNDELIVERED');
    walk.advance(1000);
    expect(benSays(walk, 'UNDELIVERED')).toBe(200);
    expect(walk.timers).toEqual({ TDP1: 59_000 });
  },

  'stops TDP1 at DELIVERED, and lets it through'(walk) {
    keepCopy(walk);
    benSays(walk, 'UNDELIVERED');
    expect(benSays(walk, 'DELIVERED')).toBeUndefined();
    walk.advance(policy.TDP1);
    expect(walk.sends).toEqual([]);
  },

  "uses the controlling function's own record when both are this server"(walk) {
    expect(benSays(walk, 'DELIVERED', { original: MESSAGE })).toBeUndefined();
    expect(walk.steps).toEqual([]);
    expect(benSays(walk, 'UNDELIVERED', { original: MESSAGE })).toBe(200);
    expect(walk.timers).toEqual({ TDP1: 60_000 });
  },

  'leaves a notification that does not fit the SDS for the controlling function to refuse'(walk) {
    expect(benSays(walk, 'UNDELIVERED')).toBeUndefined();
    keepCopy(walk);
    for (const misfit of [
      { addressees: [CY] },
      { addressees: [ANA, CY] },
      { groupId: 'sip:g@x' },
      { claimedSender: CY },
    ]) {
      expect(benSays(walk, 'UNDELIVERED', misfit)).toBeUndefined();
    }
    expect(walk.steps).toHaveLength(1);
  },

  'forwards the held UNDELIVERED when the user can no longer be reached'(walk) {
    keepCopy(walk);
    benSays(walk, 'UNDELIVERED');
    walk.advance(policy.TDP1);
    walk.answerAll(404);
    expect(walk.owed).toMatchObject([
      { to: MESSAGE.controller, request: { kind: 'report', report: { disposition: 'UNDELIVERED' } } },
    ]);
  },

  'drops its copy when the first delivery fails'(walk) {
    keepCopy(walk);
    walk.tell(REDELIVERY, { type: 'ue.notReached' });
    expect([walk.state(REDELIVERY), walk.timers]).toEqual([undefined, {}]);
  },

  'keeps its copy for the retention time'(walk) {
    keepCopy(walk);
    expect(walk.timers).toEqual({ retention: policy.retention });
  },
});
