import { createHash } from 'node:crypto';
import { SIP_LIMITS } from '../limits.js';
import { asBuffer } from './message.js';
import { CR, findBodyStart, LF, readHeaders, SipError } from './parse.js';
import { closingQuote, isToken, oneLine, parseParams } from './syntax.js';
import { decodeTransfer } from './transferEncoding.js';
import { quote } from './uri.js';

export interface Part {
  /** In lower case, without parameters. */
  readonly type: string;
  readonly body: Uint8Array;
  readonly charset?: string;
}

interface MediaType {
  readonly type: string;
  readonly params: Map<string, string>;
}

/** RFC 2045 5.1 allows (comments) in MIME headers. */
function withoutComments(text: string): string {
  if (!text.includes('(')) return text;
  let kept = '';
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const character = text.charAt(at);
    if (character === '(') depth++;
    else if (depth > 0) {
      if (character === ')') depth--;
      else if (character === '\\') at++;
    } else if (character === '"') {
      const end = closingQuote(text, at);
      kept += text.slice(at, end + 1);
      at = end;
    } else kept += character;
  }
  return kept;
}

/** The type and subtype alone, in lower case. */
export function bareType(text: string): string {
  const plain = withoutComments(text);
  const semicolon = plain.indexOf(';');
  return (semicolon < 0 ? plain : plain.slice(0, semicolon)).replace(/\s/g, '').toLowerCase();
}

export function parseMediaType(text: string): MediaType {
  const plain = withoutComments(text);
  const semicolon = plain.indexOf(';');
  return {
    type: bareType(plain),
    params: semicolon < 0 ? new Map<string, string>() : parseParams(plain.slice(semicolon)),
  };
}

/** The parts of a body in their order, with nested multiparts flattened. Any other body is one part; none is none. */
export function readParts(contentType: string | undefined, body: Uint8Array): Part[] {
  if (body.length === 0) return [];
  if (contentType === undefined) throw new SipError(400, 'the body has no Content-Type');
  const parts: Part[] = [];
  collectParts(contentType, asBuffer(body), 0, parts);
  return parts;
}

/** A fast path for the headers that nearly every part has. Any others go to the general parser. */
const PLAIN_PART_HEAD = /Content-Type: (application\/[a-z\d.+-]{1,127})\r\n\r\n/y;

function collectParts(contentType: string, body: Buffer, depth: number, parts: Part[]): void {
  const { type, params } = parseMediaType(contentType);
  if (!type.startsWith('multipart/')) {
    if (parts.length === SIP_LIMITS.parts) throw tooManyParts();
    const charset = params.get('charset')?.toLowerCase();
    parts.push(charset ? { type, body, charset } : { type, body });
    return;
  }
  if (depth === SIP_LIMITS.multipartDepth) {
    throw new SipError(413, `multipart bodies are nested more than ${SIP_LIMITS.multipartDepth} deep`);
  }
  // Latin-1 has one character for each octet, so the text is searched and the octets are cut at the same offsets.
  const text = body.toString('latin1');
  for (const [start, end] of partRanges(text, params.get('boundary') ?? boundaryOfFirstLine(text))) {
    PLAIN_PART_HEAD.lastIndex = start;
    const plainType = PLAIN_PART_HEAD.exec(text)?.[1];
    if (plainType !== undefined && PLAIN_PART_HEAD.lastIndex <= end && parts.length < SIP_LIMITS.parts) {
      parts.push({ type: plainType, body: body.subarray(PLAIN_PART_HEAD.lastIndex, end) });
      continue;
    }
    const bodyStart = partBodyStart(body, start, end);
    const { headers, fault } = readHeaders(text.slice(start, bodyStart), 0);
    if (fault) throw new SipError(fault.status, `in a body part, ${fault.reason}`);
    const encoding = headers.get('content-transfer-encoding');
    const content = body.subarray(bodyStart, end);
    const decoded = encoding ? decodeTransfer(bareType(encoding), content) : content;
    collectParts(headers.get('content-type') ?? 'text/plain', decoded, depth + 1, parts);
  }
}

function tooManyParts(): SipError {
  return new SipError(413, `the body has more than ${SIP_LIMITS.parts} parts`);
}

