import type { Found, JournalRow, Progress } from '../store/store.js';
import { decodeEntry, decodeSnapshot, encodeSnapshot, FormatError, pack, type Entry } from './format.js';
import type { MachineSet } from './machineSet.js';
import type { Procedures, ProgressTracker } from './procedures.js';
import { emptyRecord, type RecordState } from './record.js';
import { apply, sameResults, step, type Step } from './step.js';

/** Roughly what a record's maps and snapshots weigh before they hold anything. */
const EMPTY_WEIGHT = 1024;

function differs(seq: number, entry: Entry, { refusal, results }: Step): FormatError {
  const today = refusal ? `the refusal ${refusal.check}` : JSON.stringify(results);
  return new FormatError(
    `step ${seq} (${entry.event.type} to ${entry.instance}) was recorded with ${JSON.stringify(entry.results)}, ` +
      `and today's machines give ${today}`,
  );
}

/** A record in memory, and how far its journal has run past its last snapshot. */
export class HeldRecord {
  /** The store's id. Absent until the first commit. */
  id: number | undefined;
  private snapshotSize = 0;
  private journalSize = 0;
  private tracked: { tracker: ProgressTracker; changed: Set<string> } | undefined;

  constructor(readonly state: RecordState) {}

  /** The newest state, from what was cached and what the store found. Throws if the record cannot be trusted. */
  static from(found: Found, cached: HeldRecord | undefined, machines: MachineSet): HeldRecord {
    if (found.kind === 'damaged') throw new FormatError(found.reason);
    if (found.kind === 'whole') {
      const [first, ...later] = found.rows;
      if (!first?.snapshot) throw new FormatError('the record has no snapshot');
      const record = new HeldRecord(decodeSnapshot(first.snapshot, machines));
      record.id = found.id;
      record.snapshotSize = first.snapshot.length;
      return record.catchUp(later);
    }
    if (cached && found.kind === 'newer') return cached.catchUp(found.rows);
    return cached && found.kind === 'current' ? cached : new HeldRecord(emptyRecord(machines));
  }

  get weight(): number {
    return EMPTY_WEIGHT + this.snapshotSize + this.journalSize;
  }

  /** Applies a step, and gives its journal row. */
  append(taken: Step, content: Uint8Array | undefined): JournalRow {
    this.apply(taken);
    const { at, input, results } = taken;
    const { instance, event, settles } = input;
    const versions = this.state.machines.versionsIn(taken);
    const entry = pack({ at, instance, event, settles, content: input.content, results, versions } satisfies Entry);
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

  /** The first call looks at every instance, and later ones only at those that have changed. */
  progress(procedures: Procedures): Progress {
    const { state } = this;
    this.tracked ??= { tracker: procedures.trackProgress(state), changed: new Set(state.instances.keys()) };
    const progress = this.tracked.tracker(this.tracked.changed);
    this.tracked.changed.clear();
    return progress;
  }

  private apply(taken: Step): void {
    apply(this.state, taken);
    if (this.tracked) for (const instance of taken.instances.keys()) this.tracked.changed.add(instance);
  }

  private catchUp(rows: readonly JournalRow[]): this {
    for (const row of rows) {
      if (row.seq !== this.state.seq + 1) throw new FormatError(`journal entry ${this.state.seq + 1} is missing`);
      const entry = this.state.machines.upgradeEntry(decodeEntry(row.entry));
      const taken = step(this.state, entry, entry.at);
      if (taken.refusal || !sameResults(entry.results, taken.results)) throw differs(row.seq, entry, taken);
      this.apply(taken);
      this.journalSize = row.snapshot ? 0 : this.journalSize + row.entry.length;
      this.snapshotSize = row.snapshot?.length ?? this.snapshotSize;
    }
    return this;
  }
}
