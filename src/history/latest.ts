/** A record as it stands, read beside the running service. */
import { HeldRecord } from '../engine/heldRecord.js';
import { currentMachines, procedures } from '../procedures/current.js';
import { isMessage } from '../procedures/keys.js';
import type { JournalRow, StoreReader, Summary } from '../store/store.js';

const FIRST_LOOK_BACK = 8;

/** Undefined for one that is gone or cannot be trusted. */
export async function latestRecord(
  store: StoreReader,
  { key, seq, setAside }: Summary,
): Promise<HeldRecord | undefined> {
  if (setAside !== undefined) return undefined;
  for (let limit = FIRST_LOOK_BACK; ; limit *= 8) {
    const rows = await store.readJournal(key, { afterSeq: Math.max(0, seq - limit), limit, content: false });
    const first = rows.findLastIndex(({ snapshot }) => snapshot);
    if (first >= 0 || limit >= seq) return restored(rows.slice(first));
  }
}

function restored(rows: JournalRow[]): HeldRecord | undefined {
  if (rows.some(({ damaged }) => damaged)) return undefined;
  try {
    return HeldRecord.from({ kind: 'whole', id: 0, rows }, undefined, currentMachines);
  } catch {
    // The service sets such a record aside, with the reason, when it next loads it.
    return undefined;
  }
}

/** Works out the outcome of a message that format 1 stored, until the service has written it. */
export async function withOutcome(store: StoreReader, summary: Summary): Promise<Summary> {
  if (summary.outcome || !isMessage(summary.key)) return summary;
  return { ...summary, ...(await latestRecord(store, summary))?.progress(procedures) };
}
