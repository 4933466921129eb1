/**
 * The datagrams of Motorola's text messaging (TMS) and registration (ARS). The protocol is proprietary: this follows
 * published captures and other open implementations. Each begins with the length of the rest.
 */

export class UnreadableDatagram extends Error {
  override readonly name = 'UnreadableDatagram';
}

export type Tms =
  /** `hasFlag` is the header's bit 0x20, whose meaning is unclear. An answer repeats it. */
  | { type: 'text'; text: string; sequence?: number; wantsAck: boolean; hasFlag: boolean }
  | { type: 'ack'; sequence?: number; hasFlag: boolean }
  | { type: 'availability'; hasFlag: boolean };

export type Ars =
  { type: 'register'; radio: string; isRefresh: boolean } | { type: 'registered' | 'deregister' | 'query' | 'present' };

const MORE = 0x80;
const WANTS_ACK = 0x40;
const FLAG = 0x20;
const LOW_BITS = 0x1f;
const SEQUENCE_HIGH_BITS = 0x60;
const TYPE = { text: 0x00, availability: 0x10, ack: 0x1f };
const UTF_16LE = 4;

const hex = (octet: number): string => octet.toString(16).padStart(2, '0').toUpperCase();

function framed(...pieces: (number[] | Buffer)[]): Buffer {
  const datagram = Buffer.concat([Buffer.alloc(2), ...pieces.map((piece) => Buffer.from(piece))]);
  datagram.writeUInt16BE(datagram.length - 2);
  return datagram;
}

class Reader {
  private at = 0;
  private readonly body: Buffer;

  /** Octets after the stated length are padding. */
  constructor(datagram: Uint8Array) {
    const octets = Buffer.from(datagram);
    if (octets.length < 2) throw new UnreadableDatagram('it ends before its length');
    const length = octets.readUInt16BE();
    this.body = octets.subarray(2, 2 + length);
    if (this.body.length < length)
      throw new UnreadableDatagram(`its length says ${length} octets, and ${this.body.length} follow`);
  }

  octets(count: number, what: string): Buffer {
    if (this.at + count > this.body.length) throw new UnreadableDatagram(`it ends before its ${what}`);
    return this.body.subarray(this.at, (this.at += count));
  }

  octet(what: string): number {
    return this.octets(1, what).readUInt8();
  }

  rest(): Buffer {
    return this.body.subarray(this.at);
  }
}

function textOf(octets: Buffer, coding: number): string {
  if (coding !== UTF_16LE)
    throw new UnreadableDatagram(`its text has the coding ${coding}, and only 4 (UTF-16LE) is known`);
  if (octets.length % 2 === 1 && octets.at(-1) !== 0) throw new UnreadableDatagram('its text ends in half a character');
  const text = octets.toString('utf16le').replace(/^\r\n/, '');
  let end = text.length;
  while (text[end - 1] === '\0') end--;
  return text.slice(0, end);
}

export function decodeTms(datagram: Uint8Array): Tms {
  const reader = new Reader(datagram);
  const header = reader.octet('header');
  const [type, hasFlag] = [header & LOW_BITS, (header & FLAG) > 0];
  reader.octets(reader.octet('address length'), 'address');
  if (type === TYPE.availability) return { type: 'availability', hasFlag };
  if (type !== TYPE.text && type !== TYPE.ack)
    throw new UnreadableDatagram(`its header ${hex(header)} is of no known type`);

  const first = header & MORE ? reader.octet('sequence number') : undefined;
  const second = first !== undefined && first & MORE ? reader.octet('coding') : UTF_16LE;
  const sequence = first === undefined ? undefined : (first & LOW_BITS) | (second & SEQUENCE_HIGH_BITS);
  if (type === TYPE.ack) return { type: 'ack', sequence, hasFlag };
  const text = textOf(reader.rest(), second & LOW_BITS);
  return { type: 'text', text, sequence, wantsAck: (header & WANTS_ACK) > 0, hasFlag };
}

export function encodeTms(message: Exclude<Tms, { type: 'availability' }>): Buffer {
  const flag = message.hasFlag ? FLAG : 0;
  const { sequence = 0 } = message;
  const [low, high] = [sequence & LOW_BITS, sequence & SEQUENCE_HIGH_BITS];
  if (message.type === 'text') {
    const header = MORE | (message.wantsAck ? WANTS_ACK : 0) | flag;
    return framed([header, 0, MORE | low, high | UTF_16LE], Buffer.from(`\r\n${message.text}`, 'utf16le'));
  }
  if (message.sequence === undefined) return framed([TYPE.ack | flag, 0]);
  return framed([MORE | TYPE.ack | flag, 0], high ? [MORE | low, high] : [low]);
}

const REGISTER = 0xf0;
const [FIRST_REGISTRATION, REFRESH] = [0x20, 0x40];
/** The 01 of `registered` asks for a refresh every 30 minutes. */
const PLAIN_ARS = { registered: [0xbf, 0x01], deregister: [0x31], query: [0x74], present: [0x3f] };

export function decodeArs(datagram: Uint8Array): Ars {
  const reader = new Reader(datagram);
  const header = reader.octet('header');
  if (header === REGISTER) {
    const isRefresh = (reader.octet('kind of registration') & REFRESH) > 0;
    return { type: 'register', isRefresh, radio: reader.octets(reader.octet('ID length'), 'ID').toString('latin1') };
  }
  const type = (Object.keys(PLAIN_ARS) as (keyof typeof PLAIN_ARS)[]).find((each) => PLAIN_ARS[each][0] === header);
  if (!type) throw new UnreadableDatagram(`its header ${hex(header)} is of no known type`);
  return { type };
}

export function encodeArs(message: Ars): Buffer {
  if (message.type !== 'register') return framed(PLAIN_ARS[message.type]);
  const id = Buffer.from(message.radio, 'latin1');
  return framed([REGISTER, message.isRefresh ? REFRESH : FIRST_REGISTRATION, id.length], id, [0, 0]);
}
