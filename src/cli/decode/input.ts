/** The octets that `decode` is given: in a file, on standard input, or as its arguments. */
import { readFileSync, statSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { messageOf, UserError } from '../../platform/errors.js';
import { printable } from '../../platform/terminal.js';

const MAX_MIB = 256;
const MAX_OCTETS = MAX_MIB * 2 ** 20;
const TOO_LARGE = `it is larger than ${MAX_MIB} MiB; editcap can cut a capture into smaller ones`;

/** Hex as tools print it: with spaces, colons, commas, "0x" or "\x". */
export function fromHex(text: string): Buffer | undefined {
  const digits = text.replace(/0x|\\x|[\s:,]/gi, '');
  if (digits === '' || /[^\da-f]/i.test(digits)) return undefined;
  if (digits.length % 2 === 1) throw new UserError(`The hex has ${digits.length} digits, but each octet takes two.`);
  return Buffer.from(digits, 'hex');
}

function unzipped(bytes: Buffer): Buffer {
  if (bytes.toString('hex', 0, 3) !== '1f8b08') return bytes;
  try {
    return gunzipSync(bytes, { maxOutputLength: MAX_OCTETS });
  } catch (error) {
    throw (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE' ? new Error(TOO_LARGE) : error;
  }
}

const unreadable = (what: string, error: unknown): UserError =>
  new UserError(printable(`Cannot read ${what}: ${messageOf(error)}.`));

export function readFile(file: string): Buffer {
  try {
    const stats = statSync(file);
    if (stats.isDirectory()) throw new Error('it is a folder');
    if (stats.isCharacterDevice() || stats.isBlockDevice()) throw new Error('it is a device');
    if (stats.size > MAX_OCTETS) throw new Error(TOO_LARGE);
    return unzipped(readFileSync(file));
  } catch (error) {
    throw unreadable(file, error);
  }
}

export async function readStandardInput(): Promise<Buffer> {
  try {
    const chunks: Buffer[] = [];
    let octets = 0;
    for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
      if ((octets += chunk.length) > MAX_OCTETS) throw new Error(TOO_LARGE);
      chunks.push(chunk);
    }
    return unzipped(Buffer.concat(chunks));
  } catch (error) {
    throw unreadable('standard input', error);
  }
}
