import type { Clock } from '../platform/clock.js';

/** In queued requests. A burst may reach or pass this length for a moment. */
export const LONG_QUEUE = 512;
/** The queue's limit under overload: enough to share a commit, and less than the window of one next hop. */
export const SHORT_QUEUE = 96;
/** A queue that stays long for this time means overload, which ends once no request has been refused for as long. */
export const INTERVAL_MS = 500;

/**
 * Tells overload from a burst, as CoDel does: a burst drains, and a standing queue does not. Only the length of this
 * node's own queue counts, so a slow host or a slow next hop causes no refusals while that queue is short.
 *
 * The transports read all waiting input before they hand it over. So the queue is the requests of one turn of the event
 * loop, plus those that still awaited a commit when the turn began.
 */
export class Congestion {
  /** Undefined between turns. */
  private queue: number | undefined;
  private turnBeganAt = 0;
  private turnEndedAt = -Infinity;
  private longSince: number | undefined;
  private overloadEndsAt = -Infinity;
  private hasTurnedAway = false;

  constructor(
    private readonly clock: Clock,
    private readonly awaitingCommit: () => number,
  ) {}

  /** Call once for each new request. */
  turnsAway(): boolean {
    this.queue ??= this.beginTurn();
    if (this.queue >= SHORT_QUEUE && this.turnBeganAt < this.overloadEndsAt) return (this.hasTurnedAway = true);
    this.queue += 1;
    return false;
  }

  private beginTurn(): number {
    const queue = this.awaitingCommit();
    const now = this.clock.elapsed();
    if (queue === 0 && now - this.turnEndedAt > INTERVAL_MS) this.longSince = undefined;
    if (now - (this.longSince ?? now) >= INTERVAL_MS) this.overloadEndsAt = now + INTERVAL_MS;
    this.turnBeganAt = now;
    this.clock.soon(() => this.endTurn());
    return queue;
  }

  private endTurn(): void {
    this.turnEndedAt = this.clock.elapsed();
    if (this.hasTurnedAway) this.overloadEndsAt = this.turnEndedAt + INTERVAL_MS;
    this.longSince = (this.queue ?? 0) >= LONG_QUEUE ? (this.longSince ?? this.turnEndedAt) : undefined;
    this.queue = undefined;
    this.hasTurnedAway = false;
  }
}
