/** A location is a folder or a postgres:// URL. The PostgreSQL driver is loaded only when it is needed. */
import type { MessagePort } from 'node:worker_threads';
import type { Clock } from '../platform/clock.js';
import type { Log } from '../platform/log.js';
import { isPostgres } from './location.js';
import { amendFolder, readFolder, serveFolder } from './sqlite/folder.js';
import { SqliteReader } from './sqlite/reader.js';
import { SqliteRepair } from './sqlite/repair.js';
import { openThreadStore } from './sqlite/threadStore.js';
import type { Build, Store, StoreReader, StoreRepair } from './store.js';

/** Opens a store to serve from, creating or migrating it as needed. SQLite is left to the thread at `host`, if any. */
export async function openStore(
  location: string,
  { clock, log, build, host }: { clock: Clock; log: Log; build: Build; host?: MessagePort },
): Promise<Store> {
  if (!isPostgres(location))
    return host ? openThreadStore(host, location, clock, log) : serveFolder(location, clock, build, log);
  const { servePostgres } = await import('./postgres/open.js');
  return servePostgres(location, clock, log, build);
}

/** Opens an existing store without changing it, whether or not a service is running. */
export async function openReader(location: string): Promise<StoreReader> {
  if (!isPostgres(location)) return new SqliteReader(readFolder(location));
  const { readPostgres } = await import('./postgres/open.js');
  return readPostgres(location);
}

/** Opens an existing store to restore or discard records, whether or not a service is running. */
export async function openRepair(location: string): Promise<StoreRepair> {
  if (!isPostgres(location)) return new SqliteRepair(amendFolder(location));
  const { repairPostgres } = await import('./postgres/open.js');
  return repairPostgres(location);
}
