/** Holds what was recorded to a fresh run: the results of each step, and each saved snapshot. */
import { FormatError, pack, saveRecord, unpack } from '../engine/format.js';
import type { RecordState } from '../engine/record.js';
import type { JournalRow, RecordKey, StoreReader } from '../store/store.js';
import { rowsOf, storedJournal, type Journal } from './journal.js';
import { Player, snapshotOf, type Turn } from './player.js';

const KEYS_PER_PAGE = 500;

/** The first place where a replay is not what was recorded. */
export interface Difference {
  seq: number;
  /** `results`, or a path into the snapshot, such as `snapshot.timers.0.dueAt`. */
  where: string;
  recorded: unknown;
  replayed: unknown;
}

const isBranch = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null;

const own = (branch: Record<string, unknown>, key: string): unknown =>
  Object.hasOwn(branch, key) ? branch[key] : undefined;

/** The order of an object's keys is no difference: it changes when a snapshot is restored. */
function firstDifference(recorded: unknown, replayed: unknown, where: string): Omit<Difference, 'seq'> | undefined {
  if (!isBranch(recorded) || !isBranch(replayed) || Array.isArray(recorded) !== Array.isArray(replayed)) {
    return Object.is(recorded, replayed) ? undefined : { where, recorded, replayed };
  }
  for (const key of new Set([...Object.keys(recorded), ...Object.keys(replayed)])) {
    const difference = firstDifference(own(recorded, key), own(replayed, key), `${where}.${key}`);
    if (difference) return difference;
  }
  return undefined;
}

function asStored(record: RecordState): unknown {
  const saved = saveRecord(record);
  return unpack(pack({ ...saved, instances: Object.fromEntries(saved.instances) }));
}

/** Plays one row. `look` is as for `Player.play`. */
export function playVerified(player: Player, row: JournalRow, look?: (turn: Turn) => void): Difference | undefined {
  const { seq } = row;
  const ofResults = player.play(row, (turn): Difference | undefined => {
    look?.(turn);
    const { results, refusal } = turn.taken;
    const recorded = turn.entry.results;
    const replayed = refusal ? [['refuse', refusal.status, refusal.check]] : results;
    return firstDifference(recorded, replayed, '') && { seq, where: 'results', recorded, replayed };
  });
  if (ofResults || !row.snapshot) return ofResults;
  const ofSnapshot = firstDifference(asStored(snapshotOf(row)), asStored(player.record), 'snapshot');
  return ofSnapshot && { seq, ...ofSnapshot };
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
