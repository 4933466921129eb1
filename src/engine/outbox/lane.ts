import { URGENT, type Owed } from './owed.js';

/** Requests that one next hop may have unanswered at a time. */
const WINDOW = 128;
/** Notices cause steps and send nothing. This many share a commit with other work. */
const NOTICE_WINDOW = 32;
/** Counting those too that have fallen out of the window because their answer is slow. */
export const MOST_UNANSWERED = 8192;
/** Answers whose outcome awaits its commit. A lane goes no faster than its outcomes are committed. */
const MOST_UNCOMMITTED = 256;
/** Rows in memory. The rest wait in the store. */
const LANE_BUFFER = 1024;
export const ROWS_PER_READ = LANE_BUFFER / 2;

/** The outbox rows that are ready for one next hop. */
export class Lane {
  /** The store may hold rows from this id on that are not in memory. */
  unseenFrom: number | undefined;
  uncommitted = 0;
  isReading = false;
  isWindowAging = false;
  /** Sends nothing: its rows are slices, or bring an event to their records. */
  readonly isNotices: boolean;
  readonly isUrgent: boolean;
  readonly queue: Owed[] = [];
  /** In the order of sending. */
  private readonly window = new Set<Owed>();
  private unanswered = 0;

  constructor(readonly name: string) {
    this.isNotices = name.startsWith('(');
    this.isUrgent = name.includes(URGENT);
  }

  get isEmpty(): boolean {
    return (
      this.queue.length + this.unanswered + this.uncommitted === 0 && this.unseenFrom === undefined && !this.isReading
    );
  }

  /** False while a row would overtake those that wait in the store. */
  get hasRoom(): boolean {
    return this.unseenFrom === undefined && !this.isReading && this.queue.length < LANE_BUFFER;
  }

  get wantsRows(): boolean {
    return this.unseenFrom !== undefined && !this.isReading && this.queue.length < ROWS_PER_READ;
  }

  get isBlockedByWindow(): boolean {
    return this.queue.length > 0 && this.window.size >= (this.isNotices ? NOTICE_WINDOW : WINDOW);
  }

  get canSend(): boolean {
    if (this.uncommitted >= MOST_UNCOMMITTED && !this.isUrgent) return false;
    return this.queue.length > 0 && !this.isBlockedByWindow && this.unanswered < MOST_UNANSWERED;
  }

  isInWindow(owed: Owed): boolean {
    return this.window.has(owed);
  }

  leaveInStore(id: number): void {
    this.unseenFrom = Math.min(this.unseenFrom ?? id, id);
  }

  sent(owed: Owed): void {
    this.window.add(owed);
    this.unanswered += 1;
  }

  /** A request that got through shows that the hop has dealt with the earlier ones, whose recipients may be silent. */
  answered(owed: Owed, gotThrough: boolean): void {
    this.unanswered -= 1;
    if (!gotThrough || !this.window.has(owed)) return void this.window.delete(owed);
    for (const earlier of this.window) {
      this.window.delete(earlier);
      if (earlier === owed) return;
    }
  }

  /** For a window that is full of requests to silent recipients. */
  forgiveUnanswered(): void {
    this.window.clear();
  }
}
