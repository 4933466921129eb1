import { readFileSync, statSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import type { Stats } from 'node:fs';
import { CodecError } from '../codec/error.js';
import { messageOf } from '../platform/errors.js';
import { placeOf } from './faults.js';

const MIB = 2 ** 20;

const CAUSES: Record<string, string> = {
  ENOENT: 'does not exist',
  EACCES: 'cannot be read by this user: change its owner or its permissions',
  ENOTDIR: 'is not a folder, or lies under something that is not',
};

function checkSize(stats: Stats, maxOctets: number): void {
  if (stats.isDirectory()) throw new Error('is a folder: name a file');
  if (stats.size > maxOctets) throw new Error(`is larger than the limit of ${maxOctets / MIB} MiB`);
}

export function readBoundedSync(file: string, maxOctets: number): Buffer {
  checkSize(statSync(file), maxOctets);
  return readFileSync(file);
}

export async function readBounded(file: string, maxOctets: number): Promise<Buffer> {
  checkSize(await stat(file), maxOctets);
  return readFile(file);
}

/** "file:line: cause", for anything that went wrong while reading or decoding a file. */
export function fileFault(file: string, error: unknown): string {
  if (error instanceof CodecError) return `${placeOf(file, error.line)}: ${error.message}`;
  return `${file}: ${CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error)}`;
}
