import type { Database } from 'better-sqlite3';
import type { Clock } from '../../platform/clock.js';
import { silentLog, type Log } from '../../platform/log.js';
import { isEmpty } from '../changes.js';
import { type GatewayNote, type GatewayRow, noteGatewaySql, READ_GATEWAYS } from '../gateways.js';
import { awayAmongSql, OUTBOX_COLUMNS, READ_FAN_OUTS, readNextSql } from '../queues.js';
import type {
  Changes,
  Committed,
  Due,
  FanOut,
  Loaded,
  OutboxRow,
  Place,
  QueueLoad,
  RecordKey,
  Store,
  Version,
} from '../store.js';
import { StoreTime } from '../storeTime.js';
import { prepareCommit, type Commit } from './commit.js';
import { logEmptier } from './erasure.js';
import { prepareLoad, type Load } from './load.js';
import { SQLITE } from './outbox.js';
import { promised, SqliteReader } from './reader.js';

const DUE = 'SELECT key FROM records WHERE due_at <= ? ORDER BY due_at LIMIT ?';
const NEXT_DUE = 'SELECT due_at AS dueAt FROM records WHERE due_at > ? ORDER BY due_at LIMIT 1';
const READ_NEXT = readNextSql(SQLITE, ['?', '?', '?']);
const AWAY_AMONG = awayAmongSql(SQLITE);

/** Steps from lane to lane through the index, so a long backlog costs nothing. */
const LANES = `
  WITH RECURSIVE lanes (lane) AS (
    SELECT min(lane) FROM outbox WHERE lane IS NOT NULL
    UNION ALL
    SELECT (SELECT min(lane) FROM outbox WHERE lane > lanes.lane) FROM lanes WHERE lane IS NOT NULL
  )
  SELECT lane FROM lanes WHERE lane IS NOT NULL`;

/** The store of a single node. It alone runs records, so it needs neither locks on records nor leases. */
export class SqliteStore extends SqliteReader implements Store {
  private readonly findRecords: Load;
  private readonly write: Commit;
  private readonly emptyLogIfDue: () => void;
  private readonly time: StoreTime;
  private mayHaveUnseenRows = true;
  private dataVersion: unknown;

  constructor(
    database: Database,
    private readonly clock: Clock,
    private readonly afterClose?: () => void,
    log: Log = silentLog,
  ) {
    super(database);
    this.time = new StoreTime(log);
    this.now();
    this.findRecords = prepareLoad(database);
    this.write = prepareCommit(database);
    this.emptyLogIfDue = logEmptier(database, clock, log);
  }

  get aheadMs(): number {
    this.now();
    return this.time.aheadMs;
  }

  transact(
    wanted: ReadonlyMap<RecordKey, Version | undefined>,
    decide: (loaded: Loaded) => Changes,
  ): Promise<Committed> {
    return promised(() => {
      const loaded = this.load(wanted);
      return this.commit(decide(loaded), loaded.now);
    });
  }

  /** The first half of `transact`. */
  load(wanted: ReadonlyMap<RecordKey, Version | undefined>): Loaded {
    return { now: this.now(), records: this.findRecords(wanted), fanOuts: this.all<FanOut>(READ_FAN_OUTS) };
  }

  /** The second half. */
  commit(changes: Changes, now: number): Committed {
    if (isEmpty(changes)) return { recordIds: [], outboxIds: [] };
    try {
      return this.write(changes, now);
    } catch (error) {
      this.mayHaveUnseenRows = true;
      throw error;
    }
  }

  claimDue(limit: number): Promise<Due> {
    return promised(() => {
      const now = this.now();
      const due = this.all<{ key: RecordKey }>(DUE, now, limit + 1);
      const keys = due.slice(0, limit).map(({ key }) => key);
      if (due.length > limit) return { keys, nextInMs: 0 };
      const [next] = this.all<{ dueAt: number }>(NEXT_DUE, now);
      return { keys, nextInMs: next && next.dueAt - now };
    });
  }

  claimLanes(): Promise<string[]> {
    return promised(() => {
      // The engine calls this steadily, also when nothing is committed.
      this.emptyLogIfDue();
      const lanes = this.all<{ lane: string }>(LANES);
      // It changes when another process writes, as a repair does.
      const dataVersion = this.database.pragma('data_version', { simple: true });
      if (!this.mayHaveUnseenRows && dataVersion === this.dataVersion) return [];
      this.mayHaveUnseenRows = false;
      this.dataVersion = dataVersion;
      return lanes.map(({ lane }) => lane);
    });
  }

  readOutbox(lane: string, afterId: number, limit: number): Promise<OutboxRow[]> {
    const sql = `SELECT ${OUTBOX_COLUMNS} FROM outbox WHERE lane = ? AND id > ? ORDER BY id LIMIT ?`;
    return this.select(sql, lane, afterId, limit);
  }

  async readNext({ recipient, stream }: Place, afterId: number): Promise<OutboxRow | undefined> {
    const [row] = await this.select<OutboxRow & { waits: number }>(READ_NEXT, recipient, stream, afterId);
    return row?.waits ? row : undefined;
  }

  queueLoad(mostWaiting: number): Promise<QueueLoad> {
    return promised(() => ({
      away: this.all<{ away: number }>('SELECT count(*) AS away FROM away')[0]?.away ?? 0,
      full: this.recipients('SELECT recipient FROM backlog WHERE waiting >= ?', mostWaiting),
    }));
  }

  hear(recipients: readonly string[]): Promise<string[]> {
    return promised(() => this.recipients(AWAY_AMONG, JSON.stringify(recipients.map((each) => [each]))));
  }

  readGateways(): Promise<GatewayRow[]> {
    return this.select(READ_GATEWAYS);
  }

  noteGateway(note: GatewayNote): Promise<void> {
    const { text, values } = noteGatewaySql(note, ['?', '?', '?']);
    return promised(() => void this.database.prepare(text).run(...values));
  }

  override async close(): Promise<void> {
    await super.close().finally(this.afterClose);
  }

  private now(): number {
    return this.time.read(this.clock);
  }

  private recipients(sql: string, parameter: unknown): string[] {
    return this.all<{ recipient: string }>(sql, parameter).map(({ recipient }) => recipient);
  }
}
