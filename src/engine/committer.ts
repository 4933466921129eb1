/** Group commit: gathers jobs, runs them as one store transaction, and answers them only once that is on disk. */
import type { Clock } from '../platform/clock.js';
import { messageOf } from '../platform/errors.js';
import type { Log } from '../platform/log.js';
import { Lru } from '../platform/lru.js';
import type { Committed, RecordKey, Store, Version } from '../store/store.js';
import { Batch, JobFailed } from './batch.js';
import type { HeldRecord } from './heldRecord.js';
import { JobQueue, type Ticket } from './jobQueue.js';
import { Unavailable, type Job, type Verdict } from './jobs.js';
import type { Addresser } from './outbox/changes.js';
import type { Procedures } from './procedures.js';

/** Submissions that may wait for a commit, in each line of the queue. Past this, they are refused at once. */
export const MOST_WAITING = 4096;
/** While input keeps coming, a commit waits this long at most for more to share it. */
const LONGEST_GATHERING_MS = 4;
const BUSY_RECORD_PAUSE_MS = 3;
/** In stored octets; the objects in memory weigh about three times as much. */
const RECORD_CACHE_SIZE = 16 * 1024 * 1024;
const LIGHT_RECORD_WEIGHT = 4096;

/** Such a message is not cached: thousands would make garbage collection slow, and reading one again is quick. */
const isResting = ({ state, weight }: HeldRecord): boolean => state.pending.size === 0 && weight < LIGHT_RECORD_WEIGHT;

export interface CommitterOptions {
  store: Store;
  clock: Clock;
  log: Log;
  procedures: Procedures;
  addresser: Addresser;
  onCommit(batch: Batch, committed: Committed): void;
  onFailure(error: unknown): void;
}

export class Committer {
  private readonly cache = new Lru<HeldRecord>(RECORD_CACHE_SIZE, (record) => record.weight);
  private readonly queue = new JobQueue();
  /** Jobs that the last commit could not run. They go into the next. */
  private deferred: Ticket[] = [];
  /** How many awaited submissions are in the commit that is under way. */
  private committing = 0;
  private running: Promise<void> | undefined;
  private isStopping = false;

  constructor(private readonly options: CommitterOptions) {}

  get backlog(): number {
    return this.queue.length + this.deferred.length;
  }

  get waitingSubmissions(): number {
    return this.queue.awaited + this.committing;
  }

  /** Resolves once all that the job caused is on disk. */
  add(job: Job): Promise<Verdict> {
    return new Promise((resolve, reject) => {
      const line = this.queue.lineFor(job);
      const ahead = this.queue.lengthOf(line) + (line === 'urgent' ? 0 : this.deferred.length);
      if (job.kind === 'submission' && ahead >= MOST_WAITING) throw new Unavailable('too many requests are waiting');
      this.queue.add({ job, resolve, reject }, line);
      this.running ??= this.run();
    });
  }

  /** From now on no job waits for the slices of a fan-out, since they will not come. */
  beginStop(): void {
    this.isStopping = true;
  }

  /** Resolves when every job has been answered. */
  async idle(): Promise<void> {
    while (this.running) await this.running;
  }

  private async run(): Promise<void> {
    while (this.backlog > 0) {
      await this.gather();
      const queued = this.queue.awaited;
      const { urgent, others } = this.queue.next();
      this.committing = queued - this.queue.awaited;
      await this.commit(urgent.concat(this.deferred.splice(0), others));
      this.committing = 0;
    }
    this.running = undefined;
  }

  private gather(): Promise<void> {
    const { clock } = this.options;
    const until = clock.elapsed() + LONGEST_GATHERING_MS;
    let seen = 0;
    return new Promise((resolve) => {
      const look = (): void => {
        const isGrowing = this.queue.length > seen;
        seen = this.queue.length;
        if (isGrowing && this.queue.hasRoom && clock.elapsed() < until) clock.soon(look);
        else resolve();
      };
      if (this.queue.length === 0) clock.after(BUSY_RECORD_PAUSE_MS, resolve);
      else clock.soon(look);
    });
  }

