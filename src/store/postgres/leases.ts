/**
 * Who does what. A node leases each deadline that it is about to fire, and owns the outbox rows that it wrote for as
 * long as it renews its own lease. A node's lease runs on the database's clock, and a deadline's on the store's time.
 */
import type { Due, RecordKey } from '../store.js';
import { NO_CORRECTION, type Correction } from '../storeTime.js';
import type { DatabaseTime } from './databaseTime.js';
import { NOW } from './schema.js';
import type { Connection, Session } from './session.js';

export interface Node {
  id: number;
  /** Of its build. It leaves the rows of later generations to the nodes that can read them. */
  generation: number;
}

const LEASE_MS = 5000;
/** Other nodes write deadlines too, and nothing announces them. */
const POLL_MS = 200;
/** A dead node's backlog is taken in parts of this size, so it spreads over the nodes that remain. */
const ADOPTED_ROWS = 20_000;

/** The owner of rows that no node has had. Node ids start at 1. */
export const NO_NODE = 0;

/**
 * No node could renew while the database was down, so each gets a whole lease from when it started. An end that lies
 * too far ahead is from before the clock stepped back, and counts for nothing.
 */
export const LEASE_HOLDS = `(leased_until - ${NOW} BETWEEN 1 AND ${2 * LEASE_MS}
  OR ${NOW} - extract(epoch FROM pg_postmaster_start_time()) * 1000 BETWEEN 0 AND ${LEASE_MS})`;

const CORRECTION = `SELECT ahead_ms AS "aheadMs", accept_at AS "acceptAt" FROM nodes
  WHERE leased_until - ${NOW} BETWEEN 1 AND ${2 * LEASE_MS} ORDER BY leased_until DESC LIMIT 1`;

const JOIN = `INSERT INTO nodes VALUES (nextval('node_ids'), ${NOW} + ${LEASE_MS}, $1, $2) RETURNING id`;

const RENEW = `INSERT INTO nodes VALUES ($1, ${NOW} + ${LEASE_MS}, $2, $3)
  ON CONFLICT (id) DO UPDATE SET leased_until = excluded.leased_until,
    ahead_ms = excluded.ahead_ms, accept_at = excluded.accept_at`;

const FORGET_DEAD = `DELETE FROM nodes WHERE id IN (SELECT id FROM nodes WHERE NOT ${LEASE_HOLDS} FOR UPDATE SKIP LOCKED)`;

/** Owners are read from the outbox itself: a node that was taken for dead may have committed rows since. */
const ADOPT = `
  WITH RECURSIVE owners (owner) AS (
    (SELECT owner FROM outbox WHERE lane IS NOT NULL ORDER BY owner LIMIT 1)
    UNION ALL
    SELECT (SELECT owner FROM outbox WHERE owner > owners.owner AND lane IS NOT NULL ORDER BY owner LIMIT 1)
    FROM owners WHERE owner IS NOT NULL
  ),
  adopted AS (
    UPDATE outbox SET owner = $1 WHERE id = ANY (ARRAY(
      SELECT orphan.id FROM owners, LATERAL (
        SELECT id FROM outbox WHERE owner = owners.owner AND lane IS NOT NULL AND generation <= $2
        ORDER BY lane, id + 0 LIMIT ${ADOPTED_ROWS} FOR UPDATE SKIP LOCKED
      ) AS orphan
      WHERE owners.owner <> ALL (ARRAY(SELECT id FROM nodes))
      LIMIT ${ADOPTED_ROWS}
    ))
    RETURNING lane
  )
  SELECT DISTINCT lane FROM adopted`;

const OWNED_LANES = `
  WITH RECURSIVE lanes (lane) AS (
    (SELECT lane FROM outbox WHERE owner = $1 AND lane IS NOT NULL ORDER BY lane LIMIT 1)
    UNION ALL
    SELECT (SELECT lane FROM outbox WHERE owner = $1 AND lane > lanes.lane ORDER BY lane LIMIT 1)
    FROM lanes WHERE lane IS NOT NULL
  )
  SELECT lane FROM lanes WHERE lane IS NOT NULL`;

const CLAIM_DUE = `
  WITH claimed AS (
    UPDATE records SET claimable_at = $4::bigint + ${LEASE_MS}, claimant = $1 WHERE id = ANY (ARRAY(
      SELECT id FROM records WHERE claimable_at <= $4::bigint AND generation <= $3
      ORDER BY claimable_at LIMIT $2 FOR UPDATE SKIP LOCKED
    ))
    RETURNING id, key, due_at
  )
  SELECT (SELECT json_agg(key ORDER BY due_at, id) FROM claimed) AS keys,
    (SELECT claimable_at - $4::bigint FROM records WHERE claimable_at > $4::bigint ORDER BY claimable_at LIMIT 1) AS "nextInMs"`;

const LEAVE = `
  WITH released AS (
    UPDATE records SET claimable_at = due_at, claimant = NULL WHERE id = ANY (ARRAY(
      SELECT id FROM records WHERE claimant = $1 AND claimable_at BETWEEN $2::bigint AND $2::bigint + ${LEASE_MS}
      FOR UPDATE SKIP LOCKED
    ))
  )
  DELETE FROM nodes WHERE id = $1`;

/** That of the running nodes, so that one which joins after a step of the clock keeps the same time. */
export async function correctionInUse(connection: Connection): Promise<Correction> {
  const [row] = await connection.query<Correction>({ text: CORRECTION });
  return row ?? NO_CORRECTION;
}

/** Gives the id of a new node. */
export async function join(connection: Connection, { aheadMs, acceptAt }: Correction): Promise<number> {
  const [row] = await connection.query<{ id: number }>({ text: JOIN, values: [aheadMs, acceptAt] });
  return (row as { id: number }).id;
}

/** Gives up every lease, so that other nodes need not wait for them to end. */
export async function leave(session: Session, node: number, time: DatabaseTime): Promise<void> {
  const connection = await session.connection();
  await connection.query({ text: LEAVE, values: [node, await time.now(connection)] });
}

/** Renews the node's lease and takes over outbox rows of dead nodes. Gives the lanes of those rows. */
export async function renewAndAdopt(connection: Connection, node: Node, time: DatabaseTime): Promise<string[]> {
  await time.now(connection);
  const { aheadMs, acceptAt } = time.correction;
  const [, , adopted] = await Promise.all([
    connection.query({ name: 'renew', text: RENEW, values: [node.id, aheadMs, acceptAt] }),
    connection.query({ name: 'forgetDead', text: FORGET_DEAD }),
    connection.query<{ lane: string }>({ name: 'adopt', text: ADOPT, values: [node.id, node.generation] }),
  ]);
  return adopted.map(({ lane }) => lane);
}

export async function ownedLanes(connection: Connection, node: number): Promise<string[]> {
  const rows = await connection.query<{ lane: string }>({ text: OWNED_LANES, values: [node] });
  return rows.map(({ lane }) => lane);
}

export async function claimDue(connection: Connection, node: Node, limit: number, now: number): Promise<Due> {
  const [row] = await connection.query<{ keys: RecordKey[] | null; nextInMs: number | null }>({
    name: 'claimDue',
    text: CLAIM_DUE,
    values: [node.id, limit, node.generation, now],
  });
  const keys = row?.keys ?? [];
  return { keys, nextInMs: keys.length === limit ? 0 : Math.min(row?.nextInMs ?? POLL_MS, POLL_MS) };
}
