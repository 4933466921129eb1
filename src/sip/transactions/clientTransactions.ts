// The non-INVITE client transaction of RFC 3261 17.1.2, and the choice of transport of 18.1.1.
// Completed and its Timer K only absorb repeated responses. A response that matches nothing is dropped just the same,
// so a transaction is forgotten at its final response.

import type { Cancel, Clock } from '../../platform/clock.js';
import { formatRequest } from '../message/format.js';
import { formatHostPort, type Hop, type TransportName } from '../transport/hop.js';
import { SIP_LIMITS } from '../limits.js';
import type { LocalAddress } from '../transport/localAddress.js';
import type { OutgoingRequest, Outcome, SipResponse } from '../message/message.js';
import { parseCSeq } from '../message/parse.js';
import { DelayQueue, transactionLifetime, type TimerRoots } from './timers.js';
import type { Attempt, OnFailure, Transport } from '../transport/transport.js';
import { topVia } from '../message/via.js';

/** RFC 3261 18.1.1: a larger request goes over TCP, as it might not fit the path's MTU. */
export const LARGEST_REQUEST_FOR_UDP = 1300;
const CLOSED: Outcome = { kind: 'transportError', reason: 'the SIP endpoint is closed' };

/** Sends on a connection that the peer made, in place of one to the hop. */
export type Path = (bytes: Buffer) => void;

interface Transaction {
  readonly request: OutgoingRequest;
  readonly hop: Hop;
  readonly path: Path | undefined;
  readonly outcome: Promise<Outcome>;
  readonly resolve: (outcome: Outcome) => void;
  readonly slot: Slot;
  transport: TransportName;
  bytes: Buffer;
  /** Timer E, which also paces the count towards Timer F. */
  intervalMs: number;
  waitedMs: number;
  proceeding: boolean;
  datagramsSent: number;
  stopWatching: Cancel | undefined;
}

/**
 * A reference that is cleared when its transaction ends. Timer queues and a Map's discarded hash tables outlive the
 * transaction, and a direct reference would keep every request alive into the heap's old generation. It is a class
 * because V8 learns to allocate a long-lived object literal there, together with what it points to.
 */
class Slot {
  transaction: Transaction | undefined;
}

export class ClientTransactions {
  private readonly byBranch = new Map<string, Slot>();
  private readonly timersByDelay = new Map<number, DelayQueue<Slot>>();
  /** Hops that just failed to take TCP, and are spared another attempt for T4. */
  private readonly withoutTcp = new Set<string>();
  private readonly tcpRetries: DelayQueue<string>;
  private closed = false;

  constructor(
    private readonly transport: Transport,
    private readonly local: LocalAddress,
    private readonly clock: Clock,
    private readonly roots: TimerRoots,
  ) {
    this.tcpRetries = new DelayQueue(clock, roots.t4, (hop) => this.withoutTcp.delete(hop));
  }

  send(request: OutgoingRequest, hop: Hop, path?: Path): Promise<Outcome> {
    if (this.closed) return Promise.resolve(CLOSED);
    const running = this.byBranch.get(request.branch)?.transaction;
    if (running) return running.outcome;
    if (this.byBranch.size >= SIP_LIMITS.clientTransactions) {
      const reason = `${SIP_LIMITS.clientTransactions} requests already await an answer`;
      return Promise.resolve({ kind: 'transportError', reason });
    }

    let transport = hop.transport ?? (this.local.listensOn('udp') ? 'udp' : 'tcp');
    let bytes = this.format(request, hop, transport);
    if (transport === 'udp' && !hop.transport && this.needsTcp(bytes, hop)) {
      transport = 'tcp';
      bytes = this.format(request, hop, transport);
    }

    let resolve!: Transaction['resolve'];
    const outcome = new Promise<Outcome>((settle) => (resolve = settle));
    const slot = new Slot();
    const transaction: Transaction = {
      request,
      hop,
      path,
      outcome,
      resolve,
      slot,
      transport,
      bytes,
      intervalMs: this.roots.t1,
      waitedMs: 0,
      proceeding: false,
      datagramsSent: 0,
      stopWatching: undefined,
    };
    slot.transaction = transaction;
    this.byBranch.set(request.branch, slot);
    this.wait(transaction);
    this.transmit(transaction);
    return outcome;
  }

