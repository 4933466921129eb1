/** Group commit: gathers jobs, runs them as one store transaction, and answers them only once that is on disk. */
import type { Clock } from '../platform/clock.js';
import { messageOf } from '../platform/errors.js';
import type { Log } from '../platform/log.js';
import { Lru } from '../platform/lru.js';
import type { Committed, RecordKey, Store, Version } from '../store/store.js';
import { Batch, JobFailed, type Addresser } from './batch.js';
import type { HeldRecord } from './heldRecord.js';
import { Unavailable, type Job } from './jobs.js';
import { idsOf } from './record.js';

const JOBS_PER_COMMIT = 512;
/** While input keeps coming, a commit waits this long at most for more to share it. */
const LONGEST_GATHERING_MS = 4;
const BUSY_RECORD_PAUSE_MS = 3;
/** In stored octets; the objects in memory weigh about three times as much. */
const RECORD_CACHE_SIZE = 16 * 1024 * 1024;
const LIGHT_RECORD_WEIGHT = 4096;

/** Kept, these would fill the heap's old generation, and collecting that delays all requests. Reading one is quick. */
const isRestingMessage = (key: RecordKey, { state, weight }: HeldRecord): boolean =>
  state.pending.size === 0 && weight < LIGHT_RECORD_WEIGHT && idsOf(key) !== undefined;

export interface CommitterOptions {
  store: Store;
  clock: Clock;
  log: Log;
  addresser: Addresser;
  onCommit(batch: Batch, committed: Committed): void;
  onFailure(error: unknown): void;
}

export class Committer {
  private readonly cache = new Lru<HeldRecord>(RECORD_CACHE_SIZE, (record) => record.weight);
  private queue: Job[] = [];
  private deferred: Job[] = [];
  private running: Promise<void> | undefined;

  constructor(private readonly options: CommitterOptions) {}

  get backlog(): number {
    return this.queue.length + this.deferred.length;
  }

  get queuedSubmissions(): number {
    return this.queue.reduce((count, { kind }) => count + Number(kind === 'submission'), 0);
  }

  add(job: Job): void {
    this.queue.push(job);
    this.running ??= this.run();
  }

  /** Resolves when every job has been answered. */
  async idle(): Promise<void> {
    while (this.running) await this.running;
  }

  private async run(): Promise<void> {
    while (this.backlog > 0) {
      await this.gather();
      const jobs = this.deferred.concat(this.queue.splice(0, JOBS_PER_COMMIT));
      this.deferred = [];
      await this.commit(jobs);
    }
    this.running = undefined;
  }

  private gather(): Promise<void> {
    const { clock } = this.options;
    const until = clock.now() + LONGEST_GATHERING_MS;
    let seen = 0;
    return new Promise((resolve) => {
      const look = (): void => {
        const isGrowing = this.queue.length > seen;
        seen = this.queue.length;
        if (isGrowing && seen < JOBS_PER_COMMIT && clock.now() < until) clock.soon(look);
        else resolve();
      };
      if (this.queue.length === 0) clock.after(BUSY_RECORD_PAUSE_MS, resolve);
      else clock.soon(look);
    });
  }

  private async commit(jobs: Job[]): Promise<void> {
    const cached = new Map<RecordKey, HeldRecord>();
    const wanted = new Map<RecordKey, Version | undefined>();
    const want = (key: RecordKey): void => {
      if (wanted.has(key)) return;
      const record = this.cache.get(key);
      if (record) cached.set(key, record);
      wanted.set(key, record?.id === undefined ? undefined : { id: record.id, seq: record.state.seq });
    };
    for (const job of jobs) {
      want(job.key);
      job.alsoHold?.forEach(want);
    }

    let batch: Batch | undefined;
    let committed: Committed;
    try {
      committed = await this.options.store.transact(wanted, (loaded) => {
        batch = new Batch(loaded, cached, this.options.addresser);
        return batch.run(jobs);
      });
    } catch (error) {
      // Steps change records in place. Forgetting them is the rollback.
      for (const key of wanted.keys()) this.cache.delete(key);
      if (error instanceof JobFailed) this.isolate(error, jobs);
      else this.fail(error, jobs);
      return;
    }
    if (batch) this.conclude(batch, committed, cached);
  }

  private conclude(batch: Batch, committed: Committed, cached: ReadonlyMap<RecordKey, HeldRecord>): void {
    const { writes, deletions, setAside } = batch.changes;
    writes.forEach(({ key, rows }, index) => {
      const record = batch.records.get(key);
      if (!record) return;
      record.id = committed.recordIds[index];
      // A new snapshot may be larger, so the cache weighs the record again.
      if (cached.get(key) === record && rows.at(-1)?.snapshot) this.cache.set(key, record);
    });
    for (const [key, record] of batch.records) {
      if (record.id === undefined || isRestingMessage(key, record)) this.cache.delete(key);
      else if (cached.get(key) !== record) this.cache.set(key, record);
    }
    for (const { key } of [...deletions, ...setAside]) this.cache.delete(key);

    this.deferred = batch.deferred;
    for (const [job, verdict] of batch.verdicts) {
      if (verdict instanceof Error) job.reject(verdict);
      else job.resolve(verdict);
    }
    this.options.onCommit(batch, committed);
  }

  /** The other jobs run again. A timer or an outcome would fail for ever, so its record is set aside. */
  private isolate({ job, cause }: JobFailed, jobs: readonly Job[]): void {
    const reason = `a step failed: ${messageOf(cause)}`;
    this.options.log.error({ key: job.key, err: cause }, reason);
    const others = jobs.filter((each) => each !== job);
    if (job.kind === 'submission') job.reject(new Error(reason));
    else others.unshift({ kind: 'setAside', key: job.key, reason, resolve: ignore, reject: ignore }, job);
    this.queue = others.concat(this.queue);
  }

  private fail(error: unknown, jobs: readonly Job[]): void {
    this.options.onFailure(error);
    // What queued up behind a slow failure would only meet the same one, later.
    const unavailable = new Unavailable('the store cannot be written', { cause: error });
    for (const job of jobs.concat(this.queue.splice(0))) job.reject(unavailable);
  }
}

function ignore(): void {
  // Nobody waits for a record to be set aside.
}
