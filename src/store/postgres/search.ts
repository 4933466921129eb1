import { hashesOfMessage } from '../keyHash.js';
import type { Page, Query } from '../store.js';
import { isTroubled, SEARCH_WINDOW, SET_ASIDE, summaryColumns, toPage, TROUBLED, type SummaryRow } from '../summary.js';
import { storable } from './arrays.js';
import type { Session } from './session.js';

export async function search(session: Session, query: Query, format: number): Promise<Page> {
  const { messageId, conversationId, user, group, state, outcome, since, until, limit } = query;
  const before = query.before ?? Number.MAX_SAFE_INTEGER;
  const values: unknown[] = [];
  const text = (value: string): string => `$${values.push(storable(value))}::text`;
  const number = (value: number): string => `$${values.push(value)}::bigint`;

  const conditions = [state === SET_ASIDE ? 'set_aside IS NOT NULL' : 'service IS NOT NULL'];
  if (messageId !== undefined) {
    const { lowest, highest } = hashesOfMessage(messageId);
    conditions.push(`key_hash BETWEEN ${number(lowest)} AND ${number(highest)}`);
    conditions.push(`starts_with(key, ${text(`${messageId}/`)})`);
  }
  if (conversationId !== undefined) conditions.push(`split_part(key, '/', 2) = ${text(conversationId)}`);
  if (user !== undefined) {
    const who = text(user);
    conditions.push(`(sender = ${who} OR CASE WHEN is_group
      THEN EXISTS (SELECT FROM members WHERE record = id AND member = ${who} OFFSET 0) ELSE target = ${who} END)`);
  }
  if (group !== undefined) conditions.push(`is_group AND target = ${text(group)}`);
  if (state !== undefined && state !== SET_ASIDE) {
    conditions.push(`strpos('.' || state || '.', ${text(`.${state}.`)}) > 0`);
  }
  if (outcome !== undefined && format > 1) conditions.push(`(outcome IS NULL OR outcome = ${text(outcome)})`);
  if (since !== undefined) conditions.push(`created_at >= $${values.push(since)}::float8`);
  if (until !== undefined) conditions.push(`created_at <= $${values.push(until)}::float8`);

  const isIndexed = messageId !== undefined || state === SET_ASIDE;
  const source = `records WHERE ${!isIndexed && format > 1 && isTroubled(query) ? TROUBLED : 'true'}`;
  const floor = isIndexed ? undefined : await windowFloor(session, source, before);
  // Adding zero keeps the planner from walking the primary key where a better index exists.
  const id = isIndexed ? 'id + 0' : 'id';
  const rows = await session.query<SummaryRow>({
    text: `SELECT ${summaryColumns(format)} FROM ${source}
      AND ${id} >= ${number(floor ?? 0)} AND ${id} < ${number(before)} AND ${conditions.join(' AND ')}
      ORDER BY ${id} DESC LIMIT ${number(limit + 1)}`,
    values,
  });
  return toPage(rows, limit, floor);
}

/** The lowest id that one call looks at, or undefined if the window takes in all that remain. */
async function windowFloor(session: Session, source: string, before: number): Promise<number | undefined> {
  const [newestOutside] = await session.query<{ id: number }>({
    text: `SELECT id FROM ${source} AND id < $1 ORDER BY id DESC LIMIT 1 OFFSET ${SEARCH_WINDOW}`,
    values: [before],
  });
  return newestOutside && newestOutside.id + 1;
}
