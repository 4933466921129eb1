/** The names under which presence keeps its state. */
import { createHash } from 'node:crypto';
import type { RecordKey } from '../../store/store.js';

/** A user's bindings, wishes and subscriptions. For a partner's user, only the partner's subscriptions. */
export const userKey = (id: string): RecordKey => `user:${id}`;
export const identityKey = (identity: string): RecordKey => `identity:${identity}`;
export const groupKey = (id: string): RecordKey => `group:${id}`;

/**
 * The client ID of a user who has no client of their own: a radio, or a user whom the settings affiliate. It is a
 * name-based UUID (RFC 9562, version 8), the same on every server, and ours take it to stand for any client.
 */
export function standingClientId(user: string): string {
  const hex = createHash('sha256').update(`mcdata standing client ${user}`).digest('hex');
  const fields = [hex.slice(0, 8), hex.slice(8, 12), `8${hex.slice(13, 16)}`, `8${hex.slice(17, 20)}`];
  return `urn:uuid:${fields.join('-')}-${hex.slice(20, 32)}`;
}
