import { expect } from '@jest/globals';
import type { Step } from '../../../src/engine/step.js';
import { describeMachine, type Walk } from '../walk.js';

const FACTS = { isKnown: true, listsUser: true, maxHolders: 2, mayTakeOver: false };

const told = ({ toOtherRecords }: Step) =>
  toOtherRecords.map(
    ({ key, event }) => `${key} ${event.status ?? (event.refusal as { check: string })?.check ?? event.type}`,
  );

function asked(walk: Walk, user: string, facts = {}, more = {}) {
  const event = { type: 'pf.activate', source: user, user, alias: 'duty', facts: { ...FACTS, ...facts }, ...more };
  return told(walk.tell('functionalAlias', event));
}

const holders = (walk: Walk) => walk.context('functionalAlias')?.holders.map(({ user }: { user: string }) => user);
const watcher = 'affiliationSubscription:1';

describeMachine('functionalAlias', {
  'gives way to a lapsed holder first, and to the longest only on request'(walk) {
    walk.tell('functionalAlias', { type: 'watcher.joined', watcher });
    expect(asked(walk, 'ana', { isKnown: false })).toEqual(['ana aliasIsUnknown']);
    for (const user of ['ana', 'ana', 'ben']) expect(asked(walk, user)).toEqual([`${user} activated`]);
    expect(asked(walk, 'cy', {}, { takesOver: true })).toEqual(['cy hasMostHolders']);
    expect(asked(walk, 'cy', { mayTakeOver: true })).toEqual(['cy take-over-possible']);
    expect(asked(walk, 'cy', { lapsed: 'ben' })).toEqual(['ben owner.deactivated', 'cy activated']);
    expect(asked(walk, 'dee', { mayTakeOver: true }, { takesOver: true })).toEqual([
      'ana owner.deactivated',
      'dee activated',
    ]);
    expect(asked(walk, 'cy', { listsUser: false })).toEqual(['cy userIsNotListed']);
    expect(holders(walk)).toEqual(['dee']);
    walk.tell('functionalAlias', { type: 'watcher.left', watcher });
    asked(walk, 'dee', {}, { type: 'pf.deactivate' });
    expect(holders(walk)).toBeUndefined();
  },
});

describeMachine('userAliases', {
  'takes each PUBLISH as the complete set'(walk) {
    const tell = (type: string, facts = {}) => walk.tell('userAliases', { type, ...facts });
    const publish = (ids?: string[], more = {}) =>
      tell('ue.publish', { etag: 'e', aliases: ids?.map((id) => ({ id, key: id })), ...more });
    tell('watcher.joined', { watcher });
    expect(publish([], { ifMatch: 'old' }).refusal?.status).toBe(412);
    expect(publish(Array.from({ length: 65 }, (_, at) => `${at}`)).refusal?.check).toBe('asksForTooMany');
    publish(['a', 'b', 'c']);
    tell('owner.decided', { alias: 'a', status: 'activated' });
    tell('owner.declined', { alias: 'b' });
    expect(told(publish(undefined, { ifMatch: 'e' }))).toEqual([]);
    expect(told(publish(['c']))).toEqual(['a pf.deactivate', 'c pf.activate']);
    tell('watcher.left', { watcher });
    tell('owner.deactivated', { alias: 'c' });
    expect(walk.state('userAliases')).toBeUndefined();
  },
});
