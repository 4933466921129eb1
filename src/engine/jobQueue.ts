/**
 * Which jobs go into the next commit. Callers wait for submissions, and a next hop's lane waits for the news that its
 * requests have arrived, so those go first. Other outcomes, timers, the slices of a fan-out and a flood of events for
 * one record are bulk work, which gets a small share of each commit.
 */
import type { RecordKey } from '../store/store.js';
import type { Job, Verdict } from './jobs.js';

/** A job, and who waits for it. */
export interface Ticket {
  job: Job;
  resolve(verdict: Verdict): void;
  reject(error: Error): void;
}

export type Line = 'urgent' | 'arrivals' | 'ordinary' | 'bulk';

const JOBS_PER_COMMIT = 512;
/** A record's submissions past this many are a flood. */
const ORDINARY_PER_RECORD = 16;
/** The least bulk work that a commit takes, counted in plain steps. It comes to a few milliseconds. */
const BULK_SHARE = 64;
/** Each submission brings an outcome or more, so the share grows with them. */
const BULK_PER_SUBMISSION = 2;
/** Then other jobs share a commit with the urgent ones, so that a flood of those stops nothing else. */
const URGENT_COMMITS_IN_A_ROW = 8;

function costOf(job: Job): number {
  if (job.kind === 'slice') return BULK_SHARE / 2;
  // The first loads its record. The second may find a recipient away, and hold all that waits for them.
  if (job.kind === 'deadline') return 2;
  return job.alsoHold ? 4 : 1;
}

/** A first try has got through. Its request never waited, so no outcome of its stream comes before this one. */
function isArrival(job: Job): boolean {
  if (job.kind !== 'ending' || job.alsoHold || job.owed.hasWaited) return false;
  return typeof job.ending !== 'string' && job.ending.status < 300;
}

/** Jobs in their order, with how many of them each record has. */
class Fifo {
  private readonly entries: { ticket: Ticket; turn: number }[] = [];
  private counts = new Map<RecordKey | undefined, number>();

  get length(): number {
    return this.entries.length;
  }

  get firstTurn(): number {
    return this.entries[0]?.turn ?? Infinity;
  }

  count(counts: (job: Job) => boolean): number {
    return this.entries.reduce((sum, { ticket }) => sum + Number(counts(ticket.job)), 0);
  }

  countFor(key: RecordKey): number {
    return this.counts.get(key) ?? 0;
  }

  push(ticket: Ticket, turn: number): void {
    this.entries.push({ ticket, turn });
    this.counts.set(ticket.job.key, (this.counts.get(ticket.job.key) ?? 0) + 1);
  }

  takeWhile(goes: (job: Job, turn: number, index: number) => boolean): Ticket[] {
    const end = this.entries.findIndex(({ ticket, turn }, index) => !goes(ticket.job, turn, index));
    const taken = this.entries.splice(0, end < 0 ? Infinity : end).map(({ ticket }) => ticket);
    if (end < 0) this.counts = new Map();
    else for (const { job } of taken) this.uncount(job.key);
    return taken;
  }

  private uncount(key: RecordKey | undefined): void {
    const left = (this.counts.get(key) ?? 0) - 1;
    if (left > 0) this.counts.set(key, left);
    else this.counts.delete(key);
  }
}

/** Apart from urgent ones, the jobs of one record keep their order. */
export class JobQueue {
  private readonly lines: Record<Line, Fifo> = {
    urgent: new Fifo(),
    arrivals: new Fifo(),
    ordinary: new Fifo(),
    bulk: new Fifo(),
  };
  private turns = 0;
  private urgentCommits = 0;

  get length(): number {
    const { urgent, arrivals, ordinary, bulk } = this.lines;
    return urgent.length + arrivals.length + ordinary.length + bulk.length;
  }

  /** The ordinary submissions that a caller waits for. */
  get awaited(): number {
    return this.lines.ordinary.count((job) => job.kind === 'submission' && !job.submission.isOwn);
  }

  lengthOf(line: Line): number {
    return this.lines[line].length;
  }

  /** True while waiting for more jobs could make the next commit larger, and would delay nothing urgent. */
  get hasRoom(): boolean {
    const { urgent, arrivals, ordinary, bulk } = this.lines;
    if (urgent.length > 0 || ordinary.length >= JOBS_PER_COMMIT) return false;
    return arrivals.length + bulk.length < BULK_SHARE + BULK_PER_SUBMISSION * ordinary.length;
  }

  lineFor(job: Job): Line {
    const { arrivals, ordinary, bulk } = this.lines;
    if (job.kind === 'rows') return 'bulk';
    if (job.kind !== 'submission') {
      const isFirstOfRecord = [arrivals, ordinary, bulk].every((line) => line.countFor(job.key) === 0);
      return isFirstOfRecord && isArrival(job) && arrivals.length < JOBS_PER_COMMIT ? 'arrivals' : 'bulk';
    }
    if (job.submission.isUrgent) return 'urgent';
    return bulk.countFor(job.key) > 0 || ordinary.countFor(job.key) >= ORDINARY_PER_RECORD ? 'bulk' : 'ordinary';
  }

  add(ticket: Ticket, line: Line): void {
    this.lines[line].push(ticket, ++this.turns);
  }

  next(): { urgent: Ticket[]; others: Ticket[] } {
    const { ordinary, bulk } = this.lines;
    const fits = (_job: Job, _turn: number, index: number): boolean => index < JOBS_PER_COMMIT;
    const urgent = this.lines.urgent.takeWhile(fits);
    const goAlone = urgent.length > 0 && this.urgentCommits < URGENT_COMMITS_IN_A_ROW;
    this.urgentCommits = goAlone ? this.urgentCommits + 1 : 0;
    if (goAlone) return { urgent, others: [] };

    const arrived = this.lines.arrivals.takeWhile(fits);
    const first = ordinary.takeWhile(fits);
    let share = BULK_SHARE + Math.max(0, BULK_PER_SUBMISSION * first.length - arrived.length);
    // No bulk job passes an ordinary one that came before it, which may be for the same record.
    const second = bulk.takeWhile((job, turn) => turn < ordinary.firstTurn && (share -= costOf(job)) >= 0);
    return { urgent, others: arrived.concat(first, second) };
  }

  takeAll(): Ticket[] {
    return Object.values(this.lines).flatMap((line) => line.takeWhile(() => true));
  }
}
