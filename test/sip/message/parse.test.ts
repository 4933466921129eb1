import { describe, expect, it } from '@jest/globals';
import { Framer } from '../../../src/sip/transport/framer.js';
import { SIP_LIMITS } from '../../../src/sip/limits.js';
import { Headers, type SipRequest } from '../../../src/sip/message/message.js';
import { parseMessage } from '../../../src/sip/message/parse.js';
import { ALL_OCTETS, latin1, request, verdict } from '../messages.js';

const START = 'MESSAGE sip:ben@example.com SIP/2.0';
const parse = (text: string) => parseMessage(Buffer.from(text)) as SipRequest;
const withHeadOf = (bytes: number) => latin1(`${`${START}\r\nl: 0\r\nX: `.padEnd(bytes - 4, 'x')}\r\n\r\n`);

function withSizeOf(bytes: number) {
  const head = (length: number) => `${START}\r\nl: ${length}\r\n\r\n`;
  return latin1(head(bytes - head(bytes).length).padEnd(bytes, 'x'));
}

describe('parseMessage', () => {
  it.each([
    ['the usual form', `${START}\r\nSubject: a b\r\nContent-Length: 2\r\n\r\nhi`],
    ['compact names', `${START}\r\ns: a b\r\nL: 2\r\n\r\nhi`],
    ['any letter case', `MESSAGE sip:ben@example.com sip/2.0\r\nSUBJECT: a b\r\ncontent-length: 2\r\n\r\nhi`],
    ['padding', `${START}\r\nSubject \t:\t a b \r\nContent-Length:   0002 \r\n\r\nhi`],
    ['no space after the colon', `${START}\r\nSubject:a b\r\nContent-Length:2\r\n\r\nhi`],
    ['folded lines', `${START}\r\nSubject:\r\n a\r\n \r\n\t  b\r\nContent-Length:\r\n 2\r\n\r\nhi`],
    ['bare LF', `${START}\nSubject: a b\nContent-Length: 2\n\nhi`],
    ['empty lines first', `\r\n\r\n${START}\r\nSubject: a b\r\nContent-Length: 2\r\n\r\nhi`],
    ['no Content-Length', `${START}\r\nSubject: a b\r\n\r\nhi`],
    ['the same Content-Length twice', `${START}\r\nSubject: a b\r\nl: 2\r\nContent-Length: 2\r\n\r\nhi`],
    ['octets after the body', `${START}\r\nSubject: a b\r\nContent-Length: 2\r\n\r\nhi\r\nmore`],
  ])('reads a request with %s', (_, text) => {
    const { method, uri, headers, body } = parse(text);
    expect([method, uri, headers.get('Subject'), body.toString()]).toEqual([
      'MESSAGE',
      'sip:ben@example.com',
      'a b',
      'hi',
    ]);
  });

  it('keeps every octet of a body, and text outside ASCII in a header', () => {
    const { headers, body } = parseMessage(request({ headers: { Subject: 'Åsa 消防' }, body: ALL_OCTETS }));
    expect(body).toEqual(ALL_OCTETS);
    expect(headers.get('subject')).toBe('Åsa 消防');
  });

  it.each([
    ['SIP/2.0 202 Accepted for now', 202, 'Accepted for now'],
    ['SIP/2.0 200 ', 200, ''],
    ['SIP/2.0 699', 699, ''],
  ])('reads the status line "%s"', (line, status, reason) => {
    expect(parse(`${line}\r\n\r\n`)).toMatchObject({ status, reason });
  });

  it.each([
    ['', '400 the first line'],
    ['GET / HTTP/1.1\r\n\r\n', '400 the first line'],
    ['MESSAGE sip:a b@c SIP/2.0\r\n\r\n', '400 the first line'],
    ['MESSAGE sip:a@b SIP/3.0\r\n\r\n', '505'],
    ['SIP/2.0 99 Low\r\n\r\n', '400 the status line'],
    [`${START}\r\nTo: a\r\n`, '400 no empty line'],
    [`${START}\r\nno colon\r\n\r\n`, '400 a header line'],
    [`${START}\r\n folded: first\r\n\r\n`, '400 a header line'],
    [`${START}\r\nTo: a\rFrom: b\r\n\r\n`, '400 a header holds a bare CR'],
    [`${START}\r\nl: -1\r\n\r\n`, '400 Content-Length'],
    [`${START}\r\nl: 1\r\nl: 2\r\n\r\nhi`, '400 Content-Length'],
    [`${START}\r\nl: 3\r\n\r\nhi`, '400 the body is shorter'],
    [`${START}\r\nl: ${'9'.repeat(400)}\r\n\r\n`, '513'],
  ])('refuses %j', (text, expected) => {
    expect(verdict(() => parse(text))).toContain(expected);
  });

  it.each([
    ['headBytes', withHeadOf],
    ['messageBytes', withSizeOf],
    ['headers', (count: number) => latin1(`${START}\r\n${'X: y\r\n'.repeat(count)}\r\n`)],
  ] as const)('takes a message at the limit %s, and gives 513 just past it', (limit, make) => {
    expect(verdict(() => parseMessage(make(SIP_LIMITS[limit])))).toBe('accepted');
    expect(verdict(() => parseMessage(make(SIP_LIMITS[limit] + 1)))).toMatch(new RegExp(`^513 .*${SIP_LIMITS[limit]}`));
  });
});

