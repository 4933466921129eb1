import { messageOf, UserError } from '../../platform/errors.js';
import type { Log } from '../../platform/log.js';
import { publicName } from '../location.js';
import type { Store, StoreReader } from '../store.js';
import { join } from './leases.js';
import { PostgresStore } from './postgresStore.js';
import { PostgresReader } from './reader.js';
import { migrate, requireMigrated } from './schema.js';
import { MAINTENANCE, Session, type Connection } from './session.js';

export function servePostgres(url: string, log: Log): Promise<Store> {
  return maintain(url, async (connection, name) => {
    await migrate(connection, name);
    const node = await join(connection);
    log.info({ store: name, node }, 'joined the shared store');
    return new PostgresStore(url, node, log);
  });
}

export async function readPostgres(url: string): Promise<StoreReader> {
  await maintain(url, requireMigrated);
  return new PostgresReader(url);
}

/** Does work that a person is waiting for, on a connection of its own, and explains a failure to that person. */
export async function maintain<Result>(
  url: string,
  work: (connection: Connection, name: string) => Promise<Result>,
): Promise<Result> {
  const name = publicName(url);
  const session = new Session(url, MAINTENANCE);
  try {
    return await work(await session.connection(), name);
  } catch (error) {
    if (error instanceof UserError) throw error;
    const code = String((error as { code?: unknown }).code);
    // A refusal from each of a name's addresses comes as one error without a message.
    const cause = messageOf(error) || code;
    throw new UserError(`Cannot use the store ${name}: ${cause}. ${remedyFor(code, cause)}`);
  } finally {
    await session.close();
  }
}

/** The codes are PostgreSQL's SQLSTATEs. */
function remedyFor(code: string, cause: string): string {
  if (code.startsWith('28') || /password/.test(cause))
    return 'Check the user and password in the URL, and pg_hba.conf.';
  if (code === '3D000') return 'Create the database first, for example with createdb.';
  if (code === '42501') return 'The user must be allowed to create the schema "mcdata", or must own it.';
  if (code === '25006') return 'Give the address of the primary, not of a standby.';
  if (code.startsWith('53')) return 'The server is short of connections, memory or disk space.';
  return 'Check that PostgreSQL is running and can be reached at this address.';
}
