import type { Found, JournalRow } from '../store/store.js';
import { decodeEntry, decodeSnapshot, encodeSnapshot, FormatError, pack, type Entry } from './format.js';
import { emptyRecord, type RecordState } from './record.js';
import { apply, step, type Step } from './step.js';

/** Roughly what a record's maps and snapshots weigh before they hold anything. */
const EMPTY_WEIGHT = 1024;

/** A record in memory, and how far its journal has run past its last snapshot. */
export class HeldRecord {
  /** The store's id. Absent until the first commit. */
  id: number | undefined;
  private snapshotSize = 0;
  private journalSize = 0;

  constructor(readonly state: RecordState = emptyRecord()) {}

  /** The newest state, from what was cached and what the store found. Throws if the record is damaged. */
  static from(found: Found, cached: HeldRecord | undefined): HeldRecord {
    if (found.kind === 'damaged') throw new FormatError(found.reason);
    if (found.kind === 'whole') {
      const [first, ...later] = found.rows;
      if (!first?.snapshot) throw new FormatError('the record has no snapshot');
      const record = new HeldRecord(decodeSnapshot(first.snapshot));
      record.id = found.id;
      record.snapshotSize = first.snapshot.length;
      return record.catchUp(later);
    }
    if (cached && found.kind === 'newer') return cached.catchUp(found.rows);
    return cached && found.kind === 'current' ? cached : new HeldRecord();
  }

  get weight(): number {
    return EMPTY_WEIGHT + this.snapshotSize + this.journalSize;
  }

  /** Applies a step, and gives its journal row. */
  append(taken: Step, content: Uint8Array | undefined): JournalRow {
    apply(this.state, taken);
    const { at, input, results } = taken;
    const { instance, event, settles } = input;
    const entry = pack({ at, instance, event, settles, content: input.content, results } satisfies Entry);
    this.journalSize += entry.length;
    return { seq: this.state.seq, entry, content };
  }

  /** One is due when the journal since the last has outgrown it, which keeps a large group's cost linear. */
  snapshotIfDue(): Uint8Array | undefined {
    if (this.journalSize < this.snapshotSize) return undefined;
    const snapshot = encodeSnapshot(this.state);
    this.snapshotSize = snapshot.length;
    this.journalSize = 0;
    return snapshot;
  }

  private catchUp(rows: readonly JournalRow[]): this {
    for (const row of rows) {
      if (row.seq !== this.state.seq + 1) throw new FormatError(`journal entry ${this.state.seq + 1} is missing`);
      const entry = decodeEntry(row.entry);
      apply(this.state, step(this.state, entry, entry.at));
      this.journalSize = row.snapshot ? 0 : this.journalSize + row.entry.length;
      this.snapshotSize = row.snapshot?.length ?? this.snapshotSize;
    }
    return this;
  }
}
