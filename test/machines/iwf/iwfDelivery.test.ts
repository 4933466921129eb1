import { expect } from '@jest/globals';
import { ANA, expectRefusal, GROUP, MESSAGE } from '../facts.js';
import { describeMachine, START, type Walk } from '../walk.js';

const RADIO = 'sip:radio@x';
const IT = `iwfDelivery:${RADIO}`;
const policy = { gateway: 300_000, delivery: 600_000, retention: 86_400_000 };

const arrives = (walk: Walk, facts = {}, message = {}) =>
  walk.tell(IT, {
    ...{ type: 'cf.message', message: { ...MESSAGE, ...message }, recipient: RADIO },
    ...{ textLength: 5, canReport: true, policy, ...facts },
  });
const reports = (walk: Walk, disposition: string) => walk.tell(IT, { type: 'gateway.notification', disposition });
const reported = (walk: Walk) =>
  walk.sends.map(({ request }) => (request.kind === 'report' ? request.report.disposition : request.kind));
const WITHDRAWN = [[IT, undefined]];

describeMachine('iwfDelivery', {
  'takes the SDS off the feed for an operator, and offers again one that failed'(walk) {
    const resend = (...reported: string[]) => walk.tell(IT, { type: 'operator.resend', to: RADIO, reported }).feed;
    arrives(walk);
    expect(walk.tell(IT, { type: 'operator.cancel', to: RADIO }).feed).toEqual(WITHDRAWN);
    expect(reported(walk)).toEqual(['UNDELIVERED']);
    expect(resend()).toMatchObject([[IT, { owes: 'DELIVERY' }]]);
    reports(walk, 'UNDELIVERED');
    expect(resend('DELIVERED')).toEqual([]);
    expect(resend('DISPOSITION_PREVENTED_BY_SYSTEM', 'UNDELIVERED')).toMatchObject([[IT, { owes: undefined }]]);
  },

  'does not offer again a text that is too long'(walk) {
    arrives(walk, { maxText: 4 });
    expectRefusal(walk.tell(IT, { type: 'operator.resend', to: RADIO, reported: ['UNDELIVERED'] }), 413);
  },

  'answers 200, offers the SDS with what is owed, and withdraws it when the gateway acknowledges'(walk) {
    const { status, feed } = arrives(walk);
    expect([status, feed]).toEqual([200, [[IT, { type: 'sds', to: RADIO, message: MESSAGE, owes: 'DELIVERY' }]]]);
    expect(walk.tell(IT, { type: 'gateway.ack' }).feed).toEqual(WITHDRAWN);
    expect([walk.state(IT), walk.sends]).toEqual(['received.remembered.awaitingDisposition', []]);
    expect(walk.timers).toEqual({ retention: policy.retention });
    walk.advance(policy.retention);
    expectRefusal(reports(walk, 'DELIVERED'), 403, 216);
  },

  'takes a notification as an acknowledgement, and sends it to the controlling function with the time'(walk) {
    arrives(walk);
    walk.advance(7);
    const { status, feed, sends } = reports(walk, 'DELIVERED');
    expect([status, feed, walk.state(IT)]).toEqual([202, WITHDRAWN, 'received.remembered.settled']);
    expect(sends).toMatchObject([
      { to: MESSAGE.controller, request: { report: { from: RADIO, disposition: 'DELIVERED', at: START + 7 } } },
    ]);
  },

  'still owes READ after DELIVERED when both were asked for, and sends each once'(walk) {
    arrives(walk, {}, { dispositionRequest: 'DELIVERY_AND_READ' });
    reports(walk, 'DELIVERED');
    reports(walk, 'DELIVERED');
    expect([walk.state(IT), walk.context(IT).owes]).toEqual(['received.remembered.awaitingDisposition', 'READ']);
    reports(walk, 'READ');
    expect([walk.state(IT), reported(walk)]).toEqual(['received.remembered.settled', ['DELIVERED', 'READ']]);
  },

  'reports UNDELIVERED when the gateway does not take it in time, and passes on a later notification'(walk) {
    arrives(walk);
    walk.advance(policy.gateway - 1);
    expect(walk.sends).toEqual([]);
    walk.advance(1);
    expect([walk.state(IT), walk.steps.at(-1)!.feed]).toEqual(['received.remembered.notTaken', WITHDRAWN]);
    reports(walk, 'DELIVERED');
    expect(reported(walk)).toEqual(['UNDELIVERED', 'DELIVERED']);
  },

  'reports UNDELIVERED when the stored content cannot be read'(walk) {
    arrives(walk);
    expect(walk.tell(IT, { type: 'feed.unreadable' }).feed).toEqual(WITHDRAWN);
    expect(reported(walk)).toEqual(['UNDELIVERED']);
  },

  'reports UNDELIVERED when the gateway settles it as failed'(walk) {
    arrives(walk, {}, { dispositionRequest: undefined });
    expect(walk.tell(IT, { type: 'gateway.failed', reason: 'switched off' }).feed).toEqual(WITHDRAWN);
    expect(reported(walk)).toEqual(['UNDELIVERED']);
  },

  'names the talkgroup in its offer'(walk) {
    expect(arrives(walk, { talkgroup: 9001, talkgroupHasIt: false }).feed).toMatchObject([[IT, { talkgroup: 9001 }]]);
  },

  'offers nothing that the talkgroup has already, and says that it cannot report'(walk) {
    const { status, feed } = arrives(walk, { talkgroup: 9001, talkgroupHasIt: true, canReport: false });
    expect([status, feed, reported(walk)]).toEqual([200, [], ['DISPOSITION_PREVENTED_BY_SYSTEM']]);
  },

  'offers no text over the limit, and reports UNDELIVERED even if nothing was asked for'(walk) {
    const { status, feed } = arrives(walk, { maxText: 4, canReport: false }, { dispositionRequest: undefined });
    expect([status, feed, reported(walk)]).toEqual([200, [], ['UNDELIVERED']]);
  },

  'offers text of exactly the limit'(walk) {
    expect(arrives(walk, { maxText: 5 }).feed).toHaveLength(1);
  },

  'reports DISPOSITION PREVENTED BY SYSTEM, and offers the SDS with nothing owed'(walk) {
    expect(arrives(walk, { canReport: false }).feed).toEqual([[IT, { type: 'sds', to: RADIO, message: MESSAGE }]]);
    expect(reported(walk)).toEqual(['DISPOSITION_PREVENTED_BY_SYSTEM']);
  },

  'has no disposition to prevent when none was asked for'(walk) {
    arrives(walk, { canReport: false }, { dispositionRequest: undefined });
    expect([walk.state(IT), walk.sends]).toEqual(['received.offered', []]);
  },

  'answers a repeat without a second offer, and refuses another SDS under its IDs'(walk) {
    arrives(walk);
    expect(arrives(walk)).toMatchObject({ status: 200, feed: [] });
    for (const change of [{ content: 'other' }, { sender: `${ANA}.y` }, { group: GROUP }]) {
      expectRefusal(arrives(walk, {}, change), 403);
    }
  },
});
