/** The names under which affiliation keeps its state. */
import { createHash } from 'node:crypto';
import type { Directory } from '../../directory/directory.js';
import { telephoneNumber } from '../../sip/message/telephone.js';
import type { RecordKey } from '../../store/store.js';

/**
 * A user's bindings, requested affiliations and subscriptions. For a partner's user, only the partner's subscriptions.
 */
export const userKey = (id: string): RecordKey => `user:${id}`;
export const identityKey = (identity: string): RecordKey => `identity:${telephoneNumber(identity) ?? identity}`;
export const groupKey = (id: string): RecordKey => `group:${id}`;

/** Every record that may hold a binding to this identity. Format 1 keyed a number as it was spelt. */
export const identityKeys = ({ stored }: Directory, identity: string): RecordKey[] => [
  ...new Set([
    identityKey(identity),
    ...[identity, ...stored.identities.of(identity)].map((spelt) => `identity:${spelt}`),
  ]),
];

/**
 * A placeholder client ID for a user who has none: a radio, or a user whom the settings affiliate. It is a name-based
 * UUID (RFC 9562, version 8), so every server derives the same one, and this product lets it match any client.
 */
export function standingClientId(user: string): string {
  const hex = createHash('sha256').update(`mcdata standing client ${user}`).digest('hex');
  const fields = [hex.slice(0, 8), hex.slice(8, 12), `8${hex.slice(13, 16)}`, `8${hex.slice(17, 20)}`];
  return `urn:uuid:${fields.join('-')}-${hex.slice(20, 32)}`;
}
