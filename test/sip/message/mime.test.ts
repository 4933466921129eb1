import { describe, expect, it } from '@jest/globals';
import { SIP_LIMITS } from '../../../src/sip/limits.js';
import { parseMediaType, readParts, writeParts } from '../../../src/sip/message/mime.js';
import { parseMessage } from '../../../src/sip/message/parse.js';
import { describeWithSamples, sample } from '../../support/samples.js';
import { ALL_OCTETS, latin1, verdict } from '../messages.js';

const MIXED = 'multipart/mixed;boundary=x';
const A = 'Content-Type: a/a\r\n\r\none';
const B = 'Content-Type: b/b\r\n\r\ntwo';
const USUAL = `--x\r\n${A}\r\n--x\r\n${B}\r\n--x--\r\n`;

const read = (text: string, type = MIXED) =>
  readParts(type, latin1(text)).map((part) => `${part.type} ${Buffer.from(part.body).toString('latin1')}`);
const encoded = (encoding: string, text: string) =>
  `--x\r\nContent-Type: a/a\r\nContent-Transfer-Encoding: ${encoding}\r\n\r\n${text}\r\n--x--`;

describe('readParts', () => {
  it.each([
    ['the usual form', MIXED, USUAL],
    ['a quoted boundary, spaces and capitals', 'Multipart / Mixed ; a=b; BOUNDARY = "x"', USUAL],
    [
      'a boundary of special characters',
      'multipart/mixed;boundary="(a+?;, :)."',
      USUAL.replaceAll('--x', '--(a+?;, :).'),
    ],
    ['no boundary parameter', 'multipart/mixed', USUAL],
    ['another subtype', 'multipart/related;boundary=x', USUAL],
    ['no CRLF at the end', MIXED, USUAL.trimEnd()],
    ['a preamble and an epilogue', MIXED, `before --x\r\n${USUAL}after\r\n--x\r\n`],
    ['padding after the boundaries', MIXED, `--x \t\r\n${A}\r\n--x \r\n${B}\r\n--x-- \r\n`],
    ['bare LF throughout', MIXED, USUAL.replaceAll('\r', '')],
    ['a bare LF before a boundary', MIXED, USUAL.replace('one\r', 'one')],
    [
      'more part headers',
      MIXED,
      USUAL.replace('a/a', 'a/a\r\nContent-Length:   3\r\nContent-Disposition: recipient-list'),
    ],
    [
      'folded part headers with comments',
      MIXED,
      USUAL.replace('Content-Type: a/a', 'content-TYPE:\r\n A/a (b; (c\\)))'),
    ],
    [
      'a nested multipart',
      MIXED,
      `--x\r\nContent-Type: multipart/mixed;boundary=xy\r\n\r\n--xy\r\n${A}\r\n--xy--\r\n--x\r\n${B}\r\n--x--`,
    ],
  ])('reads %s', (_, type, text) => {
    expect(read(text, type)).toEqual(['a/a one', 'b/b two']);
  });

  it.each([
    '',
    '\0',
    '\r',
    '\n',
    ' ',
    '\r\n',
    '\r\n\r\n',
    '\rA',
    '\r\n--',
    '\r\n--xy',
    '\r\n--x--y',
    ' --x\r\n',
    ALL_OCTETS.toString('latin1'),
  ])('keeps a part that is %j', (content) =>
    expect(read(`--x\r\nContent-Type: a/a\r\n\r\n${content}\r\n--x--`)).toEqual([`a/a ${content}`]),
  );

  it('keeps a last CR where lines end in a bare LF', () => {
    expect(read('--x\nContent-Type: a/a\n\none\r\n--x--')).toEqual(['a/a one\r']);
  });

  it('reads parts without headers, without a body, and of the same type', () => {
    const text = `--x\r\n\r\nbare\r\n--x\r\nContent-Type: a/a\r\n\r\n--x\r\n\r\n--x\r\n${A}\r\n--x--`;
    expect(read(text)).toEqual(['text/plain bare', 'a/a ', 'text/plain ', 'a/a one']);
  });

  it('reads any other body as one part, and an empty one as none', () => {
    expect(readParts('Text/Plain; charset="ISO-8859-1"', ALL_OCTETS)).toEqual([
      { type: 'text/plain', charset: 'iso-8859-1', body: ALL_OCTETS },
    ]);
    expect(readParts(undefined, new Uint8Array())).toEqual([]);
  });

  it.each([
    ['BASE64', 'AP8N\r\nCg==\r\n', '\0\xff\r\n'],
    ['base64', 'AP8NCg', '\0\xff\r\n'],
    ['quoted-printable', '=00=ff a= \r\nb \t\r\nc=3D=20 ', '\0\xff ab\r\nc= '],
    ['binary', '=00 ', '=00 '],
  ])('decodes %s %j', (encoding, text, content) => {
    expect(read(encoded(encoding, text))).toEqual([`a/a ${content}`]);
  });

  it.each([
    [undefined, 'text', '400 the body has no Content-Type'],
    ['multipart/mixed', 'text', '400 the multipart body has no boundary parameter'],
    ['multipart/mixed;boundary=""', USUAL, '400 the multipart boundary is empty'],
    [MIXED, 'text', '400 the multipart body has no opening boundary'],
    [MIXED, `--x\r\n${A}\r\n--x\r\n${B}`, '400 the multipart body has no closing boundary'],
    [MIXED, '--x--', '400 the multipart body has no parts'],
    [MIXED, '--x\r\nno header\r\n--x--', '400 in a body part'],
    [MIXED, encoded('base64', 'AP*8'), '400 a part is not valid base64'],
    [MIXED, encoded('base64', 'AP8NC'), '400 a part is not valid base64'],
    [MIXED, encoded('x-uuencode', ''), '415'],
  ])('refuses %s %j', (type, text, expected) => {
    expect(verdict(() => readParts(type, latin1(text)))).toContain(expected);
  });

  const nested = (depth: number): string =>
    depth === 0 ? A : `Content-Type: multipart/mixed\r\n\r\n--${depth}\r\n${nested(depth - 1)}\r\n--${depth}--`;
  const inner = (count: number) => `Content-Type: multipart/mixed\r\n\r\n${`--y\r\n${A}\r\n`.repeat(count)}--y--`;

  it.each([
    ['parts', '413', (count: number) => `${`--x\r\n${A}\r\n`.repeat(count)}--x--`],
    ['parts', '413', (count: number) => `--x\r\n${A}\r\n--x\r\n${inner(count - 1)}\r\n--x--`],
    ['multipartDepth', '413', (depth: number) => `--x\r\n${nested(depth - 1)}\r\n--x--`],
    ['boundaryLength', '400', (length: number) => USUAL.replaceAll('--x', `--${'x'.repeat(length)}`)],
    ['headers', '513', (count: number) => `--x\r\n${'X: y\r\n'.repeat(count)}\r\n\r\n--x--`],
  ] as const)('takes a body at the limit %s, and gives %s just past it', (limit, status, make) => {
    expect(verdict(() => read(make(SIP_LIMITS[limit]), 'multipart/mixed'))).toBe('accepted');
    expect(verdict(() => read(make(SIP_LIMITS[limit] + 1), 'multipart/mixed'))).toMatch(new RegExp(`^${status}`));
  });
});

