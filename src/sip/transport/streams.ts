import { once } from 'node:events';
import { connect, createServer, isIP, type AddressInfo, type LookupFunction, type Server, type Socket } from 'node:net';
import * as tls from 'node:tls';
import type { Cancel, Clock } from '../../platform/clock.js';
import { messageOf, UserError } from '../../platform/errors.js';
import type { Log } from '../../platform/log.js';
import { Lru } from '../../platform/lru.js';
import type { Addresses } from './addresses.js';
import { Connection } from './connection.js';
import { formatListener, type Listener } from './hop.js';
import { SIP_LIMITS } from '../limits.js';
import type { Attempt, Destination, OnFailure, Receiver, Reply, Source } from './transport.js';
import { namesIn } from './trust.js';

/** All in PEM. */
export interface TlsOptions {
  /** With `cert`, shown both to clients and to next hops. A tls listener needs them. */
  readonly key?: Buffer;
  readonly cert?: Buffer;
  /** Verifies client certificates and next hops. Without it, next hops are verified against the public authorities. */
  readonly ca?: Buffer;
}

const SWEEP_MS = 1000;
/** How long each address of a name but the last may take to connect. */
const NEXT_ADDRESS_MS = 500;
const SLOW_TO_CONNECT = `no connection within ${SIP_LIMITS.optionalConnectMs} ms`;

function secureContext(options: TlsOptions | undefined): tls.SecureContext {
  try {
    return tls.createSecureContext({ ...options });
  } catch (error) {
    throw new UserError(`The TLS key and certificate for SIP cannot be used: ${messageOf(error)}`);
  }
}

/** Node knows the names of web servers, and not the `sip:` URI by which RFC 5922 names a SIP domain. */
const checkServerIdentity = (host: string, certificate: tls.PeerCertificate): Error | undefined =>
  namesIn(certificate).includes(host) ? undefined : tls.checkServerIdentity(host, certificate);

/** The TCP and TLS listeners and connections. */
export class Streams {
  private readonly servers: Server[] = [];
  private readonly connections = new Set<Connection>();
  private readonly secured = new WeakSet<Connection>();
  /** Accepted sockets, also those whose TLS handshake is not done. */
  private readonly incoming = new Set<Socket>();
  private readonly incomingByAddress = new Map<string, number>();
  /** By next hop, oldest first. */
  private readonly outgoing = new Map<string, Connection>();
  /** By next hop: whether the last attempt to connect was left waiting, as behind a firewall that drops TCP. */
  private readonly isSlow = new Lru<boolean>(SIP_LIMITS.rememberedHops);
  private context: tls.SecureContext | undefined;
  private cancelSweep: Cancel | undefined;
  private closed = false;

  constructor(
    private readonly receive: Receiver,
    private tlsOptions: TlsOptions | undefined,
    private readonly addresses: Addresses,
    private readonly clock: Clock,
    private readonly log: Log,
    private readonly onHopLost?: () => void,
  ) {
    if (tlsOptions) this.context = secureContext(tlsOptions);
  }

  async listen({ transport, host, port }: Listener): Promise<Listener> {
    const server = transport === 'tls' ? this.createTlsServer() : createServer();
    server.on('connection', (socket: Socket) => {
      if (this.admit(socket) && transport === 'tcp') this.establish(this.track(socket), socket);
    });
    await once(server.listen({ host, port, ipv6Only: host.includes(':') }), 'listening');
    server.on('error', (error) => this.log.warn({ error: error.message }, 'A SIP connection could not be accepted'));
    this.servers.push(server);
    return { transport, host, port: (server.address() as AddressInfo).port };
  }

