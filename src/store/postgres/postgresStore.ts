import { messageOf } from '../../platform/errors.js';
import type { Log } from '../../platform/log.js';
import { isEmpty } from '../changes.js';
import { type GatewayNote, type GatewayRow, noteGatewaySql, READ_GATEWAYS } from '../gateways.js';
import { awayAmongSql, OUTBOX_COLUMNS, readNextSql } from '../queues.js';
import type {
  Changes,
  Committed,
  Due,
  Loaded,
  OutboxRow,
  Place,
  QueueLoad,
  RecordKey,
  Store,
  Version,
} from '../store.js';
import { json, storable, texts } from './arrays.js';
import { commit } from './commit.js';
import type { DatabaseTime } from './databaseTime.js';
import { claimDue, leave, ownedLanes, renewAndAdopt, type Node } from './leases.js';
import { awaitEarlierCommit, beginAndLoad } from './load.js';
import { POSTGRES } from './outbox.js';
import { PostgresReader } from './reader.js';
import type { Servers } from './servers.js';
import { Session } from './session.js';

const READ_OUTBOX = `SELECT ${OUTBOX_COLUMNS} FROM outbox
  WHERE owner = $1 AND lane = $2 AND id + 0 > $3 ORDER BY id + 0 LIMIT $4`;
const READ_NEXT = readNextSql(POSTGRES, ['$1', '$2', '$3'], 'generation <= $4');
const AWAY_AMONG = awayAmongSql(POSTGRES);
const QUEUE_LOAD = `SELECT (SELECT count(*) FROM away) AS away,
  ARRAY(SELECT recipient FROM backlog WHERE waiting >= $1) AS full`;

const HEARD_CHANNEL = 'mcdata_heard';
/** A notification holds less than 8,000 octets. */
const TELL_OTHERS = `SELECT pg_notify('${HEARD_CHANNEL}', heard) FROM unnest($1::text[]) AS heard
  WHERE octet_length(heard) < 8000
    AND (SELECT id FROM outbox WHERE recipient = heard AND lane IS NOT NULL AND owner <> $2 LIMIT 1) IS NOT NULL`;

/** One node's hold on a store that any number of nodes share. */
export class PostgresStore extends PostgresReader implements Store {
  private readonly writing: Session;
  private readonly leasing: Session;
  private mayHaveUnseenRows = true;
  private heardElsewhere?: (recipient: string) => void;
  private closing?: Promise<void>;

  constructor(
    servers: Servers,
    private readonly node: Node,
    private readonly time: DatabaseTime,
    private readonly log: Log,
  ) {
    super(servers);
    this.writing = new Session(servers);
    this.leasing = new Session(servers);
  }

  get aheadMs(): number {
    return this.time.aheadMs;
  }

  /** Locks and writes share one transaction. A node that has lost its locks has lost the means to commit too. */
  async transact(
    wanted: ReadonlyMap<RecordKey, Version | undefined>,
    decide: (loaded: Loaded) => Changes,
  ): Promise<Committed> {
    const connection = await this.writing.connection();
    let isCommitted = false;
    try {
      const loaded = await beginAndLoad(connection, this.node, this.time, wanted);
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

  async claimDue(limit: number): Promise<Due> {
    const connection = await this.leasing.connection();
    return claimDue(connection, this.node, limit, await this.time.now(connection));
  }

  claimLanes(): Promise<string[]> {
    return this.noticingFailure(this.findUnseenLanes());
  }

  readOutbox(lane: string, afterId: number, limit: number): Promise<OutboxRow[]> {
    return this.serving.query({
      name: 'outbox',
      text: READ_OUTBOX,
      values: [this.node.id, storable(lane), afterId, limit],
    });
  }

  async readNext({ recipient, stream }: Place, afterId: number): Promise<OutboxRow | undefined> {
    const values = [storable(recipient), storable(stream), afterId, this.node.generation];
    const [row] = await this.serving.query<OutboxRow & { waits: boolean }>({ name: 'next', text: READ_NEXT, values });
    return row?.waits ? row : undefined;
  }

  async queueLoad(mostWaiting: number): Promise<QueueLoad> {
    const [load] = await this.leasing.query<QueueLoad>({ name: 'load', text: QUEUE_LOAD, values: [mostWaiting] });
    return load as QueueLoad;
  }

  async hear(recipients: readonly string[]): Promise<string[]> {
    const [away] = await Promise.all([
      this.leasing.query<{ recipient: string }>({
        name: 'away',
        text: AWAY_AMONG,
        values: [json(recipients.map((each) => [each]))],
      }),
      this.leasing.query({ name: 'tellOthers', text: TELL_OTHERS, values: [texts(recipients), this.node.id] }),
    ]);
    return away.map(({ recipient }) => recipient);
  }

  readGateways(): Promise<GatewayRow[]> {
    return this.serving.query({ name: 'gateways', text: READ_GATEWAYS });
  }

  async noteGateway(note: GatewayNote): Promise<void> {
    await this.leasing.query(noteGatewaySql(note, ['$1', '$2', '$3']));
  }

  onHeardElsewhere(listener: (recipient: string) => void): void {
    this.heardElsewhere = listener;
  }

  override close(): Promise<void> {
    return (this.closing ??= this.leaveAndClose());
  }

  private async findUnseenLanes(): Promise<string[]> {
    const connection = await this.leasing.connection();
    await connection.listen(HEARD_CHANNEL, (recipient) => this.heardElsewhere?.(recipient));
    const adopted = await renewAndAdopt(connection, this.node, this.time);
    if (adopted.length > 0) {
      this.log.info(
        { node: this.node.id, lanes: adopted.length },
        'took over the requests that another node still owed',
      );
    }
    if (!this.mayHaveUnseenRows) return adopted;
    this.mayHaveUnseenRows = false;
    await awaitEarlierCommit(connection, this.node.id);
    return ownedLanes(connection, this.node.id);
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
    await leave(this.leasing, this.node.id, this.time).catch((error: unknown) => {
      this.log.warn({ node: this.node.id, error: messageOf(error) }, 'could not give up the leases; they will run out');
    });
    await Promise.all([super.close(), this.writing.close(), this.leasing.close()]);
  }
}
