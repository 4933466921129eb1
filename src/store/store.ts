/**
 * What the engine needs of a database. The store holds octets and knows no machine.
 *
 * A record is everything known under one key: a message, a stored file, a user's bindings, a group's affiliations.
 * It has a journal, numbered from 1 without gaps, in which some rows also carry a snapshot.
 */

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
  /** A row is missing or fails its checksum. The caller sets the record aside. */
  | { kind: 'damaged'; reason: string }
  | { kind: 'setAside'; reason: string };

export interface Loaded {
  /** The store's clock, in milliseconds since 1970: with several nodes, the one clock that they share. */
  now: number;
  /** One answer for each key asked for. */
  records: ReadonlyMap<RecordKey, Found>;
}

/** What a message can be found by. */
export interface Description {
  service: 'sds' | 'fd';
  sender: string;
  /** The recipient of a one-to-one message, or the group. */
  target: string;
  isGroup: boolean;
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
  /** Members of the group to add to those that find this message. */
  members?: readonly string[];
  /** Delete the journal rows before this one. */
  trimBefore?: number;
}

export interface NewOutboxRow {
  /** Rows of one lane share a window: in practice, the next hop. */
  lane: string;
  item: Uint8Array;
}

export interface OutboxRow extends NewOutboxRow {
  /** Rises in the order of one process's commits, and is not used again while that process lives. */
  id: number;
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
  /** Damaged records: kept for inspection, never due again. */
  setAside: { key: RecordKey; reason: string }[];
  outboxAdded: NewOutboxRow[];
  outboxRemoved: number[];
  /** Added first, removed second. */
  feedAdded: NewFeedRow[];
  feedRemoved: { key: RecordKey; name: string }[];
}

export interface Committed {
  /** One for each of `writes`, in order. */
  recordIds: number[];
  /** One for each of `outboxAdded`, in order. */
  outboxIds: number[];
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
  /** Bounds on `createdAt`, inclusive. */
  since?: number;
  until?: number;
  /** `next` of the page before. */
  before?: number;
  limit: number;
}

export interface Summary {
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

/** Safe beside a running service. */
export interface StoreReader {
  search(query: Query): Promise<Page>;
  summary(key: RecordKey): Promise<Summary | undefined>;
  /** The keys of every kind of record, oldest first, in pages. */
  keys(afterId: number, limit: number): Promise<{ id: number; key: RecordKey }[]>;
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

export interface Store extends StoreReader {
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
}
