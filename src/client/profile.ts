/** A client's options, checked and with their defaults. */
import { parseHop, parseListener, type Hop, type Listener } from '../sip/transport/hop.js';
import { canonicalUri, hostOf, isUri } from '../sip/message/uri.js';
import { checked, ClientError } from './error.js';
import type { ClientOptions } from './types.js';

export interface Profile extends Omit<ClientOptions, 'server' | 'listen' | 'storage' | 'partnerStorage'> {
  identity: string;
  psi: string;
  server: Hop;
  /** None: a free port, once the server's address is known. */
  listen?: Pick<Listener, 'host' | 'port'>;
  storage?: URL;
  storageOrigins: string[];
  tdu1Ms: number;
}

/** TS 24.282 F.2.3. */
const TDU1_MS = 120;

export function idIn(what: string, text: unknown): string {
  if (typeof text === 'string' && isUri(text.trim())) return canonicalUri(text);
  throw new ClientError('invalid', `${what} must be a URI such as sip:name@mcdata.example, not "${String(text)}"`);
}

export function httpUrlOf(text: string): URL | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url && /^https?:$/.test(url.protocol) && !url.username && !url.password ? url : undefined;
}

function storageIn(text: string): URL {
  const url = httpUrlOf(text);
  if (!url) throw new ClientError('invalid', `a storage must be a URL such as https://host/files, not "${text}"`);
  return url;
}

export function profileOf(options: ClientOptions): Profile {
  const { listen, token, tdu1Ms = TDU1_MS } = options;
  const user = idIn('user', options.user);
  const domain = hostOf(user);
  if (!options.psi && !domain) throw new ClientError('invalid', `psi is needed, as ${user} has no domain`);
  if (token !== undefined && !/^[!-~]+$/.test(token)) {
    throw new ClientError('invalid', 'token must be ASCII without spaces');
  }
  if (options.authorise && !token) throw new ClientError('invalid', 'service authorisation needs a token');
  if (!(tdu1Ms >= 0)) throw new ClientError('invalid', 'tdu1Ms must be a number, 0 or more');
  const storage = options.storage === undefined ? undefined : storageIn(options.storage);
  return {
    ...options,
    user,
    identity: idIn('identity', options.identity ?? user),
    psi: idIn('psi', options.psi ?? `sip:mcdata@${domain}`),
    server: checked('server', () => parseHop(String(options.server))),
    listen: listen === undefined ? undefined : checked('listen', () => parseListener(`udp:${listen}`)),
    storage,
    storageOrigins: [storage ?? [], options.partnerStorage?.map(storageIn) ?? []].flat().map(({ origin }) => origin),
    tdu1Ms,
  };
}
