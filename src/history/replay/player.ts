/**
 * Plays a journal row by row. Each row is run through the engine's `step`, which gives full detail. Once its results
 * differ from the recorded ones, rows are only read, not run, up to the next snapshot that can be restored.
 */
import { decodeEntry, decodeSnapshot, FormatError, type Entry } from '../../engine/format.js';
import type { MachineSet } from '../../engine/machineSet.js';
import { emptyRecord, type RecordState } from '../../engine/record.js';
import { stateOf } from '../../engine/statechart.js';
import { apply, sameResults, step, type Step } from '../../engine/step.js';
import { messageOf } from '../../platform/errors.js';
import { currentMachines } from '../../procedures/current.js';
import { idsOf } from '../../procedures/keys.js';
import type { JournalRow } from '../../store/store.js';
import { snapshotDifference } from './difference.js';
import { applyRecorded, recordedSnapshot, recordedStep } from './recorded.js';
import type { Difference } from '../story/story.js';
import type { ToldRecord, ToldStep } from '../story/told.js';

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

export function snapshotOf(row: JournalRow, machines: MachineSet): RecordState {
  if (!row.snapshot) throw new FormatError('it has no snapshot');
  const record = decodeSnapshot(row.snapshot, machines);
  if (record.seq !== row.seq) throw new FormatError(`its snapshot is that of step ${record.seq}`);
  return record;
}

export interface Turn {
  taken: ToldStep;
  /** The same step, if today's machines took it. */
  run?: Step;
}

export class Player {
  /** The state of today's machines. It is not updated while rows are only read. */
  readonly record: RecordState;
  /** The first difference between the replay and the record. */
  difference: Difference | undefined;
  private fromJournal: ToldRecord | undefined;

  constructor(
    private readonly key: string,
    private readonly machines = currentMachines,
  ) {
    this.record = emptyRecord(machines);
  }

  /** The record as it was after the last row played. */
  get told(): ToldRecord {
    return this.fromJournal ?? this.record;
  }

  /**
   * The record, for work that must run the machines. Throws a FormatError if they could not reach the recorded state.
   */
  running(): RecordState {
    if (!this.fromJournal) return this.record;
    throw new FormatError(
      `today's machines differ from the record at step ${this.difference?.seq}, and cannot be put in its state after ` +
        `step ${this.told.seq}: choose an earlier step, or one with a snapshot that they can restore`,
    );
  }

  /**
   * Calls `look` with the step before applying it to the record. The journal of a long-lived record is trimmed, so its
   * rows are skipped up to the first snapshot, where play starts. Skipped rows give undefined.
   */
  play<Value>(row: JournalRow, look: (turn: Turn) => Value): Value | undefined {
    if (this.isTrimmedBefore(row)) {
      if (row.snapshot) this.beginFrom(row);
      return undefined;
    }
    const recorded = entryOf(row, this.told.seq + 1);
    return atStep(row.seq, () => {
      const { entry, run } = this.runAgain(row.seq, recorded);
      if (!run) this.fromJournal ??= this.copyOfRecord();
      const taken = run ?? recordedStep(this.told, entry);
      const seen = look({ taken, run });
      if (run) apply(this.record, run);
      else applyRecorded(this.told, taken);
      this.takeSnapshot(row, run !== undefined);
      return seen;
    });
  }

  beginFrom(row: JournalRow): void {
    atStep(row.seq, () => this.takeSnapshot(row, false));
  }

  /** A message's journal is never trimmed. */
  isTrimmedBefore(row: JournalRow | undefined): boolean {
    return this.told.seq === 0 && row !== undefined && row.seq > 1 && !idsOf(this.key);
  }

  /** Throws if the rows ran out early. */
  checkReached(seq: number): void {
    if (this.told.seq < seq) throw new FormatError(`step ${this.told.seq + 1} is missing from the journal`);
  }

  /** The entry, migrated to today's names if possible, and its step if running it gives the recorded results. */
  private runAgain(seq: number, recorded: Entry): { entry: Entry; run?: Step } {
    let entry = recorded;
    try {
      entry = this.machines.upgradeEntry(recorded);
      if (this.fromJournal) return { entry };
      const run = step(this.record, entry, entry.at);
      const { refusal, results } = run;
      if (!refusal && sameResults(entry.results, results)) return { entry, run };
      const replayed = refusal ? [['refuse', refusal.status, refusal.check]] : results;
      this.difference ??= { seq, where: 'results', recorded: entry.results, replayed };
    } catch (error) {
      this.difference ??= { seq, where: 'results', recorded: entry.results, replayed: [], error: messageOf(error) };
    }
    return { entry };
  }

  private copyOfRecord(): ToldRecord {
    const { machines, seq, instances, timers } = this.record;
    return { machines, seq, instances: new Map(instances), timers: new Map(timers) };
  }

  /**
   * Contexts can differ even when results match, so a saved snapshot is compared with the replay, and then replaces it.
   */
  private takeSnapshot(row: JournalRow, isCompared: boolean): void {
    if (!row.snapshot) return;
    let saved: RecordState;
    try {
      saved = snapshotOf(row, this.machines);
    } catch (error) {
      this.fromJournal = recordedSnapshot(row.snapshot, row.seq, this.machines);
      const recorded = Array.from(this.fromJournal.instances, ([name, each]) => ['state', name, stateOf(each)]);
      this.difference ??= { seq: row.seq, where: 'snapshot', recorded, replayed: [], error: messageOf(error) };
      return;
    }
    if (isCompared) this.difference ??= snapshotDifference(saved, this.record);
    Object.assign(this.record, saved);
    this.fromJournal = undefined;
  }
}
