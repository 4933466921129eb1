import { describe, expect, test } from '@jest/globals';
import type { Query, Store, StoreReader } from '../../src/store/store.js';
import { SEARCH_WINDOW } from '../../src/store/summary.js';
import {
  ANA,
  ANA_TO_BEN,
  BEN,
  commit,
  eventually,
  feedRow,
  load,
  octets,
  outboxRow,
  put,
  read,
  row,
  serve as serveAsUsual,
  snapshotRow,
  wanting,
  write,
} from './fixtures.js';

export interface Backend {
  /** A place that holds no store yet. */
  newLocation(): string | Promise<string>;
  /** In place of the usual way to open it. */
  serve?(location: string): Promise<Store>;
  /** Runs SQL behind the store's back. */
  tamper(location: string, statement: string): unknown;
}

const WHOLE_JOURNAL = { afterSeq: 0, limit: 100, content: true };
const NOTHING = { records: 0, setAside: 0, outbox: 0, feed: 0 };

async function keysFound(store: StoreReader, query: Partial<Query>) {
  return (await store.search({ limit: 100, ...query })).summaries.map(({ key }) => key);
}

/** What every store must do. */
export function storeContract(backend: Backend) {
  const { serve = serveAsUsual } = backend;

  async function fresh() {
    const location = await backend.newLocation();
    return { location, store: await serve(location) };
  }

  describe('records', () => {
    test('are absent until written, and then give the newest snapshot and the rows after it', async () => {
      const { store } = await fresh();
      expect(await load(store, 'm/c')).toEqual({ kind: 'absent' });
      const id = await put(store, 'm/c');
      await put(store, 'm/c', { id, rows: [row(2), snapshotRow(3), row(4)] });
      expect(await load(store, 'm/c')).toEqual({ kind: 'whole', id, rows: [snapshotRow(3), row(4)] });
    });

    test('bring a cached version up to date', async () => {
      const { store } = await fresh();
      const id = await put(store, 'm/c', { rows: [row(1), snapshotRow(2)] });
      await put(store, 'm/c', { id, rows: [row(3), row(4)] });
      const whole = { kind: 'whole', id, rows: [snapshotRow(2), row(3), row(4)] };
      expect(await load(store, 'm/c', { id, seq: 4 })).toEqual({ kind: 'current' });
      expect(await load(store, 'm/c', { id, seq: 2 })).toEqual({ kind: 'newer', rows: [row(3), row(4)] });
      expect(await load(store, 'm/c', { id, seq: 1 })).toEqual(whole);
      expect(await load(store, 'm/c', { id, seq: 5 })).toEqual(whole);
    });

    test('never pass for an earlier record of the same key', async () => {
      const { store } = await fresh();
      const old = await put(store, 'm/c');
      const { recordIds } = await commit(store, { deletions: [{ key: 'm/c', id: old }], writes: [write('m/c')] });
      expect(recordIds[0]).toBeGreaterThan(old);
      expect(await load(store, 'm/c', { id: old, seq: 1 })).toMatchObject({ kind: 'whole', id: recordIds[0] });
    });

    test('keep every octet, and tell empty content from none', async () => {
      const { store } = await fresh();
      const all = Buffer.from(Array.from({ length: 300_000 }, (_, index) => (index * 7) % 256));
      const rows = [
        { seq: 1, entry: all.subarray(3, 300), snapshot: all, content: all.subarray(1) },
        { seq: 2, entry: Buffer.alloc(0), content: Buffer.alloc(0) },
        row(3),
      ];
      await put(store, 'm/c', { rows });
      expect(await store.readJournal('m/c', WHOLE_JOURNAL)).toEqual(rows);
      expect(await store.readContent('m/c', 2)).toHaveLength(0);
      expect(await store.readContent('m/c', 3)).toBeUndefined();
      expect(await store.readJournal('m/c', { afterSeq: 1, limit: 1, content: false })).toEqual([
        { seq: 2, entry: Buffer.alloc(0) },
      ]);
    });

    test.each([
      `user:'); DROP TABLE records; --`,
      'user:{"a\\",NULL}',
      'user:Zoë/🚒',
      'user:\0',
      `user:${'long'.repeat(5000)}`,
    ])('take awkward text as it is (%#)', async (key) => {
      const { store } = await fresh();
      const id = await put(store, key, { description: { ...ANA_TO_BEN, sender: key } });
      expect(await load(store, key)).toMatchObject({ kind: 'whole', id });
      expect(await keysFound(store, { user: key })).toHaveLength(1);
      expect(await store.summary(key)).toMatchObject({ seq: 1 });
    });

    test('are summarised, with the first description and the last state', async () => {
      const { store } = await fresh();
      const id = await put(store, 'm/c', { dueAt: 5 });
      await put(store, 'm/c', { id, rows: [row(2)], description: ANA_TO_BEN });
      await put(store, 'm/c', {
        id,
        rows: [],
        description: { ...ANA_TO_BEN, sender: BEN },
        state: 'done',
        dueAt: 1.8e12 + 0.5,
      });
      expect(await store.summary('m/c')).toEqual({
        key: 'm/c',
        description: ANA_TO_BEN,
        machine: 'sdsRelay',
        state: 'done',
        seq: 2,
        dueAt: 1.8e12 + 1,
        createdAt: expect.closeTo(Date.now(), -6),
        updatedAt: expect.closeTo(Date.now(), -6),
      });
      expect(await store.summary('m/other')).toBeUndefined();
    });

    test('can have their journal trimmed', async () => {
      const { store } = await fresh();
      const id = await put(store, 'bindings:ana');
      await put(store, 'bindings:ana', { id, rows: [row(2), snapshotRow(3)], trimBefore: 3 });
      expect(await store.readJournal('bindings:ana', WHOLE_JOURNAL)).toEqual([snapshotRow(3)]);
      expect(await load(store, 'bindings:ana', { id, seq: 1 })).toEqual({ kind: 'whole', id, rows: [snapshotRow(3)] });
    });

    test('are deleted with all that belongs to them, even in the commit of their last write', async () => {
      const { store } = await fresh();
      const id = await put(store, 'm/c', { dueAt: 1, members: [BEN] });
      await commit(store, { feedAdded: [feedRow('m/c', 'sds')] });
      const { recordIds } = await commit(store, {
        writes: [write('m/c', { id, rows: [row(2)] }), write('kept/c')],
        deletions: [{ key: 'm/c', id }],
      });
      expect(recordIds[0]).toBe(id);
      expect(await store.keys(0, 10)).toEqual([{ id: recordIds[1], key: 'kept/c' }]);
      expect(await store.counts()).toEqual({ ...NOTHING, records: 1 });
      expect((await store.claimDue(10)).keys).toEqual([]);
    });
  });

  describe('a commit', () => {
    test('writes nothing if the decision throws, and passes the error on', async () => {
      const { store } = await fresh();
      const error = new Error('undecided');
      const undecided = () => {
        throw error;
      };
      await expect(store.transact(wanting('m/c'), undecided)).rejects.toBe(error);
      await put(store, 'm/c');
      expect(await store.counts()).toEqual({ ...NOTHING, records: 1 });
    });

    test.each([1, 3])('is refused whole if a write does not follow the newest row (row %i after 1)', async (seq) => {
      const { store } = await fresh();
      const id = await put(store, 'm/c');
      const writes = [write('new/c'), write('m/c', { id, rows: [row(seq)] })];
      await expect(commit(store, { writes, outboxAdded: [outboxRow('a', '1')] })).rejects.toBeDefined();
      expect(await store.counts()).toEqual({ ...NOTHING, records: 1 });
      expect(await load(store, 'm/c', { id, seq: 1 })).toEqual({ kind: 'current' });
    });

    test('is seen by a reader beside the service, and after it has stopped', async () => {
      const { store, location } = await fresh();
      const beside = await read(location);
      await put(store, 'm/c');
      expect(await beside.readJournal('m/c', WHOLE_JOURNAL)).toEqual([snapshotRow(1)]);
      await beside.close();
      await store.close();
      expect(await (await read(location)).summary('m/c')).toMatchObject({ seq: 1 });
    });

    test('gives a reader nothing to open before the first service has run', async () => {
      await expect(read(await backend.newLocation())).rejects.toThrow('There is no store at');
    });
  });

  describe('deadlines', () => {
    test('come earliest first, in pages, and never early', async () => {
      const { store } = await fresh();
      const dueAt = { b: 2000, later: Date.now() + 3_600_000, a: 1000, never: undefined, c: 3000 };
      const { recordIds } = await commit(store, {
        writes: Object.entries(dueAt).map(([key, dueAt]) => write(key, { dueAt })),
      });
      expect(await store.claimDue(2)).toEqual({ keys: ['a', 'b'], nextInMs: 0 });
      await commit(store, {
        writes: [write('b', { id: recordIds[0], rows: [] }), write('a', { id: recordIds[2], rows: [] })],
      });
      const { keys, nextInMs } = await store.claimDue(2);
      expect(keys).toEqual(['c']);
      expect(nextInMs).toBeGreaterThan(0);
      expect(nextInMs).toBeLessThanOrEqual(3_600_000);
    });

    test('can be claimed again once written, and after a restart', async () => {
      const { store, location } = await fresh();
      const id = await put(store, 'm/c', { dueAt: 1 });
      await store.claimDue(10);
      await put(store, 'm/c', { id, rows: [], dueAt: 2 });
      expect((await store.claimDue(10)).keys).toEqual(['m/c']);
      await store.close();
      expect((await (await serve(location)).claimDue(10)).keys).toEqual(['m/c']);
    });
  });

  describe('the outbox', () => {
    test('gives each lane its rows in order, until they are removed', async () => {
      const { store } = await fresh();
      const added = [outboxRow('a', '1'), outboxRow('b', '2'), outboxRow('a', '3'), outboxRow('a', '4')];
      const { outboxIds } = await commit(store, { outboxAdded: added });
      const rows = added.map((fields, index) => ({ ...fields, id: outboxIds[index]! }));
      expect(await store.readOutbox('a', 0, 2)).toMatchObject([rows[0], rows[2]]);
      expect(await store.readOutbox('a', rows[2]!.id, 2)).toMatchObject([rows[3]]);

      await commit(store, { outboxRemoved: [...outboxIds, ...outboxIds] });
      expect(await store.counts()).toEqual(NOTHING);
      expect((await commit(store, { outboxAdded: added })).outboxIds[0]).toBeGreaterThan(rows[3]!.id);
    });

    test('names its lanes once after a restart', async () => {
      const { store, location } = await fresh();
      await commit(store, { outboxAdded: [outboxRow('a', '1'), outboxRow('b', '2'), outboxRow('a', '3')] });
      await store.close();
      const restarted = await serve(location);
      expect((await restarted.claimLanes()).sort()).toEqual(['a', 'b']);
      expect(await restarted.claimLanes()).toEqual([]);
      expect(await restarted.readOutbox('a', 0, 10)).toMatchObject([outboxRow('a', '1'), outboxRow('a', '3')]);
    });

    test('names them again after a commit has failed', async () => {
      const { store } = await fresh();
      await store.claimLanes();
      await commit(store, { outboxAdded: [outboxRow('a', '1')] });
      await expect(put(store, 'gone/c', { id: 99, rows: [row(2)] })).rejects.toBeDefined();
      expect(await store.claimLanes()).toEqual(['a']);
    });
  });

  describe('the feed', () => {
    test('keeps one row for each name, adding first and removing second', async () => {
      const { store } = await fresh();
      const [one, two, three] = [feedRow('m/c', '1'), feedRow('m/c', '2'), feedRow('n/c', '1')];
      await commit(store, { feedAdded: [one, two, one], feedRemoved: [two] });
      await commit(store, { feedAdded: [{ ...one, item: octets('again') }, three], feedRemoved: [two] });
      const rows = await store.readFeed(0, 10);
      expect(rows).toMatchObject([one, three]);
      expect(await store.readFeed(0, 1)).toMatchObject([one]);
      expect(await store.readFeed(rows[0]!.cursor, 10)).toMatchObject([three]);
      expect(await store.counts()).toEqual({ ...NOTHING, feed: 2 });
    });

    test('never uses a cursor again, even when emptied and restarted', async () => {
      const { store, location } = await fresh();
      await commit(store, { feedAdded: [feedRow('m/c', '1')] });
      const [first] = await store.readFeed(0, 1);
      await commit(store, { feedRemoved: [first!] });
      await store.close();
      const restarted = await serve(location);
      await commit(restarted, { feedAdded: [feedRow('m/c', '2')] });
      expect(await restarted.readFeed(first!.cursor, 10)).toMatchObject([{ name: '2' }]);
    });
  });

  describe('search', () => {
    test('finds described records by each field, newest first', async () => {
      const { store } = await fresh();
      const [cleo, harbour] = ['sip:cleo@mcdata.example', 'sip:harbour@mcdata.example'];
      await put(store, 'm1/c1', { description: ANA_TO_BEN, state: 'remembered.awaitingDispositions' });
      const id = await put(store, 'm2/c1', {
        description: { ...ANA_TO_BEN, target: harbour, isGroup: true },
        members: [BEN],
      });
      await put(store, 'm2/c1', { id, rows: [], members: [BEN, cleo] });
      const { createdAt } = (await store.summary('m2/c1'))!;
      await eventually(async () => expect(Date.now()).toBeGreaterThan(createdAt + 1));
      await put(store, 'm1/c2', { description: { ...ANA_TO_BEN, sender: BEN, target: cleo } });
      await put(store, 'bindings:ana');

      const cases: [Partial<Query>, string[]][] = [
        [{}, ['m1/c2', 'm2/c1', 'm1/c1']],
        [{ messageId: 'm1' }, ['m1/c2', 'm1/c1']],
        [{ messageId: 'm' }, []],
        [{ conversationId: 'c1' }, ['m2/c1', 'm1/c1']],
        [{ messageId: 'm1', conversationId: 'c1' }, ['m1/c1']],
        [{ user: ANA }, ['m2/c1', 'm1/c1']],
        [{ user: cleo }, ['m1/c2', 'm2/c1']],
        [{ user: harbour }, []],
        [{ group: harbour }, ['m2/c1']],
        [{ group: BEN }, []],
        [{ state: 'remembered' }, ['m1/c1']],
        [{ state: 'awaitingDispositions' }, ['m1/c1']],
        [{ state: 'remembered.awaitingDispositions' }, ['m1/c1']],
        [{ state: 'awaiting' }, []],
        [{ state: '%' }, []],
        [{ until: createdAt }, ['m2/c1', 'm1/c1']],
        [{ since: createdAt + 1 }, ['m1/c2']],
        [{ since: createdAt, group: harbour, user: undefined }, ['m2/c1']],
      ];
      for (const [query, keys] of cases) expect([query, await keysFound(store, query)]).toEqual([query, keys]);
    });

    test('looks at a bounded number of records, and its pages miss none', async () => {
      const { store } = await fresh();
      const keys = Array.from({ length: SEARCH_WINDOW + 3 }, (_, index) => `m${index}/c`);
      for (let start = 0; start < keys.length; start += 1000) {
        const described = (key: string) =>
          write(key, { description: ANA_TO_BEN, state: key < 'm1' ? 'rare' : 'common' });
        await commit(store, { writes: keys.slice(start, start + 1000).map(described) });
      }
      const empty = await store.search({ state: 'rare', limit: 5 });
      expect(empty).toEqual({ summaries: [], next: expect.any(Number) });
      expect(await store.search({ state: 'rare', limit: 5, before: empty.next })).toEqual({
        summaries: [expect.objectContaining({ key: 'm0/c' })],
      });
      expect(await keysFound(store, { messageId: 'm0' })).toEqual(['m0/c']);

      const seen: string[] = [];
      let before: number | undefined;
      do {
        const page = await store.search({ limit: 3000, before });
        seen.push(...page.summaries.map(({ key }) => key));
        before = page.next;
      } while (before !== undefined);
      expect(seen).toEqual(keys.toReversed());
    });
  });

  describe('damage', () => {
    async function damaged(statement: string) {
      const { store, location } = await fresh();
      const id = await put(store, 'm/c', { rows: [{ ...snapshotRow(1), content: octets('hello') }], dueAt: 1 });
      await put(store, 'm/c', { id, rows: [row(2), row(3)], dueAt: 1 });
      await put(store, 'sound/c');
      await backend.tamper(location, `${statement} AND record = ${id}`);
      return store;
    }

    test.each([
      ['UPDATE journal SET snapshot = entry WHERE seq = 1', 'journal row 1 fails its checksum'],
      ['UPDATE journal SET entry = substr(entry, 2) WHERE seq = 2', 'journal row 2 fails its checksum'],
      ['DELETE FROM journal WHERE seq = 2', 'journal row 2 is missing'],
      ['DELETE FROM journal WHERE seq = 3', 'journal row 3 is missing'],
      ['DELETE FROM journal WHERE seq > 0', 'journal row 1 is missing'],
    ])('is noticed, and spares other records: %s', async (statement, reason) => {
      const store = await damaged(statement);
      expect(await load(store, 'm/c')).toEqual({ kind: 'damaged', reason });
      expect(await load(store, 'sound/c')).toMatchObject({ kind: 'whole' });
    });

    test('to content keeps it from being relayed, and shows in the journal', async () => {
      const store = await damaged('UPDATE journal SET content = entry WHERE seq = 1');
      expect(await store.readContent('m/c', 1)).toBeUndefined();
      const rows = await store.readJournal('m/c', WHOLE_JOURNAL);
      expect(rows.map((found) => found.damaged)).toEqual([true, undefined, undefined]);
    });

    test('is set aside: named, counted, found and never due', async () => {
      const store = await damaged('DELETE FROM journal WHERE seq = 2');
      await commit(store, { setAside: [{ key: 'm/c', reason: 'torn' }] });
      expect(await load(store, 'm/c')).toEqual({ kind: 'setAside', reason: 'torn' });
      expect(await store.search({ state: 'setAside', limit: 5 })).toMatchObject({
        summaries: [{ key: 'm/c', setAside: 'torn' }],
      });
      expect(await store.counts()).toEqual({ ...NOTHING, records: 2, setAside: 1 });
      expect((await store.claimDue(10)).keys).toEqual([]);
    });
  });
}
