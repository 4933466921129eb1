// Packets and capture files, laid out by hand from RFC 791, 8200, 768 and 9293 and from the pcap and pcapng drafts.
import { explain } from '../../src/cli/decode/decode.js';
import { UserError } from '../../src/platform/errors.js';
import { dataPayload, info, notification, sdsSignalling } from '../support/octets.js';

const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const be = (value: number, octets: number) => hex(value.toString(16).padStart(2 * octets, '0'));
const le = (value: number, octets: number) => be(value, octets).reverse();

export const IDS = {
  conversationId: '11111111-2222-4333-8444-555555555555',
  messageId: 'aaaaaaaa-bbbb-4ccc-9ddd-eeeeeeeeeeee',
};

const dialog = (branch: string) =>
  `Via: SIP/2.0/UDP h;branch=z9hG4bK${branch}\r\nCall-ID: ${branch}\r\nCSeq: 1 MESSAGE\r\n`;

function request(branch: string, parts: Record<string, Uint8Array | string>) {
  const body = Buffer.concat(
    [
      ...Object.entries(parts).flatMap(([type, content]) => [
        `--b\r\nContent-Type: application/vnd.3gpp.mcdata-${type}\r\n\r\n`,
        content,
        '\r\n',
      ]),
      '--b--\r\n',
    ].map((piece) => Buffer.from(piece)),
  );
  const head = `MESSAGE sip:mcdata@x SIP/2.0\r\n${dialog(branch)}Content-Type: multipart/mixed;boundary=b\r\nContent-Length: ${body.length}\r\n\r\n`;
  return Buffer.concat([Buffer.from(head), body]);
}

export const SDS = request('1', {
  'info+xml': info({ type: 'one-to-one-sds', user: 'sip:ana@x', requestUri: 'sip:ben@x' }),
  signalling: sdsSignalling(IDS),
  payload: dataPayload('Meet at pier 4'),
});
export const DELIVERED = request('2', { signalling: notification(IDS, 'DELIVERED', 'sip:ben@x') });
export const ACCEPTED = Buffer.from(`SIP/2.0 202 Accepted\r\n${dialog('1')}Content-Length: 0\r\n\r\n`);

export const udp = (data: Buffer) => Buffer.concat([hex('13cf 13c4'), be(8 + data.length, 2), hex('0000'), data]);

export const tcp = (sequence: number, data: Buffer, flags = '18') =>
  Buffer.concat([hex('13cf 13c4'), be(sequence >>> 0, 4), hex(`00000000 50${flags} ffff 0000 0000`), data]);

export const ipv4 = (protocol: number, data: Buffer, { offset = 0, more = false } = {}) =>
  Buffer.concat([
    hex('4500'),
    be(20 + data.length, 2),
    hex('0007'),
    be((more ? 0x2000 : 0) + offset / 8, 2),
    be(0x4000 + protocol, 2),
    hex('0000 c0000201 c0000202'),
    data,
  ]);

export const ipv6Fragment = (protocol: number, data: Buffer, { offset = 0, more = false } = {}) =>
  Buffer.concat([
    hex('60000000'),
    be(8 + data.length, 2),
    hex('2c40'),
    be(1, 16),
    be(2, 16),
    be(protocol << 8, 2),
    be(offset + Number(more), 2),
    be(7, 4),
    data,
  ]);

const SECONDS = 1_800_000_000;

export function pcap(packets: Buffer[], { link = 101, header = '', word = le } = {}) {
  const frames = packets.map((packet) => Buffer.concat([hex(header), packet]));
  return Buffer.concat([
    ...[word(0xa1b2c3d4, 4), word(2, 2), word(4, 2), word(0, 8), word(65_535, 4), word(link, 4)],
    ...frames.flatMap((frame) => [
      word(SECONDS, 4),
      word(250_000, 4),
      word(frame.length, 4),
      word(frame.length, 4),
      frame,
    ]),
  ]);
}

export const bigEndian = be;

export function pcapng(packets: Buffer[], word = le) {
  const block = (type: number, ...pieces: Buffer[]) => {
    const body = Buffer.concat(pieces);
    const length = 4 * Math.ceil(body.length / 4);
    return Buffer.concat([word(type, 4), word(length + 12, 4), Buffer.concat([body], length), word(length + 12, 4)]);
  };
  const ms = SECONDS * 1000 + 250;
  const time = [word(Math.floor(ms / 2 ** 32), 4), word(ms % 2 ** 32, 4)];
  return Buffer.concat([
    block(0x0a0d0d0a, word(0x1a2b3c4d, 4), word(1, 2), word(0, 2), hex('ffffffffffffffff')),
    // Raw IP, with times in milliseconds.
    block(1, word(101, 2), word(0, 6), word(9, 2), word(1, 2), hex('03000000'), word(0, 4)),
    ...packets.map((packet) => block(6, word(0, 4), ...time, word(packet.length, 4), word(packet.length, 4), packet)),
  ]);
}

/** What `decode` prints, and the UserError that it ends with. Any other error is thrown. */
export async function decoded(input: Buffer | string, list = false) {
  let output = '';
  try {
    await explain(Buffer.from(input), { list, print: (line) => (output += `${line}\n`) });
    return { output };
  } catch (error) {
    if (error instanceof UserError) return { output, error: error.message };
    throw error;
  }
}

/** Lines of 16 octets, each made by `line` from its offset, its octets in hex, and its characters. */
export function dump(bytes: Buffer, line: (offset: number, octets: string[], characters: string) => string) {
  return Array.from({ length: Math.ceil(bytes.length / 16) }, (_, row) => {
    const piece = bytes.subarray(16 * row, 16 * row + 16);
    return line(16 * row, piece.toString('hex').match(/../g)!, piece.toString('latin1').replace(/[^ -~]/g, '.'));
  }).join('\n');
}
