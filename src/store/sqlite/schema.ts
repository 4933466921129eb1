import type { Database } from 'better-sqlite3';
import { UserError } from '../../platform/errors.js';
import { refuseNewerFormat, requireCurrentFormat } from '../format.js';

/** "MCDa", in the file's header. */
const APPLICATION_ID = 0x4d434461;

/**
 * Each step leads to the next format. A released step is never edited: add one.
 *
 * Message IDs are random, and an index on random values costs a page write for every row. So tables grow at their
 * end, by rising id, and keys are indexed apart: see keyIndex.ts.
 */
const MIGRATIONS: readonly string[] = [
  `
  CREATE TABLE records (
    id INTEGER PRIMARY KEY,
    key TEXT NOT NULL,
    seq INTEGER NOT NULL,
    snapshot_seq INTEGER NOT NULL,
    due_at INTEGER,
    created_at INTEGER NOT NULL,
    updated_at INTEGER NOT NULL,
    machine TEXT NOT NULL,
    state TEXT NOT NULL,
    service TEXT,
    sender TEXT,
    target TEXT,
    is_group INTEGER,
    set_aside TEXT
  ) STRICT;
  CREATE INDEX records_due ON records (due_at) WHERE due_at IS NOT NULL;
  CREATE INDEX records_set_aside ON records (id) WHERE set_aside IS NOT NULL;

  CREATE TABLE recent_keys (
    hash INTEGER NOT NULL,
    record INTEGER NOT NULL,
    is_gone INTEGER NOT NULL,
    PRIMARY KEY (hash, record)
  ) STRICT, WITHOUT ROWID;
  CREATE TABLE settled_keys (
    hash INTEGER NOT NULL,
    record INTEGER NOT NULL,
    PRIMARY KEY (hash, record)
  ) STRICT, WITHOUT ROWID;
  CREATE VIEW keys AS SELECT hash, record FROM recent_keys UNION ALL SELECT hash, record FROM settled_keys;

  CREATE TABLE journal (
    record INTEGER NOT NULL,
    seq INTEGER NOT NULL,
    checksum INTEGER NOT NULL,
    entry BLOB NOT NULL,
    snapshot BLOB,
    content_checksum INTEGER,
    content BLOB
  ) STRICT;
  CREATE UNIQUE INDEX journal_by_record ON journal (record, seq);

  CREATE TABLE members (
    record INTEGER NOT NULL,
    member TEXT NOT NULL,
    PRIMARY KEY (record, member)
  ) STRICT, WITHOUT ROWID;

  CREATE TABLE outbox (id INTEGER PRIMARY KEY, lane TEXT NOT NULL, item BLOB NOT NULL) STRICT;
  CREATE INDEX outbox_by_lane ON outbox (lane);

  CREATE TABLE feed (
    cursor INTEGER PRIMARY KEY,
    key TEXT NOT NULL,
    name TEXT NOT NULL,
    item BLOB NOT NULL,
    UNIQUE (key, name)
  ) STRICT;

  -- One row: the last ids given out, and the sizes of the tables, which would be slow to count.
  CREATE TABLE tally (
    last_record INTEGER NOT NULL,
    last_outbox INTEGER NOT NULL,
    last_cursor INTEGER NOT NULL,
    records INTEGER NOT NULL,
    outbox INTEGER NOT NULL,
    feed INTEGER NOT NULL
  ) STRICT;
  INSERT INTO tally VALUES (0, 0, 0, 0, 0, 0);
  `,
];

/** 0 for an empty database. Refuses one that another program or a later release made. */
export function formatOf(database: Database): number {
  const isEmpty = database.prepare('SELECT 1 FROM sqlite_schema').get() === undefined;
  if (isEmpty) return 0;
  if (database.pragma('application_id', { simple: true }) !== APPLICATION_ID) {
    throw new UserError(`${database.name} is another program's database. Give the store a folder of its own.`);
  }
  const format = database.pragma('user_version', { simple: true }) as number;
  refuseNewerFormat(database.name, format, MIGRATIONS.length);
  return format;
}

export function migrate(database: Database): void {
  const steps = MIGRATIONS.slice(formatOf(database));
  if (steps.length === 0) return;
  database.transaction(() => {
    for (const step of steps) database.exec(step);
    database.pragma(`application_id = ${APPLICATION_ID}`);
    database.pragma(`user_version = ${MIGRATIONS.length}`);
  })();
}

export function requireMigrated(database: Database): void {
  requireCurrentFormat(database.name, formatOf(database), MIGRATIONS.length);
}
