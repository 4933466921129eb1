/** Changes as a few statements, each taking a whole batch, sent with their COMMIT in one round trip. */
import { storedDueAt } from '../changes.js';
import { contentChecksum, newestSnapshotSeq, rowChecksum } from '../journal.js';
import { keyHash } from '../keyHash.js';
import type { Changes, Committed, RecordWrite } from '../store.js';
import { storedCounts } from '../summary.js';
import { bigints, byteas, storable, texts } from './arrays.js';
import type { Node } from './leases.js';
import { outboxResults, outboxStatements } from './outbox.js';
import type { Connection, Statement } from './session.js';

export const DELETE_RECORDS = `
  WITH journal_gone AS (DELETE FROM journal WHERE record = ANY ($1::bigint[])),
    members_gone AS (DELETE FROM members WHERE record = ANY ($1)),
    feed_gone AS (DELETE FROM feed WHERE key = ANY ($2::text[]))
  DELETE FROM records WHERE id = ANY ($1)`;

/** Journal rows and members name their record by its place in the batch, because a new one has no id yet. */
const WRITE_RECORDS = `
  WITH writes AS MATERIALIZED (
    SELECT coalesce(known_id, nextval('record_ids')) AS id, given.*
    FROM unnest($2::bigint[], $3::bigint[], $4::text[], $5::bigint[], $6::bigint[], $7::bigint[], $8::bigint[],
        $9::text[], $10::text[], $11::text[], $12::text[], $13::text[], $14::bigint[], $25::text[], $26::text[])
      WITH ORDINALITY AS given (known_id, key_hash, key, first_seq, last_seq, snapshot_seq, due_at,
        machine, state, service, sender, target, is_group, outcome, counts, place)
  ),
  ids AS MATERIALIZED (SELECT array_agg(id ORDER BY place) AS at_place FROM writes),
  created AS (
    INSERT INTO records (id, key_hash, key, seq, snapshot_at, due_at, claimable_at, created_at, updated_at,
      machine, state, service, sender, target, is_group, generation, outcome, counts)
    SELECT id, key_hash, key, last_seq, snapshot_seq, due_at, due_at, $1::bigint, $1,
      machine, state, service, sender, target, is_group = 1, $24::integer, outcome, counts
    FROM writes WHERE known_id IS NULL
  ),
  updated AS (
    UPDATE records AS r SET seq = coalesce(w.last_seq, r.seq), snapshot_at = coalesce(w.snapshot_seq, r.snapshot_at),
      due_at = w.due_at, claimable_at = w.due_at, claimant = NULL, generation = $24,
      updated_at = CASE WHEN w.last_seq IS NULL THEN r.updated_at ELSE $1 END, outcome = w.outcome, counts = w.counts,
      machine = w.machine, state = w.state, service = coalesce(r.service, w.service),
      sender = coalesce(r.sender, w.sender), target = coalesce(r.target, w.target),
      is_group = coalesce(r.is_group, w.is_group = 1)
    FROM writes AS w
    -- Given a plain equality, the planner would walk the whole table if it was small when last analysed.
    WHERE r.id BETWEEN w.known_id AND w.known_id AND r.seq = coalesce(w.first_seq - 1, r.seq)
    RETURNING r.id
  ),
  appended AS (
    INSERT INTO journal (record, seq, checksum, entry, snapshot, content_checksum, content)
    SELECT (SELECT at_place FROM ids)[place], seq, checksum, entry, snapshot, content_checksum, content
    FROM unnest($15::bigint[], $16::bigint[], $17::bigint[], $18::bytea[], $19::bytea[], $20::bigint[], $21::bytea[])
      AS given (place, seq, checksum, entry, snapshot, content_checksum, content)
  ),
  joined AS (
    INSERT INTO members (record, member)
    SELECT (SELECT at_place FROM ids)[place], member FROM unnest($22::bigint[], $23::text[]) AS given (place, member)
    ON CONFLICT DO NOTHING
  )
  SELECT to_json(at_place) AS ids,
    CASE WHEN (SELECT count(*) FROM updated) <> (SELECT count(known_id) FROM writes) THEN refuse_stale_write() END
  FROM ids`;

const TRIM =
  'DELETE FROM journal WHERE record = (SELECT id FROM records WHERE key_hash = $1 AND key = $2) AND seq < $3';

const SET_ASIDE = `UPDATE records SET set_aside = $3, due_at = NULL, claimable_at = NULL, updated_at = $4
  WHERE key_hash = $1 AND key = $2`;

const ADD_FEED = `
  WITH head AS (
    UPDATE feed_head SET cursor = cursor + cardinality($1::text[]) RETURNING cursor - cardinality($1::text[]) AS base
  )
  INSERT INTO feed (cursor, key, name, item)
  SELECT base + place, key, name, item
  FROM head, unnest($1, $2::text[], $3::bytea[]) WITH ORDINALITY AS given (key, name, item, place)
  ON CONFLICT (key, name) DO NOTHING`;

