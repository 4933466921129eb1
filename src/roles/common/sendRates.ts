/** How fast each user sends, as this node has seen it. A user may send a minute's allowance at once. */
import type { Clock } from '../../platform/clock.js';
import { Lru } from '../../platform/lru.js';

const MINUTE_MS = 60_000;
/** At least half of this many senders are remembered, and as many messages. A forgotten sender starts afresh. */
const MOST_KEPT = 200_000;

export class SendRates {
  /** For each sender, when the whole allowance is back. */
  private readonly restoredAt = new Lru<number>(MOST_KEPT);
  private readonly counted = new Lru<true>(MOST_KEPT);

  constructor(
    private readonly perMinute: number | undefined,
    private readonly clock: Clock,
  ) {}

  /** The milliseconds until the user may send this message. A repeat of one that was counted need not wait. */
  waitFor(user: string, message: string): number {
    if (this.perMinute === undefined || this.counted.get(`${user} ${message}`)) return 0;
    return Math.max(0, Math.floor(this.spentMs(user) + MINUTE_MS / this.perMinute - MINUTE_MS));
  }

  count(user: string, message: string): void {
    if (this.perMinute === undefined || this.counted.get(`${user} ${message}`)) return;
    this.counted.set(`${user} ${message}`, true);
    this.restoredAt.set(user, this.clock.now() + this.spentMs(user) + MINUTE_MS / this.perMinute);
  }

  private spentMs(user: string): number {
    const now = this.clock.now();
    const spent = (this.restoredAt.get(user) ?? now) - now;
    // The clock has stepped back.
    if (spent > MINUTE_MS) this.restoredAt.set(user, now + MINUTE_MS);
    return Math.min(Math.max(0, spent), MINUTE_MS);
  }
}
