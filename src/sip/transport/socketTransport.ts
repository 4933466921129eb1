import { lookup } from 'node:dns/promises';
import type { Cancel, Clock } from '../../platform/clock.js';
import { messageOf, UserError } from '../../platform/errors.js';
import type { Log } from '../../platform/log.js';
import { Addresses, systemResolver, type Resolver } from './addresses.js';
import { Datagrams } from './datagrams.js';
import { formatListener, type Listener } from './hop.js';
import { Streams, type TlsOptions } from './streams.js';
import type { Attempt, Destination, OnFailure, Receiver, Transport } from './transport.js';

interface SocketTransportOptions {
  readonly listeners: readonly Listener[];
  readonly tls?: TlsOptions;
  /** For the names of next hops. */
  readonly resolver?: Resolver;
  readonly clock: Clock;
  readonly log: Log;
  /** Told when a connection that was made to a next hop has ended. */
  readonly onHopLost?: () => void;
}

/** A port that is free for UDP may be taken for TCP. */
const TRIES_FOR_A_SHARED_PORT = 20;

const CAUSES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use',
  EADDRNOTAVAIL: 'this machine has no such address',
  EACCES: 'this user may not use the port',
  ENOTFOUND: 'the host name is unknown',
};

class SharedPortTaken extends UserError {}

/** UDP, TCP and TLS over the machine's own sockets. */
export class SocketTransport implements Transport {
  private sockets: { readonly datagrams: Datagrams; readonly streams: Streams } | undefined;

  constructor(private readonly options: SocketTransportOptions) {}

  /** Binds every listener or none. Throws a UserError that names the one that failed. */
  async start(receive: Receiver): Promise<Listener[]> {
    for (let tries = 1; ; tries++) {
      try {
        return await this.listen(receive);
      } catch (error) {
        await this.close();
        if (!(error instanceof SharedPortTaken) || tries === TRIES_FOR_A_SHARED_PORT) throw error;
      }
    }
  }

  send(bytes: Buffer, destination: Destination, onFailure: OnFailure, attempt?: Attempt): Cancel | undefined {
    if (!this.sockets) onFailure('the transport is not open');
    else if (destination.transport === 'udp') this.sockets.datagrams.send(bytes, destination, onFailure, attempt);
    else return this.sockets.streams.send(bytes, destination, onFailure, attempt);
    return undefined;
  }

  /** For connections from now on. */
  useCertificates(tls: TlsOptions): void {
    this.sockets?.streams.useCertificates(tls);
  }

  async close(): Promise<void> {
    const { sockets } = this;
    this.sockets = undefined;
    await Promise.all([sockets?.datagrams.close(), sockets?.streams.close()]);
  }

  private async listen(receive: Receiver): Promise<Listener[]> {
    const { listeners, tls, clock, log, resolver = systemResolver } = this.options;
    const datagrams = new Datagrams(receive, new Addresses(resolver, clock), clock, log);
    const streams = new Streams(receive, tls, new Addresses(resolver, clock), clock, log, this.options.onHopLost);
    this.sockets = { datagrams, streams };

    // RFC 3261 18.2.1: whoever listens for UDP listens for TCP on the same port.
    const chosenPorts = new Map<string, number>();
    const bound: Listener[] = [];
    for (const wanted of listeners) {
      const { transport } = wanted;
      const shares = wanted.port === 0 && transport !== 'tls';
      const sharedPort = shares ? chosenPorts.get(`${transport === 'udp' ? 'tcp' : 'udp'} ${wanted.host}`) : undefined;
      const port = sharedPort ?? wanted.port;
      try {
        const { address: host } = await lookup(wanted.host);
        const listener = await (transport === 'udp'
          ? datagrams.listen(host, port)
          : streams.listen({ transport, host, port }));
        if (shares) chosenPorts.set(`${transport} ${wanted.host}`, listener.port);
        bound.push(listener);
      } catch (error) {
        const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
        const Failure = sharedPort === undefined ? UserError : SharedPortTaken;
        throw new Failure(`Cannot listen for SIP on ${formatListener(wanted)}: ${cause}`);
      }
    }
    return bound;
  }
}
