import { messageOf } from '../../platform/errors.js';
import type { Log } from '../../platform/log.js';
import { isEmpty } from '../changes.js';
import type { Changes, Committed, Due, Loaded, OutboxRow, RecordKey, Store, Version } from '../store.js';
import { storable } from './arrays.js';
import { commit } from './commit.js';
import { claimDue, leave, ownedLanes, renewAndAdopt } from './leases.js';
import { awaitEarlierCommit, beginAndLoad } from './load.js';
import { PostgresReader } from './reader.js';
import { Session } from './session.js';

const READ_OUTBOX = `SELECT id, lane, item FROM outbox
  WHERE node = $1 AND lane = $2 AND id + 0 > $3 ORDER BY id + 0 LIMIT $4`;

/** One node's hold on a store that any number of nodes share. */
export class PostgresStore extends PostgresReader implements Store {
  private readonly writing: Session;
  private readonly leasing: Session;
  private mayHaveUnseenRows = true;
  private closing?: Promise<void>;

  constructor(
    url: string,
    private readonly node: number,
    private readonly log: Log,
  ) {
    super(url);
    this.writing = new Session(url);
    this.leasing = new Session(url);
  }

  /** Locks and writes share one transaction. A node that has lost its locks has lost the means to commit too. */
  async transact(
    wanted: ReadonlyMap<RecordKey, Version | undefined>,
    decide: (loaded: Loaded) => Changes,
  ): Promise<Committed> {
    const connection = await this.writing.connection();
    let isCommitted = false;
    try {
      const loaded = await beginAndLoad(connection, this.node, wanted);
      const changes = decide(loaded);
      if (isEmpty(changes)) return { recordIds: [], outboxIds: [] };
      const committed = await this.noticingFailure(commit(connection, changes, this.node, loaded.now));
      isCommitted = true;
      return committed;
    } finally {
      // If this fails the connection is closed, which rolls back as well.
      if (!isCommitted) await connection.query({ text: 'ROLLBACK' }).catch(() => undefined);
    }
  }

  claimDue(limit: number): Promise<Due> {
    return claimDue(this.leasing, this.node, limit);
  }

  claimLanes(): Promise<string[]> {
    return this.noticingFailure(this.findUnseenLanes());
  }

  readOutbox(lane: string, afterId: number, limit: number): Promise<OutboxRow[]> {
    return this.serving.query({
      name: 'outbox',
      text: READ_OUTBOX,
      values: [this.node, storable(lane), afterId, limit],
    });
  }

  override close(): Promise<void> {
    return (this.closing ??= this.leaveAndClose());
  }

  private async findUnseenLanes(): Promise<string[]> {
    const connection = await this.leasing.connection();
    const adopted = await renewAndAdopt(connection, this.node);
    if (adopted.length > 0) {
      this.log.info({ node: this.node, lanes: adopted.length }, 'took over the requests that another node still owed');
    }
    if (!this.mayHaveUnseenRows) return adopted;
    this.mayHaveUnseenRows = false;
    await awaitEarlierCommit(connection, this.node);
    return ownedLanes(connection, this.node);
  }

  /** Work that seems to have failed may have given this node outbox rows all the same. */
  private async noticingFailure<Result>(work: Promise<Result>): Promise<Result> {
    try {
      return await work;
    } catch (error) {
      this.mayHaveUnseenRows = true;
      throw error;
    }
  }

  private async leaveAndClose(): Promise<void> {
    await leave(this.leasing, this.node).catch((error: unknown) => {
      this.log.warn({ node: this.node, error: messageOf(error) }, 'could not give up the leases; they will run out');
    });
    await Promise.all([super.close(), this.writing.close(), this.leasing.close()]);
  }
}
