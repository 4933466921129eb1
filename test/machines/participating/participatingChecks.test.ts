import { expect } from '@jest/globals';
import { ANA, BEN, CY, expectRefusal } from './facts.js';
import { describeMachine, type Walk } from './walk.js';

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
  'asks of every request that its user is bound, and that it has a controlling function'(walk) {
    for (const type of ['ue.sds', 'ue.fd', 'ue.notification', 'ue.discovery']) {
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
  'answers 404 without a warning for an unknown user, and 488 for FD towards the IWF'(walk) {
    for (const type of ['cf.message', 'cf.notice']) {
      expect(terminate(walk, type, { profile: undefined }).refusal).toMatchObject({ status: 404, isBare: true });
      expectRefusal(terminate(walk, type, { service: 'fd', profile: { isHomedInIwf: true, receivesFrom: [] } }), 488);
      expect(terminate(walk, type).refusal).toBeUndefined();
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
