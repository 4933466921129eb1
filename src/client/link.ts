/** The client's SIP link with its server: one address, from which alone requests are believed. */
import { lookup } from 'node:dns/promises';
import { setMaxListeners } from 'node:events';
import { ICSI } from '../codec/constants.js';
import type { Clock } from '../platform/clock.js';
import { messageOf } from '../platform/errors.js';
import { silentLog } from '../platform/log.js';
import type { Random } from '../platform/random.js';
import { SipEndpoint } from '../sip/endpoint.js';
import { formatHostPort, type Listener } from '../sip/hop.js';
import type { Answer, HeaderList, Outcome, SipRequest, SipResponse } from '../sip/message.js';
import { SocketTransport } from '../sip/socketTransport.js';
import { trustedSources } from '../sip/trust.js';
import { ACCEPT_CONTACT, retryAfterMs, warningText } from '../wire/headers.js';
import { MESSAGE_BODY_TYPES, writeParcel, type ServiceParcel } from '../wire/parcel.js';
import { answerChallenge } from './digest.js';
import { ClientError } from './error.js';
import { CLIENT_LIMITS } from './limits.js';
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
  /** Requests that share one count up together. */
  sequence?: Sequence;
  /** Nobody waits for it, so it is tried for longer, and also while the server is away. */
  isOwed?: boolean;
}

export interface Sequence {
  callId: string;
  cseq: number;
}

const TEMPORARY_STATUSES = [408, 480, 500, 503];
const FIRST_WAIT_MS = 1000;
const LONGEST_WAIT_MS = 30_000;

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
  private endpoint: SipEndpoint | undefined;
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
  async start(onRequest: (request: SipRequest) => Promise<Answer> | Answer): Promise<string> {
    const { server, tls = {} } = this.profile;
    const found = await lookup(server.host, { all: true }).catch((error: unknown) => {
      throw new ClientError('unreachable', `cannot find the server ${server.host}: ${messageOf(error)}`);
    });
    const addresses = found.map(({ address }) => address);
    const isServer = trustedSources(addresses);
    const pems = Object.fromEntries(
      Object.entries(tls).map(([name, pem]) => [name, pem ? Buffer.from(pem) : undefined]),
    );
    const parts = { ...this.ports, log: silentLog };
    const endpoint = new SipEndpoint({
      ...parts,
      transport: new SocketTransport({ ...parts, listeners: this.listenersTowards(addresses), tls: pems }),
      methods: ['MESSAGE'],
      accept: MESSAGE_BODY_TYPES,
      isTrusted: ({ address }) => isServer(address),
      onRequest,
    });
    await endpoint.start().catch((error: unknown) => {
      throw new ClientError('listen', messageOf(error));
    });
    this.endpoint = endpoint;
    return endpoint.contact();
  }

  /** 6.2.4.1. */
  message(parcel: ServiceParcel, isOwed = false): Promise<SipResponse> {
    const headers = [...ACCEPT_CONTACT[parcel.service], ['P-Preferred-Service', ICSI[parcel.service]] as const];
    return this.request({ method: 'MESSAGE', headers, isOwed, ...writeParcel(parcel) });
  }

  /** Resolves to a 2xx. Every try carries the same body, so the server takes a repeat for what it is. */
  async request(request: Request): Promise<SipResponse> {
    const { clock, random } = this.ports;
    const { isOwed = false, sequence = { callId: random.uuid(), cseq: 0 } } = request;
    const giveUpAt = clock.now() + (isOwed ? CLIENT_LIMITS.owedRetryMs : CLIENT_LIMITS.retryMs);
    for (let tries = 1; ; tries++) {
      const outcome = await this.authenticated(request, sequence);
      if (outcome.kind === 'response' && outcome.response.status < 300) return outcome.response;
      const wait = waitAfter(outcome, tries, isOwed);
      if (wait === undefined || clock.now() + wait > giveUpAt || this.closed.aborted) throw this.failure(outcome);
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
    await this.endpoint?.close();
  }

  private listenersTowards(addresses: string[]): Listener[] {
    const { listen, tls } = this.profile;
    const address = addresses.find((each) => !each.includes(':')) ?? addresses[0] ?? '';
    const [loopback, any] = address.includes(':') ? ['::1', '::'] : ['127.0.0.1', '0.0.0.0'];
    const { host, port } = listen ?? { host: /^(?:127\.|::1$)/.test(address) ? loopback : any, port: 0 };
    const transports = tls?.key ? (['tls'] as const) : (['udp', 'tcp'] as const);
    return transports.map((transport) => ({ transport, host, port }));
  }

  private async authenticated(request: Request, sequence: Sequence): Promise<Outcome> {
    const { password, identity, psi } = this.profile;
    const outcome = await this.transact(request, sequence);
    if (outcome.kind !== 'response' || password === undefined) return outcome;
    const username = identity.replace(/^\w+:|@.*$/g, '');
    const { method, uri = psi } = request;
    const cnonce = this.ports.random.uuid();
    const credentials = answerChallenge(outcome.response, { username, password, method, uri, cnonce });
    return credentials ? this.transact({ ...request, headers: [...request.headers, credentials] }, sequence) : outcome;
  }

  private transact(request: Request, sequence: Sequence): Promise<Outcome> {
    const { identity, assertIdentity, psi, server } = this.profile;
    if (!this.endpoint) throw new ClientError('closed', 'the client has not been started');
    const { method, uri = psi, to = psi, contentType, body } = request;
    const headers = [...request.headers, ['P-Preferred-Identity', `<${identity}>`] as const];
    if (assertIdentity) headers.push(['P-Asserted-Identity', `<${identity}>`]);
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
