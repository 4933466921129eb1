/** Works through the jobs that share one commit, and gathers what the store must write. */
import { messageOf } from '../platform/errors.js';
import { merged } from '../platform/merged.js';
import { noChanges } from '../store/changes.js';
import type { Changes, Description, JournalRow, Loaded, RecordKey } from '../store/store.js';
import { pack, type OutboxItem } from './format.js';
import { HeldRecord } from './heldRecord.js';
import { SetAside, Unavailable, type CommittedStep, type Job, type Submission, type Verdict } from './jobs.js';
import { OutboxChanges, type Addresser } from './outbox/changes.js';
import type { Procedures, RecipientNews } from './procedures.js';
import { headline, isFinished, nextDeadline, RecordView, timerKey, timersDue } from './record.js';
import { machineOf } from './statechart.js';
import { changesAnything, firing, step, type Input, type Step } from './step.js';

/** A record with more timers due than this stays due, and other work gets its turn. */
const TIMERS_PER_JOB = 64;

/** A message's journal ends with the message. Any other record may live for years, and keeps only its latest. */
const ENTRIES_KEPT_OF_LASTING_RECORD = 256;

/** Why a job must run again: another node holds its record, or it recalls requests that still lie in slices. */
type Deferral = 'busy' | 'early';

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
    /** The record at fault. */
    readonly key: RecordKey | undefined,
    override readonly cause: unknown,
  ) {
    super(messageOf(cause));
  }
}

export class Batch {
  readonly changes = noChanges();
  readonly records = new Map<RecordKey, HeldRecord>();
  /** One for each job. */
  readonly verdicts: (Verdict | Error | Deferral)[] = [];
  readonly steps: CommittedStep[] = [];
  readonly unhandled: CommittedStep[] = [];
  readonly reached: OutboxItem[] = [];
  readonly outbox: OutboxChanges;
  readonly contents: { key: RecordKey; digest: string; octets: Uint8Array }[] = [];
  readonly now: number;

  /** Set while a recipient's record takes news, which is a step of its own. */
  private stepping: RecordKey | undefined;
  private readonly deferrals = new Map<RecordKey, Deferral>();
  private readonly tooNew = new Set<RecordKey>();
  private readonly unusable = new Map<RecordKey, string>();
  private readonly touched = new Map<RecordKey, Touched>();

  constructor(
    loaded: Loaded,
    cached: ReadonlyMap<RecordKey, HeldRecord>,
    private readonly procedures: Procedures,
    addresser: Addresser,
  ) {
    this.outbox = new OutboxChanges(this.changes, addresser, loaded.fanOuts);
    this.now = loaded.now;
    for (const [key, found] of loaded.records) {
      if (found.kind === 'busy') this.deferrals.set(key, 'busy');
      else if (found.kind === 'tooNew') this.tooNew.add(key);
      else if (found.kind === 'setAside') this.unusable.set(key, found.reason);
      else {
        try {
          this.records.set(key, HeldRecord.from(found, cached.get(key), procedures.machines));
        } catch (error) {
          this.setAside(key, messageOf(error));
        }
      }
    }
  }

  run(jobs: readonly Job[]): Changes {
    for (const job of jobs) {
      try {
        this.verdicts.push(this.attempt(job));
      } catch (error) {
        throw new JobFailed(job, this.stepping ?? job.key, error);
      }
    }
    for (const [key, touched] of this.touched) if (!this.unusable.has(key)) this.write(key, touched);
    return this.changes;
  }

  private attempt(job: Job): Verdict | Error | Deferral {
    if (job.kind === 'rows') return (job.change(this.outbox), {});
    const keys = job.alsoHold ? [job.key, ...job.alsoHold] : [job.key];
    const lacking = keys.find((key) => !this.records.has(key) && !this.canDoWithout(job, key));
    const verdict =
      this.deferralOf(job, keys) ?? (lacking === undefined ? this.perform(job) : this.putOff(job, lacking));
    // Later jobs for any of these records wait too, so that each record's events stay in order.
    if (typeof verdict === 'string')
      for (const key of keys) if (!this.deferrals.has(key)) this.deferrals.set(key, verdict);
    return verdict;
  }

  private deferralOf(job: Job, keys: readonly RecordKey[]): Deferral | undefined {
    if (this.deferrals.size === 0) return undefined;
    const deferrals = keys.map((key) => this.deferrals.get(key));
    if (deferrals.includes('busy')) return 'busy';
    // A slice is what the others wait for.
    return job.kind !== 'slice' && deferrals.includes('early') ? 'early' : undefined;
  }

  /** A recipient whose own record is damaged still gets requests. Each is then retried by itself. */
  private canDoWithout(job: Job, key: RecordKey): boolean {
    return job.kind === 'ending' && key !== job.key && !this.tooNew.has(key);
  }

  /** The job cannot have one of its records. A request that was sent stays owed. */
  private putOff(job: Job, key: RecordKey): Verdict | Error {
    const isTooNew = this.tooNew.has(key);
    if ('owed' in job) this.outbox.putOff(job.owed, isTooNew ? 'outboxHandedOver' : 'outboxShelved', key);
    if (job.kind !== 'submission') return {};
    return isTooNew
      ? new Unavailable('a node of a later release has this record')
      : new SetAside(key, this.unusable.get(key) ?? '');
  }

