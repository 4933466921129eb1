/** Summaries and searches, as far as both databases spell them alike. */
import { OUTCOMES, type Description, type MessageOutcome, type Page, type Progress, type Query } from './store.js';
import type { Summary, Troubles } from './store.js';

/** How many records one call of `search` looks at: a few milliseconds' worth. */
export const SEARCH_WINDOW = 10_000;

/** The value of `Query.state` that finds damaged records. */
export const SET_ASIDE = 'setAside';

/** The condition of an index. Messages that go well never enter it, and so pay nothing for it. */
export const TROUBLED = `service IS NOT NULL AND coalesce(outcome, 'failed') IN ('failed', 'retrying')`;

export const isTroubled = ({ outcome }: Query): boolean => ['failed', 'retrying', 'none'].includes(outcome ?? '');

/** What the index of names holds. PostgreSQL cannot index a key of any length. */
export const NAME = 'substr(key, 1, 600)';

/** Above every character, so it ends the range of the keys with a prefix. */
export const LAST_CHARACTER = '\u{10ffff}';

const MOST_COUNTED = 100_000;

/** A reader also opens a store of format 1, which lacks some columns and tables. */
export const summaryColumns = (format: number): string => `id, key, machine, state, seq, service, sender, target,
  is_group AS "isGroup", created_at AS "createdAt", updated_at AS "updatedAt", due_at AS "dueAt",
  set_aside AS "setAside", ${format > 1 ? 'outcome, counts' : 'NULL AS outcome, NULL AS counts'}`;

export const TROUBLES = `SELECT count(*) FILTER (WHERE outcome = 'failed') AS failed,
    count(*) FILTER (WHERE outcome = 'retrying') AS retrying, (SELECT count(*) FROM away) AS away,
    (SELECT item FROM outbox ORDER BY id LIMIT 1) AS "oldestOwed"
  FROM (SELECT outcome FROM records WHERE ${TROUBLED} ORDER BY id DESC LIMIT ${MOST_COUNTED}) AS troubled`;

export type TroublesRow = Omit<Troubles, 'oldestOwed'> & { oldestOwed: Uint8Array | null };

export const toTroubles = ({ oldestOwed, ...counts }: TroublesRow): Troubles => ({
  ...counts,
  oldestOwed: oldestOwed ?? undefined,
});

/** One number for each outcome, in their order. */
export const storedCounts = (progress: Progress | undefined): string | undefined =>
  progress?.counts && OUTCOMES.map((outcome) => progress.counts?.[outcome]).join(' ');

function readCounts(stored: string): Progress['counts'] {
  const numbers = stored.split(' ');
  return Object.fromEntries(OUTCOMES.map((outcome, index) => [outcome, Number(numbers[index])])) as Progress['counts'];
}

export interface SummaryRow {
  id: number;
  key: string;
  machine: string;
  state: string;
  seq: number;
  service: Description['service'] | null;
  sender: string;
  target: string;
  isGroup: number | boolean;
  createdAt: number;
  updatedAt: number;
  dueAt: number | null;
  setAside: string | null;
  outcome: MessageOutcome | null;
  counts: string | null;
}

export function toSummary(row: SummaryRow): Summary {
  const { key, machine, state, seq, createdAt, updatedAt, service, sender, target } = row;
  const summary: Summary = { key, machine, state, seq, createdAt, updatedAt };
  if (service !== null) summary.description = { service, sender, target, isGroup: Boolean(row.isGroup) };
  if (row.dueAt !== null) summary.dueAt = row.dueAt;
  if (row.setAside !== null) summary.setAside = row.setAside;
  if (row.outcome !== null) summary.outcome = row.outcome;
  if (row.counts !== null) summary.counts = readCounts(row.counts);
  return summary;
}

/** `rows` were asked for with one more than `limit`. `floor` is the oldest id looked at, if older ones remain. */
export function toPage(rows: SummaryRow[], limit: number, floor: number | undefined): Page {
  const summaries = rows.slice(0, limit).map(toSummary);
  const next = rows.length > limit ? rows[limit - 1]?.id : floor;
  return next === undefined ? { summaries } : { summaries, next };
}
