/**
 * The index from key to record. Message IDs are random, so in one large index every new message would dirty a page
 * of its own. Changes gather in a small table instead, and a sweep through the hashes carries them into the large
 * one in order, many to a page. Each commit moves the sweep on in proportion to its changes, so none pays for all.
 */
import type { Database } from 'better-sqlite3';
import { HASH_VALUES, keyHash } from '../keyHash.js';
import type { RecordKey } from '../store.js';

/** Changes in one round of the sweep. The small table holds about half as many. */
const ROUND = 2 ** 15;

/** Takes the key's hash and the key. An entry that has outlived its record joins nothing. */
export const RECORD_BY_KEY = 'keys CROSS JOIN records ON id = keys.record WHERE hash = ? AND key = ?';

export interface KeyIndex {
  add(key: RecordKey, id: number): void;
  remove(key: RecordKey, id: number): void;
  /** Takes the number of changes that the store had ever had before this commit, and after it. */
  sweep(before: number, after: number): void;
}

export function prepareKeyIndex(database: Database): KeyIndex {
  const note = database.prepare('INSERT OR REPLACE INTO recent_keys (hash, record, is_gone) VALUES (?, ?, ?)');
  const slice = 'FROM recent_keys WHERE hash >= ? AND hash < ?';
  const settle = [
    `INSERT INTO settled_keys SELECT hash, record ${slice} AND NOT is_gone`,
    `DELETE FROM settled_keys WHERE (hash, record) IN (SELECT hash, record ${slice} AND is_gone)`,
    `DELETE ${slice}`,
  ].map((text) => database.prepare(text));

  return {
    add: (key, id) => void note.run(keyHash(key), id, 0),
    remove: (key, id) => void note.run(keyHash(key), id, 1),
    sweep(before, after) {
      for (let at = before; at < after;) {
        const start = at % ROUND;
        const length = Math.min(after - at, ROUND - start);
        for (const step of settle) step.run(start * (HASH_VALUES / ROUND), (start + length) * (HASH_VALUES / ROUND));
        at += length;
      }
    },
  };
}
