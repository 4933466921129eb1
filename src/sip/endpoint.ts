import type { Clock } from '../platform/clock.js';
import { messageOf } from '../platform/errors.js';
import type { Log } from '../platform/log.js';
import type { Random } from '../platform/random.js';
import { ClientTransactions } from './transactions/clientTransactions.js';
import { IncomingCalls, type Invitation } from './dialog/incomingCalls.js';
import { OutgoingCalls, type Call, type OutgoingInvite } from './dialog/outgoingCalls.js';
import { formatResponse } from './message/format.js';
import type { Hop, Listener } from './transport/hop.js';
import { capabilityHeaders, inspect, type Capabilities, type Refusal } from './inspection.js';
import { LocalAddress } from './transport/localAddress.js';
import type {
  Answer,
  HeaderList,
  Headers,
  OutgoingRequest,
  Outcome,
  SipMessage,
  SipRequest,
} from './message/message.js';
import { CR, LF, parseCSeq, parseMessage, SipError } from './message/parse.js';
import { fingerprint, ServerTransactions, transactionKey } from './transactions/serverTransactions.js';
import { DEFAULT_TIMER_ROOTS, type TimerRoots } from './transactions/timers.js';
import type { Reply, Source, Transport } from './transport/transport.js';
import { quote } from './message/uri.js';
import { responsePort, stampedVia, topVia, type Via } from './message/via.js';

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
  /**
   * Called once for each request, however often it is retransmitted. An INVITE comes with its invitation. The
   * requests within its dialog are answered by the endpoint.
   */
  onRequest(request: SipRequest, source: Source, invitation?: Invitation): Promise<Answer> | Answer;
  /** Told of each request that the endpoint refuses by itself. */
  onRejected?(status: number, reason: string, source: Source): void;
}

/** All that it takes to answer a request. */
interface ResponseTarget {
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

/** A SIP user agent, as server and as client. */
export class SipEndpoint {
  private readonly local: LocalAddress;
  private readonly clients: ClientTransactions;
  private readonly servers: ServerTransactions;
  private readonly outgoingCalls: OutgoingCalls;
  private readonly incomingCalls: IncomingCalls;
  private readonly tagPrefix: string;
  private closed = false;

