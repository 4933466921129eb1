import type { Clock } from '../../platform/clock.js';
import type { Log } from '../../platform/log.js';
import { StoreTime, type Correction } from '../storeTime.js';
import { NOW } from './schema.js';
import type { Connection } from './session.js';

/** The database's clock without its steps. Every node sees the same steps, by comparing it with its own elapsed time. */
export class DatabaseTime extends StoreTime {
  constructor(
    private readonly clock: Clock,
    log: Log,
    correction: Correction,
  ) {
    super(log, correction);
  }

  async now(connection: Connection): Promise<number> {
    const before = this.clock.elapsed();
    const [row] = await connection.query<{ now: number }>({ name: 'now', text: `SELECT ${NOW} AS now` });
    return this.at((row as { now: number }).now, before, this.clock.elapsed());
  }
}
