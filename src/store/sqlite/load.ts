import type { Database } from 'better-sqlite3';
import { messageOf } from '../../platform/errors.js';
import { catchUp, type StoredRow } from '../journal.js';
import type { Found, RecordKey, Version } from '../store.js';
import { keyHash } from '../keyHash.js';
import { RECORD_BY_KEY } from './keyIndex.js';

type HeadRow = [id: number, seq: number, snapshotSeq: number, setAside: string | null];

export type Load = (wanted: ReadonlyMap<RecordKey, Version | undefined>) => Map<RecordKey, Found>;

export function sqliteCode(error: unknown): string {
  return String((error as { code?: unknown } | undefined)?.code);
}

/** Reads the newest state of records, in one transaction. */
export function prepareLoad(database: Database, { evenIfSetAside = false } = {}): Load {
  const selectHead = database
    .prepare<[number, string], HeadRow>(`SELECT id, seq, snapshot_seq, set_aside FROM ${RECORD_BY_KEY}`)
    .raw();
  const selectRows = database.prepare<[number, number], StoredRow>(
    'SELECT seq, checksum, entry, snapshot FROM journal WHERE record = ? AND seq >= ? ORDER BY seq',
  );

  function find(key: RecordKey, cached: Version | undefined): Found {
    const head = selectHead.get(keyHash(key), key);
    if (!head) return { kind: 'absent' };
    const [id, seq, snapshotSeq, setAside] = head;
    if (setAside !== null && !evenIfSetAside) return { kind: 'setAside', reason: setAside };
    try {
      return catchUp({ id, seq, snapshotSeq }, cached, (first) => selectRows.all(id, first));
    } catch (error) {
      // A bad page of the journal costs the records on it, and not the others in this commit.
      if (!sqliteCode(error).startsWith('SQLITE_CORRUPT')) throw error;
      return { kind: 'damaged', reason: `the journal cannot be read: ${messageOf(error)}` };
    }
  }

  const begin = database.prepare('BEGIN');
  // Nothing is written, and SQLite refuses to COMMIT a transaction that has met a bad page.
  const end = database.prepare('ROLLBACK');
  return (wanted) => {
    const records = new Map<RecordKey, Found>();
    begin.run();
    try {
      for (const [key, cached] of wanted) records.set(key, find(key, cached));
    } finally {
      if (database.inTransaction) end.run();
    }
    return records;
  };
}
