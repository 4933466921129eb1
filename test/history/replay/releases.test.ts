/** History under a release whose machines are not those that made the record. */
import { writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from '@jest/globals';
import { createActor, createMachine, type AnyStateMachine } from 'xstate';
import { machines, migrations } from '../../../machines/index.js';
import type { Migration } from '../../../machines/vocabulary/migration.js';
import { MachineSet } from '../../../src/engine/machineSet.js';
import { migratedState } from '../../../src/engine/migration.js';
import { machineOf, shapeOf } from '../../../src/engine/statechart.js';
import { readExport } from '../../../src/history/replay/exportFile.js';
import { journalOf } from '../../../src/history/journal.js';
import { replay, replayWith, type Replay } from '../../../src/history/replay/replay.js';
import { Stories } from '../../../src/history/story/stories.js';
import { currentMachines } from '../../../src/procedures/current.js';
import { rowChecksum } from '../../../src/store/journal.js';
import { openDatabase } from '../../../src/store/sqlite/driver.js';
import { freshIds } from '../../support/octets.js';
import { HARBOUR, skipReplayCheck } from '../../support/site.js';
import {
  groupScene,
  recordedUnderOldNames,
  releasedHistories,
  run,
  standings,
  startScene,
  underOldNames,
} from '../scene.js';

const today: AnyStateMachine = machines.dispositionAggregation;

/** The next release: `dispositionAggregation` with its chart rewritten, and a higher version if it has a migration. */
function release(edit: (chart: string) => string, migration?: Migration) {
  const version = String(Number(today.version) + (migration ? 1 : 0));
  const { guards, delays, actions } = today.implementations;
  const dispositionAggregation = createMachine(
    { ...JSON.parse(edit(JSON.stringify(today.config))), version },
    {
      actions,
      delays: { ...delays, collection: delays.TDC1! },
      guards: { ...guards, lacksNewFact: ({ event }) => !event.newFact },
    },
  );
  const steps = { ...migrations.dispositionAggregation, ...(migration && { [today.version!]: migration }) };
  return new MachineSet({ ...machines, dispositionAggregation }, { ...migrations, dispositionAggregation: steps });
}

const newGuard = (chart: string) => chart.replace('"needsNoAggregation"', '"lacksNewFact"');
const renamedDelay = (chart: string) => chart.replace('"after":{"TDC1"', '"after":{"collection"');
const renamedState = (chart: string) => chart.replaceAll('"collecting"', '"gathering"');

/** Ben reports and Cy does not, so TDC1 expires, and the aggregate goes to Ana. */
let file: Buffer;
const REPORT_STEP = 4;
beforeAll(async () => {
  const { ana, ben, until, exported } = await startScene({ timers: { TDC1: '50ms' } });
  const ids = freshIds();
  await ana.sds(ids, { group: HARBOUR });
  await until(ids, ({ seq }) => seq === 3);
  await ben.notify(ids, 'DELIVERED', { to: ana.id, group: HARBOUR });
  await until(ids, ({ seq }) => seq === 6);
  file = await exported(ids);
});

const tell = (set: MachineSet) =>
  new Stories(set).tell(journalOf(readExport(file)), 0, { afterSeq: 0, limit: 100, most: 100 });

const past = ({ steps, instances, timers }: Replay) => ({
  steps: steps.map(({ text, transitions, timersStarted, answer, requests }) => ({
    ...{ text, transitions, timersStarted, answer },
    to: requests.map(({ to }) => to),
  })),
  instances,
  timers,
});

describe.each([
  ['a new guard that reads a new fact', newGuard],
  ['a renamed delay', renamedDelay],
  ['a renamed state', renamedState],
])('after %s, with no migration', (_, edit) => {
  it('a replay tells the record, and names the first step that differs', () => {
    const played = replayWith(release(edit), file);
    expect(past(played)).toEqual(past(replay(file)));
    expect(played.steps.map(({ text }) => text)).toContain('TDC1 expires');
    expect(played.difference).toMatchObject({ seq: REPORT_STEP, where: 'results' });
    expect(played.steps.findIndex(({ isFromJournal }) => isFromJournal)).toBe(REPORT_STEP - 1);
    expect(replayWith(release(edit), file, { verify: true }).steps).toHaveLength(REPORT_STEP);
  });

  it('a story does too', async () => {
    const [story, recorded] = [await tell(release(edit)), await tell(currentMachines)];
    const lines = ({ steps }: typeof story) => steps.map(({ text, states }) => [text, states]);
    expect([lines(story), standings(story), story.fault]).toEqual([lines(recorded), standings(recorded), undefined]);
    expect([story.difference?.seq, recorded.difference]).toEqual([REPORT_STEP, undefined]);
  });

  it('a what-if says so', () => {
    expect(replayWith(release(edit), file, { timers: { backOff: 1 } }).difference?.seq).toBe(REPORT_STEP);
  });
});

it.each(releasedHistories())('%s is the same past when it is told from the journal alone', (_, history) => {
  const unable = new MachineSet(machines, migrations);
  unable.upgradeEntry = () => {
    throw new Error('no step can be run');
  };
  const outline = ({ steps }: Replay) =>
    steps.map(({ seq, transitions, timersStarted, answer }) => ({ seq, transitions, timersStarted, answer }));
  const parties = ({ requests }: Replay['steps'][number]) => requests.map(({ to }) => to);
  const [told, recorded] = [replayWith(unable, history), replay(history)];
  expect(told.steps.every(({ isFromJournal }) => isFromJournal)).toBe(true);
  // The journal has the names of its own release. A restored snapshot, and a step that is run again, have today's.
  function today(instance: string, state: string) {
    const name = machineOf(instance);
    const isTodays = shapeOf(machines[name]).states.findLast((each) => `${each}.`.startsWith(`${state}.`)) === state;
    return isTodays ? state : migratedState(state, currentMachines.migrationsFrom(name, '1'));
  }
  const renamed = outline(told).map(({ transitions, ...rest }) => ({
    ...rest,
    transitions: transitions.map(({ instance, from, to }) => ({
      instance,
      from: today(instance, from),
      to: today(instance, to),
    })),
  }));
  expect(renamed).toEqual(outline(recorded));
  expect(told.instances.map((each) => ({ ...each, state: today(each.instance, each.state) }))).toEqual(
    recorded.instances,
  );
  const named = told.steps.map((each) => parties(each).filter((to) => !/^\d+ recipients$/.test(to)));
  expect(recorded.steps.map(parties)).toEqual(named.map((each) => expect.arrayContaining(each)));
  expect(told.timers).toEqual(recorded.timers);
});

describe('a state and a delay that are renamed with a migration', () => {
  const next = () =>
    release((chart) => renamedState(renamedDelay(chart)), {
      states: { collecting: 'gathering' },
      delays: { TDC1: 'collection' },
    });

  it('replay under their new names, from the start and from every snapshot', async () => {
    const { steps, difference, snapshots } = replayWith(next(), file, { verify: true });
    expect(difference).toBeUndefined();
    expect(steps[REPORT_STEP - 1]).toMatchObject({ timersStarted: [{ name: 'collection' }] });
    expect(steps[REPORT_STEP]).toMatchObject({ transitions: [{ from: 'gathering', to: 'sent' }] });
    for (const from of snapshots) expect(replayWith(next(), file, { from }).steps).toEqual(steps.slice(from));
    expect((await tell(next())).difference).toBeUndefined();
  });

  it('take a what-if, and give a snapshot that the new machine resumes', () => {
    const options = { timers: { collection: 3_600_000 }, snapshots: true };
    const { persistedSnapshots, difference } = replayWith(next(), file, options);
    const { snapshot } = persistedSnapshots!.find(({ machine }) => machine === today.id)!;
    const actor = createActor(next().initial(today.id).machine, { snapshot }).start();
    expect([actor.getSnapshot().value, difference]).toEqual(['gathering', undefined]);
    actor.stop();
  });
});

describe("a record whose names today's machines lack", () => {
  it('is told by `show` and the API as it was, with the difference', async () => {
    skipReplayCheck();
    const { ids, key, config, story, api, file: path } = await groupScene();
    const database = openDatabase(path('data/mcdata.db'));
    const { entry, snapshot } = database.prepare('SELECT * FROM journal WHERE seq = 4').get() as Record<string, Buffer>;
    const old = [underOldNames(entry!), snapshot && underOldNames(snapshot)] as const;
    database
      .prepare('UPDATE journal SET entry = ?, snapshot = ?, checksum = ? WHERE seq = 4')
      .run(...old, rowChecksum(4, ...old));
    database.close();

    const { output, code } = await run('show', ids.messageId, '-c', config);
    expect(output).toMatch(/differ from the record at step 4[^]*reported DELIVERED[^]*gathering[^]*TDC0/);
    expect(output).toMatch(/recorded: .*gathering.*\n +replayed: .*collecting/);
    expect(code).toBe(1);
    expect(await story(ids)).toMatchObject({ seq: 4, difference: { seq: 4, where: 'results' } });
    expect((await api(`/messages/${key}/snapshots`)).status).toBe(422);
    expect((await api(`/messages/${key}/snapshots?atSeq=3`)).status).toBe(200);
  });

  it('is told by `replay`, which gives no snapshot and takes no event after the difference', async () => {
    const { ids, exported, file: path } = await groupScene();
    writeFileSync(path('old.mcdata'), recordedUnderOldNames(await exported(ids)));
    const played = (...words: string[]) => run('replay', path('old.mcdata'), ...words);
    expect(await played()).toEqual({
      output: expect.stringMatching(/from the journal alone[^]*idle -> gathering[^]*TDC0 starts[^]*Step 4 differs/),
      code: 1,
    });
    expect(await played('--timer', 'TDC1=1s')).toEqual({ output: expect.stringContaining('their work'), code: 1 });
    for (const words of [['--snapshots'], ['--advance', '2h']])
      expect(await played(...words)).toMatchObject({ output: '', error: expect.stringContaining('at step 4') });
    expect((await played('--until', '3', '--snapshots')).code).toBe(0);
  });
});
