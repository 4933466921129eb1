import { expect } from '@jest/globals';
import { ANA, expectRefusal, GROUP } from '../facts.js';
import { answer, OURS, owed, publish, subscribe, WATCHER } from './facts.js';
import { describeMachine, type Walk } from '../walk.js';

const resubscribe = (walk: Walk, facts = {}) => walk.tell(WATCHER, { type: 'resubscribe', ends: false, ...facts });

function notifyAll(walk: Walk) {
  const sent = [];
  while (owed(walk, 'notify').length > 0) sent.push(answer(walk, 'notify'));
  return sent;
}

describeMachine('affiliationSubscription', {
  'notifies at once and at each change, one NOTIFY at a time, echoing each p-id'(walk) {
    expect([subscribe(walk).status, subscribe(walk).status]).toEqual([200, 200]);
    for (const pId of ['007', undefined, '008']) publish(walk, [OURS], { pId });
    expect(owed(walk, 'notify')).toHaveLength(1);
    expect(notifyAll(walk).map(({ cseq, pId }) => `${cseq} ${pId}`)).toEqual(['1 undefined', '2 007', '3 008']);
  },

  'owes at most eight, of which the last is the newest'(walk) {
    subscribe(walk);
    for (let pId = 1; pId <= 10; pId++) publish(walk, [OURS], { pId: `p${pId}` });
    expect(notifyAll(walk).map(({ pId }) => pId)).toEqual([undefined, 'p1', 'p2', 'p3', 'p4', 'p5', 'p6', 'p10']);
  },

  'is refreshed and ended within its dialog'(walk) {
    expectRefusal(resubscribe(walk), 481);
    subscribe(walk);
    answer(walk, 'notify');
    resubscribe(walk, { target: 'sip:moved' });
    expect(resubscribe(walk, { ends: true }).status).toBe(200);
    expectRefusal(resubscribe(walk), 481);
    expect(notifyAll(walk)).toMatchObject([{ dialog: { target: 'sip:moved' } }, { endReason: 'timeout' }]);
    expect(walk.record.instances.size).toBe(0);
  },

  'fetches once for Expires 0'(walk) {
    subscribe(walk, { ends: true });
    expect(subscribe(walk, { ends: true }).status).toBe(200);
    expectRefusal(resubscribe(walk), 481);
    expect(answer(walk, 'notify', 408)).toMatchObject({ cseq: 1, endReason: 'timeout' });
    expect([walk.record.instances.size, walk.sends.length]).toEqual([0, 1]);
  },

  'tries a NOTIFY six more times after 500, each with the next CSeq, and ends at once after 481'(walk) {
    subscribe(walk);
    for (let cseq = 1; cseq <= 7; cseq++) {
      expect(answer(walk, 'notify', 500)).toMatchObject({ cseq });
      walk.advance(1000 * 2 ** (cseq - 1));
    }
    expect(walk.record.instances.size).toBe(0);
    subscribe(walk);
    answer(walk, 'notify', 481);
    expect(walk.record.instances.size).toBe(0);
  },

  'ends the oldest when a user has one too many'(walk) {
    const others = Array.from({ length: 15 }, (_, index) => `affiliationSubscription:${index + 1}`);
    subscribe(walk);
    subscribe(walk, { others }, 'affiliationSubscription:16');
    notifyAll(walk);
    expect(walk.state(WATCHER)).toBe('active.quiet');
    subscribe(walk, { others: [...others, 'affiliationSubscription:16'] }, 'affiliationSubscription:17');
    expect(notifyAll(walk)).toMatchObject([{ endReason: undefined }, { endReason: 'rejected' }]);
    expect(walk.state(WATCHER)).toBeUndefined();
  },

  'lets a partner subscribe only to a member of a known group'(walk) {
    const toGroup = (group: object) => subscribe(walk, { group, topic: { user: ANA, group: GROUP } });
    expectRefusal(toGroup({ documentStatus: 404 }), 403, 113);
    expectRefusal(toGroup({ documentStatus: 502 }), 503, 114);
    expectRefusal(toGroup({ documentStatus: 200 }), 403, 116);
    expect(toGroup({ documentStatus: 200, isMember: true }).status).toBe(200);
  },
});
