/** The snapshots that history gives are XState's own: nothing of the engine is needed to resume them. */
import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { createActor, SimulatedClock, type AnyStateMachine } from 'xstate';
import type { Effect } from '../../../machines/vocabulary/effects.js';
import { decodeEntry } from '../../../src/engine/format.js';
import { machineOf, stateOf } from '../../../src/engine/statechart.js';
import { storedJournal } from '../../../src/history/journal.js';
import { exportJournal, readExport } from '../../../src/history/replay/exportFile.js';
import { machines, replay, type PersistedInstance } from '../../../src/index.js';
import { currentMachines } from '../../../src/procedures/current.js';
import { allSent } from '../../e2e/affiliationTools.js';
import { activate, raise } from '../../e2e/serviceTools.js';
import { freshIds } from '../../support/octets.js';
import { idOf, startHarbour } from '../../support/site.js';
import { groupScene, releasedHistories, run } from '../scene.js';

const HISTORIES = releasedHistories();

function resume({ machine, snapshot }: Pick<PersistedInstance, 'machine'> & { snapshot?: object }) {
  const logic: AnyStateMachine = machines[machine];
  const actor = createActor(logic, {
    snapshot: snapshot && JSON.parse(JSON.stringify(snapshot)),
    clock: new SimulatedClock(),
  });
  // The error stays in the actor's snapshot.
  actor.subscribe({ error: () => undefined });
  return actor.start();
}

function expectToResume(file: Uint8Array) {
  const { rows } = readExport(file);
  for (const [index, row] of rows.entries()) {
    const from = rows.slice(0, index + 1).findLast(({ snapshot }) => snapshot)?.seq;
    const { instances, persistedSnapshots } = replay(file, { from, until: row.seq, snapshots: true });
    const actors = new Map(persistedSnapshots!.map((each) => [each.instance, resume(each)]));
    const resumed = [...actors].map(([instance, actor]) => ({ instance, state: stateOf(actor.getSnapshot()) }));
    expect(resumed).toEqual(instances);

    const next = rows[index + 1];
    if (!next) continue;
    const { instance, event, at, results } = currentMachines.upgradeEntry(decodeEntry(next.entry));
    const done: unknown[] = [];
    const queue = [{ instance, event }];
    for (const each of queue) {
      const actor = actors.get(each.instance) ?? resume({ machine: machineOf(each.instance) });
      actors.set(each.instance, actor);
      const listening = actor.on('*', (effect: Effect) => {
        if (effect.type === 'tell' && effect.key === undefined) queue.push(effect);
        else if (effect.type === 'answer') done.push(effect.status);
        else if (effect.type === 'send') done.push(effect.request.kind);
        else if (effect.type === 'sendAgain') done.push(effect.delivery.request.kind);
      });
      actor.send({ ...each.event, at });
      listening.unsubscribe();
      expect(actor.getSnapshot().error).toBeUndefined();
    }
    const states = new Map(results.flatMap((result) => (result[0] === 'state' ? [[result[1], result[2]]] : [])));
    for (const [name, state] of states) expect(stateOf(actors.get(name)!.getSnapshot())).toBe(state);
    expect(done).toEqual(results.filter(([kind]) => kind === 'answer' || kind === 'send').map(([, what]) => what));
  }
}

/** No released history has one. */
async function historyOfAbsence() {
  const { ana, cy, config, file, until } = await groupScene();
  const ids = freshIds();
  await ana.sds(ids, { to: cy.id });
  await until(ids, ({ seq }) => seq === 2);
  await run('export', 'recipient:cy', '-c', config, '-o', file('cy'));
  return readFileSync(file('cy'));
}

async function historiesOfAlertAndAlias() {
  const { site, ana } = await startHarbour({ aliases: [{ id: idOf('duty'), users: [idOf('ana')] }] });
  await Promise.all([activate(ana, [idOf('duty')]), raise(ana)]);
  await allSent(site);
  const { store } = site.node.context;
  return Promise.all(
    (await store.keys(0, 10)).map(async ({ key }) => exportJournal((await storedJournal(store, key))!, 0)),
  );
}

describe('a persisted snapshot', () => {
  it.each(HISTORIES)('resumes after each step of %s, and takes the next event as recorded', (_, file) =>
    expectToResume(file),
  );

  it('does so for a recipient who is away', async () => expectToResume(await historyOfAbsence()));

  it('does so for an alert and an alias', async () => (await historiesOfAlertAndAlias()).forEach(expectToResume));

  it("is thereby tried for every machine that waits in the server's store", async () => {
    const files = [
      ...HISTORIES.map(([, file]) => file),
      await historyOfAbsence(),
      ...(await historiesOfAlertAndAlias()),
    ];
    const tried = new Set(
      files
        .flatMap((file) => replay(file).steps.flatMap(({ transitions }) => transitions))
        .map(({ instance, to }) => [instance.split(':')[0] as keyof typeof machines, to] as const)
        .filter(([machine, to]) => (machines[machine] as AnyStateMachine).states[to]?.type !== 'final')
        .map(([machine]) => machine as string),
    );
    const inGatewaysOwnStore = ['radioDelivery', 'radioSubmission'];
    const neverWaiting = [
      'clientReceipt',
      'mediaLeg',
      'noticeChecks',
      'originatingChecks',
      'presenceChecks',
      'recipientChecks',
      'sdsSession',
      'storageDiscovery',
      'terminatingChecks',
      'trustChecks',
    ];
    expect(
      Object.keys(machines)
        .filter((name) => !tried.has(name))
        .sort(),
    ).toEqual([...neverWaiting, ...inGatewaysOwnStore].sort());
  });

  it('is the same from the command, the library and the admin API', async () => {
    const { ids, key, exported, file, get, api } = await groupScene();
    const body = await exported(ids);
    writeFileSync(file('saved.mcdata'), body);
    const printed = async (...words: string[]) =>
      JSON.parse((await run('replay', file('saved.mcdata'), '--snapshots', ...words)).output) as PersistedInstance[];

    const snapshots = await printed();
    expect(snapshots.map(({ machine, snapshot }) => [machine, snapshot.value])).toEqual([
      ['sdsRelay', { accepted: 'delivering' }],
      ['deliveryRetry', 'queued'],
      ['dispositionAggregation', 'collecting'],
    ]);
    expect(replay(body, { snapshots: true }).persistedSnapshots).toEqual(snapshots);
    expect(await get(`/messages/${key}/snapshots`)).toEqual({ seq: 4, snapshots });
    expect(await get('/replay/snapshots', { method: 'POST', body })).toEqual({ seq: 4, snapshots });
    expect(await get(`/messages/${key}/snapshots?atSeq=1`)).toEqual({
      seq: 1,
      snapshots: await printed('--until', '1'),
    });
    expect((await printed('--advance', '1h')).at(-1)).not.toEqual(snapshots.at(-1));

    expect((await api(`/messages/${key}/snapshots`, { headers: {} })).status).toBe(401);
    expect((await api(`/messages/${ids.messageId}/${ids.messageId}/snapshots`)).status).toBe(404);
    expect((await api('/replay/snapshots', { method: 'POST', body: 'no export' })).status).toBe(422);
    expect((await run('replay', '--snapshots')).error).toContain('name an exported file');
  });
});
