import { UserError } from '../../platform/errors.js';
import { refuseNewerFormat, requireCurrentFormat, requireReadableFormat } from '../format.js';
import type { Build, MachineVersion } from '../store.js';
import { MACHINES_OF_FORMAT_1, READ_VERSIONS, requireReadableVersions } from '../versions.js';
import type { Connection } from './session.js';

/** The database's clock, in milliseconds since 1970. It stands still within a statement, so an index can use it. */
export const NOW = 'floor(extract(epoch FROM statement_timestamp()) * 1000)::bigint';

/** Advisory locks with two keys, of which this is the first, cannot clash with the locks on records, which have one. */
const MIGRATION_LOCK = 0x4d434400;
export const NODE_LOCK = 0x4d434401;
export const QUEUES_LOCK = 0x4d434402;

/** Each step leads to the next format. A released step is never edited: add one. */
export const MIGRATIONS: readonly string[] = [
  `
  CREATE TABLE format (version integer NOT NULL);
  INSERT INTO format VALUES (0);

  CREATE SEQUENCE record_ids;
  CREATE TABLE records (
    id bigint PRIMARY KEY,
    key_hash bigint NOT NULL,
    seq bigint NOT NULL,
    snapshot_seq bigint NOT NULL,
    due_at bigint,
    -- due_at, or the end of the lease that a node has on this deadline.
    claimable_at bigint,
    created_at bigint NOT NULL,
    updated_at bigint NOT NULL,
    claimed_by integer,
    is_group boolean,
    key text NOT NULL,
    machine text NOT NULL,
    state text NOT NULL,
    service text,
    sender text,
    target text,
    set_aside text
  ) WITH (autovacuum_vacuum_scale_factor = 0.05);
  CREATE UNIQUE INDEX records_by_key ON records (key_hash, hashtextextended(key, 0));
  CREATE INDEX records_due ON records (claimable_at) WHERE claimable_at IS NOT NULL;
  CREATE INDEX records_set_aside ON records (id) WHERE set_aside IS NOT NULL;

  CREATE TABLE journal (
    record bigint,
    seq bigint,
    checksum integer NOT NULL,
    content_checksum integer,
    entry bytea NOT NULL,
    snapshot bytea,
    content bytea,
    PRIMARY KEY (record, seq)
  );

  CREATE TABLE members (record bigint, member text COLLATE "C", PRIMARY KEY (record, member));

  CREATE SEQUENCE node_ids AS integer;
  CREATE TABLE nodes (id integer PRIMARY KEY, lease_ends_at bigint NOT NULL);

  CREATE SEQUENCE outbox_ids;
  CREATE TABLE outbox (
    id bigint PRIMARY KEY,
    node integer NOT NULL,
    lane text COLLATE "C" NOT NULL,
    item bytea NOT NULL
  ) WITH (vacuum_truncate = false);
  -- Adding zero keeps the planner from taking this index for the primary key, and the other way round.
  CREATE INDEX outbox_by_lane ON outbox (node, lane, (id + 0));

  CREATE TABLE feed (
    cursor bigint PRIMARY KEY,
    key text COLLATE "C" NOT NULL,
    name text COLLATE "C" NOT NULL,
    item bytea NOT NULL,
    UNIQUE (key, name)
  );
  -- Not a sequence: the lock on this one row is held until commit, so cursors rise in the order of commits.
  CREATE TABLE feed_head (cursor bigint NOT NULL);
  INSERT INTO feed_head VALUES (0);

  CREATE FUNCTION refuse_stale_write() RETURNS void LANGUAGE plpgsql AS $$
    BEGIN RAISE 'A write does not follow its record''s newest journal row'; END
  $$;
  `,
  `
  -- Under CREATE PUBLICATION, PostgreSQL refuses to update a table that has no key. These two have one row each.
  ALTER TABLE format ADD only_row boolean PRIMARY KEY DEFAULT true;
  ALTER TABLE feed_head ADD only_row boolean PRIMARY KEY DEFAULT true;

  CREATE TABLE machines (machine text, version integer, shape text NOT NULL, PRIMARY KEY (machine, version));
  ${MACHINES_OF_FORMAT_1};

  -- A node of format 1 would set aside what it cannot read. Should one wake from a pause, these names stop it from
  -- loading a record, claiming a deadline, taking outbox rows and renewing its lease.
  ALTER TABLE records RENAME snapshot_seq TO snapshot_at;
  ALTER TABLE records RENAME claimed_by TO claimant;
  ALTER TABLE outbox RENAME node TO owner;
  ALTER TABLE nodes RENAME lease_ends_at TO leased_until;

  -- How the node corrects the database's clock for its steps: see storeTime.ts.
  ALTER TABLE nodes ADD ahead_ms bigint NOT NULL DEFAULT 0, ADD accept_at bigint NOT NULL DEFAULT 0;

  -- Of the build that last wrote the row. A node leaves those above its own alone.
  ALTER TABLE records ADD generation integer NOT NULL DEFAULT 0;
  ALTER TABLE outbox ADD generation integer NOT NULL DEFAULT 0;

  -- The outbox becomes a queue for each recipient: see queues.ts. A commit says which node makes it.
  ALTER TABLE outbox ALTER lane DROP NOT NULL,
    ALTER id SET DEFAULT nextval('outbox_ids'),
    ALTER owner SET DEFAULT current_setting('mcdata.node')::integer,
    ALTER generation SET DEFAULT current_setting('mcdata.generation')::integer,
    ADD recipient text COLLATE "C",
    ADD stream text COLLATE "C",
    ADD home_lane text COLLATE "C",
    ADD topic bigint,
    ADD about bigint,
    ADD failures integer NOT NULL DEFAULT 0,
    ADD is_held integer NOT NULL DEFAULT 0,
    ADD is_due integer NOT NULL DEFAULT 0;
  DROP INDEX outbox_by_lane;
  CREATE INDEX outbox_by_lane ON outbox (owner, lane, (id + 0)) WHERE lane IS NOT NULL;
  CREATE INDEX outbox_by_queue ON outbox (recipient, stream, (id + 0)) WHERE recipient IS NOT NULL;
  CREATE INDEX outbox_not_held ON outbox (recipient) WHERE lane IS NULL AND is_held = 0;
  CREATE INDEX outbox_by_topic ON outbox (recipient, topic) WHERE topic IS NOT NULL;

  CREATE TABLE away (recipient text COLLATE "C" PRIMARY KEY);

  -- How many rows wait for each recipient.
  CREATE TABLE backlog (recipient text COLLATE "C" PRIMARY KEY, waiting integer NOT NULL);
  CREATE INDEX backlog_by_size ON backlog (waiting);
  CREATE FUNCTION count_waiting() RETURNS trigger LANGUAGE plpgsql AS $$
    DECLARE
      who text := coalesce(new.recipient, old.recipient);
      growth integer := CASE WHEN tg_op <> 'DELETE' AND new.lane IS NULL THEN 1 ELSE -1 END;
    BEGIN
      INSERT INTO mcdata.backlog VALUES (who, growth)
        ON CONFLICT (recipient) DO UPDATE SET waiting = backlog.waiting + growth;
      DELETE FROM mcdata.backlog WHERE recipient = who AND waiting = 0;
      RETURN NULL;
    END
  $$;
  CREATE TRIGGER added_waiting AFTER INSERT ON outbox FOR EACH ROW
    WHEN (new.lane IS NULL) EXECUTE FUNCTION count_waiting();
  CREATE TRIGGER changed_waiting AFTER UPDATE OF lane ON outbox FOR EACH ROW
    WHEN ((old.lane IS NULL) <> (new.lane IS NULL)) EXECUTE FUNCTION count_waiting();
  CREATE TRIGGER removed_waiting AFTER DELETE ON outbox FOR EACH ROW
    WHEN (old.lane IS NULL) EXECUTE FUNCTION count_waiting();

  -- See gateways.ts. The gateway of format 1 may hold any cursor given out so far.
  CREATE TABLE gateways (
    name text COLLATE "C" PRIMARY KEY,
    shown bigint NOT NULL DEFAULT 0,
    radios text NOT NULL DEFAULT '[]',
    heard_at bigint,
    health text
  );
  INSERT INTO gateways (name, shown) SELECT 'iwf.token', cursor FROM feed_head
    WHERE cursor > 0 OR EXISTS (SELECT FROM records);

  -- How far each message has got. The service fills this in for those of format 1. The indexes are used in summary.ts.
  ALTER TABLE records ADD outcome text, ADD counts text;
  CREATE INDEX records_troubled ON records (id, outcome)
    WHERE service IS NOT NULL AND coalesce(outcome, 'failed') IN ('failed', 'retrying');
  CREATE INDEX records_by_name ON records (substr(key, 1, 600) COLLATE "C") WHERE service IS NULL;

  -- The outbox rows of records that are set aside.
  CREATE TABLE shelved (key text NOT NULL, LIKE outbox, PRIMARY KEY (id));
  ALTER TABLE shelved DROP owner, DROP generation;
  CREATE INDEX shelved_by_key ON shelved (key);
  `,
];

