import type { Database } from 'better-sqlite3';
import type { Clock } from '../../platform/clock.js';
import { isEmpty } from '../changes.js';
import type { Changes, Committed, Due, Loaded, OutboxRow, RecordKey, Store, Version } from '../store.js';
import { prepareCommit, type Commit } from './commit.js';
import { prepareLoad, type Load } from './load.js';
import { promised, SqliteReader } from './reader.js';
import { migrate } from './schema.js';

const DUE = 'SELECT key FROM records WHERE due_at <= ? ORDER BY due_at LIMIT ?';
const NEXT_DUE = 'SELECT due_at AS dueAt FROM records WHERE due_at > ? ORDER BY due_at LIMIT 1';

/** Steps from lane to lane through the index, so a long backlog costs nothing. */
const LANES = `
  WITH RECURSIVE lanes (lane) AS (
    SELECT min(lane) FROM outbox
    UNION ALL
    SELECT (SELECT min(lane) FROM outbox WHERE lane > lanes.lane) FROM lanes WHERE lane IS NOT NULL
  )
  SELECT lane FROM lanes WHERE lane IS NOT NULL`;

/** The store of a single node. It is the only writer, so it needs neither locks on records nor leases. */
export class SqliteStore extends SqliteReader implements Store {
  private readonly load: Load;
  private readonly commit: Commit;
  private mayHaveUnseenRows = true;

  constructor(
    database: Database,
    private readonly clock: Clock,
    private readonly afterClose?: () => void,
  ) {
    super(database);
    migrate(database);
    this.load = prepareLoad(database);
    this.commit = prepareCommit(database);
  }

  transact(
    wanted: ReadonlyMap<RecordKey, Version | undefined>,
    decide: (loaded: Loaded) => Changes,
  ): Promise<Committed> {
    return promised(() => {
      const now = Math.floor(this.clock.now());
      const changes = decide({ now, records: this.load(wanted) });
      if (isEmpty(changes)) return { recordIds: [], outboxIds: [] };
      try {
        return this.commit(changes, now);
      } catch (error) {
        this.mayHaveUnseenRows = true;
        throw error;
      }
    });
  }

  claimDue(limit: number): Promise<Due> {
    return promised(() => {
      const now = this.clock.now();
      const due = this.all<{ key: RecordKey }>(DUE, now, limit + 1);
      const keys = due.slice(0, limit).map(({ key }) => key);
      if (due.length > limit) return { keys, nextInMs: 0 };
      const [next] = this.all<{ dueAt: number }>(NEXT_DUE, now);
      return { keys, nextInMs: next && next.dueAt - now };
    });
  }

  claimLanes(): Promise<string[]> {
    return promised(() => {
      const lanes = this.all<{ lane: string }>(LANES);
      if (!this.mayHaveUnseenRows) return [];
      this.mayHaveUnseenRows = false;
      return lanes.map(({ lane }) => lane);
    });
  }

  readOutbox(lane: string, afterId: number, limit: number): Promise<OutboxRow[]> {
    return this.select(
      'SELECT id, lane, item FROM outbox WHERE lane = ? AND id > ? ORDER BY id LIMIT ?',
      lane,
      afterId,
      limit,
    );
  }

  override async close(): Promise<void> {
    await super.close().finally(this.afterClose);
  }
}
