/** The text coding schemes of EN 300 392-2 29.5.4.1. */
import iconv from 'iconv-lite';
import { Unreadable, type Bits } from './bits.js';

const CODING = { gsm: 0, latin1: 1, utf16: 26 } as const;

/** Codings 1 to 25, in order. */
const CHARACTER_SETS = [
  ...[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 13, 14, 15].map((part) => `ISO-8859-${part}`),
  ...[437, 737, 850, 852, 855, 857, 860, 861, 863, 865, 866, 869].map((page) => `CP${page}`),
];

const GSM_ESCAPE = 0x1b;
const GSM_ALPHABET =
  '@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ ÆæßÉ !"#¤%&\'()*+,-./0123456789:;<=>?' +
  '¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà';
const GSM_EXTENSION = new Map([
  [0x0a, '\f'],
  [0x14, '^'],
  [0x28, '{'],
  [0x29, '}'],
  [0x2f, '\\'],
  [0x3c, '['],
  [0x3d, '~'],
  [0x3e, ']'],
  [0x40, '|'],
  [0x65, '€'],
]);

export function codingName(coding: number): string | undefined {
  if (coding === CODING.gsm) return 'GSM 7-bit';
  if (coding === CODING.utf16) return 'UTF-16BE';
  return CHARACTER_SETS[coding - 1];
}

/** Packed low bit first. After a user data header, the text starts at the next multiple of seven bits, as in SMS. */
function decodeGsm({ octets, length }: Bits, headerOctets: number): string {
  const septets: number[] = [];
  const first = (7 - ((headerOctets * 8) % 7)) % 7;
  for (let at = first; at + 7 <= length; at += 7)
    septets.push((((octets[at >> 3] ?? 0) | ((octets[(at >> 3) + 1] ?? 0) << 8)) >> (at & 7)) & 0x7f);
  // Seven spare bits at the end of the last octet look like one more character.
  const fillsLastOctet = length % 8 === 0 && (length - first) % 7 === 0;
  if (fillsLastOctet && (septets.at(-1) === 0 || septets.at(-1) === 0x0d)) septets.pop();
  return septets
    .map((septet, index) => {
      if (septet === GSM_ESCAPE) return '';
      return (septets[index - 1] === GSM_ESCAPE && GSM_EXTENSION.get(septet)) || GSM_ALPHABET.charAt(septet);
    })
    .join('');
}

export function decodeText(coding: number, bits: Bits, headerOctets = 0): string {
  if (coding === CODING.gsm) return decodeGsm(bits, headerOctets);
  const octets = bits.octets.subarray(0, bits.length >> 3);
  if (coding === CODING.utf16) {
    if (octets.length % 2 === 1) throw new Unreadable('its UTF-16 text has an odd number of octets');
    return Buffer.from(octets)
      .swap16()
      .toString('utf16le')
      .replace(/\p{Surrogate}/gu, '\ufffd');
  }
  const name = codingName(coding);
  if (name === undefined) throw new Unreadable(`text coding ${coding} is not supported`);
  return iconv.decode(octets, name);
}

/** Of the two codings that we send, the shorter one that holds this text. */
export const codingFor = (text: string): number => (/[\u0100-\uffff]/.test(text) ? CODING.utf16 : CODING.latin1);

export function encodeText(coding: number, text: string): Buffer {
  return coding === CODING.utf16 ? Buffer.from(text, 'utf16le').swap16() : Buffer.from(text, 'latin1');
}
