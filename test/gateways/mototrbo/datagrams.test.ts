import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import {
  decodeArs,
  decodeTms,
  encodeArs,
  encodeTms,
  UnreadableDatagram,
} from '../../../src/gateways/mototrbo/datagrams.js';
import { addressOf, linkFault } from '../../../src/gateways/mototrbo/network.js';
import { fuzzOptions } from '../../support/fuzz.js';
import { describeWithSamples, sample } from '../../support/samples.js';

const octets = (hex: string) => Buffer.from(hex.replaceAll(' ', ''), 'hex');

describe('TMS and ARS', () => {
  it.each([
    ['000C E0 00 85 04 0D00 0A00 4800 6900', { type: 'text', text: 'Hi', sequence: 5, wantsAck: true, hasFlag: true }],
    ['000C A0 00 85 04 0D00 0A00 4800 6900', { type: 'text', text: 'Hi', sequence: 5, wantsAck: false, hasFlag: true }],
    ['0003 9F 00 05', { type: 'ack', sequence: 5, hasFlag: false }],
    ['0004 BF 00 95 20', { type: 'ack', sequence: 53, hasFlag: true }],
    ['0002 3F 00', { type: 'ack', hasFlag: true }],
  ])('read and write %s', (hex, message) => {
    expect([decodeTms(octets(hex)), encodeTms(message)]).toEqual([message, octets(hex)]);
  });

  it.each([
    ['0007 F0 40 02 3432 0000', { type: 'register', radio: '42', isRefresh: true }],
    ['0002 BF 01', { type: 'registered' }],
    ['0001 74', { type: 'query' }],
    ['0001 3F', { type: 'present' }],
  ])('read and write %s', (hex, message) => {
    expect([decodeArs(octets(hex)), encodeArs(message)]).toEqual([message, octets(hex)]);
  });

  it.each([
    ['00', 'it ends before its length'],
    ['0003 E0 05 00', 'it ends before its address'],
    ['0003 E0 00 85', 'it ends before its coding'],
    ['0005 E0 00 85 01 48', 'the coding 1'],
    ['0005 E0 00 85 04 48', 'half a character'],
    ['0002 07 00', 'its header 07 is of no known type'],
  ])('say why %s cannot be read', (hex, cause) => expect(() => decodeTms(octets(hex))).toThrow(cause));

  it('read any octets, or refuse them with a cause', () => {
    const header = fc.constantFrom(0xe0, 0xa0, 0x40, 0x9f, 0x1f, 0xd0, 0xf0, 0x31);
    const framed = fc
      .tuple(header, fc.nat(3), fc.uint8Array({ maxLength: 40 }))
      .map(([first, second, rest]) => Uint8Array.of(0, rest.length + 2, first, second, ...rest));
    const outcomeOf = (decode, datagram) => {
      try {
        return typeof decode(datagram).type === 'string';
      } catch (error) {
        return error instanceof UnreadableDatagram;
      }
    };
    const isSafe = (datagram) => outcomeOf(decodeTms, datagram) && outcomeOf(decodeArs, datagram);
    fc.assert(fc.property(fc.oneof(fc.uint8Array(), framed), isSafe), {
      ...fuzzOptions,
      numRuns: 10 * fuzzOptions.numRuns,
    });
  });

  it('carry any text and sequence number', () => {
    const texts = fc.string({ unit: 'grapheme' });
    fc.assert(
      fc.property(texts, fc.nat(127), fc.boolean(), (text, sequence, wantsAck) => {
        const message = { type: 'text', text, sequence, wantsAck, hasFlag: true } as const;
        expect(decodeTms(encodeTms(message))).toEqual(message);
      }),
      fuzzOptions,
    );
  });
});

describeWithSamples('the published TMS and ARS datagrams', () => {
  it('are read as their sources read them', () => {
    const file = JSON.parse(sample('tetra/vectors.json').toString());
    const vectors = (file.vectors ?? file).filter(({ kind }) => kind === 'tms' || kind === 'ars');
    expect(vectors.length).toBeGreaterThan(5);
    for (const { kind, input, expect: wanted } of vectors) {
      const { type, text, sequence, ackRequested: wantsAck, radio, reply } = wanted;
      const read = (kind === 'tms' ? decodeTms : decodeArs)(octets(input));
      expect(read).toMatchObject(JSON.parse(JSON.stringify({ type, text, sequence, wantsAck, radio })));
      if (reply) expect(encodeArs({ type: 'registered' })).toEqual(octets(reply));
    }
  });
});

describe("the radios' network", () => {
  const HEAD =
    'Iface\tDestination\tGateway\tFlags\tRefCnt\tUse\tMetric\tMask\neth0\t00000000\t010200C0\t0003\t0\t0\t0\t00000000\n';
  const ROUTE = 'usb0\t0000000C\t010AA8C0\t0003\t0\t0\t100\t000000FF\n';
  const plugged = () => ({ usb0: [{ address: '192.168.10.2' }] });
  const radio = addressOf(12, 12045);

  // These read tables that the test gives them, and open no socket.
  it('is not used unless its route goes through the radio', () => {
    expect(radio).toBe('12.0.47.13');
    expect(linkFault('192.168.10.2', radio, plugged, () => HEAD + ROUTE)).toBeUndefined();
    expect(linkFault('192.168.10.2', radio, plugged, () => HEAD)).toMatch(
      /^there is no route to 12.0.0.0\/8 through usb0/,
    );
    expect(
      linkFault(
        '192.168.10.2',
        radio,
        () => ({}),
        () => HEAD,
      ),
    ).toMatch(/^no interface has the address 192.168.10.2/);
    expect(linkFault('127.0.0.2', radio)).toBe('127.0.0.2 reaches only network 127');
  });
});
