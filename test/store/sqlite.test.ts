import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { UserError } from '../../src/platform/errors.js';
import { keyHash } from '../../src/store/keyHash.js';
import { publicName } from '../../src/store/location.js';
import { currentMachines } from '../../src/procedures/current.js';
import { migrate } from '../../src/store/sqlite/schema.js';
import { SqliteStore } from '../../src/store/sqlite/sqliteStore.js';
import { openDatabase } from '../../src/store/sqlite/driver.js';
import { VirtualClock } from '../support/virtualClock.js';
import { storeContract } from './contract.js';
import {
  afterThisTest,
  ANA_TO_BEN,
  changes,
  commit,
  load,
  outboxRow,
  put,
  read,
  serve,
  snapshotRow,
  tempFolder,
  write,
} from './fixtures.js';

const fileIn = (folder: string) => join(folder, 'mcdata.db');
const tamper = (folder: string, statement: string) => openDatabase(fileIn(folder)).exec(statement).close();

function inMemory() {
  const [database, clock] = [openDatabase(':memory:'), new VirtualClock()];
  afterThisTest(() => database.close());
  migrate(database, currentMachines);
  return { database, clock, store: new SqliteStore(database, clock) };
}

storeContract({ newLocation: () => join(tempFolder(), 'new', 'data'), tamper });

describe('opening', () => {
  test('a second service is refused until the first is killed, and finds its commit', async () => {
    const folder = tempFolder();
    const script = `
      import { currentMachines as build } from './src/procedures/current.ts';
      import { noChanges } from './src/store/changes.ts';
      import { openStore } from './src/store/open.ts';
      import { systemClock } from './src/platform/clock.ts';
      const store = await openStore(process.argv[1], { clock: systemClock, build });
      const none = noChanges();
      await store.transact(new Map(), () => ({ ...none, outboxAdded: [{ lane: 'a', item: Buffer.from('owed') }] }));
      console.log('committed');
      process.stdin.on('end', () => store.close()).resume();`;
    const first = spawn(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script, folder]);
    afterThisTest(() => first.kill('SIGKILL'));
    await once(first.stdout, 'data');

    await expect(serve(folder)).rejects.toThrow('is in use by a running service');
    expect(await (await read(folder)).counts()).toMatchObject({ outbox: 1 });
    first.kill('SIGKILL');
    await once(first, 'exit');
    expect(await (await serve(folder)).readOutbox('a', 0, 5)).toMatchObject([outboxRow('a', 'owed')]);
  });

  test('a newer format is refused and left untouched', async () => {
    const folder = tempFolder();
    await (await serve(folder)).close();
    tamper(folder, 'PRAGMA user_version = 99');
    const before = readFileSync(fileIn(folder));
    await expect(serve(folder)).rejects.toThrow(/has format 99.*Upgrade/);
    await expect(read(folder)).rejects.toThrow(/has format 99.*Upgrade/);
    expect(readFileSync(fileIn(folder)).equals(before)).toBe(true);
  });

  test.each([
    ["another program's database", (folder: string) => tamper(folder, 'CREATE TABLE theirs (a)')],
    ['restore it from a backup', (folder: string) => writeFileSync(fileIn(folder), 'not a database'.repeat(100))],
  ])('a file that is no store is explained: %s', async (words, prepare) => {
    const folder = tempFolder();
    prepare(folder);
    for (const open of [serve, serve, read]) await expect(open(folder)).rejects.toThrow(words);
  });

  test('a location that is neither a folder nor PostgreSQL is explained', async () => {
    const file = join(tempFolder(), 'file');
    writeFileSync(file, '');
    await expect(serve(file)).rejects.toThrow('must be a folder');
    await expect(read(file)).rejects.toThrow(UserError);
    await expect(serve('mysql://ana:secret@127.0.0.1/db')).rejects.toThrow(/^A store cannot be a mysql:\/\/ URL/);
  });

  test.each([
    ['postgres://ana:secret@127.0.0.1:5432/db?sslmode=require', 'postgres://127.0.0.1:5432/db'],
    ['postgresql://ana:sec@ret@[::1]/db', 'postgresql://[::1]/db'],
    ['postgres://ana:secret@one:5432,[::1]:5433/db', 'postgres://one:5432,[::1]:5433/db'],
    ['postgres://127.0.0.1/db?password=sec@ret', 'postgres://127.0.0.1/db'],
    ['postgres://ana:secret@/db?host=/run/postgresql', 'postgres:///db'],
  ])('%s is named without its password', (url, name) => expect(publicName(url)).toBe(name));

  test.each(['12/secret', '12#secret', '12?secret', 'secret?a=b'])(
    'the unescaped password %s is refused unseen',
    (password) => {
      expect(() => publicName(`postgres://ana:${password}@127.0.0.1/db`)).toThrow(/^The PostgreSQL URL is malformed/);
    },
  );
});

