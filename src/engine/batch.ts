/** Works through the jobs that share one commit, and gathers what the store must write. */
import { messageOf } from '../platform/errors.js';
import { merged } from '../platform/merged.js';
import type { Changes, Description, JournalRow, Loaded, RecordKey } from '../store/store.js';
import { pack, type OutboxItem } from './format.js';
import { HeldRecord } from './heldRecord.js';
import { SetAside, type CommittedStep, type Job, type Submission, type Verdict } from './jobs.js';
import { headline, idsOf, isFinished, nextDeadline, RecordView, timerKey, timersDue } from './record.js';
import { machineOf } from './statechart.js';
import { changesAnything, firing, step, type Input, type Step } from './step.js';

/** A record with more timers due than this stays due, and other work gets its turn. */
const TIMERS_PER_JOB = 256;

/** A message's journal ends with the message. Any other record may live for years, and keeps only its latest. */
const ENTRIES_KEPT_OF_LASTING_RECORD = 256;

export interface Addresser {
  callId(): string;
  laneOf(item: OutboxItem, fanOut: number): string;
}

interface Touched {
  rows: JournalRow[];
  lastInstance?: string;
  description?: Description;
  members?: readonly string[];
}

/** A job threw, perhaps halfway through a change, so the whole batch is void. */
export class JobFailed extends Error {
  constructor(
    readonly job: Job,
    override readonly cause: unknown,
  ) {
    super(messageOf(cause));
  }
}

export class Batch {
  readonly changes: Changes = {
    writes: [],
    deletions: [],
    setAside: [],
    outboxAdded: [],
    outboxRemoved: [],
    feedAdded: [],
    feedRemoved: [],
  };
  readonly records = new Map<RecordKey, HeldRecord>();
  readonly verdicts: [Job, Verdict | Error][] = [];
  /** Jobs whose record another node holds, in their order. */
  readonly deferred: Job[] = [];
  readonly steps: CommittedStep[] = [];
  readonly unhandled: CommittedStep[] = [];
  /** One for each of `changes.outboxAdded`. */
  readonly outboxItems: OutboxItem[] = [];
  readonly contents: { key: RecordKey; digest: string; octets: Uint8Array }[] = [];
  readonly now: number;

  private readonly busy = new Set<RecordKey>();
  private readonly unusable = new Map<RecordKey, string>();
  private readonly touched = new Map<RecordKey, Touched>();

  constructor(
    loaded: Loaded,
    cached: ReadonlyMap<RecordKey, HeldRecord>,
    private readonly addresser: Addresser,
  ) {
    this.now = loaded.now;
    for (const [key, found] of loaded.records) {
      if (found.kind === 'busy') this.busy.add(key);
      else if (found.kind === 'setAside') this.unusable.set(key, found.reason);
      else {
        try {
          this.records.set(key, HeldRecord.from(found, cached.get(key)));
        } catch (error) {
          this.setAside(key, messageOf(error));
        }
      }
    }
  }

  run(jobs: readonly Job[]): Changes {
    for (const job of jobs) {
      const keys = job.alsoHold ? [job.key, ...job.alsoHold] : [job.key];
      if (keys.some((key) => this.busy.has(key))) {
        // Later jobs for any of these records wait too, so that each record's events stay in order.
        for (const key of keys) this.busy.add(key);
        this.deferred.push(job);
        continue;
      }
      if (job.kind === 'outcome') this.changes.outboxRemoved.push(job.outboxId);
      const damaged = keys.find((key) => this.unusable.has(key));
      try {
        this.verdicts.push([job, damaged === undefined ? this.perform(job) : this.excuse(job, damaged)]);
      } catch (error) {
        throw new JobFailed(job, error);
      }
    }
    for (const [key, touched] of this.touched) if (!this.unusable.has(key)) this.write(key, touched);
    return this.changes;
  }

  private excuse(job: Job, key: RecordKey): Verdict | Error {
    return job.kind === 'submission' ? new SetAside(key, this.unusable.get(key) ?? '') : {};
  }

