/** Runs the machines durably. It knows records, timers and an outbox; it knows no SIP. */
import { EventEmitter } from 'node:events';
import { sleep, type Cancel } from '../platform/clock.js';
import { messageOf } from '../platform/errors.js';
import { Lru } from '../platform/lru.js';
import type { Committed, RecordKey } from '../store/store.js';
import type { Batch } from './batch.js';
import { Committer } from './committer.js';
import type { OutboxItem } from './format.js';
import { Unavailable, type CommittedStep, type Submission, type Verdict } from './jobs.js';
import { Queues, type QueuesOptions } from './outbox/queues.js';
import type { RecordView } from './record.js';
import { Scheduler } from './scheduler.js';

const CONTENT_CACHE_SIZE = 8 * 1024 * 1024;
/** A small content keeps alive its share of the buffer pool from which it was cut. */
const CONTENT_OVERHEAD = 2048;
const LANE_CLAIM_INTERVAL_MS = 1000;
/** Longer than the interval above, so that a store that stays away never looks well in between. */
const UNWELL_FOR_MS = 2500;

/** Each is emitted after the commit, by the node that made it. A listener must not throw. */
interface EngineEvents {
  step: [CommittedStep];
  /** A submitted event that no state took. */
  unhandled: [CommittedStep];
  setAside: [{ key: RecordKey; reason: string }];
  /** A request has got through, this long after it was asked for. */
  reached: [{ item: OutboxItem; afterMs: number }];
  /** `messages` counts the new ones. */
  commit: [{ steps: number; messages: number }];
  storeFailure: [];
}

export class Engine extends EventEmitter<EngineEvents> {
  private readonly committer: Committer;
  private readonly scheduler: Scheduler;
  private readonly queues: Queues;
  private readonly contents = new Lru<Uint8Array>(CONTENT_CACHE_SIZE, (octets) => octets.length + CONTENT_OVERHEAD);
  private failedAt = -Infinity;
  private isStoreAway = false;
  private cancelClaim: Cancel | undefined;
  private isStopped = false;

  constructor(private readonly options: QueuesOptions) {
    super();
    this.setMaxListeners(0);
    const { store, clock } = options;
    const onFailure = (error: unknown): void => this.noteFailure(error);
    this.queues = new Queues(options, {
      commit: (job) => this.committer.add(job),
      submit: (submission) => this.submit(submission),
      onFailure,
    });
    this.committer = new Committer({
      ...options,
      addresser: this.queues,
      onCommit: (batch, committed) => this.afterCommit(batch, committed),
      onFailure,
    });
    this.scheduler = new Scheduler({ store, clock, onFailure, fire: (key) => this.revisit(key) });
  }

  /** How far the time of events is ahead of the wall clock, after that has stepped back. */
  get aheadMs(): number {
    return this.options.store.aheadMs;
  }

  /** False while the store is away, and for a moment after any failure of it. */
  get isWell(): boolean {
    return !this.isStoreAway && this.options.clock.elapsed() - this.failedAt > UNWELL_FOR_MS;
  }

  get backlog(): { waiting: number; unsettled: number } {
    return { waiting: this.committer.backlog, unsettled: this.queues.outbox.unsettled };
  }

  /** The part of the backlog that callers wait for: no timers, outcomes, floods or reads of what is being sent. */
  get waitingSubmissions(): number {
    return this.committer.waitingSubmissions;
  }

  /** Takes up what the last process left: overdue timers fire, and owed requests go. */
  start(): void {
    this.scheduler.start();
    void this.claimLanes();
  }

  /** Waits up to `graceMs` for answers to what has been sent, then commits what it has. */
  async stop(graceMs: number): Promise<void> {
    const { clock } = this.options;
    const { outbox, returns } = this.queues;
    this.cancelClaim?.();
    outbox.pause();
    returns.stop();
    this.committer.beginStop();
    await this.scheduler.stop();
    const until = clock.elapsed() + graceMs;
    while (outbox.unsettled > 0 && clock.elapsed() < until) await sleep(clock, 10);
    this.isStopped = true;
    this.cancelClaim?.();
    outbox.close();
    await this.committer.idle();
  }

