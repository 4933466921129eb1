import type { Clock } from '../../platform/clock.js';
import { UserError } from '../../platform/errors.js';
import type { Log } from '../../platform/log.js';
import { publicName } from '../location.js';
import type { Build, Store, StoreReader, StoreRepair } from '../store.js';
import { generationOf } from '../versions.js';
import { DatabaseTime } from './databaseTime.js';
import { correctionInUse, join } from './leases.js';
import { PostgresStore } from './postgresStore.js';
import { PostgresReader } from './reader.js';
import { PostgresRepair } from './repair.js';
import { migrate, requireMigrated, requireReadable } from './schema.js';
import { Servers, sslModeWarning } from './servers.js';
import { causeOf, codeOf, isAboutTls, MAINTENANCE, READ_ONLY, Session, type Connection } from './session.js';

type Work<Result> = (connection: Connection, name: string, servers: Servers) => Promise<Result>;

export function servePostgres(url: string, clock: Clock, log: Log, build: Build): Promise<Store> {
  const warning = sslModeWarning(url, process.env);
  if (warning) log.warn({}, warning);
  return maintain(url, async (connection, name, servers) => {
    await migrate(connection, name, build);
    const time = new DatabaseTime(clock, log, await correctionInUse(connection));
    await time.now(connection);
    const node = await join(connection, time.correction);
    log.info({ store: name, node }, 'joined the shared store');
    return new PostgresStore(servers, { id: node, generation: generationOf(build) }, time, log);
  });
}

export function readPostgres(url: string): Promise<StoreReader> {
  const open: Work<StoreReader> = async (connection, name, servers) =>
    new PostgresReader(servers, await requireReadable(connection, name));
  return maintain(url, open, 'reading');
}

export function repairPostgres(url: string): Promise<StoreRepair> {
  return maintain(url, async (connection, name, servers) => {
    await requireMigrated(connection, name);
    return new PostgresRepair(servers);
  });
}

/** Does work that a person is waiting for, on a connection of its own, and explains a failure to that person. */
export async function maintain<Result>(
  url: string,
  work: Work<Result>,
  purpose: 'writing' | 'reading' = 'writing',
): Promise<Result> {
  const name = publicName(url);
  const servers = new Servers(url, purpose);
  const session = new Session(servers, MAINTENANCE);
  try {
    return await work(await session.connection(), name, servers);
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(`Cannot use the store ${name}: ${causeOf(error)}. ${remedyFor(error)}`);
  } finally {
    await session.close();
  }
}

/** The codes are PostgreSQL's SQLSTATEs. */
function remedyFor(error: unknown): string {
  const [code, cause] = [codeOf(error), causeOf(error)];
  if (code.startsWith('28') || /password/.test(cause))
    return 'Check the user and password in the URL, and pg_hba.conf.';
  if (code === '3D000') return 'Create the database first, for example with createdb.';
  if (code === '42501') return 'The user must be allowed to create the schema "mcdata", or must own it.';
  if (code === READ_ONLY) return 'Give the address of the primary, not of a standby.';
  if (code.startsWith('53')) return 'The server is short of connections, memory or disk space.';
  if (isAboutTls(error) || cause.includes(', open '))
    return "Check sslmode and the files that the URL names, and the server's certificate.";
  return 'Check that PostgreSQL is running and can be reached at this address.';
}
