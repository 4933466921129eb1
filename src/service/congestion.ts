import type { Clock } from '../platform/clock.js';

/** Requests have stood in line for this long without the line once emptying. */
const LONGEST_BUSY_SPELL_MS = 500;
/** Node reads at most 32 datagrams in a turn of its loop. A turn with far fewer requests has emptied the socket. */
const REQUESTS_IN_A_FULL_TURN = 8;

/**
 * Tells overload from a burst, as CoDel does: a burst drains, and a standing queue does not. The queue is in the
 * kernel, where its length cannot be seen, so this watches whether the event loop ever finds it short.
 */
export class Congestion {
  private busySince: number | undefined;
  private requestsThisTurn = 0;

  constructor(private readonly clock: Clock) {}

  /** Call once for each request. True if it should be turned away. */
  turnsAway(): boolean {
    const now = this.clock.now();
    this.requestsThisTurn += 1;
    if (this.busySince === undefined) {
      this.busySince = now;
      this.clock.soon(() => this.endTurn());
    }
    return now - this.busySince > LONGEST_BUSY_SPELL_MS && this.requestsThisTurn > REQUESTS_IN_A_FULL_TURN;
  }

  private endTurn(): void {
    const wasFull = this.requestsThisTurn >= REQUESTS_IN_A_FULL_TURN;
    this.requestsThisTurn = 0;
    if (wasFull) this.clock.soon(() => this.endTurn());
    else this.busySince = undefined;
  }
}
