import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { UserError } from '../../src/platform/errors.js';
import { openRepair } from '../../src/store/open.js';
import { MIGRATIONS } from '../../src/store/postgres/schema.js';
import type { Store } from '../../src/store/store.js';
import { releaseWith } from '../engine/releases.js';
import { mcdata } from '../store/commands.js';
import { storeContract } from '../store/contract.js';
import {
  afterThisTest,
  ANA_TO_BEN,
  BEN,
  changes,
  commit,
  eventually,
  feedRow,
  load,
  octets,
  outboxRow,
  put,
  read,
  row,
  serve,
  snapshotRow,
  tempFolder,
  wanting,
  write,
} from '../store/fixtures.js';
import { sql, startPostgres, type Postgres } from '../support/postgres.js';

let postgres: Postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.close());

const tamper = (url: string, statement: string) => sql(url, `SET search_path = mcdata; ${statement}`);

async function nodes(count: number) {
  const url = await postgres.createDatabase();
  const stores = await Promise.all(Array.from({ length: count }, () => serve(url)));
  return { url, stores, first: stores[0]!, second: stores[1]! };
}

/** A link to the database that stops passing on its answers once a COMMIT has gone through, and then breaks. */
async function lossyLink(url: string) {
  const link = { url: '', losesNextCommit: false };
  const sockets: Socket[] = [];
  const server = createServer((node) => {
    const database = connect(Number(new URL(url).port), '127.0.0.1');
    for (const socket of [node, database]) sockets.push(socket.on('error', () => undefined));
    node.pipe(database).pipe(node);
    node.on('data', (data) => {
      if (!link.losesNextCommit || !data.includes('COMMIT')) return;
      link.losesNextCommit = false;
      database.unpipe(node).resume();
      node.destroy();
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterThisTest(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  link.url = Object.assign(new URL(url), { port: (server.address() as AddressInfo).port }).href;
  return link;
}

storeContract({ newLocation: () => postgres.createDatabase(), tamper });

describe('nodes of two releases', () => {
  const later = releaseWith('sdsRelay', { migration: {} });

  test('the older leaves the records, deadlines and requests of the newer alone, and cannot start again', async () => {
    const { url, first: older } = await nodes(1);
    const id = await put(older, 'm/c');
    const { outboxIds } = await commit(older, { outboxAdded: [outboxRow('a', 'of the older')] });
    const newer = await serve(url, later);
    const writes = [write('m/c', { id, rows: [row(2)], dueAt: 1 })];
    await commit(newer, { writes, outboxAdded: [outboxRow('b', 'of the newer')] });
    await newer.close();

    expect(await load(older, 'm/c')).toEqual({ kind: 'tooNew' });
    await commit(older, { outboxHandedOver: [{ id: outboxIds[0]!, key: 'm/c' }] });
    expect([(await older.claimDue(5)).keys, await older.claimLanes()]).toEqual([[], []]);
    await expect(serve(url)).rejects.toThrow(/sdsRelay was saved by version.*Nothing was changed/);

    const successor = await serve(url, later);
    expect([(await successor.claimDue(5)).keys, await successor.claimLanes()]).toEqual([['m/c'], ['a', 'b']]);
    expect(await successor.counts()).toMatchObject({ setAside: 0, outbox: 2 });
  });

  test('a record that was set aside is restored with what it owed, or discarded', async () => {
    const { url, first: store } = await nodes(1);
    const keys = ['kept/c', 'lost/c'];
    const { outboxIds } = await commit(store, {
      writes: keys.map((key) => write(key)),
      outboxAdded: keys.map((key) => outboxRow('a', key)),
    });
    await commit(store, {
      setAside: keys.map((key) => ({ key, reason: 'damaged' })),
      outboxShelved: keys.map((key, index) => ({ key, id: outboxIds[index]! })),
    });
    expect(await store.claimLanes()).toEqual([]);

    const repair = await openRepair(url);
    afterThisTest(() => repair.close());
    expect(await repair.examine('kept/c')).toMatchObject({ kind: 'whole' });
    expect([await repair.restore('kept/c'), await repair.discard('lost/c')]).toEqual([1, 1]);
    expect([(await store.claimDue(5)).keys, await store.claimLanes()]).toEqual([['kept/c'], ['a']]);
    expect(await store.readOutbox('a', 0, 5)).toMatchObject([{ item: octets('kept/c') }]);
    expect(await store.counts()).toMatchObject({ records: 1, setAside: 0 });
  });
});

describe('the step from format 1', () => {
  test('waits for the nodes of that release to stop, and locks out one that wakes later', async () => {
    const url = await postgres.createDatabase();
    await sql(url, 'CREATE SCHEMA mcdata');
    await tamper(url, `${MIGRATIONS[0]}; UPDATE format SET version = 1; INSERT INTO nodes VALUES (1000, 9e15)`);
    await expect(serve(url)).rejects.toThrow(/nodes of the release that wrote it are running.*Nothing was changed/);
    expect(await sql(url, 'SELECT version FROM mcdata.format')).toEqual([{ version: 1 }]);

    await tamper(url, 'UPDATE nodes SET lease_ends_at = 0');
    await serve(url);
    // What such a node asks before it loads a record, fires a timer, sends a request or renews its lease.
    for (const asked of [
      'snapshot_seq FROM records',
      'claimed_by FROM records',
      'node FROM outbox',
      'lease_ends_at FROM nodes',
    ]) {
      await expect(tamper(url, `SELECT ${asked}`)).rejects.toThrow('does not exist');
    }
  });
});

describe('several nodes', () => {
  test('start together, take turns on shared records, and skip nothing in the feed', async () => {
    const { stores, first } = await nodes(4);
    const [keys, ROUNDS] = [['a', 'b', 'c'], 25];

    async function work(store: Store, index: number) {
      const left = new Map((index % 2 ? keys : keys.toReversed()).map((key) => [key, ROUNDS]));
      while (left.size > 0) {
        await store.transact(wanting(...left.keys()), ({ records }) => {
          const writes = [...records].flatMap(([key, found]) => {
            if (found.kind === 'absent') return [write(key)];
            return found.kind === 'whole' ? [write(key, { id: found.id, rows: [row(found.rows.length + 1)] })] : [];
          });
          for (const { key } of writes) if (left.set(key, left.get(key)! - 1).get(key) === 0) left.delete(key);
          return changes({ writes, feedAdded: writes.map(({ key, rows }) => feedRow(key, `${rows[0]!.seq}`)) });
        });
      }
    }

    let [isWorking, cursor, seen] = [true, 0, 0];
    async function follow() {
      const rows = await first.readFeed(cursor, 1000);
      cursor = rows.at(-1)?.cursor ?? cursor;
      seen += rows.length;
    }
    const working = Promise.all(stores.map(work)).finally(() => (isWorking = false));
    while (isWorking) await follow();
    await working;
    await follow();

    for (const key of keys) expect(await first.summary(key)).toMatchObject({ seq: ROUNDS * stores.length });
    expect(seen).toBe(ROUNDS * stores.length * keys.length);
  });

  test('leave a live node its work, and take it at once when that node stops', async () => {
    const { first, second } = await nodes(2);
    await commit(first, { writes: [write('m/c', { dueAt: 1 })], outboxAdded: [outboxRow('a', 'owed')] });
    expect((await first.claimDue(5)).keys).toEqual(['m/c']);
    expect(await second.claimDue(5)).toEqual({ keys: [], nextInMs: 200 });
    expect(await second.claimLanes()).toEqual([]);
    expect(await second.readOutbox('a', 0, 5)).toEqual([]);

    await first.close();
    expect((await second.claimDue(5)).keys).toEqual(['m/c']);
    expect(await second.claimLanes()).toEqual(['a']);
    expect(await second.readOutbox('a', 0, 5)).toMatchObject([outboxRow('a', 'owed')]);
  });

  test('take the locks, deadlines and requests of a paused node, which then cannot commit', async () => {
    const { url, first: successor } = await nodes(1);
    await put(successor, 'due/c', { dueAt: 1 });
    const script = `
      import { writeSync } from 'node:fs';
      import { currentMachines as build } from './src/procedures/current.ts';
      import { noChanges } from './src/store/changes.ts';
      import { openStore } from './src/store/open.ts';
      import { silentLog } from './src/platform/log.ts';
      import { systemClock } from './src/platform/clock.ts';
      const store = await openStore(process.argv[1], { clock: systemClock, log: silentLog, build });
      const none = noChanges();
      const owing = (text) => ({ ...none, outboxAdded: [{ lane: 'a', item: Buffer.from(text) }] });
      await store.transact(new Map(), () => owing('before'));
      await store.claimDue(5);
      const outcome = store.transact(new Map([['held/c', undefined]]), () => {
        writeSync(1, 'pausing');
        process.kill(process.pid, 'SIGSTOP');
        return owing('stale');
      });
      writeSync(1, await outcome.then(() => 'committed', () => 'refused'));
      await store.transact(new Map(), () => owing('after'));
      process.kill(process.pid, 'SIGKILL');`;
    const paused = spawn(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script, url]);
    afterThisTest(() => paused.kill('SIGKILL'));
    await once(paused.stdout, 'data');

    expect(await load(successor, 'held/c')).toEqual({ kind: 'busy' });
    await eventually(async () => expect(await load(successor, 'held/c')).toEqual({ kind: 'absent' }));
    await eventually(async () => expect((await successor.claimDue(5)).keys).toEqual(['due/c']));
    await eventually(async () => expect(await successor.claimLanes()).toEqual(['a']));

    paused.kill('SIGCONT');
    expect(String(await once(paused.stdout, 'data'))).toBe('refused');
    await eventually(async () => expect(await successor.claimLanes()).toEqual(['a']));
    expect(await successor.readOutbox('a', 0, 5)).toMatchObject([outboxRow('a', 'before'), outboxRow('a', 'after')]);
  });
});

describe('a node', () => {
  test('finds the record and the requests of a commit whose answer was lost', async () => {
    const link = await lossyLink(await postgres.createDatabase());
    const store = await serve(link.url);
    await store.claimLanes();
    link.losesNextCommit = true;
    await expect(
      commit(store, { writes: [write('m/c')], outboxAdded: [outboxRow('a', 'owed')] }),
    ).rejects.toBeDefined();
    expect(await store.claimLanes()).toEqual(['a']);
    expect(await load(store, 'm/c')).toMatchObject({ kind: 'whole', rows: [snapshotRow(1)] });
    expect(await store.readOutbox('a', 0, 5)).toHaveLength(1);
  });

  test('fails while the database is away, and recovers by itself with nothing lost', async () => {
    const { url, first: store } = await nodes(1);
    const id = await put(store, 'm/c');
    await postgres.stop('immediate');
    try {
      await expect(put(store, 'n/c')).rejects.toBeDefined();
      await expect(store.claimLanes()).rejects.toBeDefined();
      await expect(serve(url)).rejects.toThrow('Check that PostgreSQL is running');
    } finally {
      await postgres.start();
    }
    expect(await load(store, 'm/c', { id, seq: 1 })).toEqual({ kind: 'current' });
    await put(store, 'n/c');
    expect(await store.counts()).toMatchObject({ records: 2 });
  });

  test('reads rows in proportion to its work when a burst follows a quiet time', async () => {
    const { url, first: store } = await nodes(1);
    await commit(store, {
      writes: [write('quiet/c', { dueAt: 9e12 })],
      outboxAdded: [outboxRow('a', '')],
      feedAdded: [feedRow('quiet/c', '')],
    });
    await sql(url, 'VACUUM ANALYZE');
    const BACKLOG = 3000;
    const backlog = Array.from({ length: BACKLOG }, (_, index) => `m${index}/c`);
    await commit(store, {
      writes: backlog.map((key) => write(key, { dueAt: 9e12, members: [BEN] })),
      outboxAdded: backlog.map((key) => outboxRow('a', key)),
      feedAdded: backlog.map((key) => feedRow(key, '')),
    });

    const id = await put(store, 'one/c', { dueAt: 1, description: ANA_TO_BEN });
    await Promise.all([store.claimDue(5), store.claimLanes(), store.summary('one/c'), store.readContent('one/c', 1)]);
    await Promise.all([store.search({ messageId: 'one', limit: 5 }), store.search({ state: 'setAside', limit: 5 })]);
    const { outboxIds } = await commit(store, {
      writes: [write('one/c', { id, rows: [snapshotRow(2)], trimBefore: 2 })],
      outboxAdded: [outboxRow('b', '')],
      feedRemoved: [feedRow('quiet/c', '')],
      setAside: [{ key: 'quiet/c', reason: 'torn' }],
    });
    await store.readOutbox('b', 0, 5);
    await commit(store, { deletions: [{ key: 'one/c', id }], outboxRemoved: outboxIds });
    await store.close();

    // A connection reports its statistics as it ends.
    await eventually(async () => {
      expect(
        await sql(
          url,
          `SELECT FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'mcdata-engine'`,
        ),
      ).toEqual([]);
    });
    const scanned = `SELECT relname FROM pg_stat_user_tables WHERE seq_tup_read >= ${BACKLOG}
      UNION SELECT indexrelname FROM pg_stat_user_indexes WHERE idx_tup_read >= ${BACKLOG}`;
    expect(await sql(url, scanned)).toEqual([]);
  });

  test.each([
    [{ password: 'wrong-secret' }, 'Check the user and password'],
    [{ pathname: '/missing' }, 'Create the database first'],
  ])('explains a URL that does not work, without the password (%#)', async (change, remedy) => {
    const error = await serve(Object.assign(new URL(postgres.url), change).href).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UserError);
    expect(error.message).toContain(remedy);
    expect(error.message).not.toContain('secret');
  });

  test('refuses a newer format, and a database that cannot hold every name', async () => {
    const { url } = await nodes(1);
    await tamper(url, 'UPDATE format SET version = 99');
    for (const open of [serve, read]) await expect(open(url)).rejects.toThrow(/has format 99.*Upgrade/);
    await sql(url, `CREATE DATABASE narrow ENCODING 'LATIN1' TEMPLATE template0`);
    await expect(serve(new URL('/narrow', url).href)).rejects.toThrow('has the encoding LATIN1');
  });
});

describe('mcdata move-store', () => {
  const everything = async (store: Store) => ({
    counts: await store.counts(),
    keys: await store.keys(0, 10_000),
    found: await store.search({ user: BEN, limit: 10 }),
    setAside: await store.search({ state: 'setAside', limit: 10 }),
    record: await load(store, 'm/c'),
    journal: await store.readJournal('m/c', { afterSeq: 0, limit: 10, content: true }),
    due: (await store.claimDue(10)).keys,
    lanes: await store.claimLanes(),
    outbox: await store.readOutbox('a', 0, 10),
    feed: await store.readFeed(0, 10),
  });

  test('carries over records, timers, requests owed and feed cursors', async () => {
    const [folder, url] = [tempFolder(), await postgres.createDatabase()];
    const source = await serve(folder);
    const description = { ...ANA_TO_BEN, target: 'sip:harbour@mcdata.example', isGroup: true };
    const rows = [{ ...snapshotRow(1), content: octets('hello') }, row(2)];
    await commit(source, {
      writes: [
        write('m/c', { rows, dueAt: 1, description, members: [BEN] }),
        write('later/c', { dueAt: 9e12, description: ANA_TO_BEN }),
        ...Array.from({ length: 6000 }, (_, index) => write(`bindings:${index}`)),
      ],
      setAside: [{ key: 'bindings:0', reason: 'torn' }],
      outboxAdded: [outboxRow('a', '1'), outboxRow('a', '2')],
      feedAdded: [feedRow('m/c', 'kept'), feedRow('m/c', 'taken')],
    });
    const gatewayCursor = (await source.readFeed(0, 5))[1]!.cursor;
    await commit(source, { feedRemoved: [feedRow('m/c', 'taken')] });
    const before = await everything(source);
    await source.close();

    const printed = await mcdata('move-store', '--from', folder, '--to', url);
    expect(printed).toContain('records: 6002, requests owed: 2, gateway events: 1');
    expect(printed).not.toContain('secret');
    const target = await serve(url);
    expect(await everything(target)).toEqual(before);
    await commit(target, {
      writes: [write('n/c')],
      outboxAdded: [outboxRow('a', '3')],
      feedAdded: [feedRow('n/c', 'new')],
    });
    expect(await target.readFeed(gatewayCursor, 5)).toMatchObject([{ name: 'new' }]);
  });

  test('refuses a running source, a running target and a target that holds records', async () => {
    const folder = tempFolder();
    const [source, { url, first: target }] = [await serve(folder), await nodes(1)];
    const move = () => mcdata('move-store', '--from', folder, '--to', url);
    await expect(move()).rejects.toThrow(`${folder} is in use`);
    await source.close();
    await expect(move()).rejects.toThrow('Stop every node first');
    await put(target, 'm/c');
    await target.close();
    await expect(move()).rejects.toThrow('is not empty');
  });
});
