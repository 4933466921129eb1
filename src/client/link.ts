/** The client's SIP link with its server. Requests are accepted only from the server's address. */
import { lookup } from 'node:dns/promises';
import { setMaxListeners } from 'node:events';
import { hostname } from 'node:os';
import { ICSI, MEDIA_TYPE } from '../codec/constants.js';
import { MsrpEndpoint } from '../msrp/endpoint.js';
import { SDP_TYPE } from '../msrp/sdp.js';
import type { Clock } from '../platform/clock.js';
import { messageOf } from '../platform/errors.js';
import { silentLog } from '../platform/log.js';
import type { Random } from '../platform/random.js';
import { CALL_METHODS } from '../sip/dialog/outgoingCalls.js';
import { SipEndpoint, type EndpointOptions } from '../sip/endpoint.js';
import { formatHostPort } from '../sip/transport/hop.js';
import type { HeaderList, Outcome, SipResponse } from '../sip/message/message.js';
import { hostOf } from '../sip/message/uri.js';
import { SocketTransport } from '../sip/transport/socketTransport.js';
import { trustedSources } from '../sip/transport/trust.js';
import { ACCEPT_CONTACT, icsiNameOf, retryAfterMs, warningText } from '../wire/headers.js';
import { MESSAGE_BODY_TYPES, writeBodies, type McdataRequest } from '../wire/bodies.js';
import { Leg } from '../wire/mediaPlane/leg.js';
import { answerChallenge } from './digest.js';
import { ClientError } from './error.js';
import { CLIENT_LIMITS } from './limits.js';
import { isWildcard, listenersTowards, ownAddressTowards } from './listeners.js';
import type { Profile } from './profile.js';

export interface Ports {
  clock: Clock;
  random: Random;
}

export interface Request {
  method: string;
  /** Default: the participating function's PSI, and so is `to`. */
  uri?: string;
  to?: string;
  headers: HeaderList;
  contentType?: string;
  body?: Uint8Array;
  /** Requests that share a sequence have one Call-ID and a rising CSeq. */
  sequence?: Sequence;
  /** No caller awaits it, so it is retried for longer, and also while the server is unreachable. */
  isOwed?: boolean;
  /** A failure that the caller takes as it takes a 2xx. */
  expects?: number;
}

export interface Sequence {
  callId: string;
  cseq: number;
}

const TEMPORARY_STATUSES = [408, 480, 500, 502, 503, 504];
const FIRST_WAIT_MS = 1000;
const LONGEST_WAIT_MS = 30_000;

/** 9.2.2.2.1: a request to one user may be answered 300, if that is an alias. */
export const redirectionOf = ({ info }: McdataRequest): number | undefined =>
  info?.requestType?.startsWith('one-to-one') && !info.calledAlias ? 300 : undefined;

const serviceHeaders = (service: keyof typeof ACCEPT_CONTACT): HeaderList => [
  ...ACCEPT_CONTACT[service],
  ['P-Preferred-Service', ICSI[service]],
];

function refusal({ status, reason, headers }: SipResponse): ClientError {
  const text = warningText(headers.get('warning'));
  const number = /^\d{3}(?= )/.exec(text ?? '')?.[0];
  const message = `refused with ${status} ${reason}${text ? `: ${text}` : ''}`;
  return new ClientError('refused', message, status, number === undefined ? undefined : Number(number));
}

/** How long to wait before the next try, or nothing if there is to be none. */
function waitAfter(outcome: Outcome, tries: number, isOwed: boolean): number | undefined {
  const backOff = isOwed ? Math.min(FIRST_WAIT_MS * 2 ** (tries - 1), LONGEST_WAIT_MS) : undefined;
  if (outcome.kind !== 'response') return backOff;
  const { status, headers } = outcome.response;
  if (!TEMPORARY_STATUSES.includes(status)) return undefined;
  const asked = retryAfterMs(headers.get('retry-after'));
  return asked === undefined ? backOff : Math.max(asked, FIRST_WAIT_MS);
}

