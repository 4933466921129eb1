/** The lines of a terminal's AT interface, the PEI (EN 300 392-5). */
import { Unreadable, type Bits } from './bits.js';

/** The longest SDS, of 2047 bits, takes 512 digits. */
export const MAX_LINE = 2048;
const LARGEST_SSI = 2 ** 24 - 1;
export const END_OF_DATA = '\x1a';

export interface SdsHeader {
  service: number;
  /** Absent when the network does not say. */
  from?: number;
  to: number;
  length: number;
}

export interface ReceivedSds extends Omit<SdsHeader, 'length'> {
  bits: Bits;
}

export type Line =
  | { type: 'ok' }
  /** `code` is that of +CME ERROR. */
  | { type: 'error'; code?: number }
  | ({ type: 'sds' } & ReceivedSds)
  /** The late +CMGS, which tells whether the SDS has left the terminal. */
  | { type: 'sent'; instance: number; sdsStatus: number; reference?: number }
  | { type: 'limit'; maxBits: number }
  | { type: 'identity'; isOwn: boolean; ssi: number }
  | { type: 'registration'; state: number }
  | { type: 'mode'; isDirect: boolean }
  | { type: 'other'; text: string }
  | { type: 'unreadable'; cause: string };

export const SDS_STATUS = { sent: 4, failed: 5 } as const;

/** Terminals also give this for no reason, above all on first contact. */
export const SYNTAX_ERROR = 35;

const ERRORS = new Map([
  [0, 'could not send'],
  [3, 'not allowed now'],
  [4, 'not supported'],
  [24, 'too long'],
  [30, 'no service'],
  [31, 'no acknowledgement'],
  [32, 'bad data'],
  [33, 'bad parameter'],
  [34, 'bad parameter'],
  [35, 'syntax error'],
  [36, 'data without a command'],
  [37, 'data came too late'],
  [38, 'protocol already registered'],
  [39, 'protocol table full'],
  [40, 'not in direct mode'],
  [41, 'transmit inhibit'],
  [42, 'busy'],
]);

export function errorText(code: number | undefined): string {
  if (code === undefined) return 'ERROR';
  return `+CME ERROR: ${code}${ERRORS.has(code) ? ` (${ERRORS.get(code)})` : ''}`;
}

export function registrationText(state: number): string {
  return ['searching', 'registered', 'no network', 'rejected', 'unknown', 'roaming'][state] ?? `state ${state}`;
}

export const hexOf = ({ octets }: Bits): string => octets.toString('hex').toUpperCase();

export const sendCommand = (to: number, bits: Bits): string =>
  `AT+CMGS=${to},${bits.length}\r\n${hexOf(bits)}${END_OF_DATA}`;

function numberIn(field: string | undefined, name: string): number {
  if (!/^\d{1,8}$/.test(field ?? '')) throw new Unreadable(`its ${name} is not a number`);
  return Number(field);
}

/** The last eight digits of a TSI are its SSI. */
function ssiIn(field: string | undefined, name: string): number {
  const ssi = numberIn(/^\d{9,17}$/.test(field ?? '') ? field?.slice(-8) : field, name);
  if (ssi > LARGEST_SSI) throw new Unreadable(`its ${name} has more than 24 bits`);
  return ssi;
}

function readHeader([service, from, fromType, to, , length]: string[]): SdsHeader {
  if (from && Number(fromType) > 1) throw new Unreadable(`its sender has identity type ${Number(fromType)}`);
  return {
    service: numberIn(service, 'service'),
    from: from ? ssiIn(from, 'sender') : undefined,
    to: ssiIn(to, 'addressee'),
    length: numberIn(length, 'length'),
  };
}

