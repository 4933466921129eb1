import pg from 'pg';
import { messageOf } from '../../platform/errors.js';
import type { Server, Servers } from './servers.js';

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

const IS_STANDBY = `SELECT pg_is_in_recovery() OR current_setting('transaction_read_only') = 'on' AS "isStandby"`;
/** The SQLSTATEs read_only_sql_transaction, and invalid_authorization_specification, which pg_hba.conf causes. */
export const READ_ONLY = '25006';
const NOT_ADMITTED = '28000';

export const codeOf = (error: unknown): string => String((error as { code?: unknown }).code);
/** A refusal from each of a name's addresses comes as one error without a message. */
export const causeOf = (error: unknown): string => messageOf(error) || codeOf(error);
export const isAboutTls = (error: unknown): boolean => /SSL|TLS|CERT|certificate/.test(codeOf(error) + causeOf(error));

/** Ids, times and hashes all fit a double. */
const types = new pg.TypeOverrides();
types.setTypeParser(pg.types.builtins.INT8, Number);

/** One connection. After any error it is closed for good, so no statement can land outside its transaction. */
export class Connection {
  isOpen = true;
  private readonly client: pg.Client;
  private idleTimer?: NodeJS.Timeout;

  constructor(
    url: string,
    private readonly servers: Servers,
    private readonly patience: Patience,
  ) {
    this.client = new pg.Client({
      connectionString: url,
      fallback_application_name: 'mcdata-engine',
      pipeline: true,
      keepAlive: true,
      keepAliveInitialDelayMillis: servers.idleMs,
      connectionTimeoutMillis: servers.connectMs,
      query_timeout: patience.statementMs && patience.statementMs + CLIENT_GRACE_MS,
      types,
    });
    this.client.on('error', () => this.destroy());
  }

  async connect(): Promise<this> {
    await this.guard(this.client.connect());
    const [, [server]] = await Promise.all([
      this.query({ text: sessionSettings(this.patience) }),
      this.query<{ isStandby: boolean }>({ text: IS_STANDBY }),
    ]);
    if (server?.isStandby && this.servers.mustBePrimary) {
      await this.close();
      throw Object.assign(new Error('the server is a standby, or read-only'), { code: READ_ONLY });
    }
    // TCP's keep-alives do not count as traffic for a proxy. A failure closes the connection, and the next use reopens it.
    const keepAlive = (): void => void this.query({ text: 'SELECT' }).catch(() => undefined);
    this.idleTimer = setTimeout(keepAlive, this.servers.idleMs).unref();
    return this;
  }

  /** Sent at once, without waiting for the answers to earlier statements: several in a row take one round trip. */
  async query<Row>(statement: Statement): Promise<Row[]> {
    const result = await this.guard(this.client.query(statement));
    this.idleTimer?.refresh();
    return result.rows as Row[];
  }

  /** Does nothing if this connection listens already. */
  async listen(channel: string, listener: (payload: string) => void): Promise<void> {
    if (this.client.listenerCount('notification') > 0) return;
    this.client.on('notification', ({ payload = '' }) => listener(payload));
    await this.query({ text: `LISTEN ${channel}` });
  }

  /** Says goodbye, but does not wait long for a server that has stopped answering. */
  async close(): Promise<void> {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.stopKeepingAlive();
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
    this.stopKeepingAlive();
    this.client.connection.stream.destroy();
  }

  private stopKeepingAlive(): void {
    clearTimeout(this.idleTimer);
    this.idleTimer = undefined;
  }
}

/** A connection that is made when first needed, and made again after it is lost. */
export class Session {
  private latest?: Connection;
  private connecting?: Promise<Connection>;
  private isClosed = false;

  constructor(
    private readonly servers: Servers,
    private readonly patience = SERVING,
  ) {}

  async connection(): Promise<Connection> {
    this.requireOpen();
    if (!this.connecting && this.latest?.isOpen) return this.latest;
    return (this.connecting ??= this.connectToAny().finally(() => (this.connecting = undefined)));
  }

  async query<Row>(statement: Statement): Promise<Row[]> {
    return (await this.connection()).query(statement);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.latest?.close();
  }

  private async connectToAny(): Promise<Connection> {
    const failures = new Map<Server, unknown>();
    for (const server of this.servers.inOrder()) {
      try {
        const connection = await this.connectTo(server);
        this.servers.tryFirst(server);
        return connection;
      } catch (error) {
        failures.set(server, error);
      }
    }
    const errors = [...failures.values()];
    if (errors.length === 1) throw errors[0];
    const causes = [...failures].map(([{ name }, error]) => `${name}: ${causeOf(error)}`);
    // A server's own refusal says more than another's silence.
    const code = codeOf(errors.find((error) => error instanceof pg.DatabaseError) ?? errors.at(-1));
    throw Object.assign(new Error(causes.join('; ')), { code });
  }

  private async connectTo({ urls }: Server): Promise<Connection> {
    let failure: unknown;
    for (const url of urls) {
      this.requireOpen();
      try {
        this.latest = new Connection(url, this.servers, this.patience);
        return await this.latest.connect();
      } catch (error) {
        failure = error;
        if (!isAboutTls(error) && codeOf(error) !== NOT_ADMITTED) break;
      }
    }
    throw failure;
  }

  private requireOpen(): void {
    if (this.isClosed) throw new Error('The store is closed');
  }
}