export class Link {
  /** RFC 3608: the route that the registrar gave, for every other request. */
  serviceRoute: readonly string[] = [];
  /** Told when the connection ends by which the server may be reaching the client. */
  onLost: (() => void) | undefined;
  /** Names this host and port, whichever address and transport lead to the server. */
  place = '';
  private endpoint: SipEndpoint | undefined;
  private msrp: MsrpEndpoint | undefined;
  private readonly legs = new Set<Leg>();
  private readonly closing = new AbortController();

  constructor(
    private readonly profile: Profile,
    private readonly ports: Ports,
  ) {
    setMaxListeners(0, this.closed);
  }

  get closed(): AbortSignal {
    return this.closing.signal;
  }

  /** Resolves to the URI at which the client is reached. */
  async start(onRequest: EndpointOptions['onRequest']): Promise<string> {
    const { server, tls = {} } = this.profile;
    const found = await lookup(server.host, { all: true }).catch((error: unknown) => {
      throw new ClientError('unreachable', `cannot find the server ${server.host}: ${messageOf(error)}`);
    });
    const addresses = found.map(({ address }) => address);
    const isServer = trustedSources(addresses);
    const pems = Object.fromEntries(
      Object.entries(tls).map(([name, pem]) => [name, pem ? Buffer.from(pem) : undefined]),
    );
    const towards = addresses.find((each) => !each.includes(':')) ?? addresses[0] ?? '';
    const listeners = listenersTowards(towards, this.profile);
    const isEverywhere = listeners.some(({ host }) => isWildcard(host));
    const onHopLost = (): void => this.onLost?.();
    const parts = { ...this.ports, log: silentLog };
    const endpoint = new SipEndpoint({
      ...parts,
      transport: new SocketTransport({ ...parts, listeners, tls: pems, onHopLost }),
      advertise: isEverywhere ? await ownAddressTowards(towards, server.port) : undefined,
      methods: ['MESSAGE', 'NOTIFY', ...CALL_METHODS],
      accept: [...MESSAGE_BODY_TYPES, MEDIA_TYPE.pidf, SDP_TYPE],
      isTrusted: ({ address }) => isServer(address),
      onRequest,
    });
    const [first] = await endpoint.start().catch((error: unknown) => {
      throw new ClientError('listen', messageOf(error));
    });
    this.endpoint = endpoint;
    this.msrp = new MsrpEndpoint({
      ...parts,
      listeners: [],
      advertise: hostOf(endpoint.contact())?.replace(/^\[|\]$/g, ''),
      tls: pems,
    });
    const own = first && formatHostPort(isEverywhere ? { ...first, host: hostname() } : first);
    this.place = `sip:${own}${tls.key ? ';transport=tls' : ''}`;
    return endpoint.contact();
  }

  /** 6.2.4.1. */
  message(bodies: McdataRequest, isOwed = false): Promise<SipResponse> {
    return this.request({
      method: 'MESSAGE',
      headers: serviceHeaders(icsiNameOf(bodies)),
      isOwed,
      expects: redirectionOf(bodies),
      ...writeBodies(bodies),
    });
  }

  /** The server's SDP may name any host: its media need not be where its SIP core is. */
  newLeg(request: McdataRequest): Leg {
    const { endpoint: sip, msrp } = this;
    if (!sip || !msrp || this.closed.aborted) throw new ClientError('closed', 'the client is not running');
    const leg = new Leg({ ...this.ports, sip, msrp, log: silentLog, mayConnect: () => Promise.resolve(true) }, request);
    this.legs.add(leg);
    void leg.ended.then(() => this.legs.delete(leg));
    return leg;
  }

  /** 9.2.3.2.3. */
  dial(leg: Leg, service: McdataRequest['service']): Promise<Outcome> {
    const { identity: from, psi: to, server: hop } = this.profile;
    const headers = this.headersOf('INVITE', serviceHeaders(service));
    const credentialsFor = (challenge: SipResponse): HeaderList[number] | undefined =>
      this.credentialsFor(challenge, 'INVITE', to);
    return leg.dial({ from, to, hop, headers, isFocus: false, credentialsFor });
  }

  /** Resolves to a 2xx. Every try carries the same body, so the server recognises a duplicate. */
  request(request: Request): Promise<SipResponse> {
    const { sequence = { callId: this.ports.random.uuid(), cseq: 0 } } = request;
    return this.persist(() => this.authenticated(request, sequence), request);
  }

