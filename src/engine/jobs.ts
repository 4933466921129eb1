/** What can be asked of the engine, and what comes back. */
import type { Refusal } from '../../machines/vocabulary/refusals.js';
import type { Description, RecordKey } from '../store/store.js';
import type { RecordView } from './record.js';
import type { Input, Step } from './step.js';

/** One event for one instance. */
export interface Submission {
  key: RecordKey;
  /** Other records to hold in the same commit: those that `input` looks at, or that the machines may tell. */
  alsoHold?: readonly RecordKey[];
  /** A function sees the newest state of the held records, just before the step. It may find nothing to submit. */
  input: Input | ((view: (key: RecordKey) => RecordView) => Input | undefined);
  /** Stored once, if the event is accepted and the record lacks this digest. */
  content?: { digest: string; octets: Uint8Array };
  /** What the message is to be found by, if the event is accepted. */
  description?: Description;
  members?: readonly string[];
}

/** With neither, the machine had nothing to say to the caller. */
export interface Verdict {
  status?: number;
  refusal?: Refusal;
}

interface Waiter {
  resolve(verdict: Verdict): void;
  reject(error: Error): void;
}

export type Job = Waiter & { key: RecordKey; alsoHold?: readonly RecordKey[] } & (
    | { kind: 'submission'; submission: Submission }
    | { kind: 'deadline' }
    | { kind: 'outcome'; input: Input & { settles: number }; outboxId: number }
    | { kind: 'setAside'; reason: string }
  );

export interface CommittedStep {
  key: RecordKey;
  seq: number;
  step: Step;
}

/** The event was not taken, or may not have been. It is safe to submit it again. */
export class Unavailable extends Error {
  override readonly name: string = 'Unavailable';
}

/** The record is damaged. Asking again will not help. */
export class SetAside extends Error {
  override readonly name = 'SetAside';

  constructor(key: RecordKey, reason: string) {
    super(`record ${key} is set aside: ${reason}`);
  }
}
