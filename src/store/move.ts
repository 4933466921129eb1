/** Copies a SQLite store into PostgreSQL, row for row, in one transaction. The source is left as it was. */
import type { Database } from 'better-sqlite3';
import { UserError } from '../platform/errors.js';
import { keyHash } from './keyHash.js';
import { isPostgres } from './location.js';
import { bigints, byteas, texts } from './postgres/arrays.js';
import { LEASE_HOLDS, NO_NODE } from './postgres/leases.js';
import { maintain } from './postgres/open.js';
import { migrate, NOTE_VERSIONS } from './postgres/schema.js';
import type { Connection } from './postgres/session.js';
import { amendFolder, lockFolder } from './sqlite/folder.js';
import { SqliteReader } from './sqlite/reader.js';
import { migrate as migrateSqlite, requireReadable } from './sqlite/schema.js';
import type { Build, Counts } from './store.js';
import { READ_VERSIONS } from './versions.js';

const BATCH_ROWS = 5000;
const BATCH_BYTES = 8 * 1024 * 1024;

const ENCODERS = { bigint: bigints, text: texts, bytea: byteas };

interface Table {
  /** Where SQLite has the rows, if not in the table of the same name. */
  from?: string;
  /** The columns that both databases have, by type. */
  columns: Record<keyof typeof ENCODERS, string[]>;
  /** Columns of PostgreSQL that are not plain copies, and their values. */
  derived?: Record<string, string>;
}

const OUTBOX_ROW = {
  bigint: ['id', 'topic', 'about', 'failures', 'is_held', 'is_due'],
  text: ['lane', 'recipient', 'stream', 'home_lane'],
  bytea: ['item'],
};

const TABLES: Record<string, Table> = {
  records: {
    from: '(SELECT *, key_hash(key) AS key_hash, snapshot_seq AS snapshot_at FROM records)',
    columns: {
      bigint: ['id', 'key_hash', 'seq', 'snapshot_at', 'due_at', 'created_at', 'updated_at', 'is_group'],
      text: ['key', 'machine', 'state', 'service', 'sender', 'target', 'set_aside', 'outcome', 'counts'],
      bytea: [],
    },
    derived: { is_group: 'is_group = 1', claimable_at: 'due_at' },
  },
  journal: {
    columns: {
      bigint: ['record', 'seq', 'checksum', 'content_checksum'],
      text: [],
      bytea: ['entry', 'snapshot', 'content'],
    },
  },
  members: { columns: { bigint: ['record'], text: ['member'], bytea: [] } },
  outbox: { columns: OUTBOX_ROW, derived: { owner: String(NO_NODE), generation: '0' } },
  shelved: { columns: { ...OUTBOX_ROW, text: ['key', ...OUTBOX_ROW.text] } },
  away: { columns: { bigint: [], text: ['recipient'], bytea: [] } },
  gateways: { columns: { bigint: ['shown', 'heard_at'], text: ['name', 'radios', 'health'], bytea: [] } },
  feed: { columns: { bigint: ['cursor'], text: ['key', 'name'], bytea: ['item'] } },
};

export async function moveStore(folder: string, url: string, build: Build): Promise<Counts> {
  if (isPostgres(folder)) throw new UserError('The store to move must be a folder. To copy a database, use pg_dump.');
  if (!isPostgres(url)) throw new UserError('The store can be moved only to a postgres:// URL.');
  const source = amendFolder(folder, requireReadable);
  let unlock: (() => void) | undefined;
  try {
    unlock = lockFolder(folder);
    // An older store is read through its migration, which is never committed.
    source.exec('BEGIN');
    migrateSqlite(source, build);
    source.function('key_hash', keyHash);
    await maintain(url, async (target, name) => {
      await migrate(target, name, build);
      await target.query({ text: 'BEGIN; LOCK nodes, records, outbox, feed IN EXCLUSIVE MODE' });
      await requireUnused(target, name);
      await target.query({ text: 'DELETE FROM gateways' });
      for (const [table, shape] of Object.entries(TABLES)) await copy(source, target, table, shape);
      await copyVersions(source, target);
      await continueNumbering(source, target);
      await target.query({ text: `ANALYZE ${Object.keys(TABLES).join(', ')}; COMMIT` });
    });
    return await new SqliteReader(source).counts();
  } finally {
    source.close();
    unlock?.();
  }
}

async function requireUnused(target: Connection, name: string): Promise<void> {
  const hasRows = async (from: string): Promise<boolean> =>
    (await target.query({ text: `SELECT FROM ${from} LIMIT 1` })).length > 0;
  if ((await hasRows('records')) || (await hasRows('outbox')) || (await hasRows('feed'))) {
    throw new UserError(`The store ${name} is not empty. Move into a new database.`);
  }
  if (await hasRows(`nodes WHERE ${LEASE_HOLDS}`)) {
    throw new UserError(`The store ${name} is in use by a running service. Stop every node first.`);
  }
}

async function copy(source: Database, target: Connection, table: string, shape: Table): Promise<void> {
  const { from = table, columns, derived } = shape;
  const typed = Object.entries(columns).flatMap(([type, names]) => names.map((name) => ({ name, type })));
  const names = typed.map(({ name }) => name);
  const assigned = { ...Object.fromEntries(names.map((name) => [name, name])), ...derived };
  const text = `INSERT INTO ${table} (${Object.keys(assigned).join()}) SELECT ${Object.values(assigned).join()}
    FROM unnest(${typed.map(({ type }, index) => `$${index + 1}::${type}[]`).join()}) AS given (${names.join()})`;

  const rows = source.prepare<[], unknown[]>(`SELECT ${names.join()} FROM ${from}`).raw().iterate();
  for (const batch of batches(rows)) {
    const values = typed.map(({ type }, index) =>
      ENCODERS[type as keyof typeof ENCODERS](batch.map((row) => row[index] as never)),
    );
    await target.query({ text, values });
  }
}

async function copyVersions(source: Database, target: Connection): Promise<void> {
  await target.query({ text: NOTE_VERSIONS, values: [JSON.stringify(source.prepare(READ_VERSIONS).all())] });
}

function* batches(rows: Iterable<unknown[]>): Generator<unknown[][]> {
  let batch: unknown[][] = [];
  let bytes = 0;
  for (const row of rows) {
    batch.push(row);
    for (const value of row) if (Buffer.isBuffer(value)) bytes += value.length;
    if (batch.length < BATCH_ROWS && bytes < BATCH_BYTES) continue;
    yield batch;
    batch = [];
    bytes = 0;
  }
  if (batch.length > 0) yield batch;
}

/** A gateway holds a cursor of the old store, so new ones must start above it even if the feed is empty. */
async function continueNumbering(source: Database, target: Connection): Promise<void> {
  await target.query({
    text: `WITH head AS (UPDATE feed_head SET cursor = greatest(cursor, $3))
      SELECT setval('record_ids', $1::bigint + 1, false), setval('outbox_ids', $2::bigint + 1, false)`,
    values: source
      .prepare<[], number[]>(`SELECT last_record, seq, last_cursor FROM tally, sqlite_sequence WHERE name = 'outbox'`)
      .raw()
      .get(),
  });
}
