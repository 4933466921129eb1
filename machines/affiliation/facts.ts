/** What the machines of service authorisation and affiliation (TS 24.282 clauses 7 and 8) share. */
import { because } from '../vocabulary/refusals.js';

/** The one Expires value, besides 0, that these clauses allow. It means "until told otherwise", and starts no timer. */
export const FOREVER = 4294967295;

export const PRESENCE_LIMITS = {
  /** N2. Further groups of a PUBLISH are left out. */
  groupsPerClient: 256,
  /** Clients that a partner may affiliate for one user. */
  clientsPerPartnersUser: 64,
  /** Subscriptions to one user, or to one user in one group. A further one ends the oldest. */
  subscriptions: 16,
  /** A client, user or group ID, or a p-id. */
  idCharacters: 512,
  /** All that is kept of a SUBSCRIBE's headers. */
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
  /** For a user whom the settings bind: the client ID that stands for whichever client the user has. */
  standingClient?: string;
  maxClients: number;
  /** How long a partner has to accept a PUBLISH, and how long leaving its group is tried, in milliseconds. */
  patience: number;
  delivery: number;
}

export interface Client {
  id: string;
  /** Absent until the client publishes: it has the implicit affiliations. */
  groups?: Group[];
  etag?: string;
}

/** Each client with its groups. The standing client has the implicit ones until any client publishes. */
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

/** A subscription's dialog (RFC 3261 12.1.1). It gives a NOTIFY its headers, and never its next hop. */
export interface Dialog {
  callId: string;
  local: string;
  localTag: string;
  remote: string;
  remoteTag?: string;
  target: string;
  routes: string[];
  /** The `id` parameter of the Event header. */
  eventId?: string;
}

/** What a subscription is to: a user's groups, or with `group`, a partner's user in that group of ours. */
export interface Topic {
  /** The PSI that was addressed. */
  psi: string;
  user: string;
  group?: string;
  /** The one client that a filter selects. */
  client?: string;
}
