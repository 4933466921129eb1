/**
 * Two releases of one driver, with the same interface. Release 13 brings its binaries, but crashes Node 20; release 12
 * runs on Node 20, but can abort on Node 24. Both are optional packages, so that npm goes on without the one that
 * does not suit this machine.
 */
import { createRequire } from 'node:module';
import type Sqlite from 'better-sqlite3';
import { messageOf, UserError } from '../../platform/errors.js';

const IS_NODE_20 = parseInt(process.versions.node) < 22;
const PACKAGE = IS_NODE_20 ? 'better-sqlite3' : 'better-sqlite3-13';
const REMEDY = IS_NODE_20
  ? 'Install Python, make and a C++ compiler, or use Node 22 or later, which needs none. Then install mcdata-engine again.'
  : 'Install mcdata-engine again under this version of Node, with its optional packages.';

const require = createRequire(import.meta.url);
let driver: typeof Sqlite | undefined;

function loadDriver(): typeof Sqlite {
  try {
    const Database = require(PACKAGE) as typeof Sqlite;
    // The binary is loaded with the first database.
    new Database(':memory:').close();
    return Database;
  } catch (error) {
    const [cause] = messageOf(error).split('\n');
    throw new UserError(`SQLite's driver does not load on Node ${process.versions.node} (${cause}). ${REMEDY}`);
  }
}

/** Loads the driver when it is first needed: the client, and a service on PostgreSQL, work without it. */
export function openDatabase(file: string | Buffer, options?: Sqlite.Options): Sqlite.Database {
  driver ??= loadDriver();
  return new driver(file, options);
}
