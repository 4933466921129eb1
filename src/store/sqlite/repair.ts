import { noChanges } from '../changes.js';
import { keyHash } from '../keyHash.js';
import { STORED_COLUMNS } from '../queues.js';
import type { Found, RecordKey, StoreRepair } from '../store.js';
import { prepareCommit } from './commit.js';
import { RECORD_BY_KEY } from './keyIndex.js';
import { prepareLoad } from './load.js';
import { promised, SqliteReader } from './reader.js';

export class SqliteRepair extends SqliteReader implements StoreRepair {
  examine(key: RecordKey): Promise<Found> {
    const load = prepareLoad(this.database, { evenIfSetAside: true });
    return promised(() => load(new Map([[key, undefined]])).get(key) ?? { kind: 'absent' });
  }

  restore(key: RecordKey): Promise<number> {
    return this.ifSetAside(key, (id) => {
      this.run('UPDATE records SET set_aside = NULL, due_at = 0 WHERE id = ?', id);
      const owed = this.run(
        `INSERT INTO outbox (${STORED_COLUMNS}) SELECT ${STORED_COLUMNS} FROM shelved WHERE key = ?`,
        key,
      );
      this.run('UPDATE tally SET outbox = outbox + ?', owed);
    });
  }

  discard(key: RecordKey): Promise<number> {
    return this.ifSetAside(key, (id) => prepareCommit(this.database)({ ...noChanges(), deletions: [{ key, id }] }, 0));
  }

  /** Empties the record's shelf afterwards, and gives how many rows it held. */
  private ifSetAside(key: RecordKey, work: (id: number) => void): Promise<number> {
    const transaction = this.database.transaction(() => {
      const sql = `SELECT id FROM ${RECORD_BY_KEY} AND set_aside IS NOT NULL`;
      const [record] = this.all<{ id: number }>(sql, keyHash(key), key);
      if (!record) return 0;
      work(record.id);
      return this.run('DELETE FROM shelved WHERE key = ?', key);
    });
    return promised(() => transaction.immediate());
  }

  private run(sql: string, ...parameters: unknown[]): number {
    return this.database.prepare(sql).run(...parameters).changes;
  }
}