export const NOTE_VERSIONS =
  'INSERT INTO machines SELECT * FROM json_populate_recordset(NULL::machines, $1) ON CONFLICT DO NOTHING';

async function formatOf(connection: Connection): Promise<number> {
  const tables = await connection.query({
    text: `SELECT FROM pg_tables WHERE schemaname = 'mcdata' AND tablename = 'format'`,
  });
  if (tables.length === 0) return 0;
  const [row] = await connection.query<{ version: number }>({ text: 'SELECT version FROM mcdata.format' });
  return row?.version ?? 0;
}

/** Longer than a lease, so that nodes that were killed just now do not count as running. */
const WAIT_FOR_OLD_NODES_S = 7;

/** The nodes of format 1 cannot serve beside later ones. */
async function requireOldNodesStopped(connection: Connection, name: string): Promise<void> {
  for (let waited = 0; ; waited++) {
    const running = await connection.query({ text: `SELECT FROM nodes WHERE lease_ends_at > ${NOW}` });
    if (running.length === 0) return;
    if (waited === WAIT_FOR_OLD_NODES_S) {
      throw new UserError(
        `The store ${name} has format 1, and nodes of the release that wrote it are running (${running.length}). ` +
          'Stop them all, then start this release. Nothing was changed.',
      );
    }
    await connection.query({ text: 'SELECT pg_sleep(1)' });
  }
}

