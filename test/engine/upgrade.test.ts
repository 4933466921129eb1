/** Two releases of the machines, one after the other on one store. */
import { describe, expect, it } from '@jest/globals';
import { createMachine, raise } from 'xstate';
import { MachineSet } from '../../src/engine/machineSet.js';
import { advance, stateOf } from '../../src/engine/statechart.js';
import { messageKey } from '../../src/procedures/keys.js';
import { SqliteRepair } from '../../src/store/sqlite/repair.js';
import { ANA, BEN, inGroup, notifies, oneToOne, toGroup } from '../machines/facts.js';
import { freshIds } from '../support/octets.js';
import { releaseWith } from './releases.js';
import { never, startEngine, units, type Rig } from './rig.js';

const key = messageKey(freshIds());
const next = ({ database, clock }: Rig, machines?: MachineSet) => startEngine(database, clock, machines);

async function anSdsIsOwed() {
  const rig = startEngine();
  rig.carry = never;
  await rig.settled(rig.submit(oneToOne(), key));
  await rig.stop();
  return rig;
}

async function twentyNotificationsWait() {
  const rig = startEngine();
  const members = units(21);
  await rig.settled(rig.submit(toGroup({ addressees: members }), key));
  for (const member of members.slice(1)) await rig.settled(rig.submit(notifies(member, 'DELIVERED', inGroup), key));
  await rig.stop();
  return rig;
}

const reportsSent = ({ sent }: Rig) =>
  sent.flatMap(({ request }) => (request.kind === 'notifications' ? request.reports : [])).length;

function expectRefusal(old: Rig, machines: MachineSet | undefined, cause: RegExp) {
  const before = old.database.serialize();
  expect(() => next(old, machines)).toThrow(cause);
  expect(old.database.serialize().equals(before)).toBe(true);
}

describe('while an SDS is owed', () => {
  it.each([
    ['raises a version without a migration', { raisesVersion: true }, /sdsRelay was saved by version.*no migration/],
    ['renames a state and keeps the version', { rename: { delivering: 'sending' } }, /delays of sdsRelay have changed/],
  ])('a build that %s refuses to start, and the old one then delivers', async (_, change, cause) => {
    const old = await anSdsIsOwed();
    expectRefusal(old, releaseWith('sdsRelay', change), cause);
    const again = next(old);
    await again.clock.advance();
    expect(again.sent).toEqual(old.sent);
  });

  it('a build that migrates a renamed state delivers, and the old one then refuses to start', async () => {
    const old = await anSdsIsOwed();
    const migration = { states: { 'accepted.delivering': 'accepted.sending' } };
    const upgraded = next(old, releaseWith('sdsRelay', { rename: { delivering: 'sending' }, migration }));
    await upgraded.clock.advance();
    expect(await upgraded.settled(upgraded.submit(notifies(BEN, 'DELIVERED'), key))).toEqual({ status: 202 });
    expect([upgraded.sent.map(({ to }) => to), upgraded.setAside]).toEqual([[BEN, ANA], []]);
    await upgraded.stop();
    expectRefusal(upgraded, undefined, /sdsRelay was saved by version/);
  });
});

