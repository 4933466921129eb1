import { join } from 'node:path';
import type { Database } from 'better-sqlite3';
import { DATABASE_FILE } from '../../src/store/sqlite/folder.js';
import { openDatabase } from '../../src/store/sqlite/driver.js';

export function inDatabase<Value>(file: string, work: (database: Database) => Value) {
  const database = openDatabase(file);
  try {
    return work(database);
  } finally {
    database.close();
  }
}

/** One number from the store in this folder. */
export const askStore = (folder: string, sql: string) =>
  inDatabase(join(folder, DATABASE_FILE), (database) => database.prepare(sql).pluck().get() as number);

/** Tables and indexes, without the write-ahead log. */
export const storedOctets = (folder: string) =>
  askStore(folder, 'SELECT page_count * page_size FROM pragma_page_count, pragma_page_size');
