import { UserError } from '../platform/errors.js';
import { printable } from '../platform/terminal.js';

const MAX_SHOWN = 50;

export type KeyPath = readonly PropertyKey[];

/** `message` goes on from the name of the key: "users[2].id" + "is missing: ...". */
export interface Fault {
  path: KeyPath;
  message: string;
  /** Known only where the fault was found in the text itself. */
  line?: number;
}

export function nameOf(path: KeyPath): string {
  return path.map((key, at) => (typeof key === 'number' ? `[${key}]` : `${at ? '.' : ''}${String(key)}`)).join('');
}

export function placeOf(file: string, line: number | undefined): string {
  return line === undefined ? file : `${file}:${line}`;
}

/** One error with a line for each fault, so that they can all be mended in one go. */
export function errorListing(faults: string[]): UserError {
  const lines = faults.slice(0, MAX_SHOWN).map(printable);
  if (faults.length > MAX_SHOWN) lines.push(`... and ${faults.length - MAX_SHOWN} more`);
  return new UserError(lines.join('\n'));
}
