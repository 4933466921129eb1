/** Runs the machines durably. It knows records, timers and an outbox; it knows no SIP. */
import { EventEmitter } from 'node:events';
import { sleep, type Cancel, type Clock } from '../platform/clock.js';
import { messageOf } from '../platform/errors.js';
import type { Log } from '../platform/log.js';
import { Lru } from '../platform/lru.js';
import type { Random } from '../platform/random.js';
import type { Committed, RecordKey, Store } from '../store/store.js';
import type { Batch } from './batch.js';
import { Committer } from './committer.js';
import type { OutboxItem } from './format.js';
import { Unavailable, type CommittedStep, type Submission, type Verdict } from './jobs.js';
import type { Owed } from './lane.js';
import { Outbox, type Courier, type Outcome } from './outbox.js';
import { settling } from './outcome.js';
import type { RecordView } from './record.js';
import { Scheduler } from './scheduler.js';

/** Submissions that may wait for a commit. Past this, they are refused at once. */
export const MOST_WAITING = 4096;
const LARGE_FAN_OUT = 64;
const CONTENT_CACHE_SIZE = 8 * 1024 * 1024;
/** A small content keeps alive its share of the buffer pool from which it was cut. */
const CONTENT_OVERHEAD = 2048;
const LANE_CLAIM_INTERVAL_MS = 1000;
/** Longer than the interval above, so that a store that stays away never looks well in between. */
const UNWELL_FOR_MS = 2500;

/** Retries and large fan-outs come in floods. In lanes of their own, they hold up no other request to the same hop. */
function laneSuffix({ attempt }: OutboxItem, fanOut: number): string {
  if (attempt > 1) return ' retries';
  return fanOut > LARGE_FAN_OUT ? ' fan-out' : '';
}

export interface EngineOptions {
  store: Store;
  clock: Clock;
  random: Random;
  log: Log;
  courier: Courier;
}

/** Each is emitted after the commit, by the node that made it. A listener must not throw. */
interface EngineEvents {
  step: [CommittedStep];
  /** A submitted event that no state took. */
  unhandled: [CommittedStep];
  setAside: [{ key: RecordKey; reason: string }];
  commit: [{ steps: number }];
  storeFailure: [];
}

export class Engine extends EventEmitter<EngineEvents> {
  private readonly committer: Committer;
  private readonly scheduler: Scheduler;
  private readonly outbox: Outbox;
  private readonly contents = new Lru<Uint8Array>(CONTENT_CACHE_SIZE, (octets) => octets.length + CONTENT_OVERHEAD);
  private failedAt = -Infinity;
  private isStoreAway = false;
  private cancelClaim: Cancel | undefined;
  private isStopped = false;

  constructor(private readonly options: EngineOptions) {
    super();
    this.setMaxListeners(0);
    const { store, clock, log, random, courier } = options;
    const onFailure = (error: unknown): void => this.noteFailure(error);
    this.committer = new Committer({
      store,
      clock,
      log,
      onFailure,
      onCommit: (batch, committed) => this.speak(batch, committed),
      addresser: {
        callId: () => random.uuid(),
        laneOf: (item, fanOut) => courier.laneOf(item) + laneSuffix(item, fanOut),
      },
    });
    this.scheduler = new Scheduler({
      store,
      clock,
      onFailure,
      fire: (key) => new Promise((resolve, reject) => this.committer.add({ kind: 'deadline', key, resolve, reject })),
    });
    this.outbox = new Outbox({ store, clock, log, courier, onFailure, settle: this.settle.bind(this) });
  }

  /** False while the store is away, and for a moment after any failure of it. */
  get isWell(): boolean {
    return !this.isStoreAway && this.options.clock.now() - this.failedAt > UNWELL_FOR_MS;
  }

  get backlog(): { waiting: number; unsettled: number } {
    return { waiting: this.committer.backlog, unsettled: this.outbox.unsettled };
  }

  /** The part of the backlog that callers wait for: neither timers nor outcomes. */
  get waitingSubmissions(): number {
    return this.committer.queuedSubmissions;
  }

  /** Takes up what the last process left: overdue timers fire, and owed requests go. */
  start(): void {
    this.scheduler.start();
    void this.claimLanes();
  }

  /** Waits up to `graceMs` for answers to what has been sent, then commits what it has. */
  async stop(graceMs: number): Promise<void> {
    const { clock } = this.options;
    this.cancelClaim?.();
    this.outbox.pause();
    await this.scheduler.stop();
    const until = clock.now() + graceMs;
    while (this.outbox.unsettled > 0 && clock.now() < until) await sleep(clock, 10);
    this.isStopped = true;
    this.cancelClaim?.();
    this.outbox.close();
    await this.committer.idle();
  }

  /** Resolves once all that the event caused is on disk. Rejects with `Unavailable` or `SetAside`. */
  submit(submission: Submission): Promise<Verdict> {
    return new Promise((resolve, reject) => {
      const { key, alsoHold } = submission;
      if (this.isStopped) reject(new Unavailable('the service is stopping'));
      else if (this.committer.backlog >= MOST_WAITING) reject(new Unavailable('too many requests are waiting'));
      else this.committer.add({ kind: 'submission', key, alsoHold, submission, resolve, reject });
    });
  }

  /** Looks at the newest state of a record, in its turn among that record's events. */
  async read<Value>(key: RecordKey, look: (record: RecordView) => Value): Promise<Value> {
    let value: Value | undefined;
    await this.submit({ key, input: (view) => void (value = look(view(key))) });
    return value as Value;
  }

  /** Content that was submitted to a record. Undefined once the record is gone. Rejects as `submit` does. */
  async content(key: RecordKey, digest: string): Promise<Uint8Array | undefined> {
    const cached = this.contents.get(key + digest);
    if (cached) return cached;
    const seq = await this.read(key, (record) => record.contentSeq(digest));
    if (seq === undefined) return undefined;
    const octets = await this.options.store.readContent(key, seq).catch((error: unknown) => {
      this.noteFailure(error);
      throw new Unavailable('the store cannot be read', { cause: error });
    });
    if (octets) this.contents.set(key + digest, octets);
    return octets;
  }

  private speak(batch: Batch, { outboxIds }: Committed): void {
    const { outboxAdded, writes, setAside } = batch.changes;
    for (const { key, digest, octets } of batch.contents) this.contents.set(key + digest, octets);
    batch.outboxItems.forEach((item, index) => {
      this.outbox.add(outboxAdded[index]?.lane ?? '', { id: outboxIds[index] ?? 0, item });
    });
    this.scheduler.wakeIn(writes.reduce((first, { dueAt = Infinity }) => Math.min(first, dueAt), Infinity) - batch.now);
    for (const record of setAside) this.emit('setAside', record);
    for (const each of batch.steps) this.emit('step', each);
    for (const each of batch.unhandled) this.emit('unhandled', each);
    if (batch.steps.length > 0) this.emit('commit', { steps: batch.steps.length });
  }

  private settle({ id, item }: Owed, outcome: Outcome): Promise<Verdict> {
    const input = settling(item, outcome);
    return new Promise((resolve, reject) => {
      this.committer.add({ kind: 'outcome', key: item.key, input, outboxId: id, resolve, reject });
    });
  }

  private async claimLanes(): Promise<void> {
    try {
      for (const lane of await this.options.store.claimLanes()) this.outbox.reread(lane);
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
    this.failedAt = this.options.clock.now();
    this.emit('storeFailure');
  }
}