  send(bytes: Buffer, destination: Destination, onFailure: OnFailure, attempt?: Attempt): Cancel | undefined {
    const connection = this.connectionTo(destination);
    if (typeof connection === 'string') onFailure(connection);
    else if (attempt?.isAck) connection.sendAnswer(bytes);
    else if (connection.isEstablished || !attempt?.mayUseUdp) return connection.sendRequest(bytes, onFailure);
    // The attempt to connect goes on, and later requests use the connection if it comes about.
    else if (this.isSlow.get(formatListener(destination))) onFailure(SLOW_TO_CONNECT, true);
    else return connection.sendOnceEstablished(bytes, onFailure);
    return undefined;
  }

  useCertificates(options: TlsOptions): void {
    const hasNewAuthority = options.ca?.toString() !== this.tlsOptions?.ca?.toString();
    this.context = secureContext(options);
    this.tlsOptions = options;
    for (const server of this.servers) {
      if (!(server instanceof tls.Server)) continue;
      Object.assign(server, { requestCert: options.ca !== undefined }).setSecureContext({ ...options });
    }
    if (!hasNewAuthority) return;
    // What the old authority vouched for must show its certificate again.
    for (const connection of this.connections) {
      if (this.secured.has(connection)) connection.close('the certificate authority has changed');
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    this.cancelSweep?.();
    const stopped = this.servers.splice(0).map((server) => once(server.close(), 'close'));
    for (const connection of this.connections) connection.close('the transport is closed');
    await Promise.all([...this.connections].map(({ closed }) => closed));
    for (const socket of this.incoming) socket.destroy();
    await Promise.all(stopped);
  }

  private createTlsServer(): Server {
    const { key, cert, ca } = this.tlsOptions ?? {};
    if (!key || !cert) throw new UserError('it needs a TLS key and certificate');
    // A client without a good certificate may still be trusted for its address, so it is let in, uncertified.
    const clients = { requestCert: ca !== undefined, rejectUnauthorized: false };
    return tls
      .createServer({ key, cert, ca, ...clients, handshakeTimeout: SIP_LIMITS.connectMs })
      .on('secureConnection', (socket) => (this.closed ? socket.destroy() : this.establish(this.track(socket), socket)))
      .on('tlsClientError', (error, socket) => {
        this.log.debug({ source: socket.remoteAddress, error: error.message }, 'A TLS handshake failed');
        socket.destroy();
      });
  }

  private admit(socket: Socket): boolean {
    const address = socket.remoteAddress ?? '';
    const fromThere = this.incomingByAddress.get(address) ?? 0;
    if (this.incoming.size >= SIP_LIMITS.incomingConnections || fromThere >= SIP_LIMITS.connectionsPerAddress) {
      this.log.warn({ source: address, fromThere, inAll: this.incoming.size }, 'Refused a SIP connection: too many');
      socket.destroy();
      return false;
    }
    this.incoming.add(socket);
    this.incomingByAddress.set(address, fromThere + 1);
    socket.once('close', () => {
      this.incoming.delete(socket);
      const left = (this.incomingByAddress.get(address) ?? 1) - 1;
      if (left === 0) this.incomingByAddress.delete(address);
      else this.incomingByAddress.set(address, left);
    });
    return true;
  }

  /** The open connection to a hop, a new one, or the reason why there can be none. */
  private connectionTo(destination: Destination): Connection | string {
    if (this.closed) return 'the transport is closed';
    const key = formatListener(destination);
    const known = this.outgoing.get(key);
    if (known?.isOpen) return known;
    this.outgoing.delete(key);
    if (this.outgoing.size >= SIP_LIMITS.outgoingConnections && !this.closeOldestUnused()) {
      return `${SIP_LIMITS.outgoingConnections} connections to next hops are in use`;
    }

    let socket: Socket;
    try {
      socket = this.dial(destination);
    } catch (error) {
      return messageOf(error);
    }
    const connection = this.track(socket);
    const cancelWait = this.clock.after(SIP_LIMITS.optionalConnectMs, () => {
      this.isSlow.set(key, true);
      connection.turnAwayUndecided(SLOW_TO_CONNECT);
    });
    socket.once(destination.transport === 'tls' ? 'secureConnect' : 'connect', () => {
      cancelWait();
      this.isSlow.set(key, false);
      this.establish(connection, socket);
    });
    socket.once('close', () => {
      cancelWait();
      if (this.outgoing.get(key) === connection) this.outgoing.delete(key);
      if (connection.isEstablished && !this.closed) this.onHopLost?.();
    });
    if (!isIP(destination.host)) this.judgeAddress(socket, destination);
    this.outgoing.set(key, connection);
    return connection;
  }

  /** An address that takes a connection and never says anything on it is as dead as one that takes none. */
  private judgeAddress(socket: Socket, destination: Destination): void {
    socket.once('connect', () => {
      const address = socket.remoteAddress ?? '';
      this.addresses.works(destination, address);
      socket.once('close', () => socket.bytesRead === 0 && this.addresses.fails(destination, address));
    });
  }

  private dial(destination: Destination): Socket {
    const { transport, host, port } = destination;
    const lookup: LookupFunction = (_host, _options, found) => {
      this.addresses.of(destination).then(
        (addresses) =>
          found(
            null,
            addresses.map((address) => ({ address, family: isIP(address) })),
          ),
        (error: NodeJS.ErrnoException) => found(error, []),
      );
    };
    // Despite its name, this option makes Node try every address in turn, also those of one family.
    const target = { host, port, lookup, autoSelectFamily: true, autoSelectFamilyAttemptTimeout: NEXT_ADDRESS_MS };
    if (transport === 'tcp') return connect(target);
    this.context ??= secureContext(undefined);
    const servername = isIP(host) ? undefined : host;
    return tls.connect({ ...target, secureContext: this.context, servername, checkServerIdentity });
  }

  private closeOldestUnused(): boolean {
    for (const [key, connection] of this.outgoing) {
      if (connection.awaitsAnswer) continue;
      connection.close('another next hop needed the connection');
      return this.outgoing.delete(key);
    }
    return false;
  }

  private track(socket: Socket): Connection {
    const connection = new Connection(socket, this.clock);
    this.connections.add(connection);
    if (socket instanceof tls.TLSSocket) this.secured.add(connection);
    void connection.closed.then(() => this.connections.delete(connection));
    this.cancelSweep ??= this.clock.after(SWEEP_MS, this.sweep);
    return connection;
  }

  private readonly sweep = (): void => {
    for (const connection of this.connections) connection.destroyIfOverdue();
    this.cancelSweep = this.connections.size > 0 ? this.clock.after(SWEEP_MS, this.sweep) : undefined;
  };

  private establish(connection: Connection, socket: Socket): void {
    const source = this.sourceOf(socket);
    const reply: Reply = (bytes, port) => {
      // RFC 3261 18.2.2: when the request's connection has gone, its response takes a new one.
      const back = connection.isOpen
        ? connection
        : this.connectionTo({ transport: source.transport, host: source.address, port });
      if (typeof back !== 'string') back.sendAnswer(bytes);
    };
    // The rest of a chunk is dropped once its connection is closed, or each answer to it would open a new connection.
    connection.establish((bytes) => connection.isOpen && this.receive(bytes, source, reply));
    void connection.closed.then((reason) => this.log.debug({ ...source, reason }, 'A SIP connection closed'));
  }

  private sourceOf(socket: Socket): Source {
    const peer = { address: socket.remoteAddress ?? '', port: socket.remotePort ?? 0 };
    if (!(socket instanceof tls.TLSSocket)) return { transport: 'tcp', ...peer, certified: false };
    // Node calls a resumed TLS 1.3 session authorized even if it never had a certificate.
    const certificate = socket.getPeerCertificate();
    const certified = socket.authorized && 'raw' in certificate && this.tlsOptions?.ca !== undefined;
    return { transport: 'tls', ...peer, certified, ...(certified && { names: namesIn(certificate) }) };
  }
}
