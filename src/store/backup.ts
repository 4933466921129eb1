/** A copy of a SQLite store and its stored files, taken while the service runs. The copy is itself a store's folder. */
import { constants } from 'node:fs';
import { copyFile, mkdir, open, readdir, rename, rm } from 'node:fs/promises';
import { dirname, join, resolve, sep } from 'node:path';
import { messageOf, UserError } from '../platform/errors.js';
import { isPostgres } from './location.js';
import { DATABASE_FILE, readFolder } from './sqlite/folder.js';
import { SqliteReader } from './sqlite/reader.js';

const FILES_FOLDER = 'files';

export interface Backup {
  records: number;
  files: number;
}

export async function backUp(store: string, filesFolder: string, out: string): Promise<Backup> {
  if (isPostgres(store)) {
    throw new UserError(
      `This store is in PostgreSQL. Back it up with "pg_dump --schema=mcdata", then copy the files in ${filesFolder}.`,
    );
  }
  if ((resolve(out) + sep).startsWith(resolve(filesFolder) + sep)) {
    throw new UserError(`The backup cannot go inside ${filesFolder}, which it copies. Choose another folder.`);
  }
  const source = readFolder(store);
  const written: string[] = [];
  try {
    await mkdir(out, { recursive: true, mode: 0o700 });
    if ((await readdir(out)).length > 0) throw new UserError(`${out} is not empty. Back up into a new folder.`);
    const [unfinished, database, files] = [`${DATABASE_FILE}.unfinished`, DATABASE_FILE, FILES_FOLDER].map((name) =>
      join(out, name),
    ) as [string, string, string];
    written.push(unfinished, database, files);

    // Files come and go while the database is copied. Copying them before and after takes in all that it names.
    const copied = new Set<string>();
    await copyNewFiles(filesFolder, files, copied);
    // Row by row, not page by page, so that nothing comes along that has been deleted.
    source.prepare('VACUUM INTO ?').run(resolve(unfinished));
    await copyNewFiles(filesFolder, files, copied);
    // The database gets its name last, so an interrupted backup cannot be taken for a whole one.
    await sync(unfinished);
    await rename(unfinished, database);
    await sync(out);
    return { records: await countRecords(out), files: copied.size };
  } catch (error) {
    if (error instanceof UserError) throw error;
    for (const path of written) await rm(path, { recursive: true, force: true });
    throw new UserError(`Cannot back up to ${out}: ${messageOf(error)}. Check its permissions and free space.`);
  } finally {
    source.close();
  }
}

async function copyNewFiles(from: string, to: string, copied: Set<string>): Promise<void> {
  for (const entry of (await unlessGone(readdir(from, { withFileTypes: true }))) ?? []) {
    const [source, target] = [join(from, entry.name), join(to, entry.name)];
    if (entry.isDirectory()) await copyNewFiles(source, target, copied);
    if (!entry.isFile() || copied.has(source)) continue;
    await mkdir(dirname(target), { recursive: true });
    await unlessGone(
      copyFile(source, target, constants.COPYFILE_FICLONE)
        .then(() => sync(target))
        .then(() => copied.add(source)),
    );
  }
  await unlessGone(sync(to));
}

/** The service deletes files as they expire. */
async function unlessGone<Result>(work: Promise<Result>): Promise<Result | undefined> {
  try {
    return await work;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    return undefined;
  }
}

async function sync(path: string): Promise<void> {
  const handle = await open(path, 'r');
  await handle.sync().finally(() => handle.close());
}

async function countRecords(folder: string): Promise<number> {
  const reader = new SqliteReader(readFolder(folder));
  const { records } = await reader.counts().finally(() => reader.close());
  return records;
}
