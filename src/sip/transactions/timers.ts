import type { Cancel, Clock } from '../../platform/clock.js';

/** T1, T2 and T4, from which RFC 3261 derives its other timers, in milliseconds. */
export interface TimerRoots {
  /** The round-trip time. */
  readonly t1: number;
  /** The longest wait between two retransmissions. */
  readonly t2: number;
  /** The longest that a message stays in the network. */
  readonly t4: number;
}

export const DEFAULT_TIMER_ROOTS: TimerRoots = { t1: 500, t2: 4000, t4: 5000 };

/** Timers F and J. */
export function transactionLifetime({ t1 }: TimerRoots): number {
  return 64 * t1;
}

/** Items that all wait equally long fall due in order, so one timer serves any number of them. */
export class DelayQueue<Item> {
  private items: (Item | undefined)[] = [];
  private dueTimes: number[] = [];
  private head = 0;
  private cancelTimer: Cancel | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly delayMs: number,
    private readonly onDue: (item: Item) => void,
  ) {}

  get size(): number {
    return this.items.length - this.head;
  }

  add(item: Item): void {
    this.items.push(item);
    this.dueTimes.push(this.clock.elapsed() + this.delayMs);
    this.cancelTimer ??= this.clock.after(this.delayMs, this.releaseDue);
  }

  /** Lets the oldest item fall due now. */
  releaseOldest(): void {
    const item = this.items[this.head];
    if (item === undefined) return;
    this.items[this.head++] = undefined;
    if (this.head * 2 >= this.items.length) {
      this.items = this.items.slice(this.head);
      this.dueTimes = this.dueTimes.slice(this.head);
      this.head = 0;
    }
    this.onDue(item);
  }

  clear(): void {
    this.cancelTimer?.();
    this.cancelTimer = undefined;
    this.items = [];
    this.dueTimes = [];
    this.head = 0;
  }

  private readonly releaseDue = (): void => {
    while (this.size > 0) {
      const wait = (this.dueTimes[this.head] ?? 0) - this.clock.elapsed();
      if (wait > 0) {
        this.cancelTimer = this.clock.after(wait, this.releaseDue);
        return;
      }
      this.releaseOldest();
    }
    this.cancelTimer = undefined;
  };
}
