import { expect } from '@jest/globals';
import { ANA, BEN } from '../facts.js';
import { describeMachine } from '../walk.js';

const IT = 'iwfNotice:one';
const item = { type: 'notification', from: BEN, to: ANA, disposition: 'READ', dateTime: 1 };
const NOTICE = { type: 'cf.notice', item, retention: 1000 };

describeMachine('iwfNotice', {
  'answers 200 and offers the notice once, however often it comes, until it is acknowledged'(walk) {
    expect(walk.tell(IT, NOTICE)).toMatchObject({ status: 200, feed: [[IT, item]] });
    expect(walk.tell(IT, NOTICE)).toMatchObject({ status: 200, feed: [] });
    expect(walk.tell(IT, { type: 'gateway.ack' }).feed).toEqual([[IT, undefined]]);
    expect(walk.tell(IT, NOTICE)).toMatchObject({ status: 200, feed: [] });
  },

  'keeps a notice that nobody takes for the retention time'(walk) {
    walk.tell(IT, NOTICE);
    walk.advance(999);
    expect(walk.state(IT)).toBe('received.offered');
    walk.advance(1);
    expect([walk.state(IT), walk.steps.at(-1)!.feed]).toEqual([undefined, [[IT, undefined]]]);
  },
});
