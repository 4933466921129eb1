import { existsSync, readFileSync, statSync } from 'node:fs';
import type { Command } from 'commander';
import { MEDIA_TYPE } from '../codec/constants.js';
import { CodecError, excerpt } from '../codec/error.js';
import { explainBody, xmlTypeOf } from '../codec/explain.js';
import { decodeText } from '../codec/text.js';
import { messageOf, UserError } from '../platform/errors.js';
import { printable } from '../platform/terminal.js';
import { readParts } from '../sip/mime.js';
import { parseMessage, SipError } from '../sip/parse.js';

type Print = (line: string) => void;

const MAX_FILE_MIB = 256;
const HEAD_OCTETS = 1024;
const SIP_START_LINE = /^[\r\n]*(?:SIP\/\d|\S+[ \t]+\S+[ \t]+SIP\/\d)/i;
/** After any byte-order mark, and in UTF-16 too. */
const XML_START = /^(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\0\s]*</;
/** A MessagePack map that begins as a snapshot or an export does. */
const SAVED_START = /^[\x80-\x8f](?:\xa6format|\xa4kind)/;
const SECRET_HEADER = /^(?:proxy-)?authorization$/i;

/** Hex as tools print it: with spaces, colons, commas, "0x" or "\x". */
function fromHex(text: string): Buffer | undefined {
  const digits = text.replace(/0x|\\x|[\s:,]/gi, '');
  if (digits === '' || /[^\da-f]/i.test(digits)) return undefined;
  if (digits.length % 2 === 1) throw new UserError(`The hex has ${digits.length} digits, but each octet takes two.`);
  return Buffer.from(digits, 'hex');
}

function readFile(file: string): Buffer {
  try {
    const stats = statSync(file);
    if (stats.isDirectory()) throw new Error('it is a folder');
    if (stats.isCharacterDevice() || stats.isBlockDevice()) throw new Error('it is a device');
    if (stats.size > MAX_FILE_MIB * 2 ** 20) throw new Error(`it is larger than ${MAX_FILE_MIB} MiB`);
    return readFileSync(file);
  } catch (error) {
    throw new UserError(printable(`Cannot read ${file}: ${messageOf(error)}.`));
  }
}

function readInput(input: string): Buffer {
  if (existsSync(input)) {
    const bytes = readFile(input);
    return fromHexFile(bytes) ?? bytes;
  }
  const bytes = fromHex(input);
  if (!bytes) throw new UserError(`"${printable(excerpt(input, 200))}" is neither a file nor hex.`);
  return bytes;
}

function fromHexFile(bytes: Buffer): Buffer | undefined {
  let text: string;
  try {
    text = decodeText(bytes);
  } catch {
    return undefined;
  }
  return fromHex(text);
}

function reasonOf(error: unknown): string {
  if (error instanceof CodecError && error.line !== undefined) return `line ${error.line}: ${error.message}`;
  if (error instanceof CodecError || error instanceof SipError) return error.message;
  throw error;
}

/** A faulty part does not hide the others. */
function explainSip(bytes: Buffer, print: Print): void {
  const message = parseMessage(bytes);
  print('method' in message ? `${message.method} ${message.uri}` : `${message.status} ${message.reason}`);
  for (const [name, value] of message.headers.lines)
    print(`  ${name}: ${SECRET_HEADER.test(name) ? '(not shown)' : value}`);

  const faults: string[] = [];
  readParts(message.headers.get('content-type'), message.body).forEach(({ type, body, charset }, index) => {
    print('');
    print(`Part ${index + 1}: ${type}, ${body.length} octets`);
    try {
      for (const line of explainBody(type, body, charset)) print(`  ${line}`);
    } catch (error) {
      print(`  Cannot be read: ${reasonOf(error)}`);
      faults.push(`part ${index + 1} (${reasonOf(error)})`);
    }
  });

  const rest = bytes.subarray(message.body.byteOffset - bytes.byteOffset + message.body.length);
  if (/\S/.test(rest.toString('latin1'))) {
    print('');
    print(`${rest.length} more octets follow the end that Content-Length gives, and were not decoded.`);
  }
  if (faults.length > 0) throw new UserError(printable(`Cannot read ${faults.join(', ')}.`));
}

function decode(bytes: Buffer, head: string, print: Print): void {
  let what = 'a SIP message';
  try {
    if (SIP_START_LINE.test(head)) return explainSip(bytes, print);
    if (XML_START.test(head)) {
      what = 'XML';
      const type = xmlTypeOf(bytes);
      if (type === undefined) throw new UserError('This XML is not a document that MCData uses.');
      return [type, ...explainBody(type, bytes).map((line) => `  ${line}`)].forEach(print);
    }
    what = 'a SIP message, XML or a binary MCData message';
    explainBody(MEDIA_TYPE.signalling, bytes).forEach(print);
  } catch (error) {
    throw new UserError(printable(`Cannot read this as ${what}: ${reasonOf(error)}`));
  }
}

export function addDecodeCommand(program: Command): void {
  program
    .command('decode')
    .description('explain a SIP message, a binary or XML body, a snapshot or an export')
    .argument('<file-or-hex...>', 'a file, which may hold hex, or the octets in hex')
    .action((words: string[]) => {
      const bytes = readInput(words.join(' '));
      const head = bytes.toString('latin1', 0, HEAD_OCTETS);
      const print: Print = (line) => process.stdout.write(`${printable(line)}\n`);
      if (!SAVED_START.test(head)) return decode(bytes, head, print);
      // Only these need the machines, which take a while to load.
      return import('./decodeSaved.js').then(({ explainSaved }) => explainSaved(bytes).forEach(print));
    });
}
