/** The audit trail: a row for each message and recipient, made from the stories as it is read. It holds no content. */
import { setImmediate as otherWork } from 'node:timers/promises';
import { stringify } from 'csv-stringify/sync';
import { printable } from '../platform/terminal.js';
import type { StoreReader } from '../store/store.js';
import { storedJournal } from './journal.js';
import { Stories } from './story/stories.js';
import type { RecipientState, Story } from './story/story.js';

export const AUDIT_FORMATS = ['csv', 'jsonl'] as const;

export interface AuditQuery {
  /** Bounds on the time of acceptance, inclusive. */
  since: number;
  until?: number;
  format: (typeof AUDIT_FORMATS)[number];
}

const COLUMNS = [
  'acceptedAt',
  'messageId',
  'conversationId',
  'service',
  'sender',
  'group',
  'recipient',
  'outcome',
  'detail',
  'status',
  'tries',
  'reachedAt',
  'notifications',
  'updatedAt',
] as const;

interface Reported {
  disposition: string;
  at?: string;
}

type Row = Partial<Record<(typeof COLUMNS)[number], string | number | Reported[]>>;

const MESSAGES_A_PAGE = 100;
const ROWS_A_PIECE = 200;

const iso = (time: number | undefined): string | undefined =>
  time === undefined ? undefined : new Date(time).toISOString();

function ofRecipient({ id, standing, text, status, tries, reachedAt, dispositions, since }: RecipientState): Row {
  const notifications = dispositions.map(({ disposition, at }) => ({ disposition, at: iso(at) }));
  return {
    recipient: id,
    outcome: standing,
    detail: text,
    status,
    tries,
    reachedAt: iso(reachedAt),
    notifications,
    updatedAt: iso(since),
  };
}

/** What the rows of the recipients leave unsaid. */
function remarkOn({ summary, recipients, totals, fault }: Story): string | undefined {
  if (summary.setAside !== undefined) return `the record is set aside: ${summary.setAside}`;
  if (fault !== undefined) return `the history stops short: ${fault}`;
  const unnamed = totals.recipients - recipients.length;
  if (unnamed > 0) return `${unnamed} more recipients are not named in the journal`;
  return recipients.length === 0 ? 'no recipient is on record at this server' : undefined;
}

function rowsOf(story: Story): Row[] {
  const { createdAt, updatedAt, messageId, conversationId, service, sender, target, isGroup } = story.summary;
  const message = {
    acceptedAt: iso(createdAt),
    messageId,
    conversationId,
    service,
    sender,
    group: isGroup ? target : undefined,
  };
  const rows = story.recipients.map(ofRecipient);
  const detail = remarkOn(story);
  if (detail !== undefined)
    rows.push({ recipient: isGroup ? undefined : target, detail, notifications: [], updatedAt: iso(updatedAt) });
  return rows.map((row) => ({ ...message, ...row }));
}

/** Where a semicolon is the separator, a spreadsheet program starts a cell after each, whatever the quotes. */
const asCell = (text: string): string => printable(text).replace(/;(?=[\s"]*[=+\-@])/g, ";'");

const asCsv = (rows: Row[], header = false): string =>
  stringify(rows, {
    header,
    columns: [...COLUMNS],
    record_delimiter: 'windows',
    escape_formulas: true,
    cast: {
      string: asCell,
      object: (list) =>
        Object.values(list as Record<string, Reported>)
          .map(({ disposition, at }) => `${disposition} ${at}`)
          .join(', '),
    },
  });

/** Every row has every key. `printable` uses JSON's escapes. */
const asJsonLines = (rows: Row[]): string =>
  rows
    .map((row) => `${printable(JSON.stringify(Object.fromEntries(COLUMNS.map((key) => [key, row[key] ?? null]))))}\n`)
    .join('');

/** The text in pieces, newest message first. Some are empty, so that a reader can stop during a long search. */
export async function* auditTrail(
  store: StoreReader,
  { since, until, format }: AuditQuery,
  now: number,
): AsyncGenerator<string> {
  let before: number | undefined;
  do {
    const { summaries, next } = await store.search({ since, until, before, limit: MESSAGES_A_PAGE });
    // The headings wait for the first search, so that a store that is away gives an error and no file.
    yield format === 'csv' && before === undefined ? asCsv([], true) : '';
    for (const { key } of summaries) {
      const journal = await storedJournal(store, key);
      // Its retention has ended since the search.
      if (!journal) continue;
      const rows = rowsOf(await new Stories().tell(journal, now, { afterSeq: 0, limit: 0, most: Infinity }));
      while (rows.length > 0) {
        yield (format === 'csv' ? asCsv : asJsonLines)(rows.splice(0, ROWS_A_PIECE));
        await otherWork();
      }
    }
    before = next;
    await otherWork();
  } while (before !== undefined);
}
