import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { Framer } from '../../src/sip/transport/framer.js';
import { readParts, writeParts } from '../../src/sip/message/mime.js';
import { parseMessage } from '../../src/sip/message/parse.js';
import { parseParams } from '../../src/sip/message/syntax.js';
import { canonicalUri, isUri, parseAddress, quote } from '../../src/sip/message/uri.js';
import { fuzzOptions } from '../support/fuzz.js';
import { latin1, request, verdict } from './messages.js';
import { scriptedEndpoint } from './scriptedEndpoint.js';

const MEANINGFUL = [
  ...'\r\n\t \0:;,="\\<>()[]@%/-09\xff',
  '\r\n',
  '\r\n\r\n',
  '--',
  '--x',
  '\r\n--next-part',
  'sip:',
  'SIP:',
  'l: 1\r\n',
];
const noise = fc.oneof(
  fc.array(fc.constantFrom(...MEANINGFUL), { maxLength: 6 }).map((pieces) => pieces.join('')),
  fc.uint8Array().map((bytes) => Buffer.from(bytes).toString('latin1')),
);

/** A valid text with a few stretches replaced by noise, which gets further into a parser than noise alone. */
const damaged = (valid: string) =>
  fc
    .array(fc.tuple(fc.noBias(fc.nat(valid.length)), fc.nat(8), noise), { maxLength: 4 })
    .map((edits) => edits.reduce((text, [at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut), valid));

const REQUEST = request().toString('latin1');
const MULTIPART =
  '--x\r\nContent-Type: a/a;charset="b"\r\nContent-Transfer-Encoding: base64\r\n\r\nAP8N\r\n' +
  '--x\r\nContent-Type: multipart/mixed;boundary=y\r\n\r\n--y\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\n' +
  'a=3D=\r\n\r\n--y--\r\n--x--\r\n';
const VALUE_OR_SIP_ERROR = /^(accepted$|[45]\d\d )/;

describe('any input', () => {
  it('leaves the endpoint unharmed, and draws only well-formed responses', async () => {
    const property = fc.asyncProperty(damaged(REQUEST), async (text) => {
      const { ask, errors } = await scriptedEndpoint();
      const response = await ask(latin1(text));
      if (response) expect(response.bytes.toString('latin1')).toMatch(/^(?:[^\r\n]+\r\n)+\r\n$/);
      expect((await ask(request()))!.status).toBe(202);
      expect(errors).toEqual([]);
    });
    await fc.assert(property, fuzzOptions);
  });

  it('is framed the same however it is cut, into messages that the parser takes whole or refuses', () => {
    const property = fc.property(damaged(REQUEST + REQUEST), fc.integer({ min: 1, max: 300 }), (text, size) => {
      const stream = latin1(text);
      const framer = new Framer();
      const frames = [];
      for (let at = 0; at < stream.length; at += size) frames.push(...framer.push(stream.subarray(at, at + size)));
      expect(frames).toEqual(new Framer().push(stream));
      for (const frame of frames) {
        if (frame.kind !== 'message' || verdict(() => parseMessage(frame.bytes)) !== 'accepted') continue;
        const { body } = parseMessage(frame.bytes);
        expect(body.byteOffset + body.length).toBe(frame.bytes.byteOffset + frame.bytes.length);
      }
    });
    fc.assert(property, fuzzOptions);
  });

  it('is a multipart body or a SipError', () => {
    const type = fc.oneof(fc.constant('multipart/mixed'), damaged('multipart/mixed;boundary="x"'));
    const property = fc.property(type, damaged(MULTIPART), (contentType, text) => {
      expect(verdict(() => readParts(contentType, latin1(text)))).toMatch(VALUE_OR_SIP_ERROR);
    });
    fc.assert(property, fuzzOptions);
  });

  it('comes back unchanged from a multipart body', () => {
    const part = fc.record({ type: fc.constantFrom('a/a', 'b/b'), body: noise.map(latin1) });
    const property = fc.property(fc.array(part, { minLength: 2 }), (parts) => {
      const { contentType, body } = writeParts(parts);
      expect(readParts(contentType, body)).toEqual(parts);
    });
    fc.assert(property, fuzzOptions);
  });

  it('is an address with a URI or none, and has one canonical form', () => {
    const property = fc.property(damaged('"A" <sip:a@B>;t=1'), damaged('SIP:%41a@Host:1;x'), (text, uri) => {
      expect(isUri(parseAddress(text)?.uri ?? 'sip:none')).toBe(true);
      expect(canonicalUri(canonicalUri(uri))).toBe(canonicalUri(uri));
    });
    fc.assert(property, fuzzOptions);
  });

  it('comes back from a quoted string, if it is printable', () => {
    const property = fc.property(fc.string(), (text) => {
      expect(Object.fromEntries(parseParams(`;a=${quote(text)};b`))).toEqual({ a: text, b: '' });
    });
    fc.assert(property, fuzzOptions);
  });
});

// At this length a quadratic step would take hours, so the test would never end.
describe.each([' ', '\t"', '"\\', '<', '(', ';', '@', '1', '%4', '= ', '\n--x ', '\n ', '-', '\r'])(
  'a million times %j',
  (piece) => {
    const run = piece.repeat(1_000_000 / piece.length);

    it('is read to its end', () => {
      const inPart = (headers: string, content: string) => latin1(`--x\r\n${headers}\r\n\r\n${content}!\r\n--x--`);
      const reads = [
        () => [canonicalUri(`sip:${run}@${run}[`), isUri(`sip:${run}[`), parseAddress(`${run}<sip:a>;${run}!`)],
        () => parseMessage(latin1(`MESSAGE ${run}`)),
        () => readParts(`multipart/mixed${run};${run}!`, latin1(`--${run}!`)),
        () => readParts('multipart/mixed', inPart(`Content-Type: a${run}!`, '')),
        () => readParts('multipart/mixed', inPart('Content-Transfer-Encoding: base64', run)),
        () => readParts('multipart/mixed', inPart('Content-Transfer-Encoding: quoted-printable', run)),
      ];
      for (const read of reads) expect(verdict(read)).toMatch(VALUE_OR_SIP_ERROR);
    });
  },
);