describe('Headers', () => {
  const headers = new Headers([
    ['Accept-Contact', '*;+tag="a,\\"b", *;other'],
    ['P-Asserted-Identity', '"Doe, Ana" <sip:a,b@example.com>,<tel:+15550100>,'],
    ['A', '*;third'],
  ]);

  it('gives the first line, or every line', () => {
    expect(headers.get('a')).toBe('*;+tag="a,\\"b", *;other');
    expect(headers.all('ACCEPT-CONTACT')).toHaveLength(2);
    expect([headers.get('constructor'), headers.all('to')]).toEqual([undefined, []]);
  });

  it('splits a list at commas outside quotes and brackets', () => {
    expect(headers.list('accept-contact')).toEqual(['*;+tag="a,\\"b"', '*;other', '*;third']);
    expect(headers.list('p-asserted-identity')).toEqual(['"Doe, Ana" <sip:a,b@example.com>', '<tel:+15550100>']);
  });
});

describe('Framer', () => {
  const first = request({ body: Buffer.concat([ALL_OCTETS, latin1('\r\n\r\n')]) });
  const second = latin1(`${START}\nL :\n 2\n\nhi`);
  const stream = Buffer.concat([latin1('\r\n'), first, latin1('\r\n\r\n'), second]);
  const expected = [{ kind: 'message', bytes: first }, { kind: 'ping' }, { kind: 'message', bytes: second }];

  function frames(...chunks: Buffer[]) {
    const framer = new Framer();
    return chunks.flatMap((chunk) => framer.push(chunk));
  }

  it('finds the same frames wherever the stream is cut', () => {
    for (let cut = 0; cut <= stream.length; cut++) {
      expect(frames(stream.subarray(0, cut), stream.subarray(cut))).toEqual(expected);
    }
  });

  it('takes the largest head and the largest message an octet at a time', () => {
    for (const bytes of [withHeadOf(SIP_LIMITS.headBytes), withSizeOf(SIP_LIMITS.messageBytes)]) {
      const framer = new Framer();
      const found = [...bytes.keys()].flatMap((at) => framer.push(bytes.subarray(at, at + 1)));
      expect(found.map((frame) => frame.kind === 'message' && frame.bytes.equals(bytes))).toEqual([true]);
    }
  });

  it.each([
    ['has no Content-Length', request({ headers: { 'Content-Length': undefined } })],
    ['has two lengths', request({ headers: { l: '4' } })],
    ['has too large a head', withHeadOf(SIP_LIMITS.headBytes + 1)],
    ['announces too large a body', withSizeOf(SIP_LIMITS.messageBytes + 1).subarray(0, 100)],
  ])('reads nothing after a message that %s', (_, bytes) => {
    expect(frames(bytes, first).map(({ kind }) => kind)).toEqual(['unframed']);
  });
});
