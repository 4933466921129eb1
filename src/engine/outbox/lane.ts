import type { OutboxItem } from './format.js';

export interface Owed {
  id: number;
  item: OutboxItem;
}

/** Requests that one next hop may have unanswered at a time. */
const WINDOW = 128;
/** Counting those too that have fallen out of the window because their answer is slow. */
const MOST_UNANSWERED = 4096;
/** Rows in memory. The rest wait in the store. */
export const LANE_BUFFER = 1024;

/** The outbox rows for one next hop, in order. */
export class Lane {
  /** Rows up to this one are in memory, or done. */
  lastId = 0;
  /** The store may hold rows after `lastId`. */
  isBehind = false;
  isReading = false;
  isWindowAging = false;
  /** Queued, sent, or sent and not yet removed from the store. A row that is read again is not sent twice. */
  private readonly known = new Set<number>();
  private doneWhileReading: number[] = [];
  private readonly queue: Owed[] = [];
  private window = { unanswered: 0 };
  private unanswered = 0;

  constructor(readonly name: string) {}

  get isEmpty(): boolean {
    return this.known.size === 0 && !this.isBehind && !this.isReading;
  }

  get wantsRows(): boolean {
    return this.isBehind && !this.isReading && this.queue.length < LANE_BUFFER / 2;
  }

  get isBlockedByWindow(): boolean {
    return this.queue.length > 0 && this.window.unanswered >= WINDOW;
  }

  get canSend(): boolean {
    return this.queue.length > 0 && this.window.unanswered < WINDOW && this.unanswered < MOST_UNANSWERED;
  }

  /** A row that was just committed. It stays in the store alone if it cannot be next in line. */
  offer(owed: Owed): void {
    if (this.known.size === 0 && !this.isBehind && !this.isReading) this.lastId = owed.id - 1;
    if (this.isBehind || this.isReading || this.queue.length >= LANE_BUFFER) this.isBehind = true;
    else this.load(owed);
  }

  load(owed: Owed): void {
    this.lastId = Math.max(this.lastId, owed.id);
    if (this.known.has(owed.id)) return;
    this.known.add(owed.id);
    this.queue.push(owed);
  }

  endReading(): void {
    this.isReading = false;
    for (const id of this.doneWhileReading) this.known.delete(id);
    this.doneWhileReading = [];
  }

  /** The next row, and what to call when it has been answered. */
  take(): { owed: Owed; answered(): void } | undefined {
    const owed = this.queue.shift();
    if (!owed) return undefined;
    const { window } = this;
    window.unanswered += 1;
    this.unanswered += 1;
    return {
      owed,
      answered: () => {
        window.unanswered -= 1;
        this.unanswered -= 1;
      },
    };
  }

  /** Behind a SIP core, recipients who never answer must not hold up those who do. */
  forgiveUnanswered(): void {
    this.window = { unanswered: 0 };
  }

  done(id: number): void {
    if (this.isReading) this.doneWhileReading.push(id);
    else this.known.delete(id);
  }
}
