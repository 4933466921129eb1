import { expect } from '@jest/globals';
import { ANA, BEN, CY, expectRefusal } from '../facts.js';
import { describeMachine, type Walk } from '../walk.js';

const OPEN = { mayTransmit: true, sendsTo: [] };

const originate = (walk: Walk, type: string, facts = {}) =>
  walk.tell('originatingChecks', {
    type,
    profile: OPEN,
    hasController: true,
    isToGroup: false,
    addressees: [BEN],
    size: 10,
    ...facts,
  });

describeMachine('originatingChecks', {
  'gives a barred user the warning of a session'(walk) {
    expectRefusal(originate(walk, 'ue.sds', { startsSession: true, profile: { sendsTo: [] } }), 403, 221);
  },

  'asks of every request that its user is bound, and that it has a controlling function'(walk) {
    for (const type of ['ue.sds', 'ue.fd', 'ue.notification', 'ue.discovery', 'ue.alert']) {
      expectRefusal(originate(walk, type, { profile: undefined, hasController: false }), 404, 141);
      expectRefusal(originate(walk, type, { profile: { sendsTo: [] }, hasController: false }), 404, 142);
      expect(originate(walk, type).refusal).toBeUndefined();
    }
  },

  "checks the sender's profile in the standard's order"(walk) {
    for (const type of ['ue.sds', 'ue.fd']) {
      const profile = { mayTransmit: false, maxOneToOneSize: 9, sendsTo: [CY] };
      const facts = { profile, maxSignallingPlaneSize: 9 };
      expectRefusal(originate(walk, type, facts), 403, 200);
      profile.mayTransmit = true;
      expectRefusal(originate(walk, type, facts), 403, 202);
      profile.maxOneToOneSize = 10;
      expectRefusal(originate(walk, type, facts), 403, 229);
      profile.sendsTo.push(BEN);
      expect(originate(walk, type, facts).refusal?.text.slice(0, 3)).toBe(type === 'ue.sds' ? '203' : undefined);
    }
  },

  'refuses an SDS or FD that comes too soon, and says for how long'(walk) {
    for (const type of ['ue.sds', 'ue.fd']) {
      expect(originate(walk, type, { waitMs: 1001 }).refusal).toMatchObject({ status: 486, retryAfter: 2 });
    }
    expect(originate(walk, 'ue.notification', { waitMs: 1001 }).refusal).toBeUndefined();
  },

  'applies the one-to-one limits to no group, and lets a barred user still notify'(walk) {
    const profile = { mayTransmit: true, maxOneToOneSize: 1, sendsTo: [CY] };
    expect(originate(walk, 'ue.sds', { profile, isToGroup: true }).refusal).toBeUndefined();
    const barred = { profile: { ...OPEN, mayTransmit: false } };
    expectRefusal(originate(walk, 'ue.sds', { ...barred, isToGroup: true }), 403, 200);
    expectRefusal(originate(walk, 'ue.discovery', barred), 403, 200);
    expect(originate(walk, 'ue.notification', barred).refusal).toBeUndefined();
  },
});

const terminate = (walk: Walk, type: string, facts = {}) =>
  walk.tell('terminatingChecks', { type, service: 'sds', profile: { receivesFrom: [] }, sender: ANA, ...facts });

describeMachine('terminatingChecks', {
  'refuses an INVITE that is not from a focus'(walk) {
    expectRefusal(walk.tell('terminatingChecks', { type: 'cf.message', service: 'sds', lacksFocus: true }), 403, 104);
  },

  'answers 404 without a warning for an unknown user, and 488 for FD towards the IWF'(walk) {
    for (const type of ['cf.message', 'cf.notice']) {
      expect(terminate(walk, type, { profile: undefined }).refusal).toMatchObject({ status: 404, isBare: true });
      expectRefusal(terminate(walk, type, { service: 'fd', profile: { isHomedInIwf: true, receivesFrom: [] } }), 488);
      expect(terminate(walk, type).refusal).toBeUndefined();
    }
  },

  "makes our own controlling function wait for a user who is logged off, and no partner's"(walk) {
    for (const type of ['cf.message', 'cf.notice']) {
      const off = { profile: undefined, mayLogOn: true, isFromOwnController: true };
      expectRefusal(terminate(walk, type, off), 480);
      expectRefusal(terminate(walk, type, { ...off, isFromOwnController: false }), 404);
      expectRefusal(terminate(walk, type, { ...off, mayLogOn: false }), 404);
    }
  },

  "applies the recipient's list to one-to-one messages alone"(walk) {
    const profile = { receivesFrom: [CY] };
    expectRefusal(terminate(walk, 'cf.message', { profile }), 403, 230);
    expect(terminate(walk, 'cf.message', { profile, sender: CY }).refusal).toBeUndefined();
    expect(terminate(walk, 'cf.message', { profile, sender: undefined }).refusal).toBeUndefined();
    expect(terminate(walk, 'cf.notice', { profile }).refusal).toBeUndefined();
  },
});
