import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { bitsFromHex, hexOf, LineReader } from '../../../src/gateways/tetra/at.js';
import { Unreadable } from '../../../src/gateways/tetra/bits.js';
import { explainAtLog } from '../../../src/gateways/tetra/explain.js';
import { locationAt, positionOf } from '../../../src/gateways/tetra/lip.js';
import { transfersOf } from '../../../src/gateways/tetra/parts.js';
import { decodePdu, encodePdu, type Transfer } from '../../../src/gateways/tetra/pdu.js';
import { fuzzOptions } from '../../support/fuzz.js';

const read = (hex: string, length?: number) => decodePdu(12, bitsFromHex(hex.replaceAll(' ', ''), length));
const LIMITS = { maxOctets: 130, longText: 'concatenated' } as const;
const hexes = (...args: Parameters<typeof transfersOf>) =>
  transfersOf(...args)!.map((pdu) => hexOf(encodePdu(pdu).bits));

describe('text', () => {
  it.each([
    ['ISO 8859-1, which is not Windows-1252', '82020101 E980', 'é\x80'],
    ['ISO 8859-2', '82020102 B3', 'ł'],
    ['ISO 8859-5', '82020105 B4D0', 'Да'],
    ['ISO 8859-15', '8202010D A4', '€'],
    ['code page 437', '8202010E 81', 'ü'],
    ['code page 866', '82020118 84A0', 'Да'],
    ['GSM 7-bit with an escape', '82020100 9B32', '€'],
    ['GSM 7-bit with seven spare bits', '82020100 31D98C56B3DD00', '1234567'],
    ['GSM 7-bit after a header and its fill bit', '8A020100 050003070201 D069', 'hi'],
    ['UTF-16 beyond the basic plane', '8202011A D83DDE92', '🚒'],
    ['UTF-16 with an identity in ASCII after it', `8202011A 0394 0D0D ${'31'.repeat(16)}`, 'Δ'],
    ['text with the other form of appended identity', `82020101 41 1A00 ${'31'.repeat(16)}`, 'A'],
    ['text after a forward address of three digits', '820301 0B 03 1230 01 41', 'A'],
  ])('reads %s', (_, hex, text) => expect(read(hex)).toMatchObject({ type: 'transfer', text }));

  it('reads ASCII in each of the 25 character sets', () => {
    for (let coding = 1; coding <= 25; coding++)
      expect(read(`820201${coding.toString(16).padStart(2, '0')}4869`)).toMatchObject({ text: 'Hi' });
  });

  it('finds a two-octet reference behind another element', () => {
    expect(read('8A020101 09 2001FF 080401020302 41')).toMatchObject({ part: { reference: 258, total: 3, number: 2 } });
  });

  it.each([
    ['8206011B41', 'text coding 27 is not supported', 0x51],
    ['8A06010105000307020341', 'it claims to be part 3 of 2', 0x51],
    ['8206011A004100', 'its UTF-16 text has an odd number of octets', 0x51],
    ['8C060141', 'protocol identifier 140 is not supported', 0x50],
  ])('names why %s cannot be read, and keeps what a report needs', (hex, cause, refusal) => {
    expect(read(hex)).toMatchObject({ type: 'unsupported', cause, refusal, header: { reference: 1 } });
  });

  it('writes Latin-1 where it can, UTF-16 where it must, and no control character but CR and LF', () => {
    expect(hexes('é\x01\r\n', LIMITS, 0)).toEqual(['82020001E9200D0A']);
    expect(hexes('é€', LIMITS, 0, true)).toEqual(['8902001A00E920AC']);
  });

  it('fills one SDS before it takes two', () => {
    expect(hexes('a'.repeat(126), LIMITS, 7)).toEqual([`82020001${'61'.repeat(126)}`]);
    expect(hexes('a'.repeat(127), LIMITS, 7)).toEqual([
      `8A020001050003070201${'61'.repeat(120)}`,
      `8A020001050003070202${'61'.repeat(7)}`,
    ]);
  });

  it('refuses what 255 parts cannot hold', () => {
    expect(transfersOf('a'.repeat(120 * 255), LIMITS, 0)).toHaveLength(255);
    expect(transfersOf('a'.repeat(120 * 255 + 1), LIMITS, 0)).toBeUndefined();
  });

  it('never cuts a text, and never exceeds the limit', () => {
    const texts = fc.string({
      unit: fc.constantFrom('a', 'é', ' ', '\n', 'Ω', '🚒', '👩‍👩‍👧‍👦'),
      maxLength: 200,
      size: 'max',
    });
    const forms = fc.constantFrom('concatenated' as const, 'numbered' as const);
    const property = fc.property(texts, fc.integer({ min: 40, max: 255 }), forms, (text, maxOctets, longText) => {
      const sent = transfersOf(text, { maxOctets, longText }, 0)!.map((pdu) => encodePdu(pdu).bits);
      expect(Math.max(...sent.map(({ octets }) => octets.length))).toBeLessThanOrEqual(maxOctets);
      const parts = sent.map((bits) => (decodePdu(12, bits) as Transfer).text);
      expect(parts.map((part, index) => part.replace(`(${index + 1}/${parts.length}) `, '')).join('')).toBe(text);
    });
    fc.assert(property, fuzzOptions);
  });
});

