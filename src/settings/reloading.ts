// Which settings a reload changes.
import { isDeepStrictEqual } from 'node:util';
import { type KeyPath, nameOf } from './faults.js';
import type { Settings } from './schema.js';

/** These, all that is under them, and every token. */
const RELOADED = new Set([
  'users',
  'usersFile',
  'partners',
  'iwf.gateways',
  'aliases',
  'groups.list',
  'groups.directory',
  'groups.server',
  'authorisation.jwt',
  ...['sip', 'http'].flatMap((section) => ['key', 'cert', 'ca'].map((file) => `${section}.tls.${file}`)),
]);

const isToken = (path: KeyPath): boolean => /token$/i.test(String(path.at(-1)));

const isObject = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null;

function changes(before: unknown, after: unknown, path: KeyPath): string[] {
  if (RELOADED.has(nameOf(path)) || isToken(path)) return [];
  if (Array.isArray(before) && Array.isArray(after)) {
    const isSame =
      before.length === after.length &&
      before.every((item, at) => changes(item, after[at], [...path, at]).length === 0);
    return isSame ? [] : [nameOf(path)];
  }
  // A hop or an address is an object here, but one value in the file.
  if (!isObject(before) || !isObject(after) || 'host' in before)
    return isDeepStrictEqual(before, after) ? [] : [nameOf(path)];
  return Object.keys({ ...before, ...after }).flatMap((key) => changes(before[key], after[key], [...path, key]));
}

/** The names of the settings that differ from those of the start, and that only a restart applies. */
export const needingRestart = (started: Settings, next: Settings): string[] => changes(started, next, []);
