/**
 * What the engine needs of a database. The store holds octets and knows no machine.
 *
 * A record is everything known under one key: a message, a stored file, a user's bindings, a group's affiliations.
 * It has a journal, numbered from 1 without gaps, in which some rows also carry a snapshot.
 */

import type { GatewayNote, GatewayRow } from './gateways.js';

/** The key of a message is `<Message ID>/<Conversation ID>`; any other is `<kind>:<name>`. */
export type RecordKey = string;

export interface JournalRow {
  seq: number;
  entry: Uint8Array;
  /** The whole record as it stood after this entry. */
  snapshot?: Uint8Array;
  /** Message content that came with this entry. Read only by `readContent`, and by `readJournal` when asked. */
  content?: Uint8Array;
  /** Set by `readJournal` on a row that fails its checksum. The octets are given as found, for inspection. */
  damaged?: true;
}

/** Which state of a record the caller has cached. An id is not used again while any process could have it cached. */
export interface Version {
  id: number;
  seq: number;
}

export type Found =
  | { kind: 'absent' }
  /** The cached version is the newest. */
  | { kind: 'current' }
  /** The rows after the cached version. */
  | { kind: 'newer'; rows: JournalRow[] }
  /** The row with the newest snapshot, and those after it. Only the first needs its snapshot. */
  | { kind: 'whole'; id: number; rows: JournalRow[] }
  /** Another node holds the record now. Ask again soon. */
  | { kind: 'busy' }
  /** A node of a later release has written it, and it is left to such nodes. */
  | { kind: 'tooNew' }
  /** A row is missing or fails its checksum. The caller sets the record aside. */
  | { kind: 'damaged'; reason: string }
  | { kind: 'setAside'; reason: string };

export interface Loaded {
  /** The store's clock, in milliseconds since 1970: with several nodes, the one clock that they share. */
  now: number;
  /** One answer for each key asked for. */
  records: ReadonlyMap<RecordKey, Found>;
  fanOuts: readonly FanOut[];
}

/** A request to many recipients, of which some slices are still in the outbox. */
export interface FanOut {
  stream: string;
  /** As `topicHash` gives it. */
  topic: number;
  firstRow: number;
}

/** What a message can be found by. */
export interface Description {
  service: 'sds' | 'fd' | 'alert';
  sender: string;
  /** The recipient of a one-to-one message, or the group. */
  target: string;
  isGroup: boolean;
}

/** From worst to best. */
export const OUTCOMES = ['failed', 'retrying', 'sending', 'waiting', 'done'] as const;

export type MessageOutcome = (typeof OUTCOMES)[number];

/** How far a message has got. */
export interface Progress {
  /** That of the recipient who is worst off. */
  outcome: MessageOutcome;
  /** Of a group's recipients. */
  counts?: Record<MessageOutcome, number>;
}

export interface RecordWrite {
  key: RecordKey;
  /** Absent for a new record. */
  id?: number;
  /** To append. Empty when only `dueAt` changes. A new record's last row has a snapshot. */
  rows: JournalRow[];
  /** When the engine must look at the record again. Every write ends a lease taken by `claimDue`. */
  dueAt: number | undefined;
  /** The leading machine and its state, such as `sdsRelay` and `remembered.awaitingDispositions`. */
  machine: string;
  state: string;
  /** Kept from the first write that has one. Only described records are found by `search`. */
  description?: Description;
  progress?: Progress;
  /** Members of the group to add to those that find this message. */
  members?: readonly string[];
  /** Delete the journal rows before this one. */
  trimBefore?: number;
}

/** Where a request stands. Of one recipient's rows in one stream, only the oldest is sent. */
export interface Place {
  recipient: string;
  stream: string;
}

export interface NewOutboxRow {
  /** Rows of one lane share a window: in practice, the next hop. */
  lane: string;
  item: Uint8Array;
  /** Absent for a request that needs no order. `topic` is what `recall` finds it by. */
  place?: Place & { topic: string };
}

/** A row that is ready to go. Those that wait are in no lane. */
export interface OutboxRow {
  /** Rises in the order of commits, and is never used again. */
  id: number;
  lane: string;
  item: Uint8Array;
  recipient: string | null;
  /** Null also for a row that has stepped aside. */
  stream: string | null;
  /** Tries that failed while the row kept its place. */
  failures: number;
  /** In a notice, the row that it tells of. */
  about: number | null;
}

