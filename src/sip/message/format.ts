import { formatHop, type Hop, type TransportName } from '../transport/hop.js';
import type { Answer, HeaderList, Headers, OutgoingRequest } from './message.js';
import { oneLine } from './syntax.js';
import { escapeUri, parseAddress } from './uri.js';

const REASON_PHRASES: Readonly<Record<number, string>> = {
  100: 'Trying',
  180: 'Ringing',
  200: 'OK',
  202: 'Accepted',
  400: 'Bad Request',
  401: 'Unauthorized',
  403: 'Forbidden',
  404: 'Not Found',
  405: 'Method Not Allowed',
  406: 'Not Acceptable',
  408: 'Request Timeout',
  412: 'Conditional Request Failed',
  413: 'Request Entity Too Large',
  415: 'Unsupported Media Type',
  416: 'Unsupported URI Scheme',
  420: 'Bad Extension',
  422: 'Session Interval Too Small',
  423: 'Interval Too Brief',
  480: 'Temporarily Unavailable',
  481: 'Call/Transaction Does Not Exist',
  483: 'Too Many Hops',
  486: 'Busy Here',
  487: 'Request Terminated',
  488: 'Not Acceptable Here',
  489: 'Bad Event',
  491: 'Request Pending',
  500: 'Server Internal Error',
  501: 'Not Implemented',
  503: 'Service Unavailable',
  504: 'Server Time-out',
  505: 'Version Not Supported',
  513: 'Message Too Large',
  603: 'Decline',
};

export function reasonPhrase(status: number): string {
  return REASON_PHRASES[status] ?? (status < 300 ? 'OK' : 'Failed');
}

function line(name: string, value: string | undefined): string {
  return value === undefined ? '' : `${name}: ${oneLine(value)}\r\n`;
}

function has(headers: HeaderList | undefined, lowerCaseName: string): boolean {
  return (
    headers?.some(([name]) => name.length === lowerCaseName.length && name.toLowerCase() === lowerCaseName) ?? false
  );
}

/** Ends a message: the caller's headers, those that describe the body, and the body. */
function finish(start: string, { headers = [], contentType, body }: Answer | OutgoingRequest): Buffer {
  let head = start;
  for (const [name, value] of headers) head += line(oneLine(name), value);
  head += `${line('Content-Type', contentType)}Content-Length: ${body?.length ?? 0}\r\n\r\n`;
  if (!body) return Buffer.from(head);
  const headBytes = Buffer.byteLength(head);
  const bytes = Buffer.allocUnsafe(headBytes + body.length);
  bytes.write(head);
  bytes.set(body, headBytes);
  return bytes;
}

/** RFC 3261 8.1.1. */
export function formatRequest(request: OutgoingRequest, hop: Hop, transport: TransportName, sentBy: string): Buffer {
  const { method, toTag } = request;
  return finish(
    `${oneLine(method)} ${escapeUri(request.uri)} SIP/2.0\r\n` +
      `Via: SIP/2.0/${transport.toUpperCase()} ${sentBy};branch=${oneLine(request.branch)};rport\r\n` +
      (hop.looseRouter ? line('Route', `<${formatHop(hop)}>`) : '') +
      (has(request.headers, 'max-forwards') ? '' : 'Max-Forwards: 70\r\n') +
      `From: <${escapeUri(request.from)}>;tag=${oneLine(request.fromTag)}\r\n` +
      `To: <${escapeUri(request.to)}>${toTag === undefined ? '' : `;tag=${oneLine(toTag)}`}\r\n` +
      line('Call-ID', request.callId) +
      `CSeq: ${request.cseq} ${oneLine(method)}\r\n`,
    request,
  );
}

function withTag(to: string | undefined, tag: string): string | undefined {
  if (to === undefined || (to.includes(';') && parseAddress(to)?.params.has('tag'))) return to;
  return `${to};tag=${tag}`;
}

/** RFC 3261 8.2.6.2. `via` takes the place of the request's first Via. */
export function formatResponse(request: Headers, via: string, answer: Answer, defaultTag: string): Buffer {
  let head = `SIP/2.0 ${answer.status} ${reasonPhrase(answer.status)}\r\n${line('Via', via)}`;
  // One line for all the others, or a request of many short ones would draw an answer several times its size.
  const otherVias = request.list('via').slice(1);
  if (otherVias.length > 0) head += line('Via', otherVias.join(', '));
  // RFC 3261 12.1.1: an answer that starts a dialog has a Contact, and returns the route.
  if (answer.status < 300 && has(answer.headers, 'contact') && !has(answer.headers, 'record-route')) {
    for (const route of request.all('record-route')) head += line('Record-Route', route);
  }
  head +=
    line('From', request.get('from')) +
    line('To', withTag(request.get('to'), answer.toTag ?? defaultTag)) +
    line('Call-ID', request.get('call-id')) +
    line('CSeq', request.get('cseq'));
  return finish(head, answer);
}
