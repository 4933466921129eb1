import { expect } from '@jest/globals';
import { describeMachine, type Walk } from '../walk.js';

const IT = 'radioSubmission:one';
const policy = { parts: 120_000, memory: 3_600_000 };

function hear(walk: Walk, index = 1, more = {}) {
  const message = { kind: 'text', total: 1, wants: { received: true, read: true }, order: 1, policy, ...more };
  walk.tell(IT, { type: 'radio.message', message, part: { index, text: `part ${index}`, reference: 10 + index } });
}

function submit(walk: Walk, confirmsAt = 'delivered') {
  walk.tell(IT, { type: 'route.found', route: { to: 'sip:ana@x', text: 'secret', confirmsAt } });
  walk.tell(IT, { type: 'server.accepted' });
}

const notified = (walk: Walk, disposition: string) => walk.tell(IT, { type: 'server.disposition', disposition });
const owes = (walk: Walk) => walk.context(IT).owes.map(({ reference, outcome }) => `${reference} ${outcome}`);

describeMachine('radioSubmission', {
  'joins parts in any order, and reports on each when the recipient has the text'(walk) {
    for (const index of [2, 2, 1]) hear(walk, index, { total: 2 });
    expect(walk.context(IT).parts.map(({ text }) => text)).toEqual(['part 1', 'part 2']);
    submit(walk);
    expect([owes(walk), JSON.stringify(walk.context(IT)).match(/secret|part \d/)]).toEqual([[], null]);
    notified(walk, 'DELIVERED');
    notified(walk, 'READ');
    expect(owes(walk)).toEqual(['11 received', '12 received', '11 read', '12 read']);
  },

  'goes on with what it has when a part never comes, and then waits for the server for as long as it takes'(walk) {
    hear(walk, 1, { total: 2 });
    walk.advance(policy.parts);
    expect([walk.state(IT), walk.timers]).toEqual(['taken.routing', {}]);
  },

  'raises an alert once for an emergency that is repeated'(walk) {
    hear(walk, 1, { kind: 'emergency' });
    expect(walk.state(IT)).toBe('taken.alerting');
    walk.tell(IT, { type: 'server.accepted' });
    hear(walk, 1, { kind: 'emergency' });
    expect(walk.state(IT)).toBe('taken.answered.accepted');
  },

  'sends an emergency as a text if its alert is refused'(walk) {
    hear(walk, 1, { kind: 'emergency' });
    walk.tell(IT, { type: 'alert.refused' });
    expect(walk.state(IT)).toBe('taken.routing');
  },

  'answers a repeat with the same report, once'(walk) {
    hear(walk);
    submit(walk, 'accepted');
    walk.tell(IT, { type: 'radio.told' });
    expect(owes(walk)).toEqual([]);
    hear(walk);
    hear(walk);
    expect(owes(walk)).toEqual(['11 received']);
  },

  'reports a refusal, and gives no report that was not asked for'(walk) {
    hear(walk, 1, { wants: { received: true, read: false } });
    walk.tell(IT, { type: 'server.refused', outcome: 'notAuthorised', cause: 'not a member' });
    expect([walk.state(IT), owes(walk)]).toEqual(['taken.answered.failed', ['11 notAuthorised']]);
    notified(walk, 'READ');
    expect(owes(walk)).not.toContain('11 read');
  },
});
