/** A store's folder: the database file, how it is tuned, and the lock that keeps a second service out. */
import { mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Database, Options } from 'better-sqlite3';
import type { Clock } from '../../platform/clock.js';
import { messageOf, UserError } from '../../platform/errors.js';
import type { Log } from '../../platform/log.js';
import { noStore } from '../format.js';
import type { Build } from '../store.js';
import { openDatabase } from './driver.js';
import { eraseWhatFormat1Deleted, overwriteWhatIsDeleted } from './erasure.js';
import { sqliteCode } from './load.js';
import { formatOf, migrate, requireMigrated, requireReadable } from './schema.js';
import { SqliteStore } from './sqliteStore.js';

export const DATABASE_FILE = 'mcdata.db';
const LOCK_FILE = 'serve.lock';

const PAGE_CACHE_KIB = 32 * 1024;
/** Every request waits for a checkpoint. More pages make that rarer, and longer. */
const CHECKPOINT_PAGES = 2000;
/** A long read, such as a backup, makes the log grow. It is cut back to this afterwards. */
const LOG_BYTES = 64 * 1024 * 1024;

export function serveFolder(folder: string, clock: Clock, build: Build, log: Log): SqliteStore {
  let unlock: (() => void) | undefined;
  let database: Database | undefined;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    unlock = lockFolder(folder);
    database = openDatabase(join(folder, DATABASE_FILE));
    // A database that is not ours to use is refused before anything in it changes.
    const format = formatOf(database);
    overwriteWhatIsDeleted(database);
    database.pragma('journal_mode = WAL');
    database.pragma('synchronous = FULL');
    database.pragma(`cache_size = -${PAGE_CACHE_KIB}`);
    database.pragma(`wal_autocheckpoint = ${CHECKPOINT_PAGES}`);
    database.pragma(`journal_size_limit = ${LOG_BYTES}`);
    migrate(database, build);
    if (format === 1) eraseWhatFormat1Deleted(database, log);
    // Only now, or the copy that VACUUM makes would be held in memory.
    database.pragma('temp_store = MEMORY');
    return new SqliteStore(database, clock, unlock, log);
  } catch (error) {
    database?.close();
    unlock?.();
    throw explain(folder, error);
  }
}

/** Opens the database for reading, whether or not a service is running on it. */
export const readFolder = (folder: string): Database => openExisting(folder, { readonly: true }, requireReadable);

/** Opens it for a short write beside the service. */
export const amendFolder = (folder: string, check = requireMigrated): Database => openExisting(folder, {}, check);

function openExisting(folder: string, options: Options, check: (database: Database) => void): Database {
  let database: Database | undefined;
  try {
    const file = join(folder, DATABASE_FILE);
    if (!statSync(file, { throwIfNoEntry: false })) throw noStore(folder);
    database = openDatabase(file, options);
    check(database);
    overwriteWhatIsDeleted(database);
    return database;
  } catch (error) {
    database?.close();
    throw explain(folder, error);
  }
}

/**
 * Node has no file locks, but SQLite does: an open transaction on an empty database holds one, and the system drops
 * it when the process ends, however it ends. Returns the function that unlocks.
 */
export function lockFolder(folder: string): () => void {
  let lock: Database | undefined;
  try {
    lock = openDatabase(join(folder, LOCK_FILE), { timeout: 0 });
    lock.pragma('journal_mode = MEMORY');
    lock.exec('BEGIN EXCLUSIVE');
    return () => void lock?.close();
  } catch (error) {
    lock?.close();
    if (sqliteCode(error) !== 'SQLITE_BUSY') throw explain(folder, error);
    throw new UserError(
      `The store ${folder} is in use by a running service. Stop that one first; to run several nodes, use PostgreSQL.`,
    );
  }
}

function explain(folder: string, error: unknown): UserError {
  if (error instanceof UserError) return error;
  return new UserError(`Cannot open the store ${folder}: ${messageOf(error)}. ${remedyFor(sqliteCode(error))}`, {
    cause: error,
  });
}

function remedyFor(code: string): string {
  if (/NOTADB|CORRUPT/.test(code)) return `${DATABASE_FILE} is damaged or is not a store: restore it from a backup.`;
  if (/FULL|ENOSPC|IOERR/.test(code)) return 'Check that the disk has free space and is sound.';
  return 'The store must be a folder that this user can read and write.';
}
