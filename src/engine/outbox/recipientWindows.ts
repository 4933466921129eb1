import type { Flight } from './flight.js';
import type { Owed } from './owed.js';

/** Several, so that one request that gets no answer does not hold up those of other senders. */
const FIRST_WINDOW = 4;

interface Window {
  size: number;
  flights: Set<Flight>;
  blocked: Owed[];
}

/**
 * Limits the tries that one recipient has unanswered. The limit grows with each answer, so a silent recipient takes
 * only a few places in the next hop's window, however many senders and groups owe them requests.
 */
export class RecipientWindows {
  private readonly windows = new Map<string, Window>();
  private blockedCount = 0;

  get blocked(): number {
    return this.blockedCount;
  }

  /** True if the request must wait for an answer to another. `leave` gives it back then. */
  blocks(recipient: string, owed: Owed): boolean {
    const window = this.windows.get(recipient);
    if (!window || window.flights.size < window.size) return false;
    window.blocked.push(owed);
    this.blockedCount += 1;
    return true;
  }

  enter(recipient: string, flight: Flight): void {
    let window = this.windows.get(recipient);
    if (!window) this.windows.set(recipient, (window = { size: FIRST_WINDOW, flights: new Set(), blocked: [] }));
    window.flights.add(flight);
  }

  /** Gives the requests that are no longer blocked: after an answer two, and all of them if the recipient is away. */
  leave(recipient: string, flight: Flight, isAway: boolean): Owed[] {
    const window = this.windows.get(recipient);
    if (!window) return [];
    window.flights.delete(flight);
    if (!isAway) window.size += 1;
    const freed = window.blocked.splice(0, isAway ? Infinity : 2);
    this.blockedCount -= freed.length;
    if (window.flights.size + window.blocked.length === 0) this.windows.delete(recipient);
    return freed;
  }

  flightsTo(recipient: string): Iterable<Flight> {
    return this.windows.get(recipient)?.flights ?? [];
  }
}
