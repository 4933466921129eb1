/** The outbox's part of a commit. */
import { keyHash } from '../keyHash.js';
import { planQueues, queueResults, queueSql, STORED_COLUMNS, TO_SHELVE, topicHash } from '../queues.js';
import type { Dialect, QueueStatement, ReturnedRow, StatementName } from '../queues.js';
import type { Changes, Committed, NewOutboxRow } from '../store.js';
import { bigints, byteas, json, storable, texts } from './arrays.js';
import { NO_NODE, type Node } from './leases.js';
import { QUEUES_LOCK } from './schema.js';
import type { Statement } from './session.js';

export const POSTGRES: Dialect = {
  given: 'json_array_elements($1::json)',
  among: (select) => `= ANY (ARRAY(${select}))`,
  order: 'id + 0',
  takeOver: `, owner = CASE WHEN generation <= current_setting('mcdata.generation')::integer
    THEN current_setting('mcdata.node')::integer ELSE ${NO_NODE} END`,
  isOurs: `owner <> ${NO_NODE}`,
};

const QUEUE_SQL = queueSql(POSTGRES);

/** The lock is held until the commit. Whether a row is first in its stream can be known by one node at a time only. */
const ENTER = `SELECT pg_advisory_xact_lock(${QUEUES_LOCK}, 0),
  set_config('mcdata.node', $1, true), set_config('mcdata.generation', $2, true)`;

/** A statement does not see its own rows, so `is_first` says which are the first of their streams among them. */
const ADD = `
  WITH added AS (
    INSERT INTO outbox (lane, item, recipient, stream, home_lane, topic)
    SELECT CASE WHEN recipient IS NULL THEN lane WHEN is_first = 1
        AND (SELECT id FROM outbox WHERE recipient = given.recipient AND stream = given.stream LIMIT 1) IS NULL
        AND (SELECT recipient FROM away WHERE recipient = given.recipient) IS NULL THEN lane END,
      item, recipient, stream, lane, topic
    FROM unnest($1::text[], $2::bytea[], $3::text[], $4::text[], $5::bigint[], $6::bigint[])
      AS given (lane, item, recipient, stream, topic, is_first)
    RETURNING id, lane
  )
  SELECT json_agg(id ORDER BY id) AS ids, json_agg(id) FILTER (WHERE lane IS NULL) AS waiting FROM added`;

const REMOVE = 'DELETE FROM outbox WHERE id = ANY ($1::bigint[])';

const SHELVE = `WITH gone AS (DELETE FROM outbox WHERE id = $1 RETURNING *)
  INSERT INTO shelved (key, ${STORED_COLUMNS}) SELECT $2, ${TO_SHELVE} FROM gone`;

const HAND_OVER = `UPDATE outbox SET owner = ${NO_NODE},
  generation = coalesce((SELECT generation FROM records WHERE key_hash = $2 AND key = $3), generation) WHERE id = $1`;

function addedColumns(added: readonly NewOutboxRow[]): Buffer[] {
  const seen = new Set<string>();
  const isFirst = (stream: string): boolean => seen.size < seen.add(stream).size;
  return [
    texts(added.map(({ lane }) => lane)),
    byteas(added.map(({ item }) => item)),
    texts(added.map(({ place }) => place?.recipient)),
    texts(added.map(({ place }) => place?.stream)),
    bigints(added.map(({ place }) => place && topicHash(place.topic))),
    bigints(added.map(({ place }) => place && Number(isFirst(`${place.recipient} ${place.stream}`)))),
  ];
}

export function outboxStatements(changes: Changes, node: Node): Statement[] {
  const { outboxAdded, outboxRemoved, outboxShelved, outboxHandedOver, queueUpdates } = changes;
  const plan = planQueues(queueUpdates);
  const ofQueue = ({ name, rows }: QueueStatement): Statement => ({
    name,
    text: QUEUE_SQL[name],
    values: [json(rows)],
  });
  const statements: Statement[] = [
    ...(outboxRemoved.length > 0 ? [{ name: 'removeOutbox', text: REMOVE, values: [bigints(outboxRemoved)] }] : []),
    ...outboxShelved.map(({ id, key }) => ({ name: 'shelve', text: SHELVE, values: [id, storable(key)] })),
    ...outboxHandedOver.map(({ id, key }) => ({
      name: 'handOver',
      text: HAND_OVER,
      values: [id, keyHash(key), storable(key)],
    })),
    ...plan.before.map(ofQueue),
    ...(outboxAdded.length > 0 ? [{ name: 'addOutbox', text: ADD, values: addedColumns(outboxAdded) }] : []),
    ...plan.after(outboxAdded.flatMap(({ place }) => place?.recipient ?? [])).map(ofQueue),
  ];
  return statements.length > 0
    ? [{ name: 'enter', text: ENTER, values: [node.id, node.generation] }, ...statements]
    : [];
}

/** `results` has the rows that each statement of the commit gave, by its name. */
export function outboxResults(
  changes: Changes,
  results: ReadonlyMap<string | undefined, unknown[]>,
): Pick<Committed, 'outboxIds' | 'queues'> {
  const added = results.get('addOutbox')?.[0] as { ids: number[]; waiting: number[] | null } | undefined;
  const returned = [...results].filter(([name]) => name && name in QUEUE_SQL) as [StatementName, ReturnedRow[]][];
  const outboxIds = added?.ids ?? [];
  return returned.length > 0
    ? { outboxIds, queues: queueResults(changes, added?.waiting ?? [], returned) }
    : { outboxIds };
}
