import { isIPv4, isIPv6 } from 'node:net';
import { UserError } from '../../platform/errors.js';
import { isUri } from '../message/uri.js';

export type TransportName = 'udp' | 'tcp' | 'tls';

/** Where a request is sent. An IPv6 host has no brackets. */
export interface Hop {
  readonly host: string;
  readonly port: number;
  /** Without one, the size of the request chooses (RFC 3261 18.1.1). */
  readonly transport?: TransportName;
  /** Written as `;lr`: the hop is a proxy that wants to find itself in a Route header (RFC 3261 8.1.2). */
  readonly looseRouter?: true;
  /** As configured, for a loose router whose user part or other parameters mean something to it, such as `;orig`. */
  readonly uri?: string;
}

export interface Listener {
  readonly transport: TransportName;
  readonly host: string;
  /** 0 asks for a free port. */
  readonly port: number;
}

const HOST_PORT = /^(?:\[([^\]]*)\]|([^:[\]]*))(?::([^:]*))?$/;
const HOST_NAME = /^(?![\d.]+$)\w[\w.-]*$/;

export function defaultPort(transport: string | undefined): number {
  return transport === 'tls' ? 5061 : 5060;
}

function transportNamed(name: string, whole: string): TransportName {
  const transport = name.toLowerCase();
  if (transport === 'udp' || transport === 'tcp' || transport === 'tls') return transport;
  throw new UserError(`"${whole}" names the transport "${name}"; use udp, tcp or tls`);
}

function parseHostPort(text: string, whole: string, lowestPort: number): { host: string; port?: number } {
  const [matched, bracketed, plain = '', port] = HOST_PORT.exec(text) ?? [];
  if (matched === undefined) {
    throw new UserError(`"${whole}" has no readable host and port; an IPv6 address goes in brackets, as in [::1]:5060`);
  }
  if (bracketed === undefined ? !isIPv4(plain) && !HOST_NAME.test(plain) : !isIPv6(bracketed)) {
    throw new UserError(`"${whole}" has no valid host name or IP address`);
  }
  const host = (bracketed ?? plain).toLowerCase();
  if (port === undefined) return { host };
  if (!/^\d+$/.test(port) || Number(port) < lowestPort || Number(port) > 65_535) {
    throw new UserError(`"${whole}" has the port "${port}"; use a number from ${lowestPort} to 65535`);
  }
  return { host, port: Number(port) };
}

/** Reads `sip:host[:port][;transport=udp|tcp|tls][;lr]` or `sips:…`. Anything more counts only with `;lr`. */
export function parseHop(text: string): Hop {
  const [, scheme, rest = ''] = /^(sips?):(?:[^@]*@)?(.*)$/is.exec(text.trim()) ?? [];
  if (scheme === undefined) throw new UserError(`"${text}" is not a SIP URI such as sip:127.0.0.1:5060;transport=udp`);
  const [hostPort = '', ...params] = rest.split(';').map((piece) => piece.trim());
  const named = params.find((param) => /^transport\s*=/i.test(param));
  let transport = named === undefined ? undefined : transportNamed(named.replace(/^[^=]*=\s*/, ''), text);
  if (scheme.toLowerCase() === 'sips') {
    if (transport === 'udp') throw new UserError(`"${text}" asks for sips over UDP; sips needs TLS`);
    transport = 'tls';
  }
  const { host, port = defaultPort(transport) } = parseHostPort(hostPort, text, 1);
  const looseRouter = params.some((param) => /^lr(=|$)/i.test(param));
  const saysMore = text.includes('@') || params.some((param) => !/^(?:transport\s*=|lr(?:=|$)|$)/i.test(param));
  const uri = looseRouter && saysMore && text.trim();
  if (uri && !isUri(uri)) throw new UserError(`"${text}" holds a character that no SIP URI may have`);
  return { host, port, ...(transport && { transport }), ...(looseRouter && { looseRouter }), ...(uri && { uri }) };
}

/** Reads `udp:127.0.0.1:5060` or `tls:[::1]:5061`. */
export function parseListener(text: string): Listener {
  const [, name, rest = ''] = /^([a-z]+):(.*)$/is.exec(text.trim()) ?? [];
  if (name === undefined) throw new UserError(`"${text}" is not transport:host:port, such as udp:127.0.0.1:5060`);
  const transport = transportNamed(name, text);
  const { host, port = defaultPort(transport) } = parseHostPort(rest, text, 0);
  return { transport, host, port };
}

export function formatHostPort({ host, port }: Hop): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

export function formatHop(hop: Hop): string {
  if (hop.uri !== undefined) return hop.uri;
  return `sip:${formatHostPort(hop)}${hop.transport ? `;transport=${hop.transport}` : ''}${hop.looseRouter ? ';lr' : ''}`;
}

export function formatListener(listener: Listener): string {
  return `${listener.transport}:${formatHostPort(listener)}`;
}

export function sameFamily(host: string, other: string): boolean {
  return host.includes(':') === other.includes(':');
}

function isLoopback(host: string): boolean {
  return host.startsWith('127.') || host === '::1' || host === 'localhost';
}

/** The listener from which `host` is best reached: one of its address family, and on loopback only for loopback. */
export function listenerFor<Own extends Listener>(
  listeners: readonly Own[],
  transport: TransportName,
  host: string,
): Own | undefined {
  let best: Own | undefined;
  let bestFit = -1;
  for (const listener of listeners) {
    if (listener.transport !== transport) continue;
    const fit = 2 * Number(sameFamily(listener.host, host)) + Number(isLoopback(listener.host) === isLoopback(host));
    if (fit > bestFit) [best, bestFit] = [listener, fit];
  }
  return best;
}
