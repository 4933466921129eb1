/**
 * The outbox as a queue for each recipient, in SQL that both databases take.
 *
 * A row is ready when it has a lane, and waits when it has none. Of a recipient's stream only the oldest row is ready,
 * and none is while the recipient is in `away`. A notice is a copy of a row, in a lane that sends nothing: it tells the
 * row's record that the request is held or withdrawn.
 */
import { keyHash } from './keyHash.js';
import type { Changes, OutboxRow, QueueResults, QueueUpdate } from './store.js';

export const HELD_LANE = '(held)';
export const WITHDRAWN_LANE = '(withdrawn)';
/** The lane and the recipient of the rows that each hold a slice of a large fan-out. */
export const FAN_OUTS = '(fan-outs)';
/** Added to a row's own lane, so that neither a returning crowd nor its probes delay other requests to that hop. */
export const BACKLOG = ' backlog';
export const PROBES = ' probes';

export const OUTBOX_COLUMNS = 'id, lane, item, recipient, stream, failures, about';
/** All that is kept of a row when it is shelved or moved. */
export const STORED_COLUMNS = `${OUTBOX_COLUMNS}, home_lane, topic, is_held, is_due`;
/** A row that was sent ahead of its turn has no lane yet, and must be ready when it comes back. */
export const TO_SHELVE = STORED_COLUMNS.replace('lane', 'coalesce(lane, home_lane)');

export interface Dialect {
  /** The rows of a JSON array in the first parameter, as `value`. */
  given: string;
  among: (select: string) => string;
  /** The id, as the index of the queues has it. */
  order: string;
  /** Assignments that give a row that becomes ready to this process. */
  takeOver: string;
  /** False for a row that became ready and is left to another node. */
  isOurs: string;
}

const text = (index: number): string => `(value->>${index})`;
const number = (index: number): string => `CAST(value->>${index} AS bigint)`;

const LANE_AFTER_WAITING = `home_lane || CASE WHEN is_due = 1 THEN '${PROBES}' WHEN is_held = 1 THEN '${BACKLOG}' ELSE '' END`;

export function queueSql({ given, among, order, takeOver, isOurs }: Dialect): Record<StatementName, string> {
  const givenIds = among(`SELECT ${number(0)} FROM ${given}`);
  const returning = `RETURNING ${OUTBOX_COLUMNS}, ${isOurs} AS "isOurs"`;
  const headsOf = (recipient: string): string =>
    `SELECT min(${order}) FROM outbox AS head WHERE recipient = ${recipient} AND stream IS NOT NULL GROUP BY stream`;
  const advance = (ids: string): string => `
    UPDATE outbox SET lane = ${LANE_AFTER_WAITING} ${takeOver} WHERE id ${among(ids)} AND lane IS NULL
      AND (is_due = 1 OR NOT EXISTS (SELECT 1 FROM away WHERE away.recipient = outbox.recipient)) ${returning}`;
  const probe = (ids: string): string =>
    `UPDATE outbox SET lane = home_lane || '${PROBES}' ${takeOver} WHERE id ${among(ids)} AND lane IS NULL ${returning}`;
  const notice = (lane: string, where: string): string =>
    `INSERT INTO outbox (lane, item, failures, about) SELECT '${lane}', item, failures, id FROM outbox WHERE ${where} ${returning}`;
  const recalled = `id ${among(`
    SELECT coalesce(${number(1)}, (
      SELECT min(${order}) FROM outbox WHERE recipient = ${text(0)} AND topic = ${number(2)}
    )) FROM ${given}`)}`;
  const untold = `lane IS NULL AND is_held = 0 AND recipient ${among(
    `SELECT ${text(0)} FROM ${given} WHERE EXISTS (SELECT 1 FROM away WHERE recipient = ${text(0)})`,
  )}`;

  return {
    keep: `UPDATE outbox SET lane = NULL, is_held = 1, is_due = 0, failures = kept.failures, stream = kept.stream
      FROM (SELECT ${number(0)} AS id, ${number(1)} AS failures, ${text(2)} AS stream FROM ${given}) AS kept
      WHERE outbox.id BETWEEN kept.id AND kept.id`,
    giveBack: `UPDATE outbox SET lane = NULL WHERE id ${givenIds}`,
    leaveStream: `UPDATE outbox SET stream = NULL WHERE id ${givenIds}`,
    hold: `INSERT INTO away (recipient) SELECT ${text(0)} FROM ${given} WHERE true ON CONFLICT DO NOTHING`,
    release: `DELETE FROM away WHERE recipient ${among(`SELECT ${text(0)} FROM ${given}`)}`,
    noticeRecalled: notice(WITHDRAWN_LANE, recalled),
    recall: `DELETE FROM outbox WHERE ${recalled} RETURNING id`,
    markDue: `UPDATE outbox SET is_due = 1 WHERE id ${givenIds}`,
    wakeAside: probe(`SELECT id FROM outbox WHERE id ${givenIds} AND stream IS NULL`),
    advanceStreams: advance(`SELECT (
      SELECT id FROM outbox WHERE recipient = ${text(0)} AND stream = ${text(1)} ORDER BY ${order} LIMIT 1
    ) FROM ${given}`),
    advanceRecipients: advance(`SELECT min(${order}) FROM outbox
      WHERE recipient ${among(`SELECT ${text(0)} FROM ${given}`)} AND stream IS NOT NULL GROUP BY recipient, stream`),
    probe: probe(`SELECT (
      SELECT id FROM outbox WHERE id ${among(headsOf(text(0)))} AND lane IS NULL ORDER BY failures, id LIMIT 1
    ) FROM ${given}`),
    probeBehind: probe(`SELECT (
      SELECT id FROM outbox WHERE recipient = ${text(0)} AND ${order} > ${number(1)}
        AND stream = (SELECT stream FROM outbox AS ahead WHERE ahead.id = ${number(1)}) ORDER BY ${order} LIMIT 1
    ) FROM ${given}`),
    noticeHeld: notice(HELD_LANE, untold),
    markHeld: `UPDATE outbox SET is_held = 1 WHERE ${untold}`,
  };
}

