// Octets to text, however the writer's editor or library saved them.
import { TextDecoder } from 'node:util';
import { excerpt, malformed } from './error.js';

const utf8 = new TextDecoder('utf-8', { fatal: true });

const DECLARED_ENCODING = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']*)["']/i;
const DECLARATION_OCTETS = 200;

/**
 * Charset labels under which 8-bit text is read as UTF-8: ASCII, and UTF-16, which some libraries declare by mistake.
 */
const READ_AS_UTF_8 = /^(?:utf-?8|(?:us-)?ascii|utf-?16(?:[bl]e)?|unicode|)$/i;

/**
 * The encoding is told by the first octets, else by `charset` (a Content-Type parameter), else by an XML declaration,
 * and is otherwise UTF-8: the order of RFC 7303 3.2. A byte-order mark is not part of the result.
 */
export function decodeText(bytes: Uint8Array, charset?: string): string {
  const decoder = decoderFor(bytes, charset);
  try {
    return decodeAll(decoder, bytes);
  } catch {
    const text = decodeAll(new TextDecoder(decoder.encoding), bytes);
    const encoding = decoder.encoding.toUpperCase();
    throw malformed(
      `found octets that are not ${encoding} text; save it as UTF-8`,
      lineAt(text, text.indexOf('\ufffd')),
    );
  }
}

/** IANA character set numbers (MIBenum). */
const ENCODING_BY_NUMBER = new Map([
  [3, 'utf-8'], // US-ASCII
  ...[1, 2, 3, 4, 5, 6, 7, 8, 9, 10].map((part) => [3 + part, `iso-8859-${part}`] as const),
  [17, 'shift_jis'],
  [18, 'euc-jp'],
  [38, 'euc-kr'],
  [106, 'utf-8'],
  [111, 'iso-8859-15'],
  [113, 'gbk'],
  [114, 'gb18030'],
  [1000, 'utf-16be'], // ISO-10646-UCS-2
  [1013, 'utf-16be'],
  [1014, 'utf-16le'],
  [2026, 'big5'],
  [2084, 'koi8-r'],
  ...[0, 1, 2, 3, 4, 5, 6, 7, 8].map((page) => [2250 + page, `windows-125${page}`] as const),
]);
const UTF_16_BY_MARK = 1015;

/** Text in the character set with this IANA number, or undefined if the set is unknown or the octets do not fit it. */
export function decodeCodedText(bytes: Uint8Array, mibEnum: number): string | undefined {
  const byMark = bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-16be';
  const encoding = mibEnum === UTF_16_BY_MARK ? byMark : ENCODING_BY_NUMBER.get(mibEnum);
  if (encoding === undefined) return undefined;
  try {
    return decodeAll(encoding === 'utf-8' ? utf8 : new TextDecoder(encoding, { fatal: true }), bytes);
  } catch {
    return undefined;
  }
}

/** The line, from 1, that holds this position. */
export function lineAt(text: string, position: number): number {
  const lineEnd = /\r\n?|\n/g;
  let line = 1;
  while (lineEnd.test(text) && lineEnd.lastIndex <= position) line++;
  return line;
}

function decoderFor(bytes: Uint8Array, charset: string | undefined): TextDecoder {
  const evident = evidentEncoding(bytes);
  const label = evident ?? (charset || declaredEncoding(bytes)).trim();
  if (!evident && READ_AS_UTF_8.test(label)) return utf8;
  try {
    return new TextDecoder(label, { fatal: true });
  } catch {
    throw malformed(`the encoding "${excerpt(label)}" is not supported; save it as UTF-8`, 1);
  }
}

/** From a byte-order mark, or from the zeros beside a first character that is ASCII (XML 1.0 appendix F). */
function evidentEncoding(bytes: Uint8Array): string | undefined {
  if (bytes.length < 2) return undefined;
  const first = bytes[0];
  const second = bytes[1];
  if (first === 0xef && second === 0xbb && bytes[2] === 0xbf) return 'utf-8';
  if (first === 0 && second === 0) return 'UTF-32';
  if (first === 0 || (first === 0xfe && second === 0xff)) return 'utf-16be';
  if (second === 0 || (first === 0xff && second === 0xfe)) {
    return bytes[2] === 0 && bytes[3] === 0 ? 'UTF-32' : 'utf-16le';
  }
  return undefined;
}

function declaredEncoding({ buffer, byteOffset, length }: Uint8Array): string {
  const head = Buffer.from(buffer, byteOffset, Math.min(length, DECLARATION_OCTETS)).toString('latin1');
  return DECLARED_ENCODING.exec(head)?.[1] ?? '';
}

function decodeAll(decoder: TextDecoder, bytes: Uint8Array): string {
  if (decoder === utf8) return utf8.decode(bytes);
  // Unless it streams, Node reads windows-1252 as ISO 8859-1 in some releases, and loses such signs as the euro.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}
