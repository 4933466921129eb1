import { SipError } from './parse.js';

function fromBase64(encoded: Buffer): Buffer {
  const text = encoded.toString('latin1').replace(/[ \t\r\n]/g, '');
  const digits = text.replace(/==?$/, '');
  // Node would skip what it cannot read, and a damaged body would pass for a shorter one.
  if (/[^A-Za-z\d+/]/.test(digits) || digits.length % 4 === 1) throw new SipError(400, 'a part is not valid base64');
  return Buffer.from(digits, 'base64');
}

/** RFC 2045 6.7: an escaped octet, a soft line break, or blanks, which are padding if they end a line. */
const QUOTED_PRINTABLE = /=([\da-f]{2})|=[ \t]*(?:\r?\n|$)|([ \t]+)(?:(\r?\n|$)|)/gi;

function fromQuotedPrintable(encoded: Buffer): Buffer {
  const text = encoded
    .toString('latin1')
    .replace(QUOTED_PRINTABLE, (_all, hex?: string, blanks?: string, lineEnd?: string) =>
      hex === undefined ? (lineEnd ?? blanks ?? '') : String.fromCharCode(parseInt(hex, 16)),
    );
  return Buffer.from(text, 'latin1');
}

/** Undoes a Content-Transfer-Encoding (RFC 2045 section 6). */
export function decodeTransfer(encoding: string, body: Buffer): Buffer {
  switch (encoding) {
    case 'binary':
    case '8bit':
    case '7bit':
      return body;
    case 'base64':
      return fromBase64(body);
    case 'quoted-printable':
      return fromQuotedPrintable(body);
    default:
      throw new SipError(415, 'a part has an unknown Content-Transfer-Encoding');
  }
}