describe('positions', () => {
  it("codes south and west in two's complement", () => {
    const { bits } = encodePdu(locationAt({ latitude: -45, longitude: -90 }));
    expect([hexOf(bits), bits.length]).toEqual(['0A0C00000600000' + '1FE0810', 84]);
  });

  it('tells no fix from a fix at 0, 0', () => {
    expect(positionOf(locationAt(undefined))).toBeUndefined();
    expect(positionOf(locationAt({ latitude: 0, longitude: 0 }))).toEqual({ latitude: 0, longitude: 0 });
  });
});

describe('lines', () => {
  it.each([
    ['+CTSDSR: 12,1001,0,1000,0,32\r\n8210', '+CTSDSR: the SDS has 16 bits of the 32 announced'],
    ['+CTSDSR: 12,1001,0,1000,0,8\r\n8210', '+CTSDSR: the SDS has more than the 8 bits announced'],
    ['+CTSDSR: 12,1001,0', '+CTSDSR: its addressee is not a number'],
    ['+CTSDSR: 12,99999999,0,1000,0,8', '+CTSDSR: its sender has more than 24 bits'],
    ['+CTSDSR: 12,1001,0,1000,0,32', '+CTSDSR is not followed by an SDS in hex'],
    ['\xfe\x80\xf8', 'a line is not ASCII text; the speed of the port may be wrong'],
    ['A'.repeat(5000), 'a line is longer than 2048 characters'],
  ])('names the fault in line %#, and reads the next', (text, cause) => {
    const reader = new LineReader();
    expect([...reader.push(text), ...reader.push('\r\n> OK\r\n')]).toEqual([
      { type: 'unreadable', cause },
      { type: 'ok' },
    ]);
  });

  it('finds the state of registration with and without a field before it', () => {
    const lines = new LineReader().push('+CREG:5,1,90109999\r+CREG: 1,2\r+CREG: 0,5,1,90109999\r');
    expect(lines).toMatchObject([{ state: 5 }, { state: 2 }, { state: 5 }]);
  });
});

describe('fuzzing', () => {
  it('reads any bits, or names why not', () => {
    const protocols = fc.constantFrom(0x02, 0x09, 0x0a, 0x82, 0x89, 0x8a, 0xc3);
    const octets = fc.array(fc.oneof(fc.nat(15), fc.nat(255)), { maxLength: 40, size: 'max' });
    const property = fc.property(
      fc.constantFrom(12, 12, 13),
      protocols,
      octets,
      fc.nat(7),
      (service, id, rest, spare) => {
        try {
          decodePdu(service, { octets: Buffer.of(id, ...rest), length: rest.length * 8 + 8 - spare });
        } catch (error) {
          expect(error).toBeInstanceOf(Unreadable);
        }
      },
    );
    fc.assert(property, { ...fuzzOptions, numRuns: fuzzOptions.numRuns * 10 });
  });

  it('reads any characters alike wherever the reads end, and then a good SDS', () => {
    const words = [
      '+CTSDSR:',
      '+CMGS:',
      '+CME ERROR:',
      '+CNUMF:',
      '+CREG:',
      'AT+CMGS=',
      '12,1,0,2,0,',
      '32',
      '82100002',
    ];
    const piece = fc.oneof(fc.constantFrom(...words), fc.constantFrom(',', '\r', '\n'), fc.string({ unit: 'binary' }));
    const property = fc.property(fc.array(piece, { maxLength: 30, size: 'max' }), (noise) => {
      const pieces = [...noise, '\r\n+CTSDSR: 13,1,0,2,0,16\r\n8004\r\n'];
      const reader = new LineReader();
      const lines = pieces.flatMap((each) => reader.push(each));
      expect(lines).toEqual(new LineReader().push(pieces.join('')));
      expect(lines.at(-1)).toMatchObject({ type: 'sds', service: 13 });
      expect(explainAtLog(pieces.join('')).lines.length).toBeGreaterThan(0);
    });
    fc.assert(property, fuzzOptions);
  });
});
