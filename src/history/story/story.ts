/**
 * The JSON of the admin API and of `--json`. Times are milliseconds since 1970. None of it is message content, but
 * IDs and reasons are other people's text. This file imports nothing, so that a page can use its types.
 */

export interface MessageSummary {
  /** The record's key: for a message, `<messageId>/<conversationId>`. */
  key: string;
  /** Absent for a record that is not a message, such as a stored file. */
  messageId?: string;
  conversationId?: string;
  service?: 'sds' | 'fd' | 'alert';
  sender?: string;
  /** The recipient of a one-to-one message, or the group. */
  target?: string;
  isGroup?: boolean;
  /** That of the recipient who is worst off. Absent in an export, and for a record that is not a message. */
  outcome?: Standing;
  /** Of a group's recipients. */
  counts?: Record<Standing, number>;
  /** The leading machine and its state, such as `sdsRelay` and `accepted.remembered.settled`. */
  machine: string;
  state: string;
  /** The number of the last step. */
  seq: number;
  createdAt: number;
  updatedAt: number;
  /** When its next timer is due. */
  dueAt?: number;
  /** Why the record was set aside as damaged. */
  setAside?: string;
}

export interface MessagePage {
  now: number;
  /** Newest first. */
  messages: MessageSummary[];
  /** Pass it as `before` for older ones. A page can be short, or empty, and still have a `next`. */
  next?: number;
}

export interface InstanceState {
  /** `<machine>` or `<machine>:<qualifier>`. */
  instance: string;
  machine: string;
  /** Dotted, such as `accepted.delivering`. */
  state: string;
  /** It has reached a final state. */
  isDone?: boolean;
  /** Whom it serves, if it serves one party. */
  party?: string;
}

export interface RunningTimer {
  /** Unique among the timers that run together. */
  id: string;
  instance: string;
  /** Such as `TDC1`. */
  name: string;
  startedAt: number;
  dueAt: number;
  party?: string;
}

/** From worst to best. `done`: nothing more is awaited of this recipient. */
export type Standing = 'failed' | 'retrying' | 'sending' | 'waiting' | 'done';

export interface RecipientState {
  id: string;
  standing: Standing;
  /** In plain words and without times, such as `not reached: 480 after 3 tries` or `reached, no notification yet`. */
  text: string;
  /** When that last changed. */
  since: number;
  /** Of the last try. A timeout reads as 408, and a transport error as 503. */
  status?: number;
  tries: number;
  reachedAt?: number;
  nextTryAt?: number;
  /** The recipient is away. The message waits for their return until then, and gets a last try. */
  waitsUntil?: number;
  dispositions: { disposition: string; at: number }[];
}

/** A column of the ladder. `recipients` stands for a fan-out that is too large to draw one by one. */
export interface Party {
  role: 'sender' | 'server' | 'recipient' | 'recipients' | 'gateway' | 'other';
  /** An MCData ID or a PSI; for `server`, `recipients` and `gateway`, the role again. */
  id: string;
}

/** A request, or (with `isAnswer`) its answer, which goes the other way. */
export interface Arrow {
  from: Party;
  to: Party;
  label: string;
  /** On an answer; also on a request that was answered in the same step. */
  status?: number;
  isAnswer?: boolean;
}

export interface StoryStep {
  seq: number;
  at: number;
  instance: string;
  /** The event's type; for a timer, `after <name>`. */
  event: string;
  /** One line, such as `TDC1 expires`. */
  text: string;
  /** Every instance that changed, if only in its context: then `from` equals `state`. */
  states: (InstanceState & { from: string })[];
  timersStarted: RunningTimer[];
  /** The ids of those that stopped or fired. Apply these first. */
  timersStopped: string[];
  /** The new state of each recipient that changed. */
  recipients: RecipientState[];
  arrows: Arrow[];
  /** A list above was cut at its limit. For the whole view at this step or after it, ask with `atSeq`. */
  isCut?: boolean;
  /** A snapshot of the record was saved after this step. */
  hasSnapshot?: boolean;
  /** It is told from the journal's results alone, in less detail: see `difference`. */
  isFromJournal?: boolean;
}

/** The first place where today's machines do not do what was recorded. */
export interface Difference {
  seq: number;
  /** `results`, `snapshot`, or a path into the snapshot, such as `snapshot.timers.0.dueAt`. */
  where: string;
  recorded: unknown;
  /** By today's machines. */
  replayed: unknown;
  /** Why they gave nothing: they threw, or cannot restore the snapshot. */
  error?: string;
}

/** Everything but `summary` and `steps` is as it stood after step `seq`. */
export interface Story {
  /** The server's clock; for an exported file, the time of the export. */
  now: number;
  summary: MessageSummary;
  seq: number;
  /** The disposition that the sender asked for. */
  asked?: string;
  /** Those that serve everyone come first. */
  instances: InstanceState[];
  /** Earliest first. */
  timers: RunningTimer[];
  /** Worst first, less the first `skip`. With `user`, that user alone. */
  recipients: RecipientState[];
  /** With `user`, when that user is not a recipient: why, in plain words. */
  notRecipient?: string;
  /** Whole counts, where the lists above may be cut. */
  totals: { instances: number; timers: number; recipients: number } & Record<Standing, number>;
  /** Oldest first, from the one after `afterSeq`. With `user`, those that concern that user. */
  steps: StoryStep[];
  /** Pass it as `afterSeq` for further steps. */
  next?: number;
  /** Why the story stops short of the record's last step. */
  fault?: string;
  /** Within the steps that were read. The story is what was recorded all the same. */
  difference?: Difference;
}

export interface RefusalList {
  now: number;
  /** Of this node, newest first. */
  refusals: {
    at: number;
    status: number;
    text: string;
    /** The guard that held, and its clause. */
    check: string;
    clause: string;
    machine?: string;
    messageId?: string;
    conversationId?: string;
    from?: string;
    to?: string;
  }[];
}

/** `ids` are the first 50. */
export interface Members {
  count: number;
  ids: string[];
}

export interface StandingAlert {
  /** As a message's, and with a story like one. */
  key: string;
  sender: string;
  group: string;
  raisedAt: number;
  reached: Members;
  /** Their notice is under way, or waits for their return. */
  pending: Members;
  /** They refused it. */
  failed: Members;
}

export interface AlertList {
  now: number;
  total: number;
  /** The newest 200, newest first. */
  alerts: StandingAlert[];
}
