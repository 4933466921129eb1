/** Replays a whole store, and compares each step's results and each saved snapshot with the replay. */
import { FormatError } from '../../engine/format.js';
import type { JournalRow, RecordKey, StoreReader } from '../../store/store.js';
import { rowsOf, storedJournal, type Journal } from '../journal.js';
import { Player } from './player.js';
import type { Difference } from '../story/story.js';

const KEYS_PER_PAGE = 500;

/** Plays one row, and gives the first difference so far. */
export function playVerified(
  player: Player,
  row: JournalRow,
  look: () => unknown = () => undefined,
): Difference | undefined {
  player.play(row, look);
  return player.difference;
}

/** With `difference` or `fault` if the record does not replay. */
export interface Verified {
  key: RecordKey;
  steps: number;
  difference?: Difference;
  fault?: string;
}

async function verifyJournal(journal: Journal): Promise<Verified> {
  const { key, seq, setAside } = journal.summary;
  if (setAside !== undefined) return { key, steps: 0, fault: `the service set it aside: ${setAside}` };
  const player = new Player(key);
  let steps = 0;
  try {
    for await (const row of rowsOf(journal)) {
      const difference = playVerified(player, row, () => steps++);
      if (difference) return { key, steps, difference };
    }
    player.checkReached(seq);
    return { key, steps };
  } catch (error) {
    if (error instanceof FormatError) return { key, steps, fault: error.message };
    throw error;
  }
}

/** A running service may trim or delete a journal while it is read. That is no fault, so it is read again. */
async function verifyRecord(store: StoreReader, key: RecordKey): Promise<Verified | undefined> {
  let journal = await storedJournal(store, key);
  for (let tries = 1; journal; tries++) {
    const verified = await verifyJournal(journal);
    if (tries === 3 || (!verified.fault && !verified.difference)) return verified;
    const { updatedAt } = journal.summary;
    journal = await storedJournal(store, key);
    if (journal?.summary.updatedAt === updatedAt) return verified;
  }
  return undefined;
}

/** Every record of every kind, oldest first. */
export async function* verifyStore(store: StoreReader): AsyncGenerator<Verified> {
  for (let afterId = 0; ;) {
    const page = await store.keys(afterId, KEYS_PER_PAGE);
    for (const { id, key } of page) {
      afterId = id;
      const verified = await verifyRecord(store, key);
      if (verified) yield verified;
    }
    if (page.length < KEYS_PER_PAGE) return;
  }
}
