/** The frames of RFC 4975 section 9. A body has no length and no limit, so it is read in pieces. */
import { MSRP_LIMITS } from './limits.js';

/** The stream cannot be read any further. */
export class FramingError extends Error {
  override readonly name = 'FramingError';
}

/** More follows, this is the last chunk, or the message is abandoned. */
export type Flag = '+' | '$' | '#';

/** The start of a request, which has a method, or of a response, which has a status. */
export interface Head {
  id: string;
  method?: string;
  status?: number;
  comment?: string;
  /** By name in lower case. */
  headers: Map<string, string>;
}

export type FramePiece = { kind: 'head'; head: Head } | { kind: 'body'; bytes: Buffer } | { kind: 'end'; flag: Flag };

const CRLF = Buffer.from('\r\n');
const HYPHENS = '-------';
const START_LINE = /^MSRP ([\w.+%=-]{1,64}) (?:(\d{3})(?: (.*))?|([A-Z]+))$/s;
/** The flag and the CRLF. */
const AFTER_ID = 3;

const isFlag = (text: string): text is Flag => text === '+' || text === '$' || text === '#';

function headFrom(line: string): Head {
  const [, id, status, comment, method] = START_LINE.exec(line) ?? [];
  if (id === undefined) throw new FramingError('a frame does not start with an MSRP start line');
  return { id, method, status: status === undefined ? undefined : Number(status), comment, headers: new Map() };
}

export class FrameReader {
  private rest: Buffer = Buffer.alloc(0);
  private at = 0;
  private head: Head | undefined;
  private headBytes = 0;
  /** Set while a body is read: what its end-line starts with. */
  private delimiter: Buffer | undefined;
  /** The CRLF of the empty line is searched too, because some peers let it open the end-line of an empty body. */
  private notBody = 0;

  /** Each head is followed by the pieces of its body, if any, and an end. Throws a FramingError. */
  *read(chunk: Buffer): Generator<FramePiece> {
    this.rest = this.at < this.rest.length ? Buffer.concat([this.rest.subarray(this.at), chunk]) : chunk;
    this.at = 0;
    while (yield* this.delimiter ? this.readBody(this.delimiter) : this.readHead());
  }

  /** False when more input is needed. */
  private *readHead(): Generator<FramePiece, boolean> {
    for (;;) {
      const end = this.rest.indexOf(CRLF, this.at);
      const length = (end < 0 ? this.rest.length : end + CRLF.length) - this.at;
      if (this.headBytes + length > MSRP_LIMITS.headBytes) throw new FramingError('the head of a frame is too long');
      if (end < 0) return false;
      const line = this.rest.toString('utf8', this.at, end);
      const { head } = this;
      this.headBytes += length;
      this.at += length;
      if (!head) {
        if (line !== '') this.head = headFrom(line);
        continue;
      }
      if (line !== '' && !line.startsWith(HYPHENS)) {
        const colon = line.indexOf(':');
        if (colon < 1) throw new FramingError('a header has no name');
        head.headers.set(line.slice(0, colon).toLowerCase(), line.slice(colon + 1).trim());
        continue;
      }
      yield* this.endHead(head, line);
      return true;
    }
  }

  private *endHead(head: Head, line: string): Generator<FramePiece> {
    this.head = undefined;
    this.headBytes = 0;
    yield { kind: 'head', head };
    if (line === '') {
      this.delimiter = Buffer.from(`\r\n${HYPHENS}${head.id}`);
      this.at -= this.notBody = CRLF.length;
      return;
    }
    const flag = line.slice(-1);
    if (line.slice(HYPHENS.length, -1) !== head.id || !isFlag(flag)) throw new FramingError('an end-line is wrong');
    yield { kind: 'end', flag };
  }

  private *readBody(delimiter: Buffer): Generator<FramePiece, boolean> {
    const { rest } = this;
    const endLineBytes = delimiter.length + AFTER_ID;
    let end = rest.indexOf(delimiter, this.at);
    let flag: Flag | undefined;
    for (; end >= 0 && end + endLineBytes <= rest.length; end = rest.indexOf(delimiter, end + 1)) {
      const after = rest.toString('latin1', end + delimiter.length, end + endLineBytes);
      const first = after.charAt(0);
      if (!isFlag(first) || !after.endsWith('\r\n')) continue;
      flag = first;
      break;
    }
    // What may be the start of the end-line is held back.
    if (!flag) end = rest.length - endLineBytes + 1;
    const start = this.at + this.notBody;
    if (end > start) {
      this.at = end;
      this.notBody = 0;
      yield { kind: 'body', bytes: rest.subarray(start, end) };
    }
    if (!flag) return false;
    this.at = end + endLineBytes;
    this.delimiter = undefined;
    yield { kind: 'end', flag };
    return true;
  }
}

export interface Paths {
  to: string;
  from: string;
}

const oneLine = (text: string): string => text.replace(/\p{Cc}/gu, ' ');

/** `what` is a method, or a status with its comment. Content-Type must be the last of `headers`. */
export function formatHead(id: string, what: string, { to, from }: Paths, headers: readonly string[] = []): string {
  let head = '';
  for (const line of [`MSRP ${id} ${what}`, `To-Path: ${to}`, `From-Path: ${from}`, ...headers]) {
    head += `${oneLine(line)}\r\n`;
  }
  return head;
}

export const endLine = (id: string, flag: Flag = '$'): string => `${HYPHENS}${id}${flag}\r\n`;

/** Counts from 0, unlike the header. Undefined if it cannot be read. Its end is left out: the body's length counts. */
export function readByteRange(value = '1-*/*'): { offset: number; total?: number } | undefined {
  const [, start, total] = /^(\d{1,15})-(?:\d{1,15}|\*)\/(\d{1,15}|\*)$/.exec(value) ?? [];
  if (start === undefined) return undefined;
  return { offset: Math.max(0, Number(start) - 1), total: total === '*' ? undefined : Number(total) };
}
