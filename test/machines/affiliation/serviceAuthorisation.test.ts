import { expect } from '@jest/globals';
import { ANA, expectRefusal } from '../facts.js';
import { answer, OURS, PHONE, PROFILE } from './facts.js';
import { describeMachine, START, type Walk } from '../walk.js';

const CLIENT = `serviceAuthorisation:${PHONE}`;
const BINDING = { user: ANA, client: PHONE, identity: 'sip:1@ims', identityKey: 'identity:1' };
const DAYS_30 = 30 * 86_400_000;

const authorise = (walk: Walk, facts = {}) =>
  walk.tell(CLIENT, {
    type: 'ue.authorise',
    binding: BINDING,
    profile: { ...PROFILE, implicit: [OURS] },
    otherClients: 0,
    displaces: [],
    etag: 'first',
    ...facts,
  });

const withoutToken = (walk: Walk, type: string, facts = {}) =>
  walk.tell(CLIENT, { type, client: PHONE, identities: [BINDING.identity], etag: 'second', ...facts });

const told = ({ toOtherRecords }) => toOtherRecords.map(({ key, event }) => `${key} ${event.type}`);

describeMachine('serviceAuthorisation', {
  'binds the client, affiliates it implicitly, and undoes both at log-off'(walk) {
    const bound = authorise(walk);
    expect([bound.status, told(bound), walk.timers]).toEqual([200, ['identity:1 client.bound'], {}]);
    expect(answer(walk, 'updateGroups')).toMatchObject({ groups: [OURS.id] });

    const gone = withoutToken(walk, 'ue.logOff');
    expect([gone.status, told(gone)]).toEqual([200, ['identity:1 client.unbound']]);
    expect(answer(walk, 'updateGroups')).toMatchObject({ groups: [OURS.id] });
    expect(walk.record.instances.size).toBe(0);
  },

  'refuses one client too many with 228, but lets a bound one renew'(walk) {
    expectRefusal(authorise(walk, { otherClients: 2 }), 486, 228);
    expect(authorise(walk, { otherClients: 1 }).status).toBe(200);
    expect(authorise(walk, { otherClients: 2 }).status).toBe(200);
  },

  'ends the binding when the newest token expires'(walk) {
    authorise(walk, { binding: { ...BINDING, expiresAt: START + 1000 } });
    walk.advance(999);
    authorise(walk, { binding: { ...BINDING, expiresAt: START + DAYS_30 } });
    walk.advance(DAYS_30 - 1000);
    expect(walk.state(CLIENT)).toBe('bound.untilExpiry');
    walk.advance(1);
    expect([walk.state(CLIENT), walk.state('userAffiliation')]).toEqual([undefined, undefined]);
  },

  'moves to another identity, displaces its holder, and is displaced in turn'(walk) {
    authorise(walk);
    const binding = { ...BINDING, identity: 'sip:2@ims', identityKey: 'identity:2' };
    const moved = authorise(walk, { binding, displaces: [{ key: 'user:ben', client: PHONE }] });
    expect(told(moved)).toEqual(['identity:1 client.unbound', 'user:ben identity.taken', 'identity:2 client.bound']);
    expect(told(walk.tell(CLIENT, { type: 'identity.taken' }))).toEqual(['identity:2 client.unbound']);
    expect(walk.record.instances.size).toBe(0);
  },

  'takes a PUBLISH without a token only from the bound identity'(walk) {
    expectRefusal(withoutToken(walk, 'ue.settings'), 404, 141);
    expect(withoutToken(walk, 'ue.settings', { isBoundBySettings: true }).status).toBe(200);
    expect(withoutToken(walk, 'ue.logOff').status).toBe(200);
    authorise(walk);
    for (const type of ['ue.settings', 'ue.logOff']) {
      expectRefusal(withoutToken(walk, type, { identities: ['sip:2@ims'] }), 404, 141);
    }
  },

  'answers 412 to any entity tag but the newest'(walk) {
    const refusesFirst = () => {
      expectRefusal(authorise(walk, { ifMatch: 'first' }), 412);
      expectRefusal(withoutToken(walk, 'ue.settings', { ifMatch: 'first' }), 412);
      expectRefusal(withoutToken(walk, 'ue.logOff', { ifMatch: 'first' }), 412);
    };
    refusesFirst();
    authorise(walk);
    expect(withoutToken(walk, 'ue.settings', { ifMatch: 'first' }).status).toBe(200);
    refusesFirst();
    expect(withoutToken(walk, 'ue.logOff', { ifMatch: 'second' }).status).toBe(200);
  },
});

const COPY = 'identityBinding';

describeMachine(COPY, {
  'holds a binding until it is undone'(walk) {
    for (const binding of [BINDING, { ...BINDING, expiresAt: START + 1000 }]) {
      walk.tell(COPY, { type: 'client.bound', binding });
      expect(walk.context(COPY)).toEqual({ binding });
      walk.tell(COPY, { type: 'client.unbound' });
      expect([walk.state(COPY), walk.timers]).toEqual([undefined, {}]);
    }
  },

  'forgets a binding when its token expires'(walk) {
    walk.tell(COPY, { type: 'client.bound', binding: { ...BINDING, expiresAt: START + DAYS_30 } });
    walk.advance(DAYS_30 - 1);
    expect(walk.state(COPY)).toBe('untilExpiry');
    walk.advance(1);
    expect(walk.state(COPY)).toBeUndefined();
  },
});
