import { catchUp, type StoredRow } from '../journal.js';
import { keyHash } from '../keyHash.js';
import type { Found, Loaded, RecordKey, Version } from '../store.js';
import { bigints, texts } from './arrays.js';
import { NODE_LOCK, NOW } from './schema.js';
import type { Connection } from './session.js';

/** The lock is on the key's hash, so it also covers a record that does not exist yet. It is never waited for. */
const HOLD = `SELECT place FROM unnest($1::bigint[]) WITH ORDINALITY AS wanted (hash, place)
  WHERE NOT pg_try_advisory_xact_lock(hash)`;

/** Each record's head, with the rows that `catchUp` will ask for. OFFSET 0 keeps each a look-up by index. */
const READ = `
  SELECT place, head.id, head.seq AS "headSeq", head.snapshot_seq AS "snapshotSeq", head.set_aside AS "setAside",
    tail.seq, tail.checksum, tail.entry, tail.snapshot
  FROM unnest($1::bigint[], $2::text[], $3::bigint[], $4::bigint[]) WITH ORDINALITY AS wanted (hash, key, id, seq, place)
  CROSS JOIN LATERAL (SELECT * FROM records WHERE key_hash = wanted.hash AND key = wanted.key OFFSET 0) AS head
  LEFT JOIN LATERAL (
    SELECT * FROM journal WHERE record = head.id AND seq >= CASE
      WHEN wanted.id = head.id AND wanted.seq BETWEEN head.snapshot_seq AND head.seq THEN wanted.seq + 1
      ELSE head.snapshot_seq END
    OFFSET 0
  ) AS tail ON true
  ORDER BY place, tail.seq`;

type ReadRow = { place: number; id: number; headSeq: number; snapshotSeq: number; setAside: string | null } & (
  StoredRow | { seq: null }
);

/** Begins a transaction, holds the wanted records and reads them, in one round trip. */
export async function beginAndLoad(
  connection: Connection,
  node: number,
  wanted: ReadonlyMap<RecordKey, Version | undefined>,
): Promise<Loaded> {
  const keys = [...wanted.keys()];
  const versions = [...wanted.values()];
  const hashes = bigints(keys.map(keyHash));
  const values = [hashes, texts(keys), bigints(versions.map((v) => v?.id)), bigints(versions.map((v) => v?.seq))];

  // Holding and reading are separate statements, so that the read sees what the last holder committed.
  const [, , busy, read, [clock]] = await Promise.all([
    connection.query({ text: 'BEGIN' }),
    awaitEarlierCommit(connection, node),
    connection.query<{ place: number }>({ name: 'hold', text: HOLD, values: [hashes] }),
    connection.query<ReadRow>({ name: 'read', text: READ, values }),
    connection.query<{ now: number }>({ name: 'now', text: `SELECT ${NOW} AS now` }),
  ]);

  const busyPlaces = new Set(busy.map(({ place }) => place));
  const rowsByPlace: ReadRow[][] = [];
  for (const row of read) (rowsByPlace[row.place] ??= []).push(row);

  const records = new Map<RecordKey, Found>();
  keys.forEach((key, index) => {
    const place = index + 1;
    records.set(key, busyPlaces.has(place) ? { kind: 'busy' } : found(rowsByPlace[place] ?? [], versions[index]));
  });
  return { now: (clock as { now: number }).now, records };
}

/**
 * A commit that this node gave up on may still be running in the server. Every transaction of the node holds this
 * lock, so whoever gets it sees that commit's outcome.
 */
export function awaitEarlierCommit(connection: Connection, node: number): Promise<unknown> {
  return connection.query({ name: 'fence', text: `SELECT pg_advisory_xact_lock(${NODE_LOCK}, $1)`, values: [node] });
}

function found(rows: ReadRow[], cached: Version | undefined): Found {
  const [head] = rows;
  if (!head) return { kind: 'absent' };
  if (head.setAside !== null) return { kind: 'setAside', reason: head.setAside };
  return catchUp({ id: head.id, seq: head.headSeq, snapshotSeq: head.snapshotSeq }, cached, () =>
    rows.filter((row) => row.seq !== null),
  );
}
