import type { Database } from 'better-sqlite3';
import type { Page, Query } from '../store.js';
import { isTroubled, SEARCH_WINDOW, SET_ASIDE, summaryColumns, toPage, TROUBLED, type SummaryRow } from '../summary.js';
import { hashesOfMessage } from '../keyHash.js';

const FILTERS = {
  messageId: `id IN (SELECT record FROM keys WHERE hash BETWEEN @lowest AND @highest)
    AND instr(key, @messageId || '/') = 1`,
  conversationId: `substr(key, instr(key, '/') + 1) = @conversationId`,
  user: `(sender = @user OR CASE WHEN is_group
    THEN EXISTS (SELECT 1 FROM members WHERE record = id AND member = @user) ELSE target = @user END)`,
  group: 'is_group AND target = @group',
  state: `(state = @state OR instr('.' || state || '.', '.' || @state || '.') > 0)`,
  outcome: 'coalesce(outcome, @outcome) = @outcome',
  since: 'created_at >= @since',
  until: 'created_at <= @until',
} as const satisfies Partial<Record<keyof Query, string>>;

export function search(database: Database, query: Query, format: number): Page {
  const { messageId, limit, before = Number.MAX_SAFE_INTEGER } = query;
  const wantsSetAside = query.state === SET_ASIDE;
  const filters = {
    ...FILTERS,
    ...(wantsSetAside && { state: 'set_aside IS NOT NULL' }),
    ...(format === 1 && { outcome: 'true' }),
  };
  const conditions = Object.entries(filters)
    .filter(([name]) => query[name as keyof Query] !== undefined)
    .map(([, condition]) => condition);
  if (!wantsSetAside) conditions.push('service IS NOT NULL');

  const isIndexed = messageId !== undefined || wantsSetAside;
  const amongTroubled = !isIndexed && format > 1 && isTroubled(query);
  const index = wantsSetAside ? 'INDEXED BY records_set_aside' : amongTroubled ? 'INDEXED BY records_troubled' : '';
  const source = `records ${index} WHERE ${amongTroubled ? TROUBLED : 'true'}`;
  const floor = isIndexed ? undefined : windowFloor(database, source, before);
  const rows = database
    .prepare<object, SummaryRow>(
      `SELECT ${summaryColumns(format)} FROM ${source}
       AND id >= @floor AND id < @before AND ${conditions.join(' AND ')} ORDER BY id DESC LIMIT @limit + 1`,
    )
    .all({ ...query, ...hashesOfMessage(messageId ?? ''), before, floor: floor ?? 0 });
  return toPage(rows, limit, floor);
}

/** The lowest id that one call looks at, or undefined if the window takes in all that remain. */
function windowFloor(database: Database, source: string, before: number): number | undefined {
  const newestOutside = database
    .prepare<[number, number], { id: number }>(`SELECT id FROM ${source} AND id < ? ORDER BY id DESC LIMIT 1 OFFSET ?`)
    .get(before, SEARCH_WINDOW);
  return newestOutside && newestOutside.id + 1;
}
