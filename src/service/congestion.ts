import type { Clock } from '../platform/clock.js';

/** Requests in line. A burst may make the line this long, and longer, for a moment. */
export const LONG_QUEUE = 512;
/** What the line is held to under overload: enough to share a commit, and less than the window of one next hop. */
export const SHORT_QUEUE = 96;
/** A line that stays long for this time is overload. Overload is over when nobody has been turned away for as long. */
export const INTERVAL_MS = 500;

/**
 * Tells overload from a burst, as CoDel does: a burst drains, and a standing queue does not. Only the length of this
 * node's own line counts, so a slow machine or a slow next hop turns nobody away while that line is short.
 *
 * The transports read all that waits before they hand it over. So the line is the requests of one turn of the event
 * loop, behind those that still waited for a commit when the turn began.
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
    const now = this.clock.now();
    if (queue === 0 && now - this.turnEndedAt > INTERVAL_MS) this.longSince = undefined;
    if (now - (this.longSince ?? now) >= INTERVAL_MS) this.overloadEndsAt = now + INTERVAL_MS;
    this.turnBeganAt = now;
    this.clock.soon(() => this.endTurn());
    return queue;
  }

  private endTurn(): void {
    this.turnEndedAt = this.clock.now();
    if (this.hasTurnedAway) this.overloadEndsAt = this.turnEndedAt + INTERVAL_MS;
    this.longSince = (this.queue ?? 0) >= LONG_QUEUE ? (this.longSince ?? this.turnEndedAt) : undefined;
    this.queue = undefined;
    this.hasTurnedAway = false;
  }
}
