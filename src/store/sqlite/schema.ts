import type { Database } from 'better-sqlite3';
import { UserError } from '../../platform/errors.js';
import { refuseNewerFormat, requireCurrentFormat, requireReadableFormat } from '../format.js';
import type { Build, MachineVersion } from '../store.js';
import { MACHINES_OF_FORMAT_1, READ_VERSIONS, requireReadableVersions } from '../versions.js';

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
  `
  CREATE TABLE machines (
    machine TEXT NOT NULL,
    version INTEGER NOT NULL,
    shape TEXT NOT NULL,
    PRIMARY KEY (machine, version)
  ) STRICT;
  ${MACHINES_OF_FORMAT_1};

  -- The outbox becomes a queue for each recipient: see queues.ts.
  ALTER TABLE outbox RENAME TO outbox_of_format_1;
  CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    lane TEXT,
    recipient TEXT,
    stream TEXT,
    home_lane TEXT,
    topic INTEGER,
    about INTEGER,
    failures INTEGER NOT NULL DEFAULT 0,
    is_held INTEGER NOT NULL DEFAULT 0,
    is_due INTEGER NOT NULL DEFAULT 0,
    item BLOB NOT NULL
  ) STRICT;
  INSERT INTO sqlite_sequence SELECT 'outbox', last_outbox FROM tally;
  INSERT INTO outbox (id, lane, item) SELECT id, lane, item FROM outbox_of_format_1;
  DROP TABLE outbox_of_format_1;
  ALTER TABLE tally DROP last_outbox;
  CREATE INDEX outbox_by_lane ON outbox (lane) WHERE lane IS NOT NULL;
  CREATE INDEX outbox_by_queue ON outbox (recipient, stream) WHERE recipient IS NOT NULL;
  CREATE INDEX outbox_not_held ON outbox (recipient) WHERE lane IS NULL AND is_held = 0;
  CREATE INDEX outbox_by_topic ON outbox (recipient, topic) WHERE topic IS NOT NULL;

  CREATE TABLE away (recipient TEXT PRIMARY KEY) STRICT, WITHOUT ROWID;

  -- How many rows wait for each recipient.
  CREATE TABLE backlog (recipient TEXT PRIMARY KEY, waiting INTEGER NOT NULL) STRICT, WITHOUT ROWID;
  CREATE INDEX backlog_by_size ON backlog (waiting);
  CREATE TRIGGER added_waiting AFTER INSERT ON outbox WHEN new.lane IS NULL BEGIN
    INSERT INTO backlog VALUES (new.recipient, 1) ON CONFLICT DO UPDATE SET waiting = waiting + 1;
  END;
  CREATE TRIGGER changed_waiting AFTER UPDATE OF lane ON outbox WHEN (old.lane IS NULL) <> (new.lane IS NULL) BEGIN
    INSERT INTO backlog VALUES (new.recipient, iif(new.lane IS NULL, 1, -1))
      ON CONFLICT DO UPDATE SET waiting = waiting + excluded.waiting;
    DELETE FROM backlog WHERE recipient = new.recipient AND waiting = 0;
  END;
  CREATE TRIGGER removed_waiting AFTER DELETE ON outbox WHEN old.lane IS NULL BEGIN
    UPDATE backlog SET waiting = waiting - 1 WHERE recipient = old.recipient;
    DELETE FROM backlog WHERE recipient = old.recipient AND waiting = 0;
  END;

  -- See gateways.ts. The gateway of format 1 may hold any cursor given out so far.
  CREATE TABLE gateways (
    name TEXT PRIMARY KEY,
    shown INTEGER NOT NULL DEFAULT 0,
    radios TEXT NOT NULL DEFAULT '[]',
    heard_at INTEGER,
    health TEXT
  ) STRICT, WITHOUT ROWID;
  INSERT INTO gateways (name, shown) SELECT 'iwf.token', last_cursor FROM tally WHERE last_record + last_cursor > 0;

  -- How far each message has got. The service fills this in for those of format 1. The indexes are used in summary.ts.
  ALTER TABLE records ADD outcome TEXT;
  ALTER TABLE records ADD counts TEXT;
  CREATE INDEX records_troubled ON records (id, outcome)
    WHERE service IS NOT NULL AND coalesce(outcome, 'failed') IN ('failed', 'retrying');
  CREATE INDEX records_by_name ON records (substr(key, 1, 600)) WHERE service IS NULL;

  -- The outbox rows of records that are set aside.
  CREATE TABLE shelved AS SELECT CAST(NULL AS TEXT) AS key, * FROM outbox WHERE false;
  CREATE INDEX shelved_by_key ON shelved (key);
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

/** In one transaction, so a build that is refused changes nothing. */
export function migrate(database: Database, build: Build): void {
  database.transaction(() => {
    const format = formatOf(database);
    for (const step of MIGRATIONS.slice(format)) database.exec(step);
    if (format === 0) database.exec('DELETE FROM machines');
    requireReadableVersions(database.name, database.prepare<[], MachineVersion>(READ_VERSIONS).all(), build);
    const note = database.prepare('INSERT OR IGNORE INTO machines VALUES (@machine, @version, @shape)');
    for (const version of build.versions) note.run(version);
    if (format === MIGRATIONS.length) return;
    database.pragma(`application_id = ${APPLICATION_ID}`);
    database.pragma(`user_version = ${MIGRATIONS.length}`);
  })();
}

export function requireReadable(database: Database): void {
  requireReadableFormat(database.name, formatOf(database), MIGRATIONS.length);
}

export function requireMigrated(database: Database): void {
  requireCurrentFormat(database.name, formatOf(database), MIGRATIONS.length);
}
