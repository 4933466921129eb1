import { expect } from '@jest/globals';
import { ANA, BEN, expectRefusal, MESSAGE } from '../facts.js';
import { describeMachine, type Walk } from '../walk.js';

const IT = 'iwfSubmission';
const policy = { delivery: 600_000, retention: 86_400_000 };
const SDS = { kind: 'submission', message: MESSAGE };
const OTHER = { kind: 'submission', message: { ...MESSAGE, content: 'other' } };

const submit = (walk: Walk, request: object = SDS, facts = {}) =>
  walk.tell(IT, { type: 'gateway.request', request, policy, ...facts });
const offered = (walk: Walk) => walk.steps.flatMap(({ feed }) => feed.flatMap(([, item]) => item ?? []));

describeMachine('iwfSubmission', {
  'sends to the controlling function once, and keeps its 2xx for the gateway that waits'(walk) {
    expect(submit(walk)).toMatchObject({ status: 202, sends: [{ to: MESSAGE.controller, request: SDS }] });
    expect(submit(walk)).toMatchObject({ status: 202, sends: [] });
    walk.answerAll(202);
    expect(submit(walk)).toMatchObject({ status: 202, sends: [] });
    expect([walk.context(IT).answer, offered(walk)]).toEqual([{ status: 202 }, []]);
    expect(walk.timers).toEqual({ retention: policy.retention });
  },

  'refuses IDs that belong to another message'(walk) {
    expectRefusal(submit(walk, SDS, { areIdsTaken: true }), 403);
    submit(walk);
    expectRefusal(submit(walk, OTHER), 403);
  },

  'keeps a refusal, and then sends the same request or a corrected one'(walk) {
    for (const request of [SDS, SDS, OTHER]) {
      expect(submit(walk, request).sends).toMatchObject([{ request }]);
      expect(walk.context(IT).answer).toBeUndefined();
      walk.answerAll(403);
      expect([walk.state(IT), walk.context(IT).answer]).toEqual(['turnedDown', { status: 403, reason: 'scripted' }]);
    }
    expect(offered(walk)).toEqual([]);
  },

  'puts a 2xx on the feed when it comes after three seconds'(walk) {
    submit(walk);
    walk.advance(2999);
    expect(walk.state(IT)).toBe('submitted.gatewayWaits');
    walk.advance(1);
    expect(walk.state(IT)).toBe('submitted.pending');
    walk.answerAll(200);
    expect(offered(walk)).toEqual([{ type: 'answer', to: ANA, status: 200 }]);
  },

  'puts each late refusal of a notification on the feed, for the user who reported'(walk) {
    for (const status of [403, 603]) {
      submit(walk, { kind: 'report', message: MESSAGE, report: { from: BEN, disposition: 'READ', at: 0 } });
      walk.advance(3000);
      walk.answerAll(status);
    }
    const answer = { type: 'answer', to: BEN, disposition: 'READ', reason: 'scripted' };
    expect(offered(walk)).toEqual([403, 603].map((status) => ({ ...answer, status })));
  },

  'tries a controlling function that is away until the delivery time runs out, and tells the gateway'(walk) {
    submit(walk);
    walk.answerAll(503);
    walk.advance(policy.delivery);
    expect([walk.sends.length, offered(walk)]).toEqual([2, []]);
    walk.answerAll(408);
    expect(offered(walk)).toMatchObject([{ type: 'answer', status: 408 }]);
  },
});