  constructor(private readonly options: EndpointOptions) {
    const { transport, clock, timers = DEFAULT_TIMER_ROOTS } = options;
    this.local = new LocalAddress(options.advertise);
    this.clients = new ClientTransactions(transport, this.local, clock, timers);
    this.servers = new ServerTransactions(clock, timers);
    const { local, clients } = this;
    this.outgoingCalls = new OutgoingCalls({ transport, local, clients, clock, roots: timers }, options.random);
    this.incomingCalls = new IncomingCalls(this.outgoingCalls, clock, timers, options.random);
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

  invite(invite: OutgoingInvite, hop: Hop): Call {
    return this.outgoingCalls.invite(invite, hop);
  }

  /** Stops sending the requests with this Call-ID. They end as if they had timed out. */
  abandon(callId: string): void {
    this.clients.abandon(callId);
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
    this.incomingCalls.close();
    this.closed = true;
    this.outgoingCalls.close();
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
    if ('status' in message) {
      (parseCSeq(message.headers)?.method === 'INVITE' ? this.outgoingCalls : this.clients).receive(message);
    } else if (message.method === 'ACK') {
      if (this.options.isTrusted(source)) this.incomingCalls.acknowledge(message);
    } else {
      this.receiveRequest(message, { headers: message.headers, via: topVia(message.headers), source, reply });
    }
  }

  private receiveMalformed({ status, message: reason, headers }: SipError, source: Source, reply: Reply): void {
    if (!headers) return this.options.log.debug({ source: source.address, reason }, 'Dropped a malformed SIP message');
    const refusal = this.options.isTrusted(source) ? { status, reason } : UNTRUSTED;
    this.refuse({ headers, via: topVia(headers), source, reply }, refusal);
  }

  private receiveRequest(request: SipRequest, target: ResponseTarget): void {
    const { via, source } = target;
    if (!this.options.isTrusted(source)) return this.refuse(target, UNTRUSTED);
    if (!via) return this.refuse(target, NO_VIA);

    // RFC 3261 17.2.2: a retransmission is dropped in Trying, and gets the same response in Completed.
    const key = transactionKey(request, via, request.method);
    if (request.method === 'INVITE' && this.incomingCalls.absorbs(key)) return;
    const known = this.servers.find(key);
    if (known === 'trying') return this.servers.repeatTrying(key);
    const answer = known ?? (this.options.methods.includes(request.method) && this.options.turnAway?.(request));
    if (answer) return this.respond(target, answer);

    const refusal = inspect(request, source, this.options);
    if (refusal) return this.refuse(target, refusal);
    if (request.method === 'OPTIONS') {
      return this.respond(target, { status: 200, headers: capabilityHeaders(this.options) });
    }
    if (request.method === 'CANCEL') {
      // RFC 3261 9.2: a CANCEL has no effect on a non-INVITE request, but is told whether there was one.
      const found =
        this.incomingCalls.cancel(request, via) ||
        this.options.methods.some((method) => this.servers.find(transactionKey(request, via, method)));
      return found ? this.respond(target, { status: 200 }) : this.refuse(target, NOTHING_TO_CANCEL);
    }
    if (this.servers.isFull || (request.method === 'INVITE' && this.incomingCalls.isFull))
      this.refuse(target, TOO_BUSY);
    else if (request.method === 'INVITE') void this.serveInvite(request, target, via);
    else void this.serve(request, target, key);
  }

  private serveInvite(request: SipRequest, target: ResponseTarget, via: Via): Promise<void> {
    const respond = (answer: Answer): void => this.respond(target, answer);
    return this.incomingCalls.invite(request, { ...target, via, respond }, async (invitation) => {
      try {
        return await this.options.onRequest(request, target.source, invitation);
      } catch (error) {
        this.options.log.error({ method: request.method, error: messageOf(error) }, 'A SIP request failed');
        return { status: 500, headers: RETRY_SOON };
      }
    });
  }

  private async serve(request: SipRequest, target: ResponseTarget, key: string): Promise<void> {
    this.servers.begin(key, () => this.respond(target, { status: 100 }));
    let answer: Answer;
    try {
      const isInCall = request.method === 'BYE' || request.method === 'UPDATE';
      answer = await (isInCall
        ? this.incomingCalls.receiveInDialog(request)
        : this.options.onRequest(request, target.source));
      this.respond(target, answer);
    } catch (error) {
      this.options.log.error({ method: request.method, error: messageOf(error) }, 'A SIP request failed');
      answer = { status: 500, headers: RETRY_SOON };
      this.respond(target, answer);
    }
    // Timer J is zero on a connection, where nothing is retransmitted.
    if (target.source.transport === 'udp' && !this.closed) this.servers.remember(key, answer);
    this.servers.end(key);
  }

  /** Keeps no state (RFC 3261 8.2.7), so that strangers and nonsense cost no memory. */
  private refuse(target: ResponseTarget, { status, reason, headers = [] }: Refusal): void {
    this.respond(target, { status, headers: [...headers, ['Warning', `399 sip ${quote(reason)}`]] });
    this.options.onRejected?.(status, reason, target.source);
  }

  /** Without a Via there is no response: its receiver could not tell what it answers. */
  private respond({ headers, via, source, reply }: ResponseTarget, answer: Answer): void {
    if (!via || this.closed) return;
    // The same request always gets the same tag, so none has to be kept.
    const tag = this.tagPrefix + fingerprint(headers.get('call-id') ?? '');
    reply(formatResponse(headers, stampedVia(via, source), answer, tag), responsePort(via, source));
  }
}