const REMOVE_FEED = `
  DELETE FROM feed WHERE cursor = ANY (ARRAY(
    SELECT (SELECT cursor FROM feed WHERE key = given.key AND name = given.name)
    FROM unnest($1::text[], $2::text[]) AS given (key, name)
  ))`;

/** Encodes everything before anything is sent: a failure half way must not be followed by the COMMIT. */
function toStatements(changes: Changes, writes: RecordWrite[], node: Node, now: number): Statement[] {
  const { deletions, feedAdded, feedRemoved } = changes;
  const statements: Statement[] = [];
  const add = (name: string, text: string, ...values: unknown[]): number => statements.push({ name, text, values });

  if (deletions.length > 0) {
    add('deleteRecords', DELETE_RECORDS, bigints(deletions.map((d) => d.id)), texts(deletions.map((d) => d.key)));
  }
  if (writes.length > 0) {
    const columns = [...recordColumns(writes), ...childColumns(writes), node.generation, ...progressColumns(writes)];
    add('writeRecords', WRITE_RECORDS, now, ...columns);
  }
  for (const { key, trimBefore } of writes) {
    if (trimBefore !== undefined) add('trim', TRIM, keyHash(key), storable(key), trimBefore);
  }
  for (const { key, reason } of changes.setAside) {
    add('setAside', SET_ASIDE, keyHash(key), storable(key), storable(reason), now);
  }
  statements.push(...outboxStatements(changes, node));
  // Last, because other nodes wait for the feed's head from here until the commit.
  if (feedAdded.length > 0) add('addFeed', ADD_FEED, ...feedNames(feedAdded), byteas(feedAdded.map((f) => f.item)));
  if (feedRemoved.length > 0) add('removeFeed', REMOVE_FEED, ...feedNames(feedRemoved));
  return statements;
}

function feedNames(rows: { key: string; name: string }[]): Buffer[] {
  return [texts(rows.map((row) => row.key)), texts(rows.map((row) => row.name))];
}

function recordColumns(writes: RecordWrite[]): Buffer[] {
  return [
    bigints(writes.map((write) => write.id)),
    bigints(writes.map((write) => keyHash(write.key))),
    texts(writes.map((write) => write.key)),
    bigints(writes.map((write) => write.rows[0]?.seq)),
    bigints(writes.map((write) => write.rows.at(-1)?.seq)),
    bigints(writes.map((write) => newestSnapshotSeq(write.rows))),
    bigints(writes.map((write) => storedDueAt(write.dueAt))),
    texts(writes.map((write) => write.machine)),
    texts(writes.map((write) => write.state)),
    texts(writes.map((write) => write.description?.service)),
    texts(writes.map((write) => write.description?.sender)),
    texts(writes.map((write) => write.description?.target)),
    bigints(writes.map((write) => write.description && Number(write.description.isGroup))),
  ];
}

function progressColumns(writes: RecordWrite[]): Buffer[] {
  return [
    texts(writes.map(({ progress }) => progress?.outcome)),
    texts(writes.map(({ progress }) => storedCounts(progress))),
  ];
}

function childColumns(writes: RecordWrite[]): Buffer[] {
  const rows = writes.flatMap((write) => write.rows);
  return [
    bigints(writes.flatMap((write, index) => write.rows.map(() => index + 1))),
    bigints(rows.map((row) => row.seq)),
    bigints(rows.map((row) => rowChecksum(row.seq, row.entry, row.snapshot))),
    byteas(rows.map((row) => row.entry)),
    byteas(rows.map((row) => row.snapshot)),
    bigints(rows.map((row) => contentChecksum(row.content))),
    byteas(rows.map((row) => row.content)),
    bigints(writes.flatMap((write, index) => write.members?.map(() => index + 1) ?? [])),
    texts(writes.flatMap((write) => write.members ?? [])),
  ];
}

export async function commit(connection: Connection, changes: Changes, node: Node, now: number): Promise<Committed> {
  // Deletions go first, to free a key that is created again. A last write to a deleted record is then left out.
  const deleted = new Set<number | undefined>(changes.deletions.map(({ id }) => id));
  const writes = changes.writes.filter(({ id }) => !deleted.has(id));
  const statements: Statement[] = [...toStatements(changes, writes, node, now), { text: 'COMMIT' }];
  const results = await Promise.all(statements.map((statement) => connection.query<{ ids: number[] }>(statement)));

  const byName = new Map(statements.map(({ name }, index) => [name, results[index] ?? []]));
  const written = (byName.get('writeRecords')?.[0]?.ids ?? []).values();
  return {
    recordIds: changes.writes.map(({ id }) => (deleted.has(id) ? id : written.next().value) as number),
    ...outboxResults(changes, byName),
  };
}
