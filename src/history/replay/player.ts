/** Plays a journal through the engine's own `step`, row by row. */
import { decodeEntry, decodeSnapshot, FormatError, type Entry } from '../engine/format.js';
import { emptyRecord, idsOf, type RecordState } from '../engine/record.js';
import { apply, step, type Step } from '../engine/step.js';
import { messageOf } from '../platform/errors.js';
import type { JournalRow } from '../store/store.js';

/** Octets from a file can make a machine throw anything. Callers get one kind of error, which names the step. */
export function atStep<Value>(seq: number, work: () => Value): Value {
  try {
    return work();
  } catch (error) {
    throw new FormatError(`step ${seq} cannot be replayed: ${messageOf(error)}`);
  }
}

export function entryOf(row: JournalRow, expectedSeq: number): Entry {
  if (row.seq !== expectedSeq) throw new FormatError(`step ${expectedSeq} is missing from the journal`);
  return atStep(row.seq, () => {
    if (row.damaged) throw new Error('its row failed its checksum in the store');
    const entry = decodeEntry(row.entry);
    if (Number.isNaN(new Date(entry.at).getTime())) throw new Error('it has no valid time');
    return entry;
  });
}

export function snapshotOf(row: JournalRow): RecordState {
  return atStep(row.seq, () => {
    if (!row.snapshot) throw new Error('it has no snapshot');
    const record = decodeSnapshot(row.snapshot);
    if (record.seq !== row.seq) throw new Error(`its snapshot is that of step ${record.seq}`);
    return record;
  });
}

export interface Turn {
  entry: Entry;
  taken: Step;
}

export class Player {
  record = emptyRecord();

  constructor(private readonly key: string) {}

  /**
   * `look` sees the step while the record is still as it was before it. A lasting record's journal is trimmed: its
   * rows are passed over up to the first snapshot, from which play goes on. Those rows give undefined.
   */
  play<Value>(row: JournalRow, look: (turn: Turn) => Value): Value | undefined {
    if (this.isTrimmedBefore(row)) {
      if (row.snapshot) this.record = snapshotOf(row);
      return undefined;
    }
    const entry = entryOf(row, this.record.seq + 1);
    return atStep(row.seq, () => {
      const taken = step(this.record, entry, entry.at);
      const seen = look({ entry, taken });
      apply(this.record, taken);
      return seen;
    });
  }

  /** A message's journal is never trimmed. */
  isTrimmedBefore(row: JournalRow | undefined): boolean {
    return this.record.seq === 0 && row !== undefined && row.seq > 1 && !idsOf(this.key);
  }

  /** Throws if the rows ran out early. */
  checkReached(seq: number): void {
    if (this.record.seq < seq) throw new FormatError(`step ${this.record.seq + 1} is missing from the journal`);
  }
}
