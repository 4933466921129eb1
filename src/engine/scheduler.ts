import type { Cancel, Clock } from '../platform/clock.js';
import type { RecordKey, Store } from '../store/store.js';

/** Deadlines take at most this much of one commit, so requests are served while many timers fire. */
const RECORDS_PER_ROUND = 32;
/** It looks this often in any case: after a failure, and to notice a step of the clock. */
const LONGEST_SLEEP_MS = 1000;

export interface SchedulerOptions {
  store: Store;
  clock: Clock;
  fire(key: RecordKey): Promise<unknown>;
  onFailure(error: unknown): void;
}

/** One timer for all deadlines. They live in the store's index, so a waiting record costs no memory. */
export class Scheduler {
  private cancel: Cancel | undefined;
  private wakesAt = Infinity;
  private round: Promise<void> | undefined;
  private isStopped = true;

  constructor(private readonly options: SchedulerOptions) {}

  start(): void {
    this.isStopped = false;
    this.wakeIn(0);
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    this.cancel?.();
    await this.round;
  }

  wakeIn(ms: number): void {
    const at = this.options.clock.elapsed() + ms;
    if (at >= this.wakesAt) return;
    this.wakesAt = at;
    if (!this.round) this.sleep();
  }

  private sleep(): void {
    const { clock } = this.options;
    this.cancel?.();
    if (this.isStopped) return;
    this.cancel = clock.after(Math.min(Math.max(0, this.wakesAt - clock.elapsed()), LONGEST_SLEEP_MS), () => {
      this.wakesAt = clock.elapsed() + LONGEST_SLEEP_MS;
      this.round = this.fireDue().then(() => {
        this.round = undefined;
        this.sleep();
      });
    });
  }

  private async fireDue(): Promise<void> {
    const { store, clock } = this.options;
    try {
      const { keys, nextInMs = Infinity } = await store.claimDue(RECORDS_PER_ROUND);
      const next = clock.elapsed() + nextInMs;
      await Promise.all(keys.map((key) => this.options.fire(key)));
      this.wakesAt = Math.min(this.wakesAt, keys.length === RECORDS_PER_ROUND ? clock.elapsed() : next);
    } catch (error) {
      this.options.onFailure(error);
    }
  }
}
