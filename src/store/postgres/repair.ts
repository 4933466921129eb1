import { keyHash } from '../keyHash.js';
import { STORED_COLUMNS } from '../queues.js';
import type { Found, RecordKey, StoreRepair } from '../store.js';
import { bigints, storable, texts } from './arrays.js';
import { DELETE_RECORDS } from './commit.js';
import { NO_NODE } from './leases.js';
import { examine } from './load.js';
import { PostgresReader } from './reader.js';
import type { Statement } from './session.js';

const UNSHELVE = `INSERT INTO outbox (owner, generation, ${STORED_COLUMNS})
  SELECT ${NO_NODE}, (SELECT generation FROM records WHERE id = $2), ${STORED_COLUMNS} FROM shelved WHERE key = $1`;

export class PostgresRepair extends PostgresReader implements StoreRepair {
  examine(key: RecordKey): Promise<Found> {
    return examine(this.serving, key);
  }

  restore(key: RecordKey): Promise<number> {
    return this.ifSetAside(key, (id) => [
      { text: 'UPDATE records SET set_aside = NULL, due_at = 0, claimable_at = 0 WHERE id = $1', values: [id] },
      { text: UNSHELVE, values: [storable(key), id] },
    ]);
  }

  discard(key: RecordKey): Promise<number> {
    return this.ifSetAside(key, (id) => [{ text: DELETE_RECORDS, values: [bigints([id]), texts([key])] }]);
  }

  /** Holds the record as a node would. Empties its shelf afterwards, and gives how many rows that held. */
  private async ifSetAside(key: RecordKey, statementsFor: (id: number) => Statement[]): Promise<number> {
    const connection = await this.serving.connection();
    await connection.query({ text: `BEGIN; SELECT pg_advisory_xact_lock(${keyHash(key)})` });
    const [record] = await connection.query<{ id: number }>({
      text: 'SELECT id FROM records WHERE key_hash = $1 AND key = $2 AND set_aside IS NOT NULL',
      values: [keyHash(key), storable(key)],
    });
    let owed: unknown[] = [];
    if (record) {
      for (const statement of statementsFor(record.id)) await connection.query(statement);
      owed = await connection.query({
        text: 'DELETE FROM shelved WHERE key = $1 RETURNING id',
        values: [storable(key)],
      });
    }
    await connection.query({ text: 'COMMIT' });
    return owed.length;
  }
}
