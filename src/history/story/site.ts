/** The JSON of the admin API about the site as a whole. Like story.ts, it imports nothing. */

/** Each list names recipients. */
export interface ActionResult {
  triedNow: string[];
  sentAgain: string[];
  cancelled: string[];
  refused: { recipient: string; reason: string }[];
}

export interface Minute {
  /** Its beginning. */
  at: number;
  accepted: number;
  /** Copies that reached their recipient, and that were given up. */
  reached: number;
  failed: number;
  refused: number;
}

export interface Overview {
  now: number;
  /** Messages in the store. Counting stops at 100,000 of the first two together. */
  failed: number;
  retrying: number;
  setAside: number;
  /** Recipients. */
  away: number;
  /** Requests. */
  owed: number;
  oldestOwedMs: number;
  /** The last 60 at this node, oldest first. */
  minutes: Minute[];
  /** Within those minutes, 50, 95 and 99 in 100 copies reached their recipient in at most these times. */
  deliveryMs?: { p50: number; p95: number; p99: number };
}

export interface Person {
  id: string;
  /** `settings`: the user needs no service authorisation. `radio`: the user is homed in the IWF. */
  binding: 'settings' | 'radio' | 'authorised' | 'none';
  clients: { client: string; identity: string; boundAt: number; expiresAt?: number; groups: string[] }[];
  /** Those to which any client is affiliated. */
  groups: string[];
  awaySince?: number;
  nextTryAt?: number;
  /** Requests that are under way or wait for this user. */
  owed: number;
}

export interface PeoplePage {
  now: number;
  /** By ID. */
  users: Person[];
  /** Pass it as `after` for more. A page can be short and still have a `next`. */
  next?: string;
}

export interface GroupsPage {
  now: number;
  groups: { id: string; name?: string; members: number; affiliated: number }[];
  next?: string;
}
