/** The real SQLite store on a database in memory, which outlives each process and fails in every way that one can. */
import type { Database, Statement } from 'better-sqlite3';
import { currentMachines } from '../../src/procedures/current.js';
import { migrate } from '../../src/store/sqlite/schema.js';
import { SqliteStore } from '../../src/store/sqlite/sqliteStore.js';
import type { Store } from '../../src/store/store.js';
import { openDatabase } from '../../src/store/sqlite/driver.js';
import type { History, Row } from './facts.js';
import { INJECTED, type Life } from './life.js';
import type { Sabotage } from './sabotage.js';
import type { World } from './world.js';

/** Triggers keep what the store deletes. They are part of its transactions, so they keep only what was committed. */
const ARCHIVE = `
  CREATE TABLE past_rows (record, key, seq, entry, snapshot);
  CREATE TABLE past_deletions (record, at);
  CREATE TRIGGER keep_row AFTER INSERT ON journal BEGIN
    INSERT INTO past_rows SELECT id, key, new.seq, new.entry, new.snapshot FROM records WHERE id = new.record;
  END;
  CREATE TRIGGER keep_deletion AFTER DELETE ON records BEGIN
    INSERT INTO past_deletions VALUES (old.id, virtual_time());
  END;`;

/** A binding stays until its registration ends, which is days away. */
const COUNTS = `
  WITH affiliations AS (SELECT id FROM records WHERE (key LIKE 'user:%' OR key LIKE 'identity:%' OR key LIKE 'group:%') 
    AND (due_at IS NULL OR due_at > virtual_time() + 86400000))
  SELECT
    (SELECT count(*) FROM records WHERE id NOT IN affiliations) AS records,
    (SELECT count(*) FROM journal WHERE record NOT IN affiliations) AS journal,
    (SELECT count(*) FROM members) AS members,
    (SELECT count(*) FROM outbox) AS outbox,
    (SELECT count(*) FROM away) AS away,
    (SELECT count(*) FROM backlog) AS backlog,
    (SELECT count(*) FROM feed) AS feed`;

const EMPTY_DATABASE = (() => {
  const database = openDatabase(':memory:');
  migrate(database, currentMachines);
  return database.exec(ARCHIVE).serialize();
})();

export class Storage {
  readonly database = openDatabase(EMPTY_DATABASE);
  private readonly statements = new Map<string, Statement>();
  private awayUntil = 0;

  constructor(private readonly world: World) {
    this.database.pragma('temp_store = MEMORY');
    this.database.function('virtual_time', () => world.clock.now());
  }

  goAway(ms: number) {
    this.awayUntil = Math.max(this.awayUntil, this.world.troubleFor(ms).to);
  }

  /** What a crash does to a transaction that is open. */
  rollBack() {
    if (this.database.inTransaction) this.database.exec('ROLLBACK');
  }

  open(life: Life, sabotage?: Sabotage): Store {
    const handle = this.handleFor(life);
    const store = new SqliteStore(sabotage?.database?.(handle, life) ?? handle, life.clock);
    return new Proxy(store, {
      get: (_, method: keyof Store) => {
        if (!(method in store)) return undefined;
        if (typeof store[method] !== 'function') return store[method];
        const work = (store as Store)[method]!.bind(store) as (...args: unknown[]) => Promise<unknown>;
        return (...args: unknown[]) => this.call(life, method === 'transact', () => work(...args));
      },
    });
  }

  get leftOver() {
    const counts = this.prepare(COUNTS).get() as Record<string, number>;
    return Object.fromEntries(Object.entries(counts).filter(([, rows]) => rows > 0));
  }

  get histories() {
    const byId = new Map<number, History>();
    for (const row of this.prepare('SELECT rowid AS position, * FROM past_rows').all() as (Row & {
      record: number;
      key: string;
    })[]) {
      if (!byId.has(row.record)) byId.set(row.record, { key: row.key, rows: [] });
      byId.get(row.record)!.rows.push(row);
    }
    for (const { record, at } of this.prepare('SELECT * FROM past_deletions').all() as Record<string, number>[]) {
      byId.get(record!)!.deletedAt = at;
    }
    return [...byId.values()];
  }

  /** A slow call waits both before the database acts and after, as one over a network does. */
  private async call(life: Life, isCommit: boolean, work: () => Promise<unknown>) {
    const { world } = this;
    await life.pause();
    const isSlow = world.strikes(isCommit ? 'commit slow' : 'read slow');
    const delay = () => (isSlow ? world.dice.between(0, world.dice.pick([5, 40, 400])) : 0);
    const [before, after] = [delay(), delay()];
    if (isSlow) world.troubleFor(before + after);
    await life.pause(before);
    try {
      if (world.clock.now() < this.awayUntil) {
        world.note('store away');
        throw new Error(INJECTED);
      }
      if (life.isOver || (!isCommit && world.strikes('read failed'))) this.fail();
      return await work();
    } finally {
      await life.pause(after);
    }
  }

  /** The store makes each commit through `transaction`, so that is where commits fail and processes die. */
  private handleFor(life: Life) {
    const { database, world } = this;
    const transaction = (body: (...args: unknown[]) => unknown) => {
      const commit = database.transaction(body);
      return (...args: unknown[]) => {
        if (!life.survives('crash before commit') || world.strikes('commit failed')) this.fail();
        const committed = commit(...args);
        if (!life.survives('crash after commit') || world.strikes('commit made but reported failed')) this.fail();
        return committed;
      };
    };
    return {
      transaction,
      prepare: this.prepare.bind(this),
      pragma: database.pragma.bind(database),
      get inTransaction() {
        return database.inTransaction;
      },
    } as unknown as Database;
  }

  /** Compiling every statement again at each restart would cost more than the rest of a run. */
  private prepare(sql: string) {
    if (!this.statements.has(sql)) this.statements.set(sql, this.database.prepare(sql));
    return this.statements.get(sql)!;
  }

  private fail(): never {
    this.world.troubleFor(0);
    throw new Error(INJECTED);
  }
}
