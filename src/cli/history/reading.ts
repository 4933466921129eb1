/** What the commands that read a store share. */
import { storedJournal, type Journal } from '../history/journal.js';
import { findMessages } from '../history/search.js';
import { UserError } from '../platform/errors.js';
import { printable } from '../platform/terminal.js';
import { loadSettings } from '../settings/load.js';
import type { Settings } from '../settings/schema.js';
import { duration } from '../settings/values.js';
import { openReader } from '../store/open.js';
import type { StoreReader } from '../store/store.js';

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

/** `id` is the key of any record, or what `findMessages` takes, provided that it finds one message. */
export async function journalNamed(store: StoreReader, id: string, content = false): Promise<Journal> {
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

export function parseDuration(text: string): number | undefined {
  return duration(0).safeParse(text).data;
}

export function say(lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${printable(line)}\n`).join(''));
}

/** The escapes of `printable` are JSON's too. */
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