  private perform(job: Exclude<Job, { kind: 'rows' }>): Verdict | Deferral {
    switch (job.kind) {
      case 'submission':
        return this.submit(job.submission);
      case 'ending':
        return this.settle(job);
      case 'deadline':
        return this.fireTimers(job.key);
      case 'slice':
        this.outbox.spread(job.owed);
        return {};
      case 'setAside':
        this.setAside(job.key, job.reason);
        return {};
    }
  }

  private fireTimers(key: RecordKey): Verdict | Deferral {
    const { state } = this.held(key);
    // Written even if nothing is due, to end the store's lease.
    this.touch(key);
    for (const timer of timersDue(state, this.now).slice(0, TIMERS_PER_JOB)) {
      if (state.timers.get(timerKey(timer.instance, timer.id)) !== timer) continue;
      const taken = step(state, firing(timer), this.now);
      if (this.outbox.recallsTooEarly(key, taken)) return 'early';
      this.keep(key, taken);
    }
    return {};
  }

  /** The recipient's record hears first. Whether the recipient is away is then a fact for the request's own record. */
  private settle({ key, alsoHold, owed, ending, othersAway }: Extract<Job, { kind: 'ending' }>): Verdict {
    const { id: row, item } = owed;
    let isAway = false;
    const [recipientKey] = alsoHold ?? [];
    if (recipientKey !== undefined && this.records.has(recipientKey)) {
      const { recipients } = this.procedures;
      const event: RecipientNews =
        typeof ending === 'string'
          ? { type: 'request.held' }
          : {
              type: 'try.ended',
              recipient: item.to,
              row,
              kind: item.request.kind,
              tries: item.attempt,
              othersAway,
              status: ending.status,
              retryAfterMs: ending.retryAfterMs,
            };
      this.stepping = recipientKey;
      this.take(recipientKey, { instance: recipients.instance, event });
      this.stepping = undefined;
      isAway = recipients.isAway(new RecordView(this.held(recipientKey).state));
    }
    const { state } = this.held(key);
    const queue =
      (owed.place ?? owed.about) !== undefined || owed.isAside ? { row: owed.about ?? row, isAway } : undefined;
    const input =
      state.pending.has(item.number) &&
      this.procedures.settling(item, ending, { record: new RecordView(state), queue });
    const kept = input ? this.take(key, input).kept : undefined;
    if (input && typeof ending !== 'string' && ending.status < 300) this.reached.push(item);
    if (kept) this.outbox.keep(owed, kept.isAside);
    else this.outbox.remove(owed);
    return { isAway };
  }

  private submit({ key, input: source, content, description, members }: Submission): Verdict | Deferral {
    const input = typeof source === 'function' ? source((each) => new RecordView(this.held(each).state)) : source;
    if (!input) return {};
    const { state } = this.held(key);
    const seq = state.seq;
    const fresh = content && !state.contents.has(content.digest) ? content : undefined;
    const taken = step(state, fresh ? merged(input, { content: fresh.digest }) : input, this.now);
    if (this.outbox.recallsTooEarly(key, taken)) return 'early';
    this.keep(key, taken, fresh?.octets);
    if (state.seq > seq) {
      if (fresh) this.contents.push({ key, ...fresh });
      const touched = this.touch(key);
      touched.description ??= description;
      if (members) touched.members = touched.members?.concat(members) ?? members;
    } else if (!taken.isHandled) this.unhandled.push({ key, seq, step: taken });
    return { status: taken.refusal ? undefined : taken.status, refusal: taken.refusal };
  }

  private take(key: RecordKey, input: Input): Step {
    const taken = step(this.held(key).state, input, this.now);
    this.keep(key, taken);
    return taken;
  }

  private keep(key: RecordKey, taken: Step, content?: Uint8Array): void {
    if (!changesAnything(taken)) return;
    const record = this.held(key);
    const touched = this.touch(key);
    touched.rows.push(record.append(taken, content));
    touched.lastInstance = taken.input.instance;
    this.steps.push({ key, seq: record.state.seq, step: taken });
    this.outbox.follow(key, taken);
    for (const [name, item] of taken.feed) this.changeFeed(key, name, item);
    for (const { key: other, instance, event } of taken.toOtherRecords) {
      const told = merged(event, { source: key });
      const { refusal } = this.take(other, { instance, event: told });
      if (refusal) throw new Error(`${instance} of ${other} refused what ${key} told it: ${refusal.check}`);
    }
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
    const isMessage = this.procedures.isMessage(key);
    this.changes.writes.push({
      key,
      id,
      rows,
      dueAt: nextDeadline(state),
      machine: listed?.machine ?? machineOf(lastInstance ?? ''),
      state: listed?.state ?? 'finished',
      description,
      progress: isMessage ? record.progress(this.procedures) : undefined,
      members,
      trimBefore: last?.snapshot && trimBefore > 1 && !isMessage ? trimBefore : undefined,
    });
  }

  private setAside(key: RecordKey, reason: string): void {
    this.unusable.set(key, reason);
    this.records.delete(key);
    this.changes.setAside.push({ key, reason });
    const recipient = this.procedures.recipients.recipientOf(key);
    if (recipient !== undefined) this.changes.queueUpdates.push({ kind: 'release', recipient });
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
