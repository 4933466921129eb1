import { expect } from '@jest/globals';
import { describeMachine, type Walk } from '../walk.js';

const IT = 'radioDelivery:one';
const policy = { delivery: 600_000, reports: 86_400_000, memory: 3_600_000 };
const sds = { from: 'sip:ana@x', to: 'sip:7@x', conversationId: 'c', messageId: 'm', cursor: 1 };
const partsOf = (count: number) => Array.from({ length: count }, (_, n) => ({ octets: Uint8Array.of(n) }));
const BOTH = { asked: 'DELIVERY_AND_READ', wants: { received: true, read: true } };

function take(walk: Walk, more = {}, waiting = 0) {
  const wants = { received: true, read: false };
  const transfer = { sds, order: 1, parts: partsOf(1), asked: 'DELIVERY', wants, policy, ...more };
  walk.tell(IT, { type: 'gateway.message', transfer, waiting });
}

function send(walk: Walk, ...parts: number[]) {
  for (const part of parts) {
    walk.tell(IT, { type: 'reference.allotted', reference: 40 + part, serial: part + 1 });
    walk.tell(IT, { type: 'part.sent', part });
  }
}

const report = (walk: Walk, outcome: string, part = 0) => walk.tell(IT, { type: 'radio.report', part, outcome });
const owes = (walk: Walk) => walk.context(IT).owes;

describeMachine('radioDelivery', {
  'owes DELIVERED, then READ, only when every part has its report'(walk) {
    take(walk, { ...BOTH, parts: partsOf(2) });
    send(walk, 0, 1);
    expect(walk.context(IT).parts).toEqual([40, 41].map((reference) => ({ reference, serial: reference - 39 })));
    report(walk, 'read', 1);
    report(walk, 'received', 1);
    expect(owes(walk)).toEqual([]);
    report(walk, 'received', 0);
    expect(owes(walk)).toEqual(['DELIVERED']);
    report(walk, 'read', 0);
    expect([walk.state(IT), owes(walk)]).toEqual(['done', ['DELIVERED', 'READ']]);
  },

  'takes a reading as a receipt too'(walk) {
    take(walk, BOTH);
    send(walk, 0);
    report(walk, 'read');
    expect(owes(walk)).toEqual(['DELIVERED_AND_READ']);
  },

  'reports nothing on silence, and does not repeat'(walk) {
    take(walk);
    send(walk, 0);
    walk.advance(policy.reports - 1);
    expect([walk.state(IT), owes(walk)]).toEqual(['sent.awaitingReceipt', []]);
    walk.advance(1);
    expect(walk.state(IT)).toBeUndefined();
  },

  'is not forgotten while the server has yet to be told'(walk) {
    take(walk, { wants: { received: false, read: false } });
    send(walk, 0);
    walk.advance(10 * policy.reports);
    expect([walk.state(IT), owes(walk)]).toEqual(['closing', ['DISPOSITION_PREVENTED_BY_SYSTEM']]);
    walk.tell(IT, { type: 'server.told' });
    expect(walk.state(IT)).toBeUndefined();
  },

  'repeats after waits that double, or at once when the radio is back'(walk) {
    take(walk, { policy: { ...policy, repeatAfter: 10_000 }, asked: 'READ' });
    send(walk, 0);
    walk.advance(10_000);
    walk.tell(IT, { type: 'part.sent', part: 0 });
    expect(walk.timers.repeat).toBe(20_000);
    walk.tell(IT, { type: 'radio.back' });
    expect(walk.state(IT)).toBe('sending.ready');
    report(walk, 'received');
    expect(owes(walk)).toEqual(['DISPOSITION_PREVENTED_BY_SYSTEM']);
  },

  'skips no part when a report overtakes the news that its part has left'(walk) {
    take(walk, { parts: partsOf(2) });
    report(walk, 'received', 0);
    walk.tell(IT, { type: 'part.sent', part: 0 });
    expect([walk.state(IT), walk.context(IT).next]).toEqual(['sending.ready', 1]);
  },

  'tries again through a long voice call, and gives up with the last cause'(walk) {
    take(walk);
    const defer = () => walk.tell(IT, { type: 'part.deferred', cause: 'busy', chance: 0.25 });
    defer();
    expect(walk.timers.backOff).toBe(750);
    walk.tell(IT, { type: 'radio.back' });
    for (let tries = 0; tries < 30; tries++) {
      defer();
      walk.advance(walk.timers.backOff!);
    }
    expect(walk.state(IT)).toBe('sending.ready');
    walk.advance(policy.delivery);
    expect(walk.context(IT)).toMatchObject({ owes: ['UNDELIVERED'], cause: 'busy' });
  },

  'owes DELIVERED after UNDELIVERED if the radio had it after all'(walk) {
    take(walk);
    send(walk, 0);
    walk.tell(IT, { type: 'radio.failure', cause: 'unreachable' });
    report(walk, 'received');
    expect(owes(walk)).toEqual(['UNDELIVERED', 'DELIVERED']);
  },

  'starts again after a failure only if the server offers it anew'(walk) {
    take(walk);
    walk.tell(IT, { type: 'part.failed', cause: 'refused' });
    take(walk);
    expect(walk.state(IT)).toBe('failed');
    take(walk, { sds: { ...sds, cursor: 2 }, parts: partsOf(2) });
    send(walk, 0);
    walk.tell(IT, { type: 'radio.failure', cause: 'memory full' });
    expect(owes(walk)).toEqual(['UNDELIVERED', 'UNDELIVERED']);
  },

  'fails what the radio system cannot carry'(walk) {
    take(walk, { parts: [], asked: undefined });
    expect(owes(walk)).toEqual(['UNDELIVERED']);
  },

  "fails past the limit, and owes the server nothing for a text of the gateway's own"(walk) {
    take(walk, { sds: undefined }, 1000);
    expect([walk.state(IT), owes(walk)]).toEqual(['failed', []]);
  },
});