  private perform(job: Job): Verdict {
    const { state } = this.held(job.key);
    switch (job.kind) {
      case 'submission':
        return this.submit(job.submission);
      case 'outcome':
        if (state.pending.has(job.input.settles)) this.take(job.key, job.input);
        return {};
      case 'deadline':
        // Written even if nothing is due, to end the store's lease.
        this.touch(job.key);
        for (const timer of timersDue(state, this.now).slice(0, TIMERS_PER_JOB)) {
          if (state.timers.get(timerKey(timer.instance, timer.id)) === timer) this.take(job.key, firing(timer));
        }
        return {};
      case 'setAside':
        this.setAside(job.key, job.reason);
        return {};
    }
  }

  private submit({ key, input: source, content, description, members }: Submission): Verdict {
    const input = typeof source === 'function' ? source((each) => new RecordView(this.held(each).state)) : source;
    if (!input) return {};
    const { state } = this.held(key);
    const seq = state.seq;
    const fresh = content && !state.contents.has(content.digest) ? content : undefined;
    const taken = this.take(key, fresh ? merged(input, { content: fresh.digest }) : input, fresh?.octets);
    if (state.seq > seq) {
      if (fresh) this.contents.push({ key, ...fresh });
      const touched = this.touch(key);
      touched.description ??= description;
      if (members) touched.members = touched.members?.concat(members) ?? members;
    } else if (!taken.isHandled) this.unhandled.push({ key, seq, step: taken });
    return { status: taken.refusal ? undefined : taken.status, refusal: taken.refusal };
  }

  private take(key: RecordKey, input: Input, content?: Uint8Array): Step {
    const record = this.held(key);
    const taken = step(record.state, input, this.now);
    if (!changesAnything(taken)) return taken;

    const touched = this.touch(key);
    touched.rows.push(record.append(taken, content));
    touched.lastInstance = input.instance;
    this.steps.push({ key, seq: record.state.seq, step: taken });
    for (const send of taken.sends) {
      const { number, owner, to, request, giveUpAt, attempt, callId = this.addresser.callId() } = send;
      const item: OutboxItem = { number, owner, to, request, giveUpAt, attempt, key, callId };
      this.outboxItems.push(item);
      this.changes.outboxAdded.push({ lane: this.addresser.laneOf(item, taken.sends.length), item: pack(item) });
    }
    for (const [name, item] of taken.feed) this.changeFeed(key, name, item);
    for (const { key: other, instance, event } of taken.toOtherRecords) {
      const told = merged(event, { source: key });
      const { refusal } = this.take(other, { instance, event: told });
      if (refusal) throw new Error(`${instance} of ${other} refused what ${key} told it: ${refusal.check}`);
    }
    return taken;
  }

  private changeFeed(key: RecordKey, name: string, item: object | undefined): void {
    if (item) this.changes.feedAdded.push({ key, name, item: pack(item) });
    else this.changes.feedRemoved.push({ key, name });
  }

  private write(key: RecordKey, { rows, lastInstance, description, members }: Touched): void {
    const record = this.held(key);
    const { id, state } = record;
    if (isFinished(state)) {
      if (id !== undefined) this.changes.deletions.push({ key, id });
      this.records.delete(key);
      return;
    }
    const last = rows.at(-1);
    if (last) last.snapshot = record.snapshotIfDue();
    const trimBefore = state.seq - ENTRIES_KEPT_OF_LASTING_RECORD;
    const listed = headline(state);
    this.changes.writes.push({
      key,
      id,
      rows,
      dueAt: nextDeadline(state),
      machine: listed?.machine ?? machineOf(lastInstance ?? 'deliveryRetry'),
      state: listed?.state ?? 'finished',
      description,
      members,
      trimBefore: last?.snapshot && trimBefore > 1 && !idsOf(key) ? trimBefore : undefined,
    });
  }

  private setAside(key: RecordKey, reason: string): void {
    this.unusable.set(key, reason);
    this.records.delete(key);
    this.changes.setAside.push({ key, reason });
  }

  private touch(key: RecordKey): Touched {
    let touched = this.touched.get(key);
    if (!touched) this.touched.set(key, (touched = { rows: [] }));
    return touched;
  }

  private held(key: RecordKey): HeldRecord {
    const record = this.records.get(key);
    if (!record) throw new Error(`record ${key} is not held by this commit`);
    return record;
  }
}
