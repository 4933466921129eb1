import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { connect, createServer, isIP, type AddressInfo, type Server, type Socket } from 'node:net';
import { hostname } from 'node:os';
import * as tls from 'node:tls';
import type { Clock } from '../platform/clock.js';
import { messageOf, UserError } from '../platform/errors.js';
import type { Log } from '../platform/log.js';
import type { Random } from '../platform/random.js';
import { Connection } from './connection.js';
import { MSRP_LIMITS } from './limits.js';
import { MsrpSession, type SessionEvents } from './session.js';
import type { MsrpUri } from './uri.js';

export interface MsrpListener {
  /** The settings admit no `udp`. */
  transport: 'udp' | 'tcp' | 'tls';
  host: string;
  port: number;
}

export interface MsrpOptions {
  /** With none, this endpoint can only be the active side. */
  listeners: readonly MsrpListener[];
  /** The host in our URIs, where that is not what a listener is bound to. */
  advertise?: string;
  /** PEM. A tls listener needs `key` and `cert`. `ca` verifies the peers that we connect to. */
  tls?: { key?: Buffer; cert?: Buffer; ca?: Buffer };
  clock: Clock;
  random: Random;
  log: Log;
}

/** RFC 6135 4.2: the port of a side that only connects. */
const DISCARD_PORT = 9;
const ID_LENGTH = 20;

/** The MSRP sockets of one process, and its sessions. */
export class MsrpEndpoint {
  listeners: MsrpListener[] = [];
  private readonly servers: Server[] = [];
  private readonly sockets = new Set<Socket>();
  private readonly sessions = new Map<string, MsrpSession>();

  private pems: MsrpOptions['tls'];

  constructor(private readonly options: MsrpOptions) {
    this.pems = options.tls;
  }

  get sessionCount(): number {
    return this.sessions.size;
  }

  /** Throws a UserError that names the listener that failed. */
  async start(): Promise<void> {
    for (const { transport, host, port } of this.options.listeners) {
      try {
        const server = transport === 'tls' ? this.createTlsServer() : createServer((socket) => this.adopt(socket));
        server.maxConnections = MSRP_LIMITS.connections;
        await once(server.on('connection', (socket: Socket) => this.track(socket)).listen({ host, port }), 'listening');
        server.on('error', ({ message }) => this.options.log.warn({ error: message }, 'An MSRP connection failed'));
        this.servers.push(server);
        this.listeners.push({ transport, host, port: (server.address() as AddressInfo).port });
      } catch (error) {
        throw new UserError(`Cannot listen for MSRP on ${transport}:${host}:${port}: ${messageOf(error)}`);
      }
    }
  }

  /** For new connections. */
  useCertificates(pems: NonNullable<MsrpOptions['tls']>): void {
    this.pems = pems;
    for (const server of this.servers) if (server instanceof tls.Server) server.setSecureContext(pems);
  }

  listensOn(isSecure: boolean): boolean {
    return this.listenerFor(isSecure) !== undefined;
  }

  /** Knowing a session's ID is enough to bind it, so the ID cannot be guessed. */
  open(isSecure: boolean, events: SessionEvents): MsrpSession {
    const { random, advertise } = this.options;
    const newId = (): string => random.uuid().replaceAll('-', '');
    const sessionId = newId();
    const { host = '0.0.0.0', port = DISCARD_PORT } = this.listenerFor(isSecure) ?? {};
    const at = {
      isSecure,
      host: advertise ?? (host === '0.0.0.0' || host === '::' ? hostname() : host),
      port,
      sessionId,
    };
    const onClosed = (reason: string): void => {
      this.sessions.delete(sessionId);
      events.onClosed(reason);
    };
    const session = new MsrpSession(at, { ...events, onClosed }, () => newId().slice(-ID_LENGTH));
    this.sessions.set(sessionId, session);
    return session;
  }

  /** Connects as the active side, to an address that `isAllowed`. A failure closes the session. */
  async connect(session: MsrpSession, to: MsrpUri, isAllowed: (address: string) => Promise<boolean>): Promise<void> {
    try {
      const host = await this.firstAllowed(to.host, isAllowed);
      if (session.isClosed || session.connection) return;
      const { port } = to;
      const identity = { servername: isIP(to.host) ? undefined : to.host };
      const socket = to.isSecure ? tls.connect({ host, port, ...identity, ...this.pems }) : connect({ host, port });
      this.track(socket);
      session.greet(this.adopt(socket, true));
    } catch (error) {
      this.options.log.warn({ host: to.host, error: messageOf(error) }, 'No MSRP connection was made');
      session.close(`no MSRP connection to ${to.host}:${to.port}: ${messageOf(error)}`);
    }
  }

  async close(): Promise<void> {
    const stopped = this.servers.splice(0).map((server) => once(server.close(), 'close'));
    for (const session of this.sessions.values()) session.close('the MSRP endpoint is closed');
    for (const socket of this.sockets) socket.destroy();
    await Promise.all(stopped);
  }

  private async firstAllowed(host: string, isAllowed: (address: string) => Promise<boolean>): Promise<string> {
    for (const { address } of await lookup(host, { all: true })) if (await isAllowed(address)) return address;
    throw new Error("it is neither the peer's signalling address nor listed in msrp.connectTo");
  }

  private listenerFor(isSecure: boolean): MsrpListener | undefined {
    return this.listeners.find(({ transport }) => (transport === 'tls') === isSecure);
  }

  private createTlsServer(): Server {
    const { key, cert } = this.pems ?? {};
    if (!key || !cert) throw new Error('it needs sip.tls.key and sip.tls.cert');
    return tls
      .createServer({ key, cert, handshakeTimeout: MSRP_LIMITS.unusedMs }, (socket) => this.adopt(socket))
      .on('tlsClientError', (_, socket) => socket.destroy());
  }

  private track(socket: Socket): void {
    this.sockets.add(socket.once('close', () => this.sockets.delete(socket)));
  }

  private adopt(socket: Socket, isDialled = false): Connection {
    return new Connection(socket, isDialled, (id) => this.sessions.get(id), this.options.clock);
  }
}
