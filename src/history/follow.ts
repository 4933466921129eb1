import { sleep, type Clock } from '../platform/clock.js';
import type { RecordKey, StoreReader } from '../store/store.js';
import { storedJournal, type Journal } from './journal.js';

const POLL_MS = 200;

export interface Watch {
  store: StoreReader;
  clock: Clock;
  signal: AbortSignal;
}

/**
 * The journal as soon as it has a step after `afterSeq`, or as it is when `waitMs` has passed; undefined once the
 * record is gone, or the signal aborts. It asks the store, and so sees what any node commits.
 */
export async function journalAfter(
  { store, clock, signal }: Watch,
  key: RecordKey,
  afterSeq: number,
  waitMs: number,
): Promise<Journal | undefined> {
  const until = clock.elapsed() + waitMs;
  while (!signal.aborted) {
    const journal = await storedJournal(store, key);
    if (journal?.summary.seq !== afterSeq || clock.elapsed() >= until) return journal;
    await sleep(clock, POLL_MS);
  }
  return undefined;
}