/** With the parameters recipient, stream and id, in that order. The row is of use only if it `waits`. */
export const readNextSql = ({ order }: Dialect, [recipient, stream, id]: string[], mayTake = 'true'): string => `
  SELECT id, ${LANE_AFTER_WAITING} AS lane, item, recipient, stream, failures, about, lane IS NULL AND ${mayTake} AS waits
  FROM outbox WHERE recipient = ${recipient} AND stream = ${stream} AND ${order} > ${id} ORDER BY ${order} LIMIT 1`;

export const READ_FAN_OUTS = `SELECT stream, topic, min(id) AS "firstRow" FROM outbox
  WHERE recipient = '${FAN_OUTS}' AND stream IS NOT NULL GROUP BY stream, topic`;

export const awayAmongSql = ({ given, among }: Dialect): string =>
  `SELECT recipient FROM away WHERE recipient ${among(`SELECT value->>0 FROM ${given}`)}`;

const BEFORE_ADDING = ['keep', 'giveBack', 'leaveStream', 'hold', 'release'] as const;
const AFTER_ADDING = [
  ...(['noticeRecalled', 'recall', 'markDue', 'wakeAside', 'advanceStreams', 'advanceRecipients'] as const),
  ...(['probe', 'probeBehind', 'noticeHeld', 'markHeld'] as const),
];

export type StatementName = (typeof BEFORE_ADDING)[number] | (typeof AFTER_ADDING)[number];

type Value = string | number | null;

export interface QueueStatement {
  name: StatementName;
  rows: Value[][];
}

export const topicHash = keyHash;

/** The statements of one commit, in their order. New rows are added between the two, and `after` is told for whom. */
export function planQueues(updates: readonly QueueUpdate[]): {
  before: QueueStatement[];
  after(addedTo: Iterable<string>): QueueStatement[];
} {
  const lists: Partial<Record<StatementName, Value[][]>> = {};
  const add = (name: StatementName, ...row: Value[]): number => (lists[name] ??= []).push(row);
  const isAway = new Map<string, boolean>();
  const toAdvance = new Set<string>();
  const mayBeHeld = new Set<string>();

  for (const update of updates) {
    const { kind, recipient } = update;
    if (kind === 'advance') add('advanceStreams', recipient, update.stream);
    else if (kind === 'keep') add('keep', update.row, update.failures, update.stream);
    else if (kind === 'probe') add('probe', recipient);
    else if (kind === 'probeBehind') add('probeBehind', recipient, update.row);
    else if (kind === 'hold' || kind === 'release') isAway.set(recipient, kind === 'hold');
    else if (kind === 'giveBack' || kind === 'leaveStream') add(kind, update.row);
    else if (kind === 'tryNow') add('markDue', update.row);
    else if (kind === 'recallRow') add('recall', recipient, update.row, null);
    else if (kind === 'recall') add('recall', recipient, null, topicHash(update.topic));
    if (kind === 'hold' || kind === 'giveBack') mayBeHeld.add(recipient);
    if (['release', 'giveBack', 'tryNow', 'recallRow', 'recall'].includes(kind)) toAdvance.add(recipient);
  }
  for (const [recipient, away] of isAway) add(away ? 'hold' : 'release', recipient);
  for (const recipient of toAdvance) add('advanceRecipients', recipient);
  Object.assign(lists, { noticeRecalled: lists.recall, wakeAside: lists.markDue });

  const statements = (names: readonly StatementName[]): QueueStatement[] =>
    names.flatMap((name) => (lists[name] ? [{ name, rows: lists[name] }] : []));
  return {
    before: statements(BEFORE_ADDING),
    after(addedTo) {
      for (const recipient of new Set([...addedTo, ...mayBeHeld])) add('markHeld', recipient);
      lists.noticeHeld = lists.markHeld;
      return statements(AFTER_ADDING);
    },
  };
}

export type ReturnedRow = OutboxRow & { isOurs: number | boolean };

export function queueResults(
  { queueUpdates }: Changes,
  waiting: number[],
  returned: readonly [StatementName, ReturnedRow[]][],
): QueueResults {
  const rows = returned.flatMap(([name, rows]) => (name === 'recall' ? [] : rows));
  const probed = new Set(rows.filter(({ lane }) => lane.endsWith(PROBES)).map(({ recipient }) => recipient));
  const probes = queueUpdates.filter(({ kind }) => kind === 'probe' || kind === 'probeBehind');
  return {
    waiting,
    ready: rows.filter(({ isOurs }) => isOurs),
    recalled: returned.flatMap(([name, rows]) => (name === 'recall' ? rows.map(({ id }) => id) : [])),
    empty: probes.map(({ recipient }) => recipient).filter((recipient) => !probed.has(recipient)),
  };
}
