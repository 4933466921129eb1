/** Summaries and searches, as far as both databases spell them alike. */
import type { Description, Page, Summary } from './store.js';

/** How many records one call of `search` looks at: a few milliseconds' worth. */
export const SEARCH_WINDOW = 10_000;

/** The value of `Query.state` that finds damaged records. */
export const SET_ASIDE = 'setAside';

export const SUMMARY_COLUMNS = `id, key, machine, state, seq, service, sender, target, is_group AS "isGroup",
  created_at AS "createdAt", updated_at AS "updatedAt", due_at AS "dueAt", set_aside AS "setAside"`;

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
}

export function toSummary(row: SummaryRow): Summary {
  const { key, machine, state, seq, createdAt, updatedAt, service, sender, target } = row;
  const summary: Summary = { key, machine, state, seq, createdAt, updatedAt };
  if (service !== null) summary.description = { service, sender, target, isGroup: Boolean(row.isGroup) };
  if (row.dueAt !== null) summary.dueAt = row.dueAt;
  if (row.setAside !== null) summary.setAside = row.setAside;
  return summary;
}

/** `rows` were asked for with one more than `limit`. `floor` is the oldest id looked at, if older ones remain. */
export function toPage(rows: SummaryRow[], limit: number, floor: number | undefined): Page {
  const summaries = rows.slice(0, limit).map(toSummary);
  const next = rows.length > limit ? rows[limit - 1]?.id : floor;
  return next === undefined ? { summaries } : { summaries, next };
}
