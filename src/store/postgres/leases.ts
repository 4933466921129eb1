/**
 * Who does what. A node leases each deadline that it is about to fire, and owns the outbox rows that it wrote for as
 * long as it renews its own lease. All leases run on the database's clock.
 */
import type { Due, RecordKey } from '../store.js';
import { NOW } from './schema.js';
import type { Connection, Session } from './session.js';

const LEASE_MS = 5000;
/** Other nodes write deadlines too, and nothing announces them. */
const POLL_MS = 200;
/** A dead node's backlog is taken in parts of this size, so it spreads over the nodes that remain. */
const ADOPTED_ROWS = 20_000;

/** The owner of rows that no node has had. Node ids start at 1. */
export const NO_NODE = 0;

/** No node could renew while the database was down, so each gets a whole lease from when it started. */
export const LEASE_HOLDS = `greatest(lease_ends_at,
  extract(epoch FROM pg_postmaster_start_time()) * 1000 + ${LEASE_MS}) > ${NOW}`;

const JOIN = `INSERT INTO nodes VALUES (nextval('node_ids'), ${NOW} + ${LEASE_MS}) RETURNING id`;

const RENEW = `INSERT INTO nodes VALUES ($1, ${NOW} + ${LEASE_MS})
  ON CONFLICT (id) DO UPDATE SET lease_ends_at = excluded.lease_ends_at`;

const FORGET_DEAD = `DELETE FROM nodes WHERE id IN (SELECT id FROM nodes WHERE NOT ${LEASE_HOLDS} FOR UPDATE SKIP LOCKED)`;

/** Owners are read from the outbox itself: a node that was taken for dead may have committed rows since. */
const ADOPT = `
  WITH RECURSIVE owners (node) AS (
    (SELECT node FROM outbox ORDER BY node LIMIT 1)
    UNION ALL
    SELECT (SELECT node FROM outbox WHERE node > owners.node ORDER BY node LIMIT 1) FROM owners WHERE node IS NOT NULL
  ),
  adopted AS (
    UPDATE outbox SET node = $1 WHERE id = ANY (ARRAY(
      SELECT orphan.id FROM owners, LATERAL (
        SELECT id FROM outbox WHERE node = owners.node
        ORDER BY lane, id + 0 LIMIT ${ADOPTED_ROWS} FOR UPDATE SKIP LOCKED
      ) AS orphan
      WHERE owners.node <> ALL (ARRAY(SELECT id FROM nodes))
      LIMIT ${ADOPTED_ROWS}
    ))
    RETURNING lane
  )
  SELECT DISTINCT lane FROM adopted`;

const OWNED_LANES = `
  WITH RECURSIVE lanes (lane) AS (
    (SELECT lane FROM outbox WHERE node = $1 ORDER BY lane LIMIT 1)
    UNION ALL
    SELECT (SELECT lane FROM outbox WHERE node = $1 AND lane > lanes.lane ORDER BY lane LIMIT 1)
    FROM lanes WHERE lane IS NOT NULL
  )
  SELECT lane FROM lanes WHERE lane IS NOT NULL`;

const CLAIM_DUE = `
  WITH claimed AS (
    UPDATE records SET claimable_at = ${NOW} + ${LEASE_MS}, claimed_by = $1 WHERE id = ANY (ARRAY(
      SELECT id FROM records WHERE claimable_at <= ${NOW} ORDER BY claimable_at LIMIT $2 FOR UPDATE SKIP LOCKED
    ))
    RETURNING id, key, due_at
  )
  SELECT (SELECT json_agg(key ORDER BY due_at, id) FROM claimed) AS keys,
    (SELECT claimable_at - ${NOW} FROM records WHERE claimable_at > ${NOW} ORDER BY claimable_at LIMIT 1) AS "nextInMs"`;

const LEAVE = `
  WITH released AS (
    UPDATE records SET claimable_at = due_at, claimed_by = NULL WHERE id = ANY (ARRAY(
      SELECT id FROM records WHERE claimed_by = $1 AND claimable_at BETWEEN ${NOW} AND ${NOW} + ${LEASE_MS}
      FOR UPDATE SKIP LOCKED
    ))
  )
  DELETE FROM nodes WHERE id = $1`;

/** Gives the id of a new node. */
export async function join(connection: Connection): Promise<number> {
  const [row] = await connection.query<{ id: number }>({ text: JOIN });
  return (row as { id: number }).id;
}

/** Gives up every lease, so that other nodes need not wait for them to end. */
export async function leave(session: Session, node: number): Promise<void> {
  await session.query({ text: LEAVE, values: [node] });
}

/** Renews the node's lease and takes over outbox rows of dead nodes. Gives the lanes of those rows. */
export async function renewAndAdopt(connection: Connection, node: number): Promise<string[]> {
  const [, , adopted] = await Promise.all([
    connection.query({ name: 'renew', text: RENEW, values: [node] }),
    connection.query({ name: 'forgetDead', text: FORGET_DEAD }),
    connection.query<{ lane: string }>({ name: 'adopt', text: ADOPT, values: [node] }),
  ]);
  return adopted.map(({ lane }) => lane);
}

export async function ownedLanes(connection: Connection, node: number): Promise<string[]> {
  const rows = await connection.query<{ lane: string }>({ text: OWNED_LANES, values: [node] });
  return rows.map(({ lane }) => lane);
}

export async function claimDue(session: Session, node: number, limit: number): Promise<Due> {
  const [row] = await session.query<{ keys: RecordKey[] | null; nextInMs: number | null }>({
    name: 'claimDue',
    text: CLAIM_DUE,
    values: [node, limit],
  });
  const keys = row?.keys ?? [];
  return { keys, nextInMs: keys.length === limit ? 0 : Math.min(row?.nextInMs ?? POLL_MS, POLL_MS) };
}
