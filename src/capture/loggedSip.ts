// SIP messages in a log: among other lines, behind a prefix on each line, or on one line with escapes.
import type { SipMessage } from '../sip/message/message.js';
import { declaredLength, findBodyStart, parseMessage, readHeaders, SipError } from '../sip/message/parse.js';
import { START_LINE } from './startLine.js';

const LONGEST_PREFIX = 300;
/** How JSON, C and syslog write a line end. */
const ESCAPED_LINE_END = /^[^\r\n\\#]*(?:\\r\\n|\\n|#015#012|#012)/;
const ESCAPE = /\\(?:u00([\da-f]{2})|x([\da-f]{2})|([^ux]))|#([0-3][0-7]{2})/gi;
const CONTROLS: Record<string, string> = { r: '\r', n: '\n', t: '\t', b: '\b', f: '\f' };

export interface Logged {
  /** From 1. */
  line: number;
  message: SipMessage | SipError;
}

function unescaped(line: string): string {
  const isSyslog = !ESCAPED_LINE_END.exec(line)?.[0].endsWith('n');
  return line.replace(ESCAPE, (whole, unit?: string, octet?: string, letter?: string, octal?: string) => {
    if (isSyslog !== (octal !== undefined)) return whole;
    if (letter !== undefined) return CONTROLS[letter] ?? letter;
    return String.fromCharCode(octal === undefined ? parseInt(unit ?? octet ?? '', 16) : parseInt(octal, 8));
  });
}

/** The lines of one message have the same prefix but for its numbers, or else they are indented alike. */
function withoutPrefixes(text: string, prefix: string): string {
  const literal = prefix
    .trimEnd()
    .replace(/[.*+?^${}()|[\]\\]/g, '\\$&')
    .replace(/\d+/g, '\\d+');
  const like = `\\n${literal}[ \\t]{0,${prefix.length - prefix.trimEnd().length}}`;
  const secondLine = text.slice(text.indexOf('\n'));
  if (literal !== '' && new RegExp(`^${like}`).test(secondLine)) return text.replace(new RegExp(like, 'g'), '\n');
  const indent = /^\n([ \t]*)/.exec(secondLine)?.[1]?.length ?? 0;
  return indent === 0 ? text : text.replace(new RegExp(`\\n[ \\t]{1,${indent}}`, 'g'), '\n');
}

function asSent(text: string, prefix: string): string {
  if (ESCAPED_LINE_END.test(text)) return unescaped(text.split('\n', 1)[0] ?? '');
  const bare = withoutPrefixes(text, prefix);
  // ngrep prints each CR as a dot.
  return /^[^\n]*\.\r?\n[^\n]*\.\r?\n/.test(bare) ? bare.replace(/\.\r?\n/g, '\r\n') : bare;
}

/** A log changes line ends and loses the last empty line, so Content-Length only bounds the body. */
function readLoosely(text: string): SipMessage {
  const bytes = Buffer.from(text, 'latin1');
  const found = findBodyStart(bytes, 0, bytes.length);
  const allLines = bytes.toString('utf8', 0, found < 0 ? bytes.length : found).split(/\r*\n/);
  const strayAt = allLines.findIndex((line, index) => index > 0 && !/^(?:[A-Za-z][\w.-]*[ \t]*:|[ \t]+\S)/.test(line));
  const lines = strayAt < 0 ? allLines : allLines.slice(0, strayAt);
  const message = parseMessage(Buffer.from(`${lines[0]}\r\n\r\n`));
  const { headers } = readHeaders(lines.slice(1).join('\n'), 0);
  const rest = bytes.subarray(found < 0 ? bytes.length : found);
  const type = headers.get('content-type');
  if (type === undefined || /^multipart\//i.test(type)) return { ...message, headers, body: type ? rest : Buffer.of() };

  const endOfXml = /xml/i.test(type) && /<([\w:.-]+)[\s>][^]*?<\/\1>/.exec(rest.toString('latin1', 0, 2 ** 16));
  const length = endOfXml ? endOfXml.index + endOfXml[0].length : declaredLength(headers);
  return { ...message, headers, body: rest.subarray(0, Number.isNaN(length) ? undefined : length) };
}

/** The message at the start of these octets and its length, if it is just as it was sent. */
function intact(bytes: Buffer): { message: SipMessage; octets: number } | undefined {
  try {
    const message = parseMessage(bytes);
    const bodyAt = message.body.byteOffset - bytes.byteOffset;
    const isExact = declaredLength(message.headers) !== undefined && bytes[bodyAt - 2] === 0x0d;
    return isExact ? { message, octets: bodyAt + message.body.length } : undefined;
  } catch (error) {
    if (error instanceof SipError) return undefined;
    throw error;
  }
}

function readOrFault(text: string): SipMessage | SipError {
  try {
    return readLoosely(text);
  } catch (error) {
    if (error instanceof SipError) return error;
    throw error;
  }
}

export function loggedSipIn(bytes: Buffer): Logged[] {
  const text = bytes.toString('latin1');
  const starts = Array.from(text.matchAll(START_LINE), ({ index }) => index);
  const found: Logged[] = [];
  let line = 1;
  let lineStart = 0;
  let lineEnd = text.indexOf('\n');
  let readTo = 0;
  for (const [index, start] of starts.entries()) {
    if (start < readTo) continue;
    for (; lineEnd >= 0 && lineEnd < start; lineEnd = text.indexOf('\n', lineStart))
      [line, lineStart] = [line + 1, lineEnd + 1];
    const upToNext = text.slice(start, starts[index + 1]);
    const exact = upToNext.includes('\r\n\r\n') ? intact(bytes.subarray(start)) : undefined;
    if (exact) readTo = start + exact.octets;
    const prefix = start - lineStart > LONGEST_PREFIX ? '' : text.slice(lineStart, start);
    const message = exact?.message ?? readOrFault(asSent(upToNext, prefix));
    // A log may also quote a first line alone.
    if (message instanceof SipError || message.headers.lines.length > 0) found.push({ line, message });
  }
  return found;
}
