import { mkdir, open, opendir, stat, unlink, type FileHandle } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { messageOf, UserError } from '../../platform/errors.js';
import { DiskFull, isFileId, type Disk, type OpenFile } from './disk.js';

const PIECE_OCTETS = 64 * 1024;
const NO_SPACE = ['ENOSPC', 'EDQUOT', 'EFBIG'];

const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? '';

function ifAbsent(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw error;
}

/** A file's name is on disk only once its folder is synced. */
async function syncFolder(folder: string): Promise<void> {
  const handle = await open(folder, 'r');
  await handle.sync().finally(() => handle.close());
}

async function* piecesOf(handle: FileHandle, start: number, end: number): AsyncIterable<Uint8Array> {
  const buffer = Buffer.allocUnsafe(Math.min(PIECE_OCTETS, end - start));
  for (let at = start; at < end;) {
    const { bytesRead } = await handle.read(buffer, 0, Math.min(buffer.length, end - at), at);
    if (bytesRead === 0) throw new Error('a stored file became shorter while it was read');
    at += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}

/** One flat folder, which several nodes may share. */
export class FolderDisk implements Disk {
  private constructor(private readonly folder: string) {}

  static async at(folder: string): Promise<FolderDisk> {
    try {
      if (await mkdir(folder, { recursive: true, mode: 0o700 })) await syncFolder(dirname(folder));
    } catch (error) {
      throw new UserError(`cannot make the folder ${folder} (files.directory): ${messageOf(error)}`);
    }
    return new FolderDisk(folder);
  }

  async write(id: string, pieces: AsyncIterable<Uint8Array>): Promise<void> {
    try {
      const handle = await open(join(this.folder, id), 'wx', 0o600);
      try {
        for await (const piece of pieces) {
          for (let at = 0; at < piece.length;) at += (await handle.write(piece, at)).bytesWritten;
        }
        await handle.sync();
      } finally {
        await handle.close();
      }
      await syncFolder(this.folder);
    } catch (error) {
      throw NO_SPACE.includes(codeOf(error)) ? new DiskFull(messageOf(error)) : error;
    }
  }

  async open(id: string): Promise<OpenFile | undefined> {
    const handle = await open(join(this.folder, id), 'r').catch(ifAbsent);
    if (!handle) return undefined;
    try {
      const { size } = await handle.stat();
      return { size, read: (start, end) => piecesOf(handle, start, end), close: () => handle.close() };
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  async remove(id: string): Promise<void> {
    await unlink(join(this.folder, id)).catch(ifAbsent);
    await syncFolder(this.folder);
  }

  async *list(): AsyncIterable<{ id: string; size: number }> {
    for await (const { name } of await opendir(this.folder, { bufferSize: 256 })) {
      const found = isFileId(name) ? await stat(join(this.folder, name)).catch(ifAbsent) : undefined;
      if (found) yield { id: name, size: found.size };
    }
  }
}
