/** `mcdata decode`: tells what it has been given, and has that explained. */
import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { isCaptureFile, readCaptureFile, type Frame } from '../../capture/captureFile.js';
import { readHexDumps } from '../../capture/hexDump.js';
import { linkTypeOf } from '../../capture/ip.js';
import { loggedSipIn, type Logged } from '../../capture/loggedSip.js';
import { MEDIA_TYPE } from '../../codec/constants.js';
import { excerpt } from '../../codec/error.js';
import { explainBody, xmlTypeOf } from '../../codec/explain.js';
import { decodeText } from '../../codec/text.js';
import { UserError } from '../../platform/errors.js';
import { printable } from '../../platform/terminal.js';
import { parseMessage, SipError } from '../../sip/message/parse.js';
import { fromHex, readFile, readStandardInput } from './input.js';
import { explainSip, reasonOf, type Print } from './sipMessage.js';
import { explainAtLines, explainTetraPdu } from './tetra.js';
import { explainTraffic } from './traffic.js';

interface Output {
  print: Print;
  /** Of a capture, only the list of messages. */
  list?: boolean;
}

/** Readers of other kinds of text. Each gives undefined for text that is not of its kind. */
const TEXT_READERS: ((text: string) => Iterable<string> | undefined)[] = [explainAtLines];

const TAB = 9;
const HEAD_OCTETS = 1024;
const MOST_FAULTS_NAMED = 10;
const SIP_START_LINE = /^[\r\n]*(?:SIP\/\d|\S+[ \t]+\S+[ \t]+SIP\/\d)/i;
/** After any byte-order mark, and in UTF-16 too. */
const XML_START = /^(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\0\s]*<\0?[?!a-z]/i;
/** A MessagePack map that begins as a snapshot or an export does. */
const SAVED_START = /^[\x80-\x8f](?:\xa6format|\xa4kind)/;
const UTF_16_MARK = /^(?:\xff\xfe|\xfe\xff)/;

function reading<Value>(what: string, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    throw new UserError(printable(`Cannot read this as ${what}: ${reasonOf(error)}`));
  }
}

function failOn(faults: string[], advice = ''): void {
  const more = faults.length > MOST_FAULTS_NAMED ? ` and ${faults.length - MOST_FAULTS_NAMED} more` : '';
  if (faults.length > 0)
    throw new UserError(printable(`Cannot read ${faults.slice(0, MOST_FAULTS_NAMED).join(', ')}${more}.${advice}`));
}

function explainOneMessage(bytes: Buffer, print: Print): void {
  const message = reading('a SIP message', () => parseMessage(bytes));
  const faults = explainSip(message, print);
  const rest = bytes.subarray(message.body.byteOffset - bytes.byteOffset + message.body.length);
  if (/\S/.test(rest.toString('latin1'))) {
    print('');
    print(`${rest.length} more octets follow the end that Content-Length gives, and were not decoded.`);
  }
  failOn(faults);
}

function explainLog(logged: Logged[], print: Print): void {
  const faults = logged.flatMap(({ line, message }, index) => {
    if (index > 0) print('');
    if (logged.length > 1) print(`Line ${line}:`);
    if (message instanceof SipError) return [`the message in line ${line} (${message.message})`];
    return explainSip(message, print).map((fault) =>
      logged.length > 1 ? `${fault} of the message in line ${line}` : fault,
    );
  });
  failOn(faults, ' Logs and editors often change binary parts; a capture keeps them.');
}

function explainXml(bytes: Buffer, print: Print): void {
  const type = reading('XML', () => xmlTypeOf(bytes));
  if (type === undefined) throw new UserError('This XML is not a document that MCData uses.');
  [type, ...reading('XML', () => explainBody(type, bytes)).map((line) => `  ${line}`)].forEach((line) => print(line));
}

function textIn(bytes: Buffer): string | undefined {
  try {
    return decodeText(bytes);
  } catch {
    return undefined;
  }
}

