import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { Assembly } from '../../src/msrp/assembly.js';
import { FrameReader, FramingError, readByteRange } from '../../src/msrp/frames.js';
import { readSdp } from '../../src/msrp/sdp.js';
import { parseMsrpUri } from '../../src/msrp/uri.js';
import { fuzzOptions } from '../support/fuzz.js';
import { describeWithSamples, sample } from '../support/samples.js';

const latin1 = (text: string) => Buffer.from(text, 'latin1');

function framesIn(stream: Buffer, sizes = [stream.length]) {
  const reader = new FrameReader();
  const frames: { what: string | number | undefined; range?: string; body: string; flag?: string }[] = [];
  for (let [at, turn] = [0, 0]; at < stream.length; turn++) {
    for (const piece of reader.read(stream.subarray(at, (at += sizes[turn % sizes.length]!)))) {
      if (piece.kind === 'head')
        frames.push({
          what: piece.head.method ?? piece.head.status,
          range: piece.head.headers.get('byte-range'),
          body: '',
        });
      else if (piece.kind === 'body') frames.at(-1)!.body += piece.bytes.toString('latin1');
      else frames.at(-1)!.flag = piece.flag;
    }
  }
  return frames;
}

const HEAD = 'MSRP abcd SEND\r\nTo-Path: msrp://a:1/x;tcp\r\nFrom-Path: msrp://b:2/y;tcp\r\nContent-Type: a/b\r\n\r\n';
const SDP =
  'v=0\r\na=key-mgmt:mikey AQ\r\nm=audio 1 RTP/AVP 0\r\nm=message 9 TCP/MSRP *\r\na=path:msrps://[::1]:7/x;tcp\r\n';
const cuts = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
const damaged = (text: string) =>
  fc
    .tuple(fc.nat(text.length), fc.nat(20), fc.uint8Array({ maxLength: 12 }))
    .map(([at, length, junk]) => Buffer.concat([latin1(text.slice(0, at)), junk, latin1(text.slice(at + length))]));

describe('MSRP frames', () => {
  it('keep any body, also one that nearly ends the frame, however the stream is cut', () => {
    const tricky = fc.constantFrom(
      '\r\n',
      '-------',
      'abcd',
      'abc',
      '$',
      '+',
      '\r',
      '\0\xff',
      '\r\n-------abcd',
      'MSRP abcd 200\r\n',
    );
    const bodies = fc
      .array(tricky)
      .map((pieces) => pieces.join(''))
      .filter((body) => !/\r\n-------abcd[$+]\r\n/.test(`\r\n${body}\r\n`));
    fc.assert(
      fc.property(bodies, cuts, (body, sizes) => {
        const frames = framesIn(
          latin1(`${HEAD}${body}\r\n-------abcd+\r\nMSRP abcd 200 OK\r\n-------abcd$\r\n`),
          sizes,
        );
        expect(frames).toEqual([
          { what: 'SEND', body, flag: '+' },
          { what: 200, body: '', flag: '$' },
        ]);
      }),
      fuzzOptions,
    );
  });

  it('may have an empty body without its own CRLF', () => {
    expect(framesIn(latin1(`${HEAD}-------abcd$\r\n`), [1])).toEqual([{ what: 'SEND', body: '', flag: '$' }]);
  });

  it('that are damaged give a FramingError or the same frames for any cut, and an endless head is refused', () => {
    const outcome = (stream: Buffer, sizes?: number[]) => {
      try {
        return framesIn(stream, sizes);
      } catch (error) {
        if (error instanceof FramingError) return error.message;
        throw error;
      }
    };
    const stream = damaged(`${HEAD}Hello\r\n-------abcd$\r\n`.repeat(2));
    fc.assert(
      fc.property(stream, cuts, (octets, sizes) => void expect(outcome(octets, sizes)).toEqual(outcome(octets))),
      fuzzOptions,
    );
    expect(outcome(latin1(`MSRP abcd SEND\r\n${'A: b\r\n'.repeat(3000)}`))).toMatch(/too long/);
  });

  it.each([
    [undefined, { offset: 0 }],
    ['2049-*/5178', { offset: 2048, total: 5178 }],
    ['1-0/0', { offset: 0, total: 0 }],
    ['1-2', undefined],
  ])('have the Byte-Range %s', (value, read) => expect(readByteRange(value)).toEqual(read));
});

it('chunks join in any order, also where they overlap and while the start is being taken', () => {
  const whole = Buffer.from(Array.from({ length: 200 }, (_, at) => at));
  const ranges = Array.from({ length: 20 }, (_, at) => [10 * at, 10 * at + 10 + (at % 3) * 7] as const);
  fc.assert(
    fc.property(fc.shuffledSubarray(ranges, { minLength: 20 }), fc.nat(4), (order, every) => {
      const [assembly, taken] = [new Assembly(), [] as Buffer[]];
      order.forEach(([start, end], turn) => {
        expect(assembly.put(start, whole.subarray(start, end))).toBe(true);
        if (turn % (every + 1) > 0) return;
        taken.push(Buffer.from(assembly.ready));
        assembly.drop();
      });
      expect(Buffer.concat([...taken, assembly.ready])).toEqual(whole);
    }),
    fuzzOptions,
  );
  expect(new Assembly().put(2 ** 40, whole)).toBe(false);
});

it('SDP gives its MSRP stream, and damaged SDP a stream with a usable path or a reason', () => {
  expect(readSdp(latin1(SDP))).toMatchObject({
    nextHop: { isSecure: true, host: '::1', port: 7, sessionId: 'x' },
    attributes: ['key-mgmt:mikey AQ'],
    otherMedia: { before: ['audio 1 RTP/AVP 0'], after: [] },
  });
  fc.assert(
    fc.property(damaged(SDP), (octets) => {
      const read = readSdp(octets);
      return (
        typeof read === 'string' || (read.path.split(' ').every(parseMsrpUri) && !/[\r\n]/.test(read.attributes.join()))
      );
    }),
    fuzzOptions,
  );
});

describeWithSamples("other implementations' frames", () => {
  it.each([1, 7, 100_000])('are read in pieces of %i octets', (size) => {
    const pair = framesIn(sample('media-plane/openmcx-send-and-response.msrp'), [size]);
    expect(pair.map(({ what, body }) => [what, body])).toEqual([
      ['SEND', 'Hello'],
      [200, ''],
    ]);
    const capture = framesIn(sample('media-plane/msrp-java-capture.msrp'), [size]);
    expect(capture.map(({ what }) => what)).toEqual(['SEND', 'SEND', 'SEND', 'SEND', 200, 200, 'REPORT']);
    const joined = latin1(capture.map(({ body }) => body).join(''));
    expect(joined).toHaveLength(5178);
    expect(joined.includes(Buffer.from(Array.from({ length: 5000 }, (_, at) => at % 256)))).toBe(true);
  });
});