  /** Resolves once all that the event caused is on disk. Rejects with `Unavailable` or `SetAside`. */
  submit(submission: Submission): Promise<Verdict> {
    if (this.isStopped) return Promise.reject(new Unavailable('the service is stopping'));
    return this.committer.add({ kind: 'submission', key: submission.key, alsoHold: submission.alsoHold, submission });
  }

  /** Fires the record's timers that are due, and writes how it stands. */
  revisit(key: RecordKey): Promise<Verdict> {
    return this.committer.add({ kind: 'deadline', key });
  }

  /** The same engine, for a caller whose every submission and read is urgent. */
  urgently(): Engine {
    const submit: Engine['submit'] = (submission) => this.submit({ ...submission, isUrgent: true });
    return new Proxy(this, {
      get: (engine, name): unknown => (name === 'submit' ? submit : Reflect.get(engine, name)),
    });
  }

  /** A recipient has shown that it is there. What waits for it starts to go. */
  hear(recipient: string): void {
    this.queues.returns.hear(recipient);
  }

  /** True if so many requests wait for this recipient that another would fail. */
  isFull(recipient: string): boolean {
    return this.queues.isFull(recipient);
  }

  /** Looks at the newest state of a record, in its turn among that record's events. */
  async read<Value>(key: RecordKey, look: (record: RecordView) => Value, { isOwn = false } = {}): Promise<Value> {
    let value: Value | undefined;
    await this.submit({ key, isOwn, input: (view) => void (value = look(view(key))) });
    return value as Value;
  }

  /** Content that was submitted to a record. Undefined once the record is gone. Rejects as `submit` does. */
  async content(key: RecordKey, digest: string): Promise<Uint8Array | undefined> {
    const cached = this.contents.get(key + digest);
    if (cached) return cached;
    const seq = await this.read(key, (record) => record.contentSeq(digest), { isOwn: true });
    if (seq === undefined) return undefined;
    const octets = await this.options.store.readContent(key, seq).catch((error: unknown) => {
      this.noteFailure(error);
      throw new Unavailable('the store cannot be read', { cause: error });
    });
    if (octets) this.contents.set(key + digest, octets);
    return octets;
  }

  private afterCommit(batch: Batch, committed: Committed): void {
    const { writes, setAside } = batch.changes;
    for (const { key, digest, octets } of batch.contents) this.contents.set(key + digest, octets);
    this.queues.afterCommit(batch.outbox, committed);
    this.scheduler.wakeIn(writes.reduce((first, { dueAt = Infinity }) => Math.min(first, dueAt), Infinity) - batch.now);
    for (const record of setAside) this.emit('setAside', record);
    for (const each of batch.steps) this.emit('step', each);
    for (const each of batch.unhandled) this.emit('unhandled', each);
    for (const item of batch.reached) {
      if (item.owedSince !== undefined) this.emit('reached', { item, afterMs: batch.now - item.owedSince });
    }
    const messages = writes.filter(({ id, description }) => id === undefined && description).length;
    if (batch.steps.length > 0) this.emit('commit', { steps: batch.steps.length, messages });
  }

  private async claimLanes(): Promise<void> {
    try {
      await this.queues.refresh();
      if (this.isStoreAway) this.options.log.info({}, 'the store is back');
      this.isStoreAway = false;
    } catch (error) {
      this.noteFailure(error);
      this.isStoreAway = true;
    }
    if (this.isStopped) return;
    this.cancelClaim = this.options.clock.after(LANE_CLAIM_INTERVAL_MS, () => void this.claimLanes());
  }

  private noteFailure(error: unknown): void {
    if (this.isStopped) return;
    if (this.isWell) this.options.log.error({ cause: messageOf(error) }, 'the store failed; requests get 500');
    this.failedAt = this.options.clock.elapsed();
    this.emit('storeFailure');
  }
}