/** Radios differ in whether they pad the last octet, so an odd number of digits is right too. */
export function bitsFromHex(hex: string, length = hex.length * 4): Bits {
  if (hex.length * 4 < length) throw new Unreadable(`the SDS has ${hex.length * 4} bits of the ${length} announced`);
  if (hex.length > Math.ceil(length / 8) * 2)
    throw new Unreadable(`the SDS has more than the ${length} bits announced`);
  return { octets: Buffer.from(hex.length % 2 === 1 ? `${hex}0` : hex, 'hex'), length };
}

function readResult(name: string, fields: string[], text: string): Line {
  const [first = '', second, third] = fields;
  switch (name) {
    case 'CME ERROR':
      return { type: 'error', code: /^\d{1,8}$/.test(first) ? Number(first) : undefined };
    case 'CMGS': {
      const limit = /\(\d+-(\d{1,8})\)$/.exec(text)?.[1];
      if (limit) return { type: 'limit', maxBits: Number(limit) };
      if (!second) return { type: 'other', text };
      const reference = third ? numberIn(third, 'reference') : undefined;
      return { type: 'sent', instance: Number(first), sdsStatus: numberIn(second, 'status'), reference };
    }
    case 'CNUMF':
      return { type: 'identity', isOwn: first === '0' || first === '6', ssi: ssiIn(second, 'identity') };
    case 'CREG':
      // Some terminals begin with one more field, which tells whether they report changes.
      return { type: 'registration', state: numberIn(fields.length % 2 === 0 ? second : first, 'state') };
    case 'CTOM':
      return { type: 'mode', isDirect: first === '1' };
    default:
      return { type: 'other', text };
  }
}

/** Turns a terminal's characters into lines, wherever the reads end. It never throws. */
export class LineReader {
  private unfinished = '';
  private isOverlong = false;
  /** Of the SDS whose data is the next line. */
  private header: SdsHeader | undefined;

  push(characters: string): Line[] {
    const texts = (this.unfinished + characters).split(/[\r\n]/);
    this.unfinished = texts.pop() ?? '';
    const lines = texts.flatMap((text) => this.endLine(text));
    if (this.unfinished.length > MAX_LINE) {
      this.unfinished = '';
      this.isOverlong = true;
    }
    return lines;
  }

  private endLine(raw: string): Line[] {
    if (this.isOverlong || raw.length > MAX_LINE) {
      this.isOverlong = false;
      this.header = undefined;
      return [{ type: 'unreadable', cause: `a line is longer than ${MAX_LINE} characters` }];
    }
    // A prompt has no line end, and a terminal that starts may send zeros.
    const text = raw.replace(/^[>\0\s]+/, '').trimEnd();
    if (text === '') return [];
    const { header } = this;
    this.header = undefined;
    if (!header) return this.read(text);
    if (!/^[\da-f]+$/i.test(text))
      return [{ type: 'unreadable', cause: '+CTSDSR is not followed by an SDS in hex' }, ...this.read(text)];
    const { length, ...rest } = header;
    return attempt('+CTSDSR', () => [{ type: 'sds', ...rest, bits: bitsFromHex(text, length) }]);
  }

  private read(text: string): Line[] {
    if (text === 'OK') return [{ type: 'ok' }];
    if (text === 'ERROR') return [{ type: 'error' }];
    const [, name, values = ''] = /^\+([A-Z ]+):(.*)$/.exec(text) ?? [];
    if (name === undefined)
      return [/^[ -~\x1a]*$/.test(text) ? { type: 'other', text } : { type: 'unreadable', cause: NOISE }]; // eslint-disable-line no-control-regex
    const fields = values.split(',').map((field) => field.trim().replace(/^"(.*)"$/, '$1'));
    return attempt(`+${name}`, () => {
      if (name !== 'CTSDSR') return [readResult(name, fields, text)];
      this.header = readHeader(fields);
      return [];
    });
  }
}

const NOISE = 'a line is not ASCII text; the speed of the port may be wrong';

function attempt(name: string, read: () => Line[]): Line[] {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    return [{ type: 'unreadable', cause: `${name}: ${error.message}` }];
  }
}
