/** What the commands that read a store share. */
import { isBareName } from '../../directory/names.js';
import { storedJournal, type Journal } from '../../history/journal.js';
import { findMessages } from '../../history/search.js';
import { UserError } from '../../platform/errors.js';
import { printable } from '../../platform/terminal.js';
import { recipients } from '../../procedures/order.js';
import { loadSettings } from '../../settings/load.js';
import type { Settings } from '../../settings/schema.js';
import { duration } from '../../settings/values.js';
import { openReader } from '../../store/open.js';
import type { StoreReader } from '../../store/store.js';
import { namesOf, warn, type Kind, type Names } from '../names.js';

const CANDIDATES_NAMED = 5;

export async function withStore<Value>(
  config: string,
  work: (store: StoreReader, settings: Settings) => Promise<Value>,
): Promise<Value> {
  const settings = loadSettings(config, process.env);
  const store = await openReader(settings.store);
  try {
    return await work(store, settings);
  } finally {
    await store.close();
  }
}

async function absenceOf(store: StoreReader, recipient: string): Promise<Journal> {
  const journal = await storedJournal(store, recipients.keyOf(recipient));
  if (journal) return journal;
  throw new UserError(
    `nothing is held for ${printable(recipient)}: a recipient has a record only from a failed try until shortly after the return`,
  );
}

/** `id` is the key of any record, or what `findMessages` takes, provided that it finds one message. */
export async function journalNamed(
  store: StoreReader,
  id: string,
  settings?: Settings,
  content = false,
): Promise<Journal> {
  const recipient = recipients.recipientOf(id);
  if (recipient) return absenceOf(store, settings ? (await namesOf(settings)).idOf(recipient) : recipient);
  let journal = await storedJournal(store, id.includes(':') ? id : id.toLowerCase(), content);
  if (journal) return journal;
  const { summaries } =
    id === '' ? { summaries: [] } : await findMessages(store, { id, limit: CANDIDATES_NAMED }, Infinity);
  const [first, second] = summaries;
  if (second) {
    const keys = summaries.map(({ key }) => `\n  ${key}`).join('');
    throw new UserError(`several messages match ${printable(id)}; name one of them in full:${keys}`);
  }
  journal = first && (await storedJournal(store, first.key, content));
  if (journal) return journal;
  throw new UserError(
    `no message matches ${printable(id)}: it was refused (the log says why), never came, or is past its retention`,
  );
}

/**
 * For a search that found nothing. The store may know of users whom the settings no longer list, so only a bare name
 * that they cannot complete is an error, and only where no program awaits an empty list.
 */
export function explainNames(names: Names, given: Partial<Record<Kind, string>>, mayFail: boolean): void {
  for (const kind of ['user', 'group'] as const) {
    const name = given[kind];
    const doubt = name && names.doubtAbout(name, kind, { user: '--user', group: '--group' });
    if (!doubt) continue;
    if (mayFail && doubt.isCertain && isBareName(name)) throw new UserError(printable(doubt.text));
    warn(doubt.text);
  }
}

export function parseDuration(text: string): number | undefined {
  return duration(0).safeParse(text).data;
}

export function say(lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${printable(line)}\n`).join(''));
}

/** `printable` uses JSON's escapes, so the output stays valid JSON. */
export const sayJson = (value: unknown): void => say(JSON.stringify(value, undefined, 2).split('\n'));

/** Pads every column but the last. */
export function table(rows: readonly string[][], indent = ''): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths: number[] = [];
  for (const row of cells) row.forEach((cell, index) => (widths[index] = Math.max(widths[index] ?? 0, cell.length)));
  return cells.map(
    (row) =>
      indent +
      row
        .map((cell, index) => cell.padEnd(widths[index] ?? 0))
        .join('  ')
        .trimEnd(),
  );
}
