import type { Clock } from '../platform/clock.js';
import type { Log } from '../platform/log.js';
import { readFolder, serveFolder } from './sqlite/folder.js';
import { promised, SqliteReader } from './sqlite/reader.js';
import type { Store, StoreReader } from './store.js';

export function openStore(location: string, { clock }: { clock: Clock; log: Log }): Promise<Store> {
  return promised(() => serveFolder(location, clock));
}

export function openReader(location: string): Promise<StoreReader> {
  return promised(() => new SqliteReader(readFolder(location)));
}