  /** Tries again for as long as the outcome asks for that. */
  async persist(
    tryOnce: () => Promise<Outcome>,
    request: Pick<Request, 'isOwed' | 'expects'> = {},
  ): Promise<SipResponse> {
    const { clock } = this.ports;
    const { isOwed = false } = request;
    const giveUpAt = clock.elapsed() + (isOwed ? CLIENT_LIMITS.owedRetryMs : CLIENT_LIMITS.retryMs);
    for (let tries = 1; ; tries++) {
      const outcome = await tryOnce();
      const response = outcome.kind === 'response' ? outcome.response : undefined;
      if (response && (response.status < 300 || response.status === request.expects)) return response;
      const wait = waitAfter(outcome, tries, isOwed);
      if (wait === undefined || clock.elapsed() + wait > giveUpAt || this.closed.aborted) throw this.failure(outcome);
      await this.within(wait);
    }
  }

  /** Waits for `work`, but no longer than `ms`, and not beyond the close. */
  async within<Value>(ms: number, work?: Promise<Value>): Promise<Value | undefined> {
    if (this.closed.aborted) return undefined;
    let giveUp = (): void => undefined;
    const gaveUp = new Promise<undefined>((resolve) => (giveUp = () => resolve(undefined)));
    const cancel = this.ports.clock.after(ms, giveUp);
    this.closed.addEventListener('abort', giveUp);
    try {
      return await Promise.race([work ?? gaveUp, gaveUp]);
    } finally {
      cancel();
      this.closed.removeEventListener('abort', giveUp);
    }
  }

  async close(): Promise<void> {
    this.closing.abort();
    for (const leg of this.legs) leg.end('the client is closed');
    // A datagram leaves on the next turn, and these are the last BYEs.
    await new Promise<void>((resolve) => this.ports.clock.soon(resolve));
    await this.endpoint?.close();
    await this.msrp?.close();
  }

  private async authenticated(request: Request, sequence: Sequence): Promise<Outcome> {
    const outcome = await this.transact(request, sequence);
    const { method, uri = this.profile.psi } = request;
    const credentials = outcome.kind === 'response' && this.credentialsFor(outcome.response, method, uri);
    if (!credentials) return outcome;
    const headers = [...request.headers.filter(([name]) => name !== credentials[0]), credentials];
    return this.transact({ ...request, headers }, sequence);
  }

  private credentialsFor(challenge: SipResponse, method: string, uri: string): HeaderList[number] | undefined {
    const { password, identity, digestUser } = this.profile;
    if (password === undefined) return undefined;
    const username = digestUser ?? identity.replace(/^\w+:|@.*$/g, '');
    return answerChallenge(challenge, { username, password, method, uri, cnonce: this.ports.random.uuid() });
  }

  private headersOf(method: string, own: HeaderList): HeaderList {
    const { identity, assertIdentity } = this.profile;
    const headers = [...own, ['P-Preferred-Identity', `<${identity}>`] as const];
    if (method !== 'REGISTER') headers.unshift(...this.serviceRoute.map((route) => ['Route', route] as const));
    if (assertIdentity) headers.push(['P-Asserted-Identity', `<${identity}>`]);
    return headers;
  }

  private transact(request: Request, sequence: Sequence): Promise<Outcome> {
    const { identity, psi, server } = this.profile;
    if (!this.endpoint) throw new ClientError('closed', 'the client has not been started');
    const { method, uri = psi, to = psi, contentType, body } = request;
    const headers = this.headersOf(method, request.headers);
    const { callId } = sequence;
    const cseq = ++sequence.cseq;
    const ids = { callId, cseq, fromTag: callId.slice(-12), branch: `z9hG4bK${callId}.${cseq}` };
    return this.endpoint.send({ method, uri, to, from: identity, headers, contentType, body, ...ids }, server);
  }

  private failure(outcome: Outcome): ClientError {
    if (outcome.kind === 'response') return refusal(outcome.response);
    if (this.closed.aborted) return new ClientError('closed', 'the client is closed');
    const cause = outcome.kind === 'timeout' ? 'no answer' : outcome.reason;
    return new ClientError(
      'unreachable',
      `cannot reach the server at ${formatHostPort(this.profile.server)}: ${cause}`,
    );
  }
}
