/** Deleted content must leave the store's files too. By default SQLite only marks its place as free. */
import type { Database } from 'better-sqlite3';
import type { Clock } from '../../platform/clock.js';
import { messageOf } from '../../platform/errors.js';
import type { Log } from '../../platform/log.js';

/** Commits are slower while the log grows again, so it is not emptied after each deletion. */
const EMPTY_LOG_EVERY_MS = 30_000;

export function overwriteWhatIsDeleted(database: Database): void {
  database.pragma('secure_delete = ON');
}

/** Format 1 overwrote nothing. Writing the database anew, once, leaves out all that it had deleted. */
export function eraseWhatFormat1Deleted(database: Database, log: Log): void {
  try {
    database.exec('VACUUM');
  } catch (error) {
    log.warn(
      { cause: messageOf(error) },
      'content that expired before this upgrade could not be erased from the store',
    );
  }
}

/**
 * The write-ahead log holds the pages as they were before a deletion. Call the result often: it empties the log when
 * that is due, and waits for nobody. While another process reads, as a backup does, the next call tries again.
 */
export function logEmptier(database: Database, clock: Clock, log: Log): () => void {
  let dueAt = -Infinity;
  return () => {
    if (database.memory || clock.elapsed() < dueAt) return;
    const patience = database.pragma('busy_timeout', { simple: true }) as number;
    database.pragma('busy_timeout = 0');
    try {
      const isBusy = database.pragma('wal_checkpoint(TRUNCATE)', { simple: true });
      if (!isBusy) dueAt = clock.elapsed() + EMPTY_LOG_EVERY_MS;
    } catch (error) {
      // On a full disk, what is already committed must still be sent.
      log.warn({ cause: messageOf(error) }, "the store's write-ahead log could not be emptied");
      dueAt = clock.elapsed() + EMPTY_LOG_EVERY_MS;
    } finally {
      database.pragma(`busy_timeout = ${patience}`);
    }
  };
}
