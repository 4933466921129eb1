import type { Clock } from '../platform/clock.js';
import { messageOf } from '../platform/errors.js';
import type { Log } from '../platform/log.js';
import type { Random } from '../platform/random.js';
import { ClientTransactions } from './clientTransactions.js';
import { formatResponse } from './format.js';
import type { Hop, Listener } from './hop.js';
import { capabilityHeaders, inspect, type Capabilities, type Refusal } from './inspection.js';
import { LocalAddress } from './localAddress.js';
import type { Answer, HeaderList, Headers, OutgoingRequest, Outcome, SipMessage, SipRequest } from './message.js';
import { CR, LF, parseMessage, SipError } from './parse.js';
import { fingerprint, ServerTransactions, transactionKey } from './serverTransactions.js';
import { DEFAULT_TIMER_ROOTS, type TimerRoots } from './timers.js';
import type { Reply, Source, Transport } from './transport.js';
import { quote } from './uri.js';
import { responsePort, stampedVia, topVia, type Via } from './via.js';

export type { Answer, OutgoingRequest, Outcome, Source };

export interface EndpointOptions extends Capabilities {
  readonly transport: Transport;
  readonly clock: Clock;
  readonly random: Random;
  readonly log: Log;
  /** `host` or `host:port` for Via and Contact, where that is not what a listener is bound to. */
  readonly advertise?: string;
  readonly timers?: TimerRoots;
  isTrusted(source: Source): boolean;
  /** Asked first. An answer turns the request away at the least cost: unchecked, and with no state kept. */
  turnAway?(request: SipRequest): Answer | undefined;
  /** Called once for each request, however often it is retransmitted. */
  onRequest(request: SipRequest, source: Source): Promise<Answer> | Answer;
  /** Told of each request that the endpoint refuses by itself. */
  onRejected?(status: number, reason: string, source: Source): void;
}

/** All that it takes to answer a request. */
interface Asker {
  readonly headers: Headers;
  readonly via: Via | undefined;
  readonly source: Source;
  readonly reply: Reply;
}

const RETRY_SOON: HeaderList = [['Retry-After', '1']];
const UNTRUSTED: Refusal = { status: 403, reason: 'the source is not trusted' };
const NO_VIA: Refusal = { status: 400, reason: 'there is no readable Via header' };
const NOTHING_TO_CANCEL: Refusal = { status: 481, reason: 'there is no such request to cancel' };
const TOO_BUSY: Refusal = { status: 500, reason: 'too many requests are being handled', headers: RETRY_SOON };

/** What phones send over UDP to hold a NAT binding open. */
function isKeepAlive(bytes: Buffer): boolean {
  return bytes.length <= 4 && bytes.every((octet) => octet === CR || octet === LF || octet === 0);
}

/** A SIP user agent for non-INVITE requests, as server and as client. */
export class SipEndpoint {
  private readonly local: LocalAddress;
  private readonly clients: ClientTransactions;
  private readonly servers: ServerTransactions;
  private readonly tagPrefix: string;
  private closed = false;

  constructor(private readonly options: EndpointOptions) {
    const { transport, clock, timers = DEFAULT_TIMER_ROOTS } = options;
    this.local = new LocalAddress(options.advertise);
    this.clients = new ClientTransactions(transport, this.local, clock, timers);
    this.servers = new ServerTransactions(clock, timers);
    this.tagPrefix = options.random.uuid().slice(0, 8);
  }

  async start(): Promise<Listener[]> {
    const listeners = await this.options.transport.start((bytes, source, reply) => {
      try {
        this.receive(bytes, source, reply);
      } catch (error) {
        this.options.log.error({ source: source.address, error: messageOf(error) }, 'A SIP message was not handled');
      }
    });
    this.local.listeners = listeners;
    return listeners;
  }

  /** Never rejects. A request whose branch is still in flight joins that transaction. */
  send(request: OutgoingRequest, hop: Hop): Promise<Outcome> {
    return this.clients.send(request, hop);
  }

  /** The URI at which this endpoint is reached. */
  contact(): string {
    return this.local.contact();
  }

