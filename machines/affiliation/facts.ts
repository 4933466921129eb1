/** What the machines of service authorisation and affiliation (TS 24.282 clauses 7 and 8) share. */
import { because } from '../vocabulary/refusals.js';

/** The one Expires value, besides 0, that these clauses allow. It means "until told otherwise", and starts no timer. */
export const FOREVER = 4294967295;

/** In milliseconds: when what a partner grants for these seconds is renewed. */
export const halfOf = (seconds: number): number => Math.max(1, seconds) * 500;

export const AFFILIATION_LIMITS = {
  /** N2. Further groups of a PUBLISH are left out. */
  groupsPerClient: 256,
  /** Clients that a partner may affiliate for one user. */
  clientsPerPartnersUser: 64,
  /** Subscriptions to one user, or to one user in one group. A further one ends the oldest. */
  subscriptions: 16,
  /** The longest client ID, user ID, group ID or p-id. */
  idCharacters: 512,
  /** The total length of the SUBSCRIBE headers that are stored for its dialog. */
  dialogCharacters: 4096,
} as const;

export const UNKNOWN_ENTITY_TAG = because(412, 'SIP-If-Match names no current publication');

export const NO_SUCH_SUBSCRIPTION = because(481, 'there is no such subscription');

export interface Group {
  id: string;
  /** The PSI of the partner's controlling function. Absent for a group that is controlled here. */
  owner?: string;
}

/** What the settings say of a user. */
export interface Profile {
  user: string;
  implicit: Group[];
  /** For a user whom the settings bind: a placeholder client ID that matches any client of that user. */
  standingClient?: string;
  maxClients: number;
  /**
   * In milliseconds: how long a partner has to accept a PUBLISH, and (`delivery`) how long de-affiliation is retried.
   */
  patience: number;
  delivery: number;
}

export interface Client {
  id: string;
  /** Absent until the client publishes. Until then it has the implicit affiliations. */
  groups?: Group[];
  etag?: string;
}

/** The groups of each client. The placeholder `standingClient` has the implicit ones until any client publishes. */
export function setsOf(clients: readonly Client[], { implicit, standingClient }: Profile): Map<string, Group[]> {
  const sets = new Map(clients.map(({ id, groups = implicit }) => [id, groups]));
  if (standingClient !== undefined && clients.every(({ groups }) => !groups)) sets.set(standingClient, implicit);
  return sets;
}

/** The clients in each group, sorted. */
export function clientsByGroup(clients: readonly Client[], profile: Profile): Map<string, string[]> {
  const found = new Map<string, string[]>();
  for (const [client, groups] of setsOf(clients, profile)) {
    for (const { id } of groups) found.set(id, [...(found.get(id) ?? []), client].sort());
  }
  return found;
}

export const areSame = (some: readonly string[], others: readonly string[]): boolean =>
  some.length === others.length && some.every((each, index) => each === others[index]);
