import { SIP_LIMITS } from '../limits.js';
import { asBuffer, Headers, type SipMessage } from './message.js';
import { isToken } from './syntax.js';

export const CR = 0x0d;
export const LF = 0x0a;
const SPACE = 0x20;
const TAB = 0x09;
const REQUEST_LINE = /^(\S+)[ \t]+(\S+)[ \t]+SIP\/(\d+\.\d+)$/i;
const STATUS_LINE = /^SIP\/2\.0[ \t]+([1-6]\d\d)(?:[ \t](.*))?$/is;

/** The sender's mistake, with the status that answers it. The message never quotes the input. */
export class SipError extends Error {
  override readonly name: string = 'SipError';

  /** @param headers What could be read of a request that is owed an answer. */
  constructor(
    readonly status: number,
    message: string,
    readonly headers?: Headers,
  ) {
    super(message);
  }
}

interface Fault {
  readonly status: number;
  readonly reason: string;
}

interface HeaderBlock {
  readonly headers: Headers;
  /** The first thing that was wrong. The other lines are read all the same, so that the sender can be told. */
  readonly fault: Fault | undefined;
}

/** Reads header lines from `start` to the end of the text. Lines end in CRLF or a bare LF, and may be folded. */
export function readHeaders(text: string, start: number): HeaderBlock {
  const lines: [string, string][] = [];
  let fault: Fault | undefined;
  for (let at = start, end: number; at < text.length; at = end + 1) {
    end = text.indexOf('\n', at);
    if (end < 0) end = text.length;
    const line = text.slice(at, text.charCodeAt(end - 1) === CR ? end - 1 : end);
    if (line === '') continue;
    if (line.includes('\r')) {
      fault ??= { status: 400, reason: 'a header holds a bare CR' };
      continue;
    }
    const first = line.charCodeAt(0);
    const previous = first === SPACE || first === TAB ? lines.at(-1) : undefined;
    if (previous) {
      const more = line.trim();
      if (more !== '') previous[1] += previous[1] === '' ? more : ` ${more}`;
      continue;
    }
    const colon = line.indexOf(':');
    const name = colon < 0 ? '' : line.slice(0, colon).trimEnd();
    if (!isToken(name)) fault ??= { status: 400, reason: 'a header line is not "Name: value"' };
    else if (lines.length < SIP_LIMITS.headers) lines.push([name, line.slice(colon + 1).trim()]);
    else fault ??= { status: 513, reason: `there are more than ${SIP_LIMITS.headers} headers` };
  }
  return { headers: new Headers(lines), fault };
}

/** Where the body starts, if an empty line is complete between `from` and `to`; otherwise -1. */
export function findBodyStart(bytes: Buffer, from: number, to: number): number {
  for (let at = from; at < to - 1; at++) {
    if (bytes[at] !== LF) continue;
    if (bytes[at + 1] === LF) return at + 2;
    if (bytes[at + 1] === CR && at + 2 < to && bytes[at + 2] === LF) return at + 3;
  }
  return -1;
}

/** The Content-Length: undefined if there is none, NaN if it is not one number. */
export function declaredLength(headers: Headers): number | undefined {
  let length: number | undefined;
  for (const value of headers.all('content-length')) {
    if (!/^\d+$/.test(value) || (length !== undefined && length !== Number(value))) return NaN;
    length = Number(value);
  }
  return length;
}

function sizeFault(headBytes: number, bodyBytes: number, available: number): Fault | undefined {
  if (Number.isNaN(bodyBytes)) return { status: 400, reason: 'Content-Length is not one number' };
  if (headBytes + bodyBytes > SIP_LIMITS.messageBytes) {
    return { status: 513, reason: `the message is larger than ${SIP_LIMITS.messageBytes} octets` };
  }
  if (bodyBytes > available) return { status: 400, reason: 'the body is shorter than Content-Length says' };
  return undefined;
}

function unendedHeadFault(bytes: number): Fault {
  return bytes > SIP_LIMITS.headBytes
    ? { status: 513, reason: `the headers are larger than ${SIP_LIMITS.headBytes} octets` }
    : { status: 400, reason: 'no empty line ends the headers' };
}

/** Reads one whole message, or throws a SipError. The body shares the memory of the input. */
export function parseMessage(input: Uint8Array): SipMessage {
  const bytes = asBuffer(input);
  let start = 0;
  while (bytes[start] === CR || bytes[start] === LF) start++; // RFC 3261 7.5
  const headLimit = Math.min(bytes.length, start + SIP_LIMITS.headBytes);
  const bodyStart = findBodyStart(bytes, start, headLimit);
  const head = bytes.toString('utf8', start, bodyStart < 0 ? headLimit : bodyStart);
  const startLineEnd = head.includes('\n') ? head.indexOf('\n') : head.length;
  const startLine = head.slice(0, startLineEnd).trimEnd();
  const { headers, fault: headerFault } = readHeaders(head, startLineEnd + 1);

  // RFC 3261 18.3: a datagram needs no Content-Length, and octets beyond it are dropped.
  const available = bytes.length - bodyStart;
  const length = declaredLength(headers) ?? available;
  const fault =
    bodyStart < 0
      ? unendedHeadFault(bytes.length - start)
      : (headerFault ?? sizeFault(bodyStart - start, length, available));
  const body = bytes.subarray(bodyStart, bodyStart + length);

  if (/^SIP\//i.test(startLine)) {
    const [, status, reason = ''] = STATUS_LINE.exec(startLine) ?? [];
    if (status === undefined) throw new SipError(400, 'the status line is not "SIP/2.0 code reason"');
    if (fault) throw new SipError(fault.status, fault.reason);
    return { status: Number(status), reason: reason.trim(), headers, body };
  }

  const answerable = startLine.startsWith('ACK ') ? undefined : headers;
  const [, method = '', uri = '', version] = REQUEST_LINE.exec(startLine) ?? [];
  if (!isToken(method)) throw new SipError(400, 'the first line is not "METHOD uri SIP/2.0"', answerable);
  if (version !== '2.0') throw new SipError(505, 'only SIP/2.0 is spoken here', answerable);
  if (fault) throw new SipError(fault.status, fault.reason, answerable);
  return { method, uri, headers, body };
}

export function parseCSeq(headers: Headers): { number: number; method: string } | undefined {
  const match = /^(\d+)[ \t]+(\S+)$/.exec(headers.get('cseq') ?? '');
  if (!match || Number(match[1]) >= 2 ** 32) return undefined;
  return { number: Number(match[1]), method: match[2] ?? '' };
}
