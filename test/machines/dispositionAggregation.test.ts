import { expect } from '@jest/globals';
import { ANA, GROUP, MESSAGE, POLICY } from './facts.js';
import { describeMachine, type Walk } from './walk.js';

const AGGREGATION = 'dispositionAggregation';

function report(walk: Walk, from: string, facts = {}, aggregation = {}) {
  return walk.tell(AGGREGATION, {
    type: 'cf.report',
    report: { from, disposition: 'DELIVERED', at: walk.now, octets: new Uint8Array(39) },
    message: { ...MESSAGE, group: GROUP },
    policy: { ...POLICY, aggregation: { ...POLICY.aggregation, ...aggregation } },
    haveAllReported: false,
    ...facts,
  });
}

const sent = (walk: Walk) =>
  walk.sends.map(({ request }) =>
    request.kind === 'notifications' ? request.reports.map(({ from }) => from).join('') : '',
  );

describeMachine(AGGREGATION, {
  'relays at once when the message is one-to-one, or aggregation is off'(walk) {
    report(walk, 'a', { message: MESSAGE });
    report(walk, 'b', { policy: { ...POLICY, aggregation: undefined } });
    expect(walk.owed).toMatchObject([1, 2].map(() => ({ to: ANA, request: { isAggregate: false } })));
    expect(walk.timers).toEqual({});
  },

  'starts TDC1 at the first notification, does not restart it, and sends on expiry in order of arrival'(walk) {
    report(walk, 'b');
    walk.advance(4000);
    report(walk, 'a');
    walk.advance(999);
    expect(sent(walk)).toEqual([]);
    walk.advance(1);
    expect(sent(walk)).toEqual(['ba']);
    expect(walk.owed).toMatchObject([{ to: ANA, request: { isAggregate: true } }]);
  },

  'sends as soon as all have reported, and stops TDC1'(walk) {
    report(walk, 'a');
    report(walk, 'b', { haveAllReported: true });
    expect(sent(walk)).toEqual(['ab']);
    expect(walk.timers).toEqual({});
  },

  'sends when the last recipient turns out to be unreachable'(walk) {
    report(walk, 'a');
    walk.tell(AGGREGATION, { type: 'cf.allReported' });
    expect(sent(walk)).toEqual(['a']);
  },

  'relays late notifications singly'(walk) {
    report(walk, 'a');
    walk.advance(5000);
    report(walk, 'b');
    report(walk, 'c');
    expect(sent(walk)).toEqual(['a', 'b', 'c']);
  },

  'splits by count'(walk) {
    for (const from of 'abcde') report(walk, from, {}, { perMessage: 2 });
    walk.advance(5000);
    expect(sent(walk)).toEqual(['ab', 'cd', 'e']);
  },

  'splits by size'(walk) {
    for (const from of 'abcd') report(walk, from, {}, { maxSize: 600 });
    walk.advance(5000);
    expect(sent(walk)).toEqual(['abc', 'd']);
  },

  'halves an aggregate that the next hop finds too large, until single ones are left'(walk) {
    for (const from of 'abc') report(walk, from);
    walk.advance(5000);
    walk.answerAll(513);
    walk.answerAll(413);
    walk.answerAll(413);
    expect(sent(walk)).toEqual(['abc', 'ab', 'c', 'a', 'b']);
  },

  'keeps an aggregate whose sender cannot be reached, and tries it again'(walk) {
    report(walk, 'a', { haveAllReported: true });
    walk.answerAll(480);
    walk.advance(1000);
    expect(sent(walk)).toEqual(['a', 'a']);
  },
});