describe('the embedded store', () => {
  test('can be built again over the same database, and tells when the next deadline is', async () => {
    const { database, clock, store } = inMemory();
    expect(await store.claimDue(5)).toEqual({ keys: [], nextInMs: undefined });
    await put(store, 'm/c', { dueAt: clock.now() + 5000 });
    const rebuilt = new SqliteStore(database, clock);
    await clock.advance(4999);
    expect(await rebuilt.claimDue(5)).toEqual({ keys: [], nextInMs: 1 });
    await clock.advance(1);
    expect(await rebuilt.claimDue(5)).toEqual({ keys: ['m/c'], nextInMs: undefined });
  });

  test('tells apart keys that share a hash', async () => {
    const { store } = inMemory();
    const seen = new Map<number, string>();
    let key = 'm/0';
    for (let index = 1; !seen.has(keyHash(key)); key = `m/${index++}`) seen.set(keyHash(key), key);
    const id = await put(store, seen.get(keyHash(key))!);
    expect(await load(store, key)).toEqual({ kind: 'absent' });
    expect(await put(store, key)).not.toBe(id);
    expect(await load(store, seen.get(keyHash(key))!)).toMatchObject({ id });
  });

  test('finds every key through several rounds of its index, which forgets deleted ones', async () => {
    const { database, store } = inMemory();
    const live: { key: string; id: number }[] = [];
    const gone: typeof live = [];
    for (let round = 0; round < 50; round++) {
      const writes = Array.from({ length: 997 }, (_, index) =>
        write(`m${round}.${index}/c`, { description: ANA_TO_BEN }),
      );
      const deletions = round < 20 ? [] : [...live.splice(0, 500), ...live.splice(-100)];
      const { recordIds } = await commit(store, { writes, deletions });
      live.push(...writes.map(({ key }, index) => ({ key, id: recordIds[index]! })));
      gone.push(...deletions);
    }
    await store.transact(new Map([...live, ...gone].map(({ key, id }) => [key, { id, seq: 1 }])), ({ records }) => {
      expect(live.filter(({ key }) => records.get(key)?.kind !== 'current')).toEqual([]);
      expect(gone.filter(({ key }) => records.get(key)?.kind !== 'absent')).toEqual([]);
      return changes();
    });
    const oldest = live[0]!.key;
    expect(await store.search({ messageId: oldest.split('/')[0], limit: 5 })).toMatchObject({
      summaries: [{ key: oldest }],
    });

    const entries = database.prepare('SELECT count(*) FROM keys WHERE record = ?').pluck();
    expect(gone.slice(0, 50).map(({ id }) => entries.get(id))).toEqual(Array(50).fill(0));
    expect(database.prepare('SELECT count(*) FROM recent_keys').pluck().get()).toBeLessThan(20_000);
  });

  test('keeps the hash that stored data depends on', () => {
    // FNV-1a of "foobar" is 0xbf9cf968, and of the empty string 0x811c9dc5.
    expect(keyHash('foobar')).toBe((0xbf9cf968 >>> 1) * 0x10000 + 0x811c);
  });

  test('refuses a commit whole when the disk is full, and carries on when there is room', async () => {
    const { database, store } = inMemory();
    const large = { rows: [{ ...snapshotRow(1), content: Buffer.alloc(500_000) }] };
    database.pragma('max_page_count = 50');
    await expect(commit(store, { writes: [write('a/c'), write('b/c', large)] })).rejects.toMatchObject({
      code: 'SQLITE_FULL',
    });
    expect(await load(store, 'a/c')).toEqual({ kind: 'absent' });
    database.pragma('max_page_count = 1000');
    await put(store, 'b/c', large);
    expect(await store.counts()).toMatchObject({ records: 1 });
  });

  test('loses to a ruined page only the records on it', async () => {
    const folder = tempFolder();
    const store = await serve(folder);
    const rowsOf = (text: string) => [{ ...snapshotRow(1), entry: Buffer.alloc(3000, text) }];
    await commit(store, { writes: ['first', 'ruined', 'last'].map((name) => write(name, { rows: rowsOf(name) })) });
    await store.close();
    const file = readFileSync(fileIn(folder));
    const page = Math.floor(file.indexOf('ruinedruined') / 4096) * 4096;
    writeFileSync(fileIn(folder), file.fill(0xff, page, page + 4096));

    const reopened = await serve(folder);
    expect(await load(reopened, 'ruined')).toMatchObject({ kind: 'damaged' });
    await commit(reopened, { writes: [write('new')], setAside: [{ key: 'ruined', reason: 'page' }] });
    for (const key of ['first', 'last', 'new']) expect(await load(reopened, key)).toMatchObject({ kind: 'whole' });
  });

  test('uses the space of deleted records again', async () => {
    const folder = tempFolder();
    const rows = [{ ...snapshotRow(1), content: Buffer.alloc(1000) }];
    let deletions: { key: string; id: number }[] = [];
    async function sizeAfter(rounds: number) {
      const store = await serve(folder);
      for (let round = 0; round < rounds; round++) {
        const writes = Array.from({ length: 500 }, () =>
          write(`${randomUUID()}/c`, { rows, members: ['ana'], dueAt: round }),
        );
        const { recordIds } = await commit(store, { writes, deletions });
        deletions = writes.map(({ key }, index) => ({ key, id: recordIds[index]! }));
      }
      await store.close();
      return statSync(fileIn(folder)).size;
    }
    const early = await sizeAfter(40);
    expect(await sizeAfter(40)).toBeLessThan(early * 1.05);
  });
});
