/** Saves a download under the name that its sender chose. That name is untrusted input. */
import { mkdir, mkdtemp, open, rename, rm, writeFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { messageOf } from '../platform/errors.js';
import { ClientError } from './error.js';
import { CLIENT_LIMITS } from './limits.js';

/** What some file system forbids, and what would disguise a name on a screen. */
const UNSAFE = /[\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069<>:"|?*]/gu;
const WINDOWS_DEVICE = /^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)/i;
const LONGEST_EXTENSION = 16;

/** One visible name within a folder: no path, no leading dot or dash, and not too long. */
function safeName(given: string): { stem: string; extension: string } {
  const last = given.split(/[/\\]/).at(-1) ?? '';
  const name =
    last
      .replace(UNSAFE, '_')
      .replace(/^[\s.-]+/, '')
      .trimEnd() || 'file';
  const extension = extname(name).length <= LONGEST_EXTENSION ? extname(name) : '';
  const stem = (WINDOWS_DEVICE.test(name) ? '_' : '') + name.slice(0, name.length - extension.length);
  const room = new Uint8Array(CLIENT_LIMITS.fileNameOctets - Buffer.byteLength(extension));
  return { stem: stem.slice(0, new TextEncoder().encodeInto(stem, room).read), extension };
}

/** Creates an empty file under the first name that is free, so that the rename can replace nothing else. */
async function claim(folder: string, name: string): Promise<string> {
  const { stem, extension } = safeName(name);
  for (let copy = 1; ; copy++) {
    const path = join(folder, `${stem}${copy > 1 ? ` (${copy})` : ''}${extension}`);
    try {
      await writeFile(path, '', { flag: 'wx' });
      return path;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    }
  }
}

/** The file appears when it is whole and synced. A download that breaks leaves nothing. */
export async function saveFile(
  folder: string,
  name: string | undefined,
  chunks: AsyncIterable<Buffer>,
): Promise<string> {
  const onDisk = <Value>(work: Promise<Value>): Promise<Value> =>
    work.catch((error: unknown) => {
      throw new ClientError('file', `cannot save in ${folder}: ${messageOf(error)}`);
    });
  await onDisk(mkdir(folder, { recursive: true }));
  const scratch = await onDisk(mkdtemp(join(folder, '.download-')));
  try {
    const partial = join(scratch, 'partial');
    const file = await onDisk(open(partial, 'ax'));
    try {
      for await (const chunk of chunks) await onDisk(file.appendFile(chunk));
      await onDisk(file.sync());
    } finally {
      await file.close();
    }
    const path = await onDisk(claim(folder, name ?? ''));
    await onDisk(rename(partial, path));
    return path;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
