import pg from 'pg';

/** A statement with a name is prepared once for each connection. */
export interface Statement {
  name?: string;
  text: string;
  values?: unknown[];
}

export interface Patience {
  /** The server ends a statement that takes longer; the client gives up a little later. 0 waits for ever. */
  statementMs: number;
  /** The server ends a transaction whose client has gone quiet for this long, and so frees its locks. */
  quietMs: number;
}

const SERVING: Patience = { statementMs: 6000, quietMs: 3000 };
export const MAINTENANCE: Patience = { statementMs: 0, quietMs: 60_000 };
const CONNECT_MS = 5000;
const CLIENT_GRACE_MS = 2000;

function sessionSettings({ statementMs, quietMs }: Patience): string {
  return `
    SET search_path = mcdata;
    SET default_transaction_isolation = 'read committed';
    SET statement_timeout = ${statementMs};
    SET idle_in_transaction_session_timeout = ${quietMs};
    -- The same for a client that stops while the server is writing to it.
    SET tcp_user_timeout = ${quietMs};
    -- A 2xx promises that the commit is on disk, whatever the server's default.
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off';
    -- Every statement goes by an index. A plan made while a table was small must still suit it after a burst.
    SET enable_seqscan = off;
    SET enable_bitmapscan = off;
    SET enable_hashjoin = off;
    SET enable_mergejoin = off;
    SET plan_cache_mode = force_generic_plan;
    SET jit = off`;
}

/** Ids, times and hashes all fit a double. */
const types = new pg.TypeOverrides();
types.setTypeParser(pg.types.builtins.INT8, Number);

/** One connection. After any error it is closed for good, so no statement can land outside its transaction. */
export class Connection {
  isOpen = true;
  private readonly client: pg.Client;

  constructor(
    url: string,
    private readonly patience: Patience,
  ) {
    this.client = new pg.Client({
      connectionString: url,
      fallback_application_name: 'mcdata-engine',
      pipeline: true,
      keepAlive: true,
      connectionTimeoutMillis: CONNECT_MS,
      query_timeout: patience.statementMs && patience.statementMs + CLIENT_GRACE_MS,
      types,
    });
    this.client.on('error', () => this.destroy());
  }

  async connect(): Promise<this> {
    await this.guard(this.client.connect());
    await this.query({ text: sessionSettings(this.patience) });
    return this;
  }

  /** Sent at once, without waiting for the answers to earlier statements: several in a row take one round trip. */
  async query<Row>(statement: Statement): Promise<Row[]> {
    const result = await this.guard(this.client.query(statement));
    return result.rows as Row[];
  }

  /** Says goodbye, but does not wait long for a server that has stopped answering. */
  async close(): Promise<void> {
    if (!this.isOpen) return;
    const timer = setTimeout(() => this.destroy(), CLIENT_GRACE_MS);
    await this.client.end();
    clearTimeout(timer);
  }

  private async guard<Result>(pending: Promise<Result>): Promise<Result> {
    try {
      return await pending;
    } catch (error) {
      this.destroy();
      throw error;
    }
  }

  private destroy(): void {
    this.isOpen = false;
    this.client.connection.stream.destroy();
  }
}

/** A connection that is made when first needed, and made again after it is lost. */
export class Session {
  private current?: { connection: Connection; ready: Promise<Connection> };
  private isClosed = false;

  constructor(
    private readonly url: string,
    private readonly patience = SERVING,
  ) {}

  async connection(): Promise<Connection> {
    if (this.isClosed) throw new Error('The store is closed');
    if (!this.current?.connection.isOpen) {
      const connection = new Connection(this.url, this.patience);
      this.current = { connection, ready: connection.connect() };
    }
    return this.current.ready;
  }

  async query<Row>(statement: Statement): Promise<Row[]> {
    return (await this.connection()).query(statement);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.current?.connection.close();
  }
}