/** RFC 2046 5.1.1: a part may have no headers, or nothing but headers. */
function partBodyStart(body: Buffer, start: number, end: number): number {
  // The search begins at the LF of the delimiter line, so that it finds an empty first line too.
  const bodyStart = findBodyStart(body, start - 1, end);
  return bodyStart < 0 ? end : bodyStart;
}

/** Some stacks drop the boundary parameter. */
function boundaryOfFirstLine(text: string): string {
  const boundary = /^[\r\n]*--([^\r\n]+)/.exec(text)?.[1];
  if (boundary === undefined) throw new SipError(400, 'the multipart body has no boundary parameter');
  return boundary.trimEnd();
}

/** What may follow a boundary on its line: the two dashes of the last one, padding, and the end of the line. */
const AFTER_BOUNDARY = /(--)?[ \t]*(\r\n|\n|\r?$)/y;

function partRanges(text: string, boundary: string): [start: number, end: number][] {
  if (boundary === '' || boundary.length > SIP_LIMITS.boundaryLength) {
    throw new SipError(400, `the multipart boundary is empty or longer than ${SIP_LIMITS.boundaryLength} characters`);
  }
  const delimiter = `--${boundary}`;
  const ranges: [number, number][] = [];
  let start = -1;
  let linesEndInCrlf = true;
  for (let at = text.indexOf(delimiter); at >= 0; at = text.indexOf(delimiter, at + delimiter.length)) {
    if (at > 0 && text.charCodeAt(at - 1) !== LF) continue;
    AFTER_BOUNDARY.lastIndex = at + delimiter.length;
    const after = AFTER_BOUNDARY.exec(text);
    if (!after) continue;
    if (start >= 0) {
      if (ranges.length === SIP_LIMITS.parts) throw tooManyParts();
      // Only the one line end belongs to the delimiter. Where lines end in a bare LF, a CR before it is content.
      const lineEnd = linesEndInCrlf && text.charCodeAt(at - 2) === CR ? 2 : 1;
      ranges.push([start, Math.max(start, at - lineEnd)]);
    }
    if (after[1] !== undefined) {
      if (ranges.length === 0) throw new SipError(400, 'the multipart body has no parts');
      return ranges;
    }
    start = AFTER_BOUNDARY.lastIndex;
    linesEndInCrlf = after[2] === '\r\n';
  }
  throw new SipError(400, `the multipart body has no ${start < 0 ? 'opening' : 'closing'} boundary`);
}

const USUAL_BOUNDARY = 'next-part';

function boundaryFor(parts: readonly Part[]): string {
  let boundary = USUAL_BOUNDARY;
  while (parts.some(({ body }) => asBuffer(body).includes(boundary, 0, 'latin1'))) {
    // A body could contain every boundary that a counter would try, but not its own digest, so this loop ends.
    const digest = createHash('sha256').update(boundary);
    for (const { body } of parts) digest.update(body);
    boundary = digest.digest('hex').slice(0, 32);
  }
  return boundary;
}

function contentTypeOf({ type, charset }: Part): string {
  return oneLine(charset === undefined ? type : `${type};charset=${isToken(charset) ? charset : quote(charset)}`);
}

/** One part is the whole body; several make a multipart/mixed. The same parts always give the same octets. */
export function writeParts(parts: readonly Part[]): { contentType: string; body: Buffer } {
  const [first] = parts;
  if (first && parts.length === 1) return { contentType: contentTypeOf(first), body: asBuffer(first.body) };

  // Built as Latin-1 text with room for the contents, which takes fewer calls into Node than a buffer for each piece.
  const boundary = boundaryFor(parts);
  const contents: [Uint8Array, number][] = [];
  let frame = '';
  for (const part of parts) {
    frame += `--${boundary}\r\nContent-Type: ${contentTypeOf(part).replace(/[^ -~]/g, '?')}\r\n\r\n`;
    contents.push([part.body, frame.length]);
    frame += `${' '.repeat(part.body.length)}\r\n`;
  }
  const body = Buffer.from(`${frame}--${boundary}--\r\n`, 'latin1');
  for (const [content, offset] of contents) body.set(content, offset);
  return { contentType: `multipart/mixed;boundary=${boundary}`, body };
}
