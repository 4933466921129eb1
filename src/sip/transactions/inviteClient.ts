// The INVITE client transaction of RFC 3261 17.1.1, with the Accepted state of RFC 6026 and the CANCEL of 9.1.

import type { Cancel, Clock } from '../../platform/clock.js';
import { SIP_LIMITS } from '../limits.js';
import { formatRequest } from '../message/format.js';
import type { OutgoingRequest, Outcome, SipResponse } from '../message/message.js';
import { tagOf } from '../message/uri.js';
import type { Hop, TransportName } from '../transport/hop.js';
import type { LocalAddress } from '../transport/localAddress.js';
import type { OnFailure, Transport } from '../transport/transport.js';
import { LARGEST_REQUEST_FOR_UDP, type ClientTransactions, type Path } from './clientTransactions.js';
import { transactionLifetime, type TimerRoots } from './timers.js';

export interface SendingParts {
  readonly transport: Transport;
  readonly local: LocalAddress;
  readonly clients: ClientTransactions;
  readonly clock: Clock;
  readonly roots: TimerRoots;
}

export interface InviteEvents {
  onProvisional?(status: number): void;
  /** Once for a failure. For a 2xx, also for each repeat and each fork, since each needs its ACK. */
  onOutcome(outcome: Outcome): void;
  onForgotten(): void;
}

export const usualTransport = (hop: Hop, local: LocalAddress): TransportName =>
  hop.transport ?? (local.listensOn('udp') ? 'udp' : 'tcp');

/** An ACK has no transaction: if it is lost, the response comes again. */
export function sendAck(
  parts: SendingParts,
  ack: OutgoingRequest,
  hop: Hop,
  transport: TransportName,
  path?: Path,
): void {
  const bytes = formatRequest(ack, hop, transport, parts.local.sentBy(transport, hop.host));
  if (path) path(bytes);
  else parts.transport.send(bytes, { host: hop.host, port: hop.port, transport }, () => undefined, { isAck: true });
}

export class InviteClient {
  transport: TransportName;
  private state: 'calling' | 'proceeding' | 'answered' | 'forgotten' = 'calling';
  private isCancelled = false;
  private cancelRepeat: Cancel | undefined;
  private cancelDeadline: Cancel | undefined;
  private stopWatching: Cancel | undefined;

  constructor(
    private readonly request: OutgoingRequest,
    private readonly hop: Hop,
    private readonly parts: SendingParts,
    private readonly events: InviteEvents,
    private readonly path?: Path,
  ) {
    this.transport = usualTransport(hop, parts.local);
  }

  start(): void {
    if (!this.hop.transport && this.format().length > LARGEST_REQUEST_FOR_UDP) this.transport = 'tcp';
    this.forgetLater();
    this.transmit(0);
  }

  receive(response: SipResponse): void {
    const { status, headers } = response;
    const was = this.state;
    this.cancelRepeat?.();
    if (status < 200) {
      if (was === 'answered') return;
      this.state = 'proceeding';
      // From here on only the caller's patience ends the wait.
      if (was === 'calling') this.cancelDeadline?.();
      if (was === 'calling' && this.isCancelled) this.sendCancel();
      return this.events.onProvisional?.(status);
    }
    this.state = 'answered';
    this.stopWatching?.();
    if (was !== 'answered') this.forgetLater();
    if (status >= 300) {
      const ack = { ...this.sameTransaction('ACK'), toTag: tagOf(headers.get('to')) };
      sendAck(this.parts, ack, this.hop, this.transport, this.path);
    }
    if (status < 300 || was !== 'answered') this.events.onOutcome({ kind: 'response', response });
  }

  /** The CANCEL waits for a provisional response. A 2xx may still cross it. */
  cancel(): void {
    if (this.isCancelled) return;
    this.isCancelled = true;
    this.cancelRepeat?.();
    if (this.state === 'proceeding') this.sendCancel();
  }

  forget(outcome: Outcome): void {
    const was = this.state;
    if (was === 'forgotten') return;
    this.state = 'forgotten';
    for (const stop of [this.cancelRepeat, this.cancelDeadline, this.stopWatching]) stop?.();
    this.events.onForgotten();
    if (was !== 'answered') this.events.onOutcome(outcome);
  }

  /** Timers B, D and M. */
  private forgetLater(): void {
    const { clock, roots } = this.parts;
    this.cancelDeadline?.();
    this.cancelDeadline = clock.after(transactionLifetime(roots), () => this.forget({ kind: 'timeout' }));
  }

  private format(): Buffer {
    const { request, hop, transport } = this;
    return formatRequest(request, hop, transport, this.parts.local.sentBy(transport, hop.host));
  }

  private transmit(unanswered: number): void {
    const { hop, transport, parts } = this;
    const bytes = this.format();
    if (this.path) return this.path(bytes);
    const mayUseUdp =
      transport === 'tcp' && usualTransport(hop, parts.local) === 'udp' && bytes.length <= SIP_LIMITS.datagramBytes;
    // Timer A.
    if (transport === 'udp') {
      this.cancelRepeat = parts.clock.after(parts.roots.t1 * 2 ** unanswered, () => this.transmit(unanswered + 1));
    }
    const onFailure: OnFailure = (reason, couldNotConnect) => {
      if (this.state === 'answered' || this.state === 'forgotten') return;
      if (!couldNotConnect || !mayUseUdp || this.isCancelled) return this.forget({ kind: 'transportError', reason });
      this.transport = 'udp';
      this.transmit(0);
    };
    const destination = { host: hop.host, port: hop.port, transport };
    this.stopWatching = parts.transport.send(bytes, destination, onFailure, { mayUseUdp, unanswered });
  }

  private sameTransaction(method: string): OutgoingRequest {
    const headers = this.request.headers.filter(([name]) => name === 'Route');
    return { ...this.request, method, headers, contentType: undefined, body: undefined };
  }

  private sendCancel(): void {
    const { hop, transport, parts } = this;
    const sameWay = transport === usualTransport(hop, parts.local) ? hop : { ...hop, transport };
    this.forgetLater();
    void parts.clients.send(this.sameTransaction('CANCEL'), sameWay, this.path);
  }
}
