/** A record's journal, from a store or from an exported file, read in slices. */
import { setImmediate as otherWork } from 'node:timers/promises';
import { idsOf } from '../procedures/keys.js';
import type { JournalRow, RecordKey, StoreReader, Summary } from '../store/store.js';
import type { MessageSummary } from './story/story.js';

/** A few milliseconds of replay, after which the event loop is given back to the service. */
const ROWS_PER_SLICE = 128;

export interface Journal {
  summary: Summary;
  /** The next slice. Empty at the end. */
  read(afterSeq: number): Promise<JournalRow[]>;
}

export async function storedJournal(store: StoreReader, key: RecordKey, content = false): Promise<Journal | undefined> {
  const summary = await store.summary(key);
  const read: Journal['read'] = (afterSeq) => store.readJournal(key, { afterSeq, limit: ROWS_PER_SLICE, content });
  return summary && { summary, read };
}

/** The rows must rise by number. */
export function journalOf({ summary, rows }: { summary: Summary; rows: readonly JournalRow[] }): Journal {
  return {
    summary,
    read(afterSeq) {
      const first = rows.findIndex(({ seq }) => seq > afterSeq);
      return Promise.resolve(first < 0 ? [] : rows.slice(first, first + ROWS_PER_SLICE));
    },
  };
}

/** Ends where the summary does, however far a running service has written since. */
export async function* rowsOf(journal: Journal, afterSeq = 0, untilSeq = Infinity): AsyncGenerator<JournalRow> {
  const last = Math.min(untilSeq, journal.summary.seq);
  for (let seq = afterSeq; seq < last; await otherWork()) {
    const rows = await journal.read(seq);
    if (rows.length === 0) return;
    for (const row of rows) {
      if (row.seq > last) return;
      seq = row.seq;
      yield row;
    }
  }
}

export function messageSummary({ description, ...summary }: Summary): MessageSummary {
  return { ...summary, ...idsOf(summary.key), ...description };
}