  /** RFC 3261 17.1.3: a response belongs to the transaction with its branch and method. */
  receive(response: SipResponse): void {
    const transaction = this.byBranch.get(topVia(response.headers)?.params.get('branch') ?? '')?.transaction;
    if (!transaction || parseCSeq(response.headers)?.method !== transaction.request.method) return;
    if (response.status < 200) transaction.proceeding = true;
    else this.end(transaction, { kind: 'response', response });
  }

  abandon(callId: string): void {
    for (const { transaction } of this.byBranch.values()) {
      if (transaction?.request.callId === callId) this.end(transaction, { kind: 'timeout' });
    }
  }

  close(): void {
    this.closed = true;
    for (const { transaction } of this.byBranch.values()) if (transaction) this.end(transaction, CLOSED);
    for (const timers of this.timersByDelay.values()) timers.clear();
    this.tcpRetries.clear();
  }

  private format(request: OutgoingRequest, hop: Hop, transport: TransportName): Buffer {
    return formatRequest(request, hop, transport, this.local.sentBy(transport, hop.host));
  }

  private needsTcp(bytes: Buffer, hop: Hop): boolean {
    if (bytes.length <= LARGEST_REQUEST_FOR_UDP) return false;
    return bytes.length > SIP_LIMITS.datagramBytes || !this.withoutTcp.has(formatHostPort(hop));
  }

  private transmit(transaction: Transaction): void {
    const { bytes, hop, transport, path } = transaction;
    if (path) return path(bytes);
    const destination = { host: hop.host, port: hop.port, transport };
    const attempt: Attempt =
      transport === 'udp'
        ? { unanswered: transaction.proceeding ? 0 : transaction.datagramsSent++ }
        : { mayUseUdp: this.mayFallBackToUdp(transaction) };
    const onFailure: OnFailure = (reason, couldNotConnect) => {
      if (!transaction.slot.transaction) return;
      if (couldNotConnect && this.mayFallBackToUdp(transaction)) this.fallBackToUdp(transaction);
      else this.end(transaction, { kind: 'transportError', reason });
    };
    transaction.stopWatching = this.transport.send(bytes, destination, onFailure, attempt);
  }

  private mayFallBackToUdp({ hop, transport, bytes }: Transaction): boolean {
    const chosenForSize = transport === 'tcp' && !hop.transport && this.local.listensOn('udp');
    return chosenForSize && bytes.length <= SIP_LIMITS.datagramBytes;
  }

  private fallBackToUdp(transaction: Transaction): void {
    const hop = formatHostPort(transaction.hop);
    if (!this.withoutTcp.has(hop)) {
      this.withoutTcp.add(hop);
      this.tcpRetries.add(hop);
    }
    transaction.transport = 'udp';
    transaction.bytes = this.format(transaction.request, transaction.hop, 'udp');
    this.transmit(transaction);
  }

  private wait(transaction: Transaction): void {
    const delay = Math.min(transaction.intervalMs, transactionLifetime(this.roots) - transaction.waitedMs);
    transaction.waitedMs += delay;
    let timers = this.timersByDelay.get(delay);
    if (!timers) this.timersByDelay.set(delay, (timers = new DelayQueue(this.clock, delay, this.onTimer)));
    timers.add(transaction.slot);
  }

  private readonly onTimer = ({ transaction }: Slot): void => {
    if (!transaction) return;
    if (transaction.waitedMs >= transactionLifetime(this.roots)) return this.end(transaction, { kind: 'timeout' });
    const { t2 } = this.roots;
    transaction.intervalMs = transaction.proceeding ? t2 : Math.min(2 * transaction.intervalMs, t2);
    this.wait(transaction);
    if (transaction.transport === 'udp') this.transmit(transaction);
  };

  private end(transaction: Transaction, outcome: Outcome): void {
    this.byBranch.delete(transaction.request.branch);
    transaction.slot.transaction = undefined;
    transaction.stopWatching?.();
    transaction.resolve(outcome);
  }
}
