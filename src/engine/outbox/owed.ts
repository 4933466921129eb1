/** What the outbox works with: a request that is owed, and the ways in which it can end. */
import type { Grant } from '../../../machines/vocabulary/requests.js';
import type { LegStep } from '../../../machines/vocabulary/leg.js';
import type { Place } from '../../store/store.js';
import type { OutboxItem } from '../format.js';

export interface Owed {
  id: number;
  lane: string;
  /** Its `attempt` is that of the next try. */
  item: OutboxItem;
  /** The row's count of failures is `item.attempt` less this. */
  firstAttempt: number;
  /** Set for a request that is in its recipient's queue. */
  place?: Place;
  /** It left that queue after failing, and is tried by itself. */
  isAside?: boolean;
  /** It has waited in its queue, so another may wait behind it. */
  hasWaited?: boolean;
  isRecalled?: boolean;
  /** In a notice, the row that it tells of. */
  about?: number;
}

/** How a try ended. Anything but a 2xx is a failure. */
export interface Outcome {
  status: number;
  reason: string;
  retryAfterMs?: number;
  /** For the journal alone. */
  steps?: LegStep[];
  grant?: Grant;
}

export type Ending = Outcome | 'held' | 'withdrawn';

/** The adapter that takes requests out. */
export interface Carrier {
  /** Requests with the same answer share a window: in practice, the next hop. */
  laneOf(item: OutboxItem): string;
  carry(item: OutboxItem): Promise<Outcome>;
  /** Stops a try that is under way. Its `carry` then resolves as a failure. */
  abandon?(item: OutboxItem): void;
}

/** For a request whose recipient has too many waiting. It fails without a try. */
export const OVERFLOW_LANE = '(overflow)';

/** In the name of a lane that is served before all others. */
export const URGENT = ' urgent';
