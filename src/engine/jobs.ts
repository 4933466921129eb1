/** What can be asked of the engine, and what comes back. */
import type { Refusal } from '../../machines/vocabulary/refusals.js';
import type { Description, RecordKey } from '../store/store.js';
import type { OutboxChanges } from './outbox/changes.js';
import type { Ending, Owed } from './outbox/owed.js';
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
  /** It is committed ahead of all that waits, and is not refused because of that. */
  isUrgent?: boolean;
  /** The engine asks this for itself, to send what it owes. No caller waits for it. */
  isOwn?: boolean;
}

/** With neither, the machine had nothing to say to the caller. */
export interface Verdict {
  status?: number;
  refusal?: Refusal;
  /** After the ending of a request: its recipient is away. */
  isAway?: boolean;
}

export type Job =
  | ({ key: RecordKey; alsoHold?: readonly RecordKey[] } & (
      | { kind: 'submission'; submission: Submission }
      | { kind: 'deadline' }
      | { kind: 'ending'; owed: Owed; ending: Ending; othersAway: number }
      | { kind: 'slice'; owed: Owed }
      | { kind: 'setAside'; reason: string }
    ))
  /** Changes rows of the outbox, and no record. */
  | { kind: 'rows'; key?: undefined; alsoHold?: undefined; change(outbox: OutboxChanges): void };

export interface CommittedStep {
  key: RecordKey;
  seq: number;
  step: Step;
}

/** The event was not taken, or may not have been. It is safe to submit it again. */
export class Unavailable extends Error {
  override readonly name: string = 'Unavailable';
}

/** The record cannot be trusted. Asking again will not help until it is repaired. */
export class SetAside extends Error {
  override readonly name = 'SetAside';

  constructor(key: RecordKey, reason: string) {
    super(`record ${key} is set aside: ${reason}`);
  }
}
