import { defaultPort } from '../transport/hop.js';
import type { Headers } from './message.js';
import { parseParams, splitOutsideQuotes } from './syntax.js';
import type { Source } from '../transport/transport.js';

export interface Via {
  readonly text: string;
  /** An IPv6 address has no brackets. */
  readonly host: string;
  readonly port: number;
  readonly params: Map<string, string>;
}

const SENT_BY = /^SIP\s*\/\s*[\d.]+\s*\/\s*([\w-]+)\s+(?:\[([\w:.%]+)\]|([\w.-]+))(?:\s*:\s*(\d+))?\s*(?=;|$)/i;

/** The first Via, if it can be read. */
export function topVia(headers: Headers): Via | undefined {
  const text = splitOutsideQuotes(headers.get('via') ?? '', ',')[0] ?? '';
  const match = SENT_BY.exec(text);
  if (!match) return undefined;
  const port = match[4] === undefined ? defaultPort(match[1]?.toLowerCase()) : Number(match[4]);
  if (port < 1 || port > 65_535) return undefined;
  return { text, host: match[2] ?? match[3] ?? '', port, params: parseParams(text.slice(match[0].length)) };
}

/** The Via as a response returns it, saying where the request really came from (RFC 3261 18.2.1, RFC 3581). */
export function stampedVia({ text, host, params }: Via, source: Source): string {
  const wantsPort = params.has('rport');
  if (!wantsPort && host === source.address && !params.has('received')) return text;
  let stamped = '';
  for (const piece of splitOutsideQuotes(text, ';')) {
    if (piece !== '' && !/^(?:rport|received)\s*(?:=|$)/i.test(piece)) stamped += `${piece};`;
  }
  return `${stamped}received=${source.address}${wantsPort ? `;rport=${source.port}` : ''}`;
}

/** RFC 3261 18.2.2 and RFC 3581. The address is always the source's: `maddr` would let a request name any host. */
export function responsePort(via: Via, source: Source): number {
  return source.transport === 'udp' && via.params.has('rport') ? source.port : via.port;
}