describe('while a user is authorised', () => {
  const [user, instance] = [`user:${ANA}`, 'serviceAuthorisation:phone'];
  const binding = { user: ANA, client: 'phone', identity: ANA, identityKey: `identity:${ANA}` };

  async function anaIsAuthorised() {
    const rig = startEngine();
    const profile = { user: ANA, implicit: [], maxClients: 1, patience: 1000, delivery: 1000 };
    const event = { type: 'ue.authorise', binding, profile, otherClients: 0, displaces: [], etag: 'first' };
    const submission = { key: user, alsoHold: [binding.identityKey], input: { instance, event } };
    expect(await rig.settled(rig.engine.submit(submission))).toEqual({ status: 200 });
    await rig.stop();
    return rig;
  }

  it('a build without a migration refuses to start', async () => {
    const release = releaseWith('serviceAuthorisation', { raisesVersion: true });
    expectRefusal(await anaIsAuthorised(), release, /serviceAuthorisation was saved by version/);
  });

  it('a migration renames the state, changes the context, and keeps the binding', async () => {
    const migration = { states: { bound: 'authorised' }, context: (old: object) => ({ ...old, etag: 'migrated' }) };
    const release = releaseWith('serviceAuthorisation', { rename: { bound: 'authorised' }, migration });
    const { submit, settled, engine } = next(await anaIsAuthorised(), release);
    const event = { type: 'ue.settings', identities: [ANA], etag: 'second', ifMatch: 'migrated' };
    expect(await settled(submit(event, user, instance))).toEqual({ status: 200 });
    const snapshot = await settled(engine.read(user, (record) => record.find('serviceAuthorisation', 'phone')));
    expect(stateOf(snapshot!)).toBe('authorised.untilLogOff');
  });
});

describe('while 20 notifications wait under TDC1', () => {
  it('a guard that reads a new fact stops the record loudly, and a repair loses none', async () => {
    const guards = { isNotRecipient: ({ event }: { event: { isListed?: boolean } }) => !event.isListed };
    const faulty = next(await twentyNotificationsWait(), releaseWith('sdsRelay', { guards }));
    await faulty.clock.advance(5000);
    expect(faulty.setAside).toEqual([expect.stringMatching(/was recorded with.*today's machines give the refusal/)]);
    expect(reportsSent(faulty)).toBe(0);
    await faulty.stop();

    await new SqliteRepair(faulty.database).restore(key);
    const mended = next(faulty);
    await mended.clock.advance();
    expect(reportsSent(mended)).toBe(20);
  });

  it('a renamed delay needs a new version', async () => {
    const release = releaseWith('dispositionAggregation', { rename: { TDC1: 'collection' } });
    expectRefusal(await twentyNotificationsWait(), release, /delays of dispositionAggregation have changed/);
  });

  it('a migration that forgets the renamed delay is loud', async () => {
    const release = releaseWith('dispositionAggregation', { rename: { TDC1: 'collection' }, migration: {} });
    const faulty = next(await twentyNotificationsWait(), release);
    await faulty.clock.advance(5000);
    expect(faulty.setAside).toEqual([expect.stringContaining('TDC1')]);
  });

  it('a migrated delay keeps its deadline, and all are sent', async () => {
    const rename = { TDC1: 'collection' };
    const release = releaseWith('dispositionAggregation', { rename, migration: { delays: rename } });
    const upgraded = next(await twentyNotificationsWait(), release);
    await upgraded.clock.advance(4999);
    expect(reportsSent(upgraded)).toBe(0);
    await upgraded.clock.advance(1);
    expect(reportsSent(upgraded)).toBe(20);
  });
});

it('a record that is set aside keeps the request that it owes', async () => {
  const old = await anSdsIsOwed();
  const guards = { nothingIsOwed: () => JSON.parse('a fault in a guard') };
  const faulty = next(old, releaseWith('sdsRelay', { guards }));
  await faulty.clock.advance(2000);
  expect([faulty.setAside.length, faulty.sent.length]).toEqual([1, 1]);
  await faulty.stop();

  expect(await new SqliteRepair(old.database).restore(key)).toBe(1);
  const mended = next(old);
  await mended.clock.advance();
  expect(mended.sent).toEqual(old.sent);
  expect(await mended.store.summary(key)).toMatchObject({ state: 'accepted.remembered.awaitingDispositions' });
});

it.each([
  ['a function', () => undefined],
  ['an event that is raised later', raise({ type: 'go' }, { delay: 5 })],
])('an action that the engine cannot store throws: %s', (_, actions) => {
  const machine = createMachine({ id: 'odd', version: '1', on: { go: { actions } } } as never);
  const first = new MachineSet({ odd: machine }).initial('odd');
  expect(() => advance(first, { type: 'go' })).toThrow('the engine does not know the action');
});
