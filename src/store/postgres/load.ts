import { catchUp, type StoredRow } from '../journal.js';
import { keyHash } from '../keyHash.js';
import { READ_FAN_OUTS } from '../queues.js';
import type { FanOut, Found, Loaded, RecordKey, Version } from '../store.js';
import { bigints, texts } from './arrays.js';
import type { DatabaseTime } from './databaseTime.js';
import type { Node } from './leases.js';
import { NODE_LOCK } from './schema.js';
import type { Connection, Session } from './session.js';

/** The lock is on the key's hash, so it also covers a record that does not exist yet. It is never waited for. */
const HOLD = `SELECT place FROM unnest($1::bigint[]) WITH ORDINALITY AS wanted (hash, place)
  WHERE NOT pg_try_advisory_xact_lock(hash)`;

/** Each record's head, with the rows that `catchUp` will ask for. OFFSET 0 keeps each a look-up by index. */
const READ = `
  SELECT place, head.id, head.seq AS "headSeq", head.snapshot_at AS "snapshotSeq", head.set_aside AS "setAside",
    head.generation, tail.seq, tail.checksum, tail.entry, tail.snapshot
  FROM unnest($1::bigint[], $2::text[], $3::bigint[], $4::bigint[]) WITH ORDINALITY AS wanted (hash, key, id, seq, place)
  CROSS JOIN LATERAL (SELECT * FROM records WHERE key_hash = wanted.hash AND key = wanted.key OFFSET 0) AS head
  LEFT JOIN LATERAL (
    SELECT * FROM journal WHERE record = head.id AND seq >= CASE
      WHEN wanted.id = head.id AND wanted.seq BETWEEN head.snapshot_at AND head.seq THEN wanted.seq + 1
      ELSE head.snapshot_at END
    OFFSET 0
  ) AS tail ON true
  ORDER BY place, tail.seq`;

type ReadRow = {
  place: number;
  id: number;
  generation: number;
  headSeq: number;
  snapshotSeq: number;
  setAside: string | null;
} & (StoredRow | { seq: null });

/** Begins a transaction, holds the wanted records and reads them, in one round trip. */
export async function beginAndLoad(
  connection: Connection,
  node: Node,
  time: DatabaseTime,
  wanted: ReadonlyMap<RecordKey, Version | undefined>,
): Promise<Loaded> {
  const keys = [...wanted.keys()];
  const versions = [...wanted.values()];
  const hashes = bigints(keys.map(keyHash));
  const values = [hashes, texts(keys), bigints(versions.map((v) => v?.id)), bigints(versions.map((v) => v?.seq))];

  // Holding and reading are separate statements, so that the read sees what the last holder committed.
  const [, , busy, read, fanOuts, now] = await Promise.all([
    connection.query({ text: 'BEGIN' }),
    awaitEarlierCommit(connection, node.id),
    connection.query<{ place: number }>({ name: 'lockRecords', text: HOLD, values: [hashes] }),
    connection.query<ReadRow>({ name: 'read', text: READ, values }),
    connection.query<FanOut>({ name: 'fanOuts', text: READ_FAN_OUTS }),
    time.now(connection),
  ]);

  const busyPlaces = new Set(busy.map(({ place }) => place));
  const rowsByPlace: ReadRow[][] = [];
  for (const row of read) (rowsByPlace[row.place] ??= []).push(row);

  const records = new Map<RecordKey, Found>();
  keys.forEach((key, index) => {
    const place = index + 1;
    const rows = rowsByPlace[place] ?? [];
    const [head] = rows;
    if (busyPlaces.has(place)) records.set(key, { kind: 'busy' });
    else if (head && head.generation > node.generation) records.set(key, { kind: 'tooNew' });
    else if (head && head.setAside !== null) records.set(key, { kind: 'setAside', reason: head.setAside });
    else records.set(key, found(rows, versions[index]));
  });
  return { now, records, fanOuts };
}

/**
 * A commit that this node gave up on may still be running in the server. Every transaction of the node holds this
 * lock, so whoever gets it sees that commit's outcome.
 */
export function awaitEarlierCommit(connection: Connection, node: number): Promise<unknown> {
  return connection.query({ name: 'fence', text: `SELECT pg_advisory_xact_lock(${NODE_LOCK}, $1)`, values: [node] });
}

/** Reads one record without holding it, whether or not it is set aside. */
export async function examine(session: Session, key: RecordKey): Promise<Found> {
  const values = [bigints([keyHash(key)]), texts([key]), bigints([undefined]), bigints([undefined])];
  return found(await session.query<ReadRow>({ text: READ, values }), undefined);
}

function found(rows: ReadRow[], cached: Version | undefined): Found {
  const [head] = rows;
  if (!head) return { kind: 'absent' };
  return catchUp({ id: head.id, seq: head.headSeq, snapshotSeq: head.snapshotSeq }, cached, () =>
    rows.filter((row) => row.seq !== null),
  );
}
