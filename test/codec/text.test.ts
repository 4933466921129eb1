import { describe, expect, it } from '@jest/globals';
import { decodeText } from '../../src/codec/text.js';
import { faultOf, octets, utf8 } from './helpers.js';

const declaring = (encoding: string, hex: string) =>
  Buffer.concat([utf8(`<?xml version="1.0" encoding="${encoding}"?>`), octets(hex)]);

describe('decodeText', () => {
  it.each(['61c3a9', 'efbbbf 61c3a9', 'fffe 6100e900', 'feff 006100e9', '6100e900', '006100e9'])('reads %s', (hex) => {
    expect(decodeText(octets(hex))).toBe('aé');
  });

  it('reads nothing as no text', () => expect(decodeText(octets(''))).toBe(''));

  it.each([
    ['windows-1252', '80', '€'],
    ['ISO-8859-15', 'a4', '€'],
    ['KOI8-R', 'f6', 'Ж'],
    ['Shift_JIS', '82a0', 'あ'],
  ])('follows a declaration of %s', (encoding, hex, text) => {
    expect(decodeText(declaring(encoding, hex)).at(-1)).toBe(text);
  });

  it('puts a byte-order mark before the charset, and the charset before the declaration', () => {
    expect(decodeText(octets('efbbbf c3a9'), 'iso-8859-1')).toBe('é');
    expect(decodeText(declaring('UTF-8', 'e9'), 'iso-8859-1').at(-1)).toBe('é');
  });

  it.each([
    [octets('61 0a 62 0d0a 63 e9 0a'), 'not UTF-8', 3],
    [octets('fffe 6100 0a00 62'), 'not UTF-16LE', 2],
    [octets('fffe0000 61000000'), '"UTF-32" is not supported', 1],
    [declaring('EBCDIC-9', ''), '"EBCDIC-9" is not supported', 1],
  ])('names the cause and the line (%#)', (bytes, message, line) => {
    expect(faultOf(() => decodeText(bytes))).toEqual({
      kind: 'malformed',
      message: expect.stringContaining(message),
      line,
    });
  });
});