  private async commit(tickets: Ticket[]): Promise<void> {
    const jobs = tickets.map(({ job }) => job);
    const cached = new Map<RecordKey, HeldRecord>();
    const wanted = new Map<RecordKey, Version | undefined>();
    const want = (key: RecordKey): void => {
      if (wanted.has(key)) return;
      const record = this.cache.get(key);
      if (record) cached.set(key, record);
      wanted.set(key, record?.id === undefined ? undefined : { id: record.id, seq: record.state.seq });
    };
    for (const job of jobs) {
      if (job.key !== undefined) want(job.key);
      job.alsoHold?.forEach(want);
    }

    let batch: Batch | undefined;
    let committed: Committed;
    try {
      committed = await this.options.store.transact(wanted, (loaded) => {
        batch = new Batch(loaded, cached, this.options.procedures, this.options.addresser);
        return batch.run(jobs);
      });
    } catch (error) {
      // Steps change records in place. Forgetting them is the rollback.
      for (const key of wanted.keys()) this.cache.delete(key);
      return error instanceof JobFailed ? this.commit(this.isolate(error, tickets)) : this.fail(error, tickets);
    }
    if (!batch) return;
    this.updateCache(batch, committed, cached);
    this.answer(tickets, batch.verdicts);
    this.options.onCommit(batch, committed);
  }

  private updateCache(batch: Batch, committed: Committed, cached: ReadonlyMap<RecordKey, HeldRecord>): void {
    const { writes, deletions, setAside } = batch.changes;
    writes.forEach(({ key, rows }, index) => {
      const record = batch.records.get(key);
      if (!record) return;
      record.id = committed.recordIds[index];
      // A new snapshot may be larger, so the cache weighs the record again.
      if (cached.get(key) === record && rows.at(-1)?.snapshot) this.cache.set(key, record);
    });
    for (const [key, record] of batch.records) {
      if (record.id === undefined || (isResting(record) && this.options.procedures.isMessage(key)))
        this.cache.delete(key);
      else if (cached.get(key) !== record) this.cache.set(key, record);
    }
    for (const { key } of [...deletions, ...setAside]) this.cache.delete(key);
  }

  private answer(tickets: readonly Ticket[], verdicts: Batch['verdicts']): void {
    tickets.forEach((ticket, index) => {
      const verdict = verdicts[index] ?? 'busy';
      if (verdict === 'early' && this.isStopping) ticket.reject(new Unavailable('the service is stopping'));
      else if (typeof verdict === 'string') this.deferred.push(ticket);
      else if (verdict instanceof Error) ticket.reject(verdict);
      else ticket.resolve(verdict);
    });
  }

  /** Gives the jobs to run again. A timer or an outcome would fail for ever, so its record is set aside first. */
  private isolate({ job, key, cause }: JobFailed, tickets: Ticket[]): Ticket[] {
    const reason = `a step failed: ${messageOf(cause)}`;
    this.options.log.error({ key, err: cause }, reason);
    if (job.kind !== 'submission' && key !== undefined) {
      return [{ job: { kind: 'setAside', key, reason }, resolve: ignore, reject: ignore }, ...tickets];
    }
    tickets.find((each) => each.job === job)?.reject(new Error(reason));
    return tickets.filter((each) => each.job !== job);
  }

  private fail(error: unknown, tickets: readonly Ticket[]): void {
    this.options.onFailure(error);
    // What queued up behind a slow failure would only meet the same one, later.
    const unavailable = new Unavailable('the store cannot be written', { cause: error });
    for (const ticket of tickets.concat(this.queue.takeAll())) ticket.reject(unavailable);
  }
}

function ignore(): void {
  // Nobody waits for a record to be set aside.
}