  /** Resolves when every request that is being handled has been answered. */
  drain(): Promise<void> {
    return this.servers.idle();
  }

  /** Requests that still await an answer end as transport errors. */
  async close(): Promise<void> {
    this.closed = true;
    this.clients.close();
    this.servers.close();
    await this.options.transport.close();
  }

  private receive(bytes: Buffer, source: Source, reply: Reply): void {
    if (this.closed || isKeepAlive(bytes)) return;
    let message: SipMessage;
    try {
      message = parseMessage(bytes);
    } catch (error) {
      if (!(error instanceof SipError)) throw error;
      return this.receiveMalformed(error, source, reply);
    }
    if ('status' in message) this.clients.receive(message);
    // An ACK can only follow our refusal of an INVITE, and is never answered.
    else if (message.method !== 'ACK') {
      this.receiveRequest(message, { headers: message.headers, via: topVia(message.headers), source, reply });
    }
  }

  private receiveMalformed({ status, message: reason, headers }: SipError, source: Source, reply: Reply): void {
    if (!headers) return this.options.log.debug({ source: source.address, reason }, 'Dropped a malformed SIP message');
    const refusal = this.options.isTrusted(source) ? { status, reason } : UNTRUSTED;
    this.refuse({ headers, via: topVia(headers), source, reply }, refusal);
  }

  private receiveRequest(request: SipRequest, asker: Asker): void {
    const { via, source } = asker;
    if (!this.options.isTrusted(source)) return this.refuse(asker, UNTRUSTED);
    if (!via) return this.refuse(asker, NO_VIA);

    // RFC 3261 17.2.2: a retransmission is dropped in Trying, and gets the same response in Completed.
    const key = transactionKey(request, via, request.method);
    const known = this.servers.find(key);
    if (known === 'trying') return;
    const answer = known ?? (this.options.methods.includes(request.method) && this.options.turnAway?.(request));
    if (answer) return this.respond(asker, answer);

    const refusal = inspect(request, source, this.options);
    if (refusal) return this.refuse(asker, refusal);
    if (request.method === 'OPTIONS') {
      return this.respond(asker, { status: 200, headers: capabilityHeaders(this.options) });
    }
    if (request.method === 'CANCEL') {
      // RFC 3261 9.2: a CANCEL has no effect on a non-INVITE request, but is told whether there was one.
      const found = this.options.methods.some((method) => this.servers.find(transactionKey(request, via, method)));
      return found ? this.respond(asker, { status: 200 }) : this.refuse(asker, NOTHING_TO_CANCEL);
    }
    if (this.servers.isFull) this.refuse(asker, TOO_BUSY);
    else void this.serve(request, asker, key);
  }

  private async serve(request: SipRequest, asker: Asker, key: string): Promise<void> {
    this.servers.begin(key);
    let answer: Answer;
    try {
      answer = await this.options.onRequest(request, asker.source);
      this.respond(asker, answer);
    } catch (error) {
      this.options.log.error({ method: request.method, error: messageOf(error) }, 'A SIP request failed');
      answer = { status: 500, headers: RETRY_SOON };
      this.respond(asker, answer);
    }
    // Timer J is zero on a connection, where nothing is retransmitted.
    if (asker.source.transport === 'udp' && !this.closed) this.servers.remember(key, answer);
    this.servers.end(key);
  }

  /** Keeps no state (RFC 3261 8.2.7), so that strangers and nonsense cost no memory. */
  private refuse(asker: Asker, { status, reason, headers = [] }: Refusal): void {
    this.respond(asker, { status, headers: [...headers, ['Warning', `399 sip ${quote(reason)}`]] });
    this.options.onRejected?.(status, reason, asker.source);
  }

  /** Without a Via there is no response: its receiver could not tell what it answers. */
  private respond({ headers, via, source, reply }: Asker, answer: Answer): void {
    if (!via || this.closed) return;
    // The same request always gets the same tag, so none has to be kept.
    const tag = this.tagPrefix + fingerprint(headers.get('call-id') ?? '');
    reply(formatResponse(headers, stampedVia(via, source), answer, tag), responsePort(via, source));
  }
}
