/**
 * Records are indexed by a 47-bit hash, six octets in SQLite: 31 bits from the key up to its first slash
 * (the Message ID), then 16 from the rest. One index thus finds a key, and all the keys of a Message ID.
 * These values are on disk: changing them takes a migration.
 */
import type { RecordKey } from './store.js';

export const HASH_VALUES = 2 ** 47;
const REST_VALUES = 2 ** 16;

/** FNV-1a over UTF-16 code units. */
function fnv(text: string, start: number, end: number): number {
  let hash = 0x811c9dc5;
  for (let index = start; index < end; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return hash;
}

export function keyHash(key: RecordKey): number {
  const slash = key.indexOf('/');
  const split = slash < 0 ? key.length : slash;
  return (fnv(key, 0, split) >>> 1) * REST_VALUES + (fnv(key, split, key.length) >>> 16);
}

export function hashesOfMessage(messageId: string): { lowest: number; highest: number } {
  const lowest = (fnv(messageId, 0, messageId.length) >>> 1) * REST_VALUES;
  return { lowest, highest: lowest + REST_VALUES - 1 };
}