export type QueueUpdate =
  | { kind: 'hold' | 'release' | 'probe'; recipient: string }
  | { kind: 'tryNow' | 'probeBehind' | 'recallRow'; recipient: string; row: number }
  | { kind: 'recall'; recipient: string; topic: string }
  /** The row has failed, and waits again: in `stream`, or aside if that is null. */
  | { kind: 'keep'; recipient: string; row: number; failures: number; stream: string | null }
  /** The row was not tried, and waits again. */
  | { kind: 'giveBack'; recipient: string; row: number }
  /** The row cannot be read, and must hold up no other. */
  | { kind: 'leaveStream'; recipient: string; row: number }
  /** A row has left this stream or waits again, so its first may be ready. */
  | ({ kind: 'advance' } & Place);

export interface QueueLoad {
  /** How many recipients are away. */
  away: number;
  /** Those for whom at least the given number of rows wait. */
  full: string[];
}

/** An outbox row, and the record that owes it. */
export interface OwedRow {
  id: number;
  key: RecordKey;
}

export interface NewFeedRow {
  key: RecordKey;
  /** Unique within the record. Adding a name that is present changes nothing. */
  name: string;
  item: Uint8Array;
}

export interface FeedRow extends NewFeedRow {
  /** Rises in commit order across all nodes, and is never used again. */
  cursor: number;
}

/** Applied all together or not at all. */
export interface Changes {
  writes: RecordWrite[];
  /** Records to delete, with their journal, members and feed rows. */
  deletions: { key: RecordKey; id: number }[];
  /** Records that cannot be trusted: kept whole, and not due until they are repaired. */
  setAside: { key: RecordKey; reason: string }[];
  outboxAdded: NewOutboxRow[];
  outboxRemoved: number[];
  /** Rows of records that are set aside. They leave the outbox, and come back with the repair. */
  outboxShelved: OwedRow[];
  /** Rows of records that are too new. A node that can read the record sends them again. */
  outboxHandedOver: OwedRow[];
  queueUpdates: QueueUpdate[];
  /** Added first, removed second. */
  feedAdded: NewFeedRow[];
  feedRemoved: { key: RecordKey; name: string }[];
}

export interface Committed {
  /** One for each of `writes`, in order. */
  recordIds: number[];
  /** One for each of `outboxAdded`, in order. */
  outboxIds: number[];
  /** Absent if the commit touched no queue. */
  queues?: QueueResults;
}

export interface QueueResults {
  /** Those of `outboxIds` that are not ready. */
  waiting: number[];
  /** Rows that waited and are now ready, and new notices. This process sends them. */
  ready: OutboxRow[];
  recalled: number[];
  /** Recipients for whom a probe found no row. */
  empty: string[];
}

export interface Due {
  keys: RecordKey[];
  /** When to ask again. Undefined when nothing else is due, ever, unless this process writes it. */
  nextInMs: number | undefined;
}

export interface Query {
  messageId?: string;
  conversationId?: string;
  /** The sender, the recipient or a member that the message went to. */
  user?: string;
  group?: string;
  /** A whole state, or any one of its dotted names; `setAside` finds the damaged records. */
  state?: string;
  /** Also finds the messages that have none yet, because format 1 stored none. `none` finds only those. */
  outcome?: MessageOutcome | 'none';
  /** Bounds on `createdAt`, inclusive. */
  since?: number;
  until?: number;
  /** `next` of the page before. */
  before?: number;
  limit: number;
}

export interface Summary extends Partial<Progress> {
  key: RecordKey;
  description?: Description;
  machine: string;
  state: string;
  seq: number;
  createdAt: number;
  updatedAt: number;
  dueAt?: number;
  /** Why the record was set aside. */
  setAside?: string;
}

export interface Page {
  /** Newest first. */
  summaries: Summary[];
  /** Present while older records remain. One call looks at a bounded number, so a page can be short or empty. */
  next?: number;
}

/** On PostgreSQL, a count above 100,000 is an estimate. */
export interface Counts {
  records: number;
  setAside: number;
  outbox: number;
  feed: number;
}