function explainOctets(bytes: Buffer, { print, list }: Output): void | Promise<void> {
  const head = bytes.toString('latin1', 0, HEAD_OCTETS);
  if (isCaptureFile(bytes)) return explainTraffic(readCaptureFile(bytes), print, list);
  // Only these need the machines, which take a while to load.
  if (SAVED_START.test(head))
    return import('./decodeSaved.js').then(({ explainSaved }) => explainSaved(bytes).forEach((line) => print(line)));
  if (XML_START.test(head)) return explainXml(bytes, print);

  // A binary message begins with its type, which is no character, and its text may quote SIP.
  const mayBeLog = (bytes[0] ?? 0) >= TAB;
  const logged = mayBeLog ? loggedSipIn(UTF_16_MARK.test(head) ? Buffer.from(textIn(bytes) ?? '') : bytes) : [];
  const isAsSent = SIP_START_LINE.test(head) && bytes.includes('\r\n\r\n') && logged.length <= 1;
  if (logged.length > 0 && !isAsSent) return explainLog(logged, print);
  if (SIP_START_LINE.test(head)) return explainOneMessage(bytes, print);
  if (/^[\t\n\r -~]{24}/.test(head)) throw new UserError('This text holds no SIP message, XML or hex.');
  reading('a SIP message, XML or a binary MCData message', () => explainBody(MEDIA_TYPE.signalling, bytes)).forEach(
    (line) => print(line),
  );
}

async function explainInTurn(dumps: Buffer[], output: Output): Promise<void> {
  for (const [index, dump] of dumps.entries()) {
    if (index > 0) output.print('');
    await explainOctets(dump, output);
  }
}

/** Dumps of whole packets make a capture. */
function explainDumps(dumps: [Buffer, ...Buffer[]], output: Output): void | Promise<void> {
  const linkType = dumps.map(linkTypeOf).find((type) => type !== undefined);
  if (linkType === undefined)
    return dumps.length === 1 ? explainOctets(dumps[0], output) : explainInTurn(dumps, output);
  const frames = dumps.map((bytes, index): Frame => ({ number: index + 1, linkType, bytes }));
  return explainTraffic({ frames, isCutShort: false }, output.print, output.list);
}

/** Text that stands for octets is read first. */
export function explain(bytes: Buffer, output: Output): void | Promise<void> {
  const head = bytes.toString('latin1', 0, HEAD_OCTETS);
  const text = isCaptureFile(bytes) || SIP_START_LINE.test(head) ? undefined : textIn(bytes);
  if (text === undefined) return explainOctets(bytes, output);
  for (const read of TEXT_READERS) {
    const lines = read(text);
    if (!lines) continue;
    for (const line of lines) output.print(line);
    return;
  }
  const [dump = fromHex(text), ...others] = readHexDumps(text);
  return dump ? explainDumps([dump, ...others], output) : explainOctets(bytes, output);
}

function decode(words: string[], { list, tetra }: { list?: boolean; tetra?: boolean }): void | Promise<void> {
  const output: Output = { list, print: (line) => process.stdout.write(`${printable(line)}\n`) };
  const input = words.join(' ');
  if (tetra) return explainTetraPdu(input).forEach((line) => output.print(line));
  if (input === '' && process.stdin.isTTY) throw new UserError('give a file, hex, or "-" to read standard input');
  if (input === '' || input === '-') return readStandardInput().then((bytes) => explain(bytes, output));
  if (existsSync(input)) return explain(readFile(input), output);
  if (input.includes('\n') || TEXT_READERS.some((read) => read(input)) || fromHex(input))
    return explain(Buffer.from(input), output);
  throw new UserError(`"${printable(excerpt(input, 200))}" is neither a file nor hex.`);
}

export function addDecodeCommand(program: Command): void {
  program
    .command('decode')
    .description(
      'explain a capture, SIP from a log, a hex dump, a binary or XML body, AT lines, a snapshot or an export',
    )
    .argument('[file-or-hex...]', 'a file, the octets in hex, or "-" for standard input')
    .option('--list', 'of a capture, only list each message with its notifications')
    .option('--tetra', 'the hex is a TETRA SDS, or a status if it has four digits')
    .action(decode);
}
