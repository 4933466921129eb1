// Hex dumps with offsets, as xxd, hexdump, od, tcpdump -X and Wireshark print them.
import { UserError } from '../platform/errors.js';

const DUMP_LINE = /^\s*(?:0x)?([\da-f]{4,16})(?::|(?=\s|$))(.*)$/i;
const LONGEST_LINE = 1000;
/** A `*` stands for repeated lines, and could otherwise ask for any amount of memory. */
const MOST_REPEATED_OCTETS = 16 * 2 ** 20;

interface Line {
  number: number;
  offset: string;
  bytes: Buffer;
  /** A `*` stands before it. */
  followsRepeats: boolean;
}

const letters = (text: string): string => text.replace(/[^!-~]|[.|<>]/g, '');

/** The column of characters can look like hex, so the octets end where the rest of the line spells them. */
function octetsOf(text: string): Buffer {
  const groups = [...text.matchAll(/\s+(?:- )?((?:[\da-f]{2})+)(?=\s|$)/giy)];
  let hex = '';
  for (const { 0: whole, 1: digits, index } of groups) {
    hex += digits;
    const rest = text.slice(index + whole.length);
    if (
      /^\s+\S/.test(rest) &&
      letters(rest) !== '' &&
      letters(rest) === letters(Buffer.from(hex, 'hex').toString('latin1'))
    )
      break;
  }
  return Buffer.from(hex, 'hex');
}

/** Gives the line at which the offsets stop fitting the octets, if they do. */
function joinLines(lines: Line[], radix: number, budget: { repeated: number }): Buffer | Line {
  const pieces: Buffer[] = [];
  for (const [index, line] of lines.entries()) {
    const next = lines[index + 1];
    const length = next ? parseInt(next.offset, radix) - parseInt(line.offset, radix) : line.bytes.length;
    if (next?.followsRepeats && line.bytes.length > 0 && length > 0 && length <= budget.repeated) {
      budget.repeated -= length;
      pieces.push(Buffer.alloc(length, line.bytes));
    } else if (
      length === line.bytes.length ||
      (next?.bytes.length === 0 && length === line.bytes.length - 1 && length > 0)
    ) {
      // A dump in words pads the last of them, and its closing offset tells the true length.
      pieces.push(line.bytes.subarray(0, length));
    } else return next ?? line;
  }
  return Buffer.concat(pieces);
}

function linesByDump(text: string): Line[][] {
  const dumps: Line[][] = [];
  let current: Line[] | undefined;
  let before = '';
  text.split(/\r\n?|\n/).forEach((line, index) => {
    const [, offset, rest = ''] = (line.length <= LONGEST_LINE && DUMP_LINE.exec(line)) || [];
    if (offset !== undefined) {
      if (/^0+$/.test(offset)) {
        current = [];
        // tshark prints again what it has joined.
        if (!/^(?:Reassembled|De-chunked|Decrypted)/.test(before)) dumps.push(current);
      }
      const bytes = octetsOf(rest);
      // Without options, hexdump prints 16-bit words, low octet last.
      if (offset.length === 7 && /^(?: [\da-f]{4})+\s*$/.test(rest) && !line.includes(':')) bytes.swap16();
      const isOfDump = bytes.length > 0 || rest.trim() === '';
      if (isOfDump) current?.push({ number: index + 1, offset, bytes, followsRepeats: before.trim() === '*' });
    }
    before = line;
  });
  return dumps.filter(([first]) => first?.bytes.length);
}

/** The octets of each dump in the text, which may have other lines too. Throws a UserError if a line is missing. */
export function readHexDumps(text: string): Buffer[] {
  const budget = { repeated: MOST_REPEATED_OCTETS };
  return linesByDump(text).map((lines) => {
    const inHex = joinLines(lines, 16, budget);
    if (Buffer.isBuffer(inHex)) return inHex;
    for (const radix of [8, 10]) {
      const bytes = joinLines(lines, radix, budget);
      if (Buffer.isBuffer(bytes)) return bytes;
    }
    throw new UserError(
      `In line ${inHex.number} of the hex dump, the offset ${inHex.offset} does not follow from the line before.`,
    );
  });
}
