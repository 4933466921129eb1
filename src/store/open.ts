/** A location is a folder or a postgres:// URL. The PostgreSQL driver is loaded only when it is needed. */
import type { Clock } from '../platform/clock.js';
import type { Log } from '../platform/log.js';
import { isPostgres } from './location.js';
import { readFolder, serveFolder } from './sqlite/folder.js';
import { SqliteReader } from './sqlite/reader.js';
import type { Store, StoreReader } from './store.js';

/** Opens a store to serve from, creating or migrating it as needed. */
export async function openStore(location: string, { clock, log }: { clock: Clock; log: Log }): Promise<Store> {
  if (!isPostgres(location)) return serveFolder(location, clock);
  const { servePostgres } = await import('./postgres/open.js');
  return servePostgres(location, log);
}

/** Opens an existing store without changing it, whether or not a service is running. */
export async function openReader(location: string): Promise<StoreReader> {
  if (!isPostgres(location)) return new SqliteReader(readFolder(location));
  const { readPostgres } = await import('./postgres/open.js');
  return readPostgres(location);
}
