import type { OutgoingRequest } from '../../src/sip/message/message.js';
import { SipError } from '../../src/sip/message/parse.js';

export const ALL_OCTETS = Buffer.from(Array.from({ length: 256 }, (_, octet) => octet));

export const latin1 = (text: string) => Buffer.from(text, 'latin1');

let sequence = 0;

interface Changes {
  method?: string;
  startLine?: string;
  /** Replaces or adds headers; undefined leaves one out. */
  headers?: Record<string, string | undefined>;
  body?: Buffer;
}

/** The octets of a new, valid request. */
export function request({ method = 'MESSAGE', startLine, headers, body = latin1('hello') }: Changes = {}) {
  const lines = Object.entries({
    Via: `SIP/2.0/UDP 127.0.0.1:5070;branch=z9hG4bK${++sequence};rport`,
    'Max-Forwards': '70',
    From: '<sip:ana@example.com>;tag=a1',
    To: '<sip:ben@example.com>',
    'Call-ID': `call-${sequence}`,
    CSeq: `1 ${method}`,
    'Content-Type': 'text/plain',
    'Content-Length': String(body.length),
    ...headers,
  }).flatMap(([name, value]) => (value === undefined ? [] : [`${name}: ${value}\r\n`]));
  const first = startLine ?? `${method} sip:ben@example.com SIP/2.0`;
  return Buffer.concat([Buffer.from(`${first}\r\n${lines.join('')}\r\n`), body]);
}

/** The response to a request, made by copying its lines. */
export function responseTo(bytes: Buffer, status = '200 OK') {
  const head = bytes.toString('latin1', 0, bytes.indexOf('\r\n\r\n')).split('\r\n');
  const copied = head.filter((line) => /^(Via|From|To|Call-ID|CSeq):/.test(line));
  return latin1([`SIP/2.0 ${status}`, ...copied, 'Content-Length: 0', '', ''].join('\r\n'));
}

export const outgoing = (changes: Partial<OutgoingRequest> = {}): OutgoingRequest => ({
  method: 'MESSAGE',
  uri: 'sip:ben@example.com',
  from: 'sip:ana@example.com',
  fromTag: 'a1',
  to: 'sip:ben@example.com',
  callId: 'call',
  cseq: 1,
  branch: `z9hG4bKout${++sequence}`,
  headers: [],
  contentType: 'text/plain',
  body: latin1('hello'),
  ...changes,
});

/** The status and reason of the SipError that `read` throws, or 'accepted'. Any other error is thrown on. */
export function verdict(read: () => unknown) {
  try {
    read();
    return 'accepted';
  } catch (error) {
    if (!(error instanceof SipError)) throw error;
    return `${error.status} ${error.message}`;
  }
}
