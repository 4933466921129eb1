// What RFC 3261 8.2 has a server check before it looks at what a request means.

import type { HeaderList, SipRequest } from './message/message.js';
import { bareType } from './message/mime.js';
import { parseCSeq } from './message/parse.js';
import type { Source } from './transport/transport.js';
import { isUri, parseAddress } from './message/uri.js';

export interface Refusal {
  readonly status: number;
  /** Never quotes the request. */
  readonly reason: string;
  readonly headers?: HeaderList;
}

export interface Capabilities {
  /** The methods that are handed on. OPTIONS is always answered. */
  readonly methods: readonly string[];
  /** The media types of a whole body, in lower case. */
  readonly accept: readonly string[];
}

const REQUIRED_ONCE = ['From', 'To', 'Call-ID', 'CSeq'];

export function capabilityHeaders({ methods, accept }: Capabilities): HeaderList {
  return [
    ['Allow', [...new Set([...methods, 'OPTIONS'])].join(', ')],
    ['Accept', accept.join(', ')],
    ['Accept-Encoding', 'identity'],
  ];
}

function malformation({ method, uri, headers, body }: SipRequest, source: Source): string | undefined {
  for (const name of REQUIRED_ONCE) {
    const values = headers.all(name);
    if (!values[0]) return `there is no ${name} header`;
    if (values.length > 1) return `there is more than one ${name} header`;
  }
  if (!isUri(uri)) return 'the Request-URI is not a URI';
  if (!parseAddress(headers.get('from') ?? '')) return 'the From header holds no URI';
  if (!parseAddress(headers.get('to') ?? '')) return 'the To header holds no URI';
  if (parseCSeq(headers)?.method !== method) return 'CSeq is not a number and the method of the request';
  if (!/^\d+$/.test(headers.get('max-forwards') ?? '70')) return 'Max-Forwards is not a number';
  if (source.transport !== 'udp' && headers.get('content-length') === undefined) {
    return 'a message on a connection needs Content-Length';
  }
  if (body.length > 0 && headers.all('content-type').length !== 1) return 'a body needs one Content-Type header';
  return undefined;
}

/** Multipart types that cannot be treated as multipart/mixed, where every part is simply read. */
const NOT_LIKE_MIXED = ['multipart/alternative', 'multipart/signed', 'multipart/encrypted'];

/** RFC 2046 5.1.7: a multipart subtype that is not known counts as mixed. */
function isAccepted(type: string, { accept }: Capabilities): boolean {
  if (accept.includes(type)) return true;
  return type.startsWith('multipart/') && !NOT_LIKE_MIXED.includes(type) && accept.includes('multipart/mixed');
}

/** The first reason to refuse the request, if there is one. */
export function inspect(request: SipRequest, source: Source, capabilities: Capabilities): Refusal | undefined {
  const { method, uri, headers, body } = request;
  const malformed = malformation(request, source);
  if (malformed) return { status: 400, reason: malformed };
  if (method === 'CANCEL') return undefined;

  // 8.2.1
  if (method !== 'OPTIONS' && !capabilities.methods.includes(method)) {
    return { status: 405, reason: 'the method is not served here', headers: capabilityHeaders(capabilities) };
  }
  // 8.2.2.1
  if (!/^(?:sips?|tel):/i.test(uri)) return { status: 416, reason: 'the Request-URI is not sip:, sips: or tel:' };
  // 16.3: what is accepted here is sent on, so the rule for proxies applies.
  if (method !== 'OPTIONS' && Number(headers.get('max-forwards')) === 0) {
    return { status: 483, reason: 'Max-Forwards is 0' };
  }
  // 8.2.2.3
  const required = headers
    .list('require')
    .filter((option) => option !== 'timer' || !capabilities.methods.includes('INVITE'));
  if (required.length > 0) {
    return { status: 420, reason: 'no SIP extension can be required', headers: [['Unsupported', required.join(', ')]] };
  }
  // 8.2.3
  if (body.length === 0) return undefined;
  if (headers.list('content-encoding').some((encoding) => encoding.toLowerCase() !== 'identity')) {
    return { status: 415, reason: 'the body has a Content-Encoding', headers: capabilityHeaders(capabilities) };
  }
  if (!isAccepted(bareType(headers.get('content-type') ?? ''), capabilities)) {
    return { status: 415, reason: 'the type of the body is not accepted', headers: capabilityHeaders(capabilities) };
  }
  return undefined;
}