describe('writeParts', () => {
  it('writes the strict form', () => {
    const { contentType, body } = writeParts([
      { type: 'text/plain', charset: 'utf-8', body: latin1('one') },
      { type: 'b/b', body: new Uint8Array([0, 255, 13]) },
    ]);
    expect(contentType).toBe('multipart/mixed;boundary=next-part');
    expect(body.toString('latin1')).toBe(
      '--next-part\r\nContent-Type: text/plain;charset=utf-8\r\n\r\none\r\n' +
        '--next-part\r\nContent-Type: b/b\r\n\r\n\0\xff\r\r\n--next-part--\r\n',
    );
  });

  it('writes one part as the whole body', () => {
    expect(writeParts([{ type: 'a/a', body: ALL_OCTETS }])).toEqual({ contentType: 'a/a', body: ALL_OCTETS });
  });

  it('takes another boundary, the same each time, when a part holds the usual one', () => {
    const parts = [
      { type: 'a/a', body: latin1('\r\n--next-part--\r\n') },
      { type: 'b/b', body: ALL_OCTETS },
    ];
    const { contentType, body } = writeParts(parts);
    expect(parseMediaType(contentType).params.get('boundary')).not.toBe('next-part');
    expect(readParts(contentType, body)).toEqual(parts);
    expect(writeParts(parts)).toEqual({ contentType, body });
  });
});

describeWithSamples('multipart bodies of other implementations', () => {
  function partsOf(name: string) {
    const { headers, body } = parseMessage(sample(name));
    return readParts(headers.get('content-type'), body);
  }

  it('cuts the PJSIP capture at the lengths that its parts declare', () => {
    expect(partsOf('field/pjsip-sds-one-to-one.sip').map(({ body }) => body.length)).toEqual([275, 143, 39, 10]);
  });

  it.each([
    ['java-client/sds-one-to-one.sip', 4],
    ['java-client/sds-group.sip', 3],
    ['java-client/fd-one-to-one.sip', 3],
    ['openmcx/sds-one-to-one.sip', 4],
    ['openmcx/sds-group.sip', 3],
  ])('finds the parts of %s', (name, count) => {
    expect(partsOf(name)).toHaveLength(count);
  });

  it('passes the vectors', () => {
    const { multipart } = JSON.parse(sample('openmcx/vectors.json').toString());
    expect(multipart).not.toHaveLength(0);
    for (const { contentType, hex, parts } of multipart) {
      const found = readParts(contentType, Buffer.from(hex, 'hex'));
      expect(found.map(({ type, body }) => ({ contentType: type, hex: Buffer.from(body).toString('hex') }))).toEqual(
        parts,
      );
    }
  });
});