/** What may need an operator. */
export interface Troubles {
  /** Messages with these outcomes. Counting stops at `MOST_COUNTED` of both together. */
  failed: number;
  retrying: number;
  /** Recipients who are away. */
  away: number;
  /** The outbox item that has been owed longest. */
  oldestOwed?: Uint8Array;
}

/** Safe beside a running service. */
export interface StoreReader {
  search(query: Query): Promise<Page>;
  summary(key: RecordKey): Promise<Summary | undefined>;
  /** The keys of every kind of record, oldest first, in pages. */
  keys(afterId: number, limit: number): Promise<{ id: number; key: RecordKey }[]>;
  /** The keys that begin with `prefix`, of records that are not messages, in their own order. */
  names(prefix: string, after: RecordKey, limit: number): Promise<RecordKey[]>;
  /** How many requests each of these recipients is owed. */
  owedTo(recipients: readonly string[]): Promise<number[]>;
  troubles(): Promise<Troubles>;
  /** Rows after `afterSeq`, oldest first, with their snapshots. */
  readJournal(key: RecordKey, page: { afterSeq: number; limit: number; content: boolean }): Promise<JournalRow[]>;
  /** Undefined when there is none, and when it fails its checksum: damaged content is never relayed. */
  readContent(key: RecordKey, seq: number): Promise<Uint8Array | undefined>;
  readFeed(afterCursor: number, limit: number): Promise<FeedRow[]>;
  /** The highest cursor that the feed has given out, or 0. */
  lastCursor(): Promise<number>;
  counts(): Promise<Counts>;
  close(): Promise<void>;
}

/** Also safe beside a running service, which takes up a restored record within a second or two. */
export interface StoreRepair extends StoreReader {
  /** What loading the record would find if it were not set aside. */
  examine(key: RecordKey): Promise<Found>;
  /** Makes a record that is set aside due, and puts what it owes back in the outbox. Gives how many requests. */
  restore(key: RecordKey): Promise<number>;
  /** Deletes a record that is set aside, with all that it holds. Gives how many requests it still owed. */
  discard(key: RecordKey): Promise<number>;
}

export interface Store extends StoreReader {
  /** How far the time of deadlines is ahead of the wall clock. It is 0 unless that has stepped back: see storeTime.ts. */
  readonly aheadMs: number;

  /**
   * Holds the wanted records against other nodes, calls `decide` once with their newest state, and commits what it
   * returns. Resolves only when that is on disk; with no changes, nothing is synced. If `decide` throws, nothing is
   * written and its error is passed on. After any other rejection the commit may or may not have happened.
   * A process makes one call at a time.
   */
  transact(
    wanted: ReadonlyMap<RecordKey, Version | undefined>,
    decide: (loaded: Loaded) => Changes,
  ): Promise<Committed>;

  /** Records whose `dueAt` has come, earliest first. Another node is not given them until a short lease ends. */
  claimDue(limit: number): Promise<Due>;

  /**
   * Lanes that may hold rows this process has not seen: all of them at the first call, and later those taken over
   * from a dead node or written by a commit whose outcome was unknown. Called about once a second. It touches the
   * database, so it also tells whether that can be reached.
   */
  claimLanes(): Promise<string[]>;

  /** The rows of a lane that this process owns, by rising id. */
  readOutbox(lane: string, afterId: number, limit: number): Promise<OutboxRow[]>;

  /** The row after this one in its stream, if that waits. It may go once this one has got through. */
  readNext(place: Place, afterId: number): Promise<OutboxRow | undefined>;

  queueLoad(mostWaiting: number): Promise<QueueLoad>;

  /** Gives those of these recipients who are away, and tells other nodes that are sending to one of them. */
  hear(recipients: readonly string[]): Promise<string[]>;

  readGateways(): Promise<GatewayRow[]>;
  noteGateway(note: GatewayNote): Promise<void>;

  onHeardElsewhere?(listener: (recipient: string) => void): void;
}

export interface MachineVersion {
  machine: string;
  version: number;
  /** A fingerprint of its states and delays. */
  shape: string;
}

/** The machines of the program that opens a store to serve from it. */
export interface Build {
  readonly versions: readonly MachineVersion[];
  /** Throws, with the cause, if this build cannot carry on what that version wrote. */
  checkCanRead(written: MachineVersion): void;
}
