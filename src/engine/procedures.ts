import type { Progress, RecordKey } from '../store/store.js';
import type { OutboxItem } from './format.js';
import type { MachineSet } from './machineSet.js';
import type { Ending, Outcome } from './outbox/owed.js';
import type { RecordState, RecordView } from './record.js';
import type { Input } from './step.js';

/** What the engine can tell the record of a recipient. */
export type RecipientNews =
  | ({ type: 'try.ended'; recipient: string; row: number; kind: string; tries: number; othersAway: number } & Omit<
      Outcome,
      'reason'
    >)
  | { type: 'request.held' | 'recipient.heard' | 'probe.withdrawn' | 'queue.empty' };

export interface Circumstances {
  /** The record that owes the request. */
  record: RecordView;
  /** Set for a request that is in its recipient's queue, or has stepped aside from it. */
  queue?: { row: number; isAway: boolean };
}

/** Tells how far one message has got. It is given the instances that changed since it was last asked. */
export type ProgressTracker = (changed: Iterable<string>) => Progress;

/** All that the engine is told about what it runs. */
export interface Procedures {
  machines: MachineSet;
  /** A message is read a few times and then ends, so its journal is kept whole. Other records last. */
  isMessage(key: RecordKey): boolean;
  trackProgress(message: RecordState): ProgressTracker;
  /** A recipient's requests with the same stream are sent in order. Undefined for one that needs no order. */
  streamOf(item: Pick<OutboxItem, 'request' | 'attempt'>): string | undefined;
  /** The most recipients of one request whose rows are written in one commit. */
  sliceSize: number;
  /** It is sent ahead of other requests, and never fails because too many wait for its recipient. */
  isUrgent(item: OutboxItem): boolean;
  /** The event by which the ending of a request returns to its record, unless that knows already. */
  settling(item: OutboxItem, ending: Ending, circumstances: Circumstances): Input | undefined;
  /** The record that decides whether a recipient is away. */
  recipients: {
    instance: string;
    keyOf(recipient: string): RecordKey;
    recipientOf(key: RecordKey): string | undefined;
    isAway(record: RecordView): boolean;
  };
}
