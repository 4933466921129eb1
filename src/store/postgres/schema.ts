import { UserError } from '../../platform/errors.js';
import { refuseNewerFormat, requireCurrentFormat } from '../format.js';
import type { Connection } from './session.js';

/** The database's clock, in milliseconds since 1970. It stands still within a statement, so an index can use it. */
export const NOW = 'floor(extract(epoch FROM statement_timestamp()) * 1000)::bigint';

/** Advisory locks with two keys, of which this is the first, cannot clash with the locks on records, which have one. */
const MIGRATION_LOCK = 0x4d434400;
export const NODE_LOCK = 0x4d434401;

/** Each step leads to the next format. A released step is never edited: add one. */
const MIGRATIONS: readonly string[] = [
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
];

async function formatOf(connection: Connection): Promise<number> {
  const tables = await connection.query({
    text: `SELECT FROM pg_tables WHERE schemaname = 'mcdata' AND tablename = 'format'`,
  });
  if (tables.length === 0) return 0;
  const [row] = await connection.query<{ version: number }>({ text: 'SELECT version FROM mcdata.format' });
  return row?.version ?? 0;
}

/** Nodes that start together take turns: the first migrates, and the others find it done. */
export async function migrate(connection: Connection, name: string): Promise<void> {
  await requireUnicode(connection, name);
  await connection.query({ text: `BEGIN; SELECT pg_advisory_xact_lock(${MIGRATION_LOCK}, 0)` });
  const format = await formatOf(connection);
  refuseNewerFormat(name, format, MIGRATIONS.length);
  // Asking first lets a user who may not create schemas work in one that was made for it.
  const schemas = await connection.query({ text: `SELECT FROM pg_namespace WHERE nspname = 'mcdata'` });
  if (schemas.length === 0) await connection.query({ text: 'CREATE SCHEMA mcdata' });
  for (const step of MIGRATIONS.slice(format)) {
    await connection.query({ text: `${step}; UPDATE format SET version = version + 1` });
  }
  await connection.query({ text: 'COMMIT' });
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