/**
 * In one transaction, so a build that is refused changes nothing. Nodes that start together take turns: the first
 * migrates, and the others find it done.
 */
export async function migrate(connection: Connection, name: string, build: Build): Promise<void> {
  await requireUnicode(connection, name);
  await connection.query({ text: `BEGIN; SELECT pg_advisory_xact_lock(${MIGRATION_LOCK}, 0)` });
  const format = await formatOf(connection);
  refuseNewerFormat(name, format, MIGRATIONS.length);
  if (format === 1) await requireOldNodesStopped(connection, name);
  // Asking first lets a user who may not create schemas work in one that was made for it.
  const schemas = await connection.query({ text: `SELECT FROM pg_namespace WHERE nspname = 'mcdata'` });
  if (schemas.length === 0) await connection.query({ text: 'CREATE SCHEMA mcdata' });
  for (const step of MIGRATIONS.slice(format)) await connection.query({ text: step });
  if (format < MIGRATIONS.length) await connection.query({ text: `UPDATE format SET version = ${MIGRATIONS.length}` });
  if (format === 0) await connection.query({ text: 'DELETE FROM machines' });
  requireReadableVersions(name, await connection.query<MachineVersion>({ text: READ_VERSIONS }), build);
  await connection.query({
    text: NOTE_VERSIONS,
    values: [JSON.stringify(build.versions)],
  });
  await connection.query({ text: 'COMMIT' });
}

/** Gives the store's format. */
export async function requireReadable(connection: Connection, name: string): Promise<number> {
  const format = await formatOf(connection);
  requireReadableFormat(name, format, MIGRATIONS.length);
  return format;
}

export async function requireMigrated(connection: Connection, name: string): Promise<void> {
  requireCurrentFormat(name, await formatOf(connection), MIGRATIONS.length);
}

/** In a narrower encoding, one user's name could fail a whole commit. SQL_ASCII keeps octets as they come. */
async function requireUnicode(connection: Connection, name: string): Promise<void> {
  const [row] = await connection.query<{ encoding: string }>({
    text: `SELECT current_setting('server_encoding') AS encoding`,
  });
  if (row?.encoding === 'UTF8' || row?.encoding === 'SQL_ASCII') return;
  throw new UserError(`The database ${name} has the encoding ${row?.encoding}. Create it with ENCODING 'UTF8'.`);
}
