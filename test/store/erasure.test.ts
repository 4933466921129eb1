import { cpSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { silentLog } from '../../src/platform/log.js';
import { currentMachines as build } from '../../src/procedures/current.js';
import { backUp } from '../../src/store/backup.js';
import { openStore } from '../../src/store/open.js';
import { openDatabase } from '../../src/store/sqlite/driver.js';
import { freshIds } from '../support/octets.js';
import { startHarbour } from '../support/site.js';
import { VirtualClock } from '../support/virtualClock.js';
import { waitFor } from '../support/waitFor.js';
import { afterThisTest, commit, octets, put, serve, snapshotRow, tempFolder } from './fixtures.js';

const TEXT = 'the key is under the mat';

/** The files of the folder in which the text can be read. */
const readableIn = (folder: string) =>
  readdirSync(folder).filter(
    (name) => statSync(join(folder, name)).isFile() && readFileSync(join(folder, name)).includes(TEXT),
  );

/** Stores and deletes the text as format 1 did. */
function deleteWithoutErasing(folder: string) {
  const database = openDatabase(join(folder, 'mcdata.db'));
  database.prepare("INSERT INTO journal VALUES (-1, 1, 0, x'', NULL, 0, ?)").run(octets(TEXT.repeat(10_000)));
  database.exec('DELETE FROM journal WHERE record = -1').close();
}

describe('content that has passed its retention', () => {
  it("is neither in the store's files nor in a new backup", async () => {
    const { site, ana, ben } = await startHarbour({ timers: { retention: '1s', delivery: '1s' } });
    const [data, out] = [site.settings.store, join(tempFolder(), 'backup')];
    const send = (n: number) => ana.sds(freshIds(), { to: ben.id, data: TEXT.repeat(n % 10 ? 1 : 400) });
    const answers = await Promise.all(Array.from({ length: 50 }, (_, n) => send(n)));
    expect(answers.map(({ status }) => status)).toEqual(Array(50).fill(202));
    const { store } = site.node.context;
    const holdsMessages = async () => (await store.keys(0, 1000)).some(({ key }) => /^[\da-f-]{36}\//.test(key));
    expect(await holdsMessages()).toBe(true);
    await waitFor('the retention to pass', async () => !(await holdsMessages()));

    await backUp(data, site.settings.files.directory, out);
    expect(readableIn(out)).toEqual([]);
    await site.stop();
    expect(readableIn(data)).toEqual([]);
  });

  it('leaves the write-ahead log of a running service, as soon as no reader needs it', async () => {
    const [folder, clock] = [tempFolder(), new VirtualClock()];
    const store = await openStore(folder, { clock, log: silentLog, build });
    afterThisTest(() => store.close());
    await store.claimLanes();
    const id = await put(store, 'm/c', { rows: [{ ...snapshotRow(1), content: octets(TEXT) }] });
    const reader = openDatabase(join(folder, 'mcdata.db'), { readonly: true });
    reader.exec('BEGIN; SELECT * FROM journal');
    await commit(store, { deletions: [{ key: 'm/c', id }] });

    await clock.advance(30_000);
    await store.claimLanes();
    expect(readableIn(folder)).toContain('mcdata.db-wal');
    reader.close();
    await store.claimLanes();
    expect(readableIn(folder)).toEqual([]);
  });

  it('under format 1 is left out of a backup, and erased by the upgrade', async () => {
    const [folder, out] = [tempFolder(), join(tempFolder(), 'backup')];
    cpSync(new URL('../fixtures/format-1/store', import.meta.url), folder, { recursive: true });
    deleteWithoutErasing(folder);
    expect(readableIn(folder)).toEqual(['mcdata.db']);
    await backUp(folder, join(folder, 'files'), out);
    expect(readableIn(out)).toEqual([]);
    await (await serve(folder)).claimLanes();
    expect(readableIn(folder)).toEqual([]);
  });
});
