import { createSocket, type Socket } from 'node:dgram';
import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { isIP } from 'node:net';
import type { Clock } from '../platform/clock.js';
import { messageOf } from '../platform/errors.js';
import type { Log } from '../platform/log.js';
import { Lru } from '../platform/lru.js';
import { formatHostPort, listenerFor, sameFamily, type Hop, type Listener } from './hop.js';
import { SIP_LIMITS } from './limits.js';
import type { OnFailure, Receiver, Source } from './transport.js';

/** Holds the requests that arrive during a slow commit. The system may grant less (net.core.rmem_max on Linux). */
const SOCKET_BUFFER_BYTES = 4 * 1024 * 1024;
const REMEMBERED_NAMES = 4096;
const NAME_LIFETIME_MS = 10_000;
/** Node reads at most this many datagrams from a socket in one turn of its loop. */
const READS_PER_TURN = 32;
/** Large enough that a queue shows here, where it can be measured, and not in the kernel, where it cannot. */
const LARGEST_BATCH = 2048;

type Sent = (error: Error | null) => void;

interface Arrived {
  readonly socket: Socket;
  readonly bytes: Buffer;
  readonly source: Source;
}

interface Leaving {
  readonly socket: Socket;
  readonly bytes: Buffer;
  readonly address: string;
  readonly port: number;
  readonly done: Sent | undefined;
}

interface Bound extends Listener {
  readonly socket: Socket;
}

/**
 * The UDP sockets. A request leaves from a listener, so that its response comes back to one.
 *
 * Datagrams are read, handled and sent in batches of whatever is waiting. Code runs markedly faster when no system call
 * comes between two messages, and the requests of one batch can share a commit.
 */
export class Datagrams {
  private bound: Bound[] = [];
  private readonly arrived: Arrived[] = [];
  private readonly leaving: Leaving[] = [];
  private readonly names = new Lru<{ addresses: Promise<LookupAddress[]>; until: number }>(REMEMBERED_NAMES);

  constructor(
    private readonly receive: Receiver,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** `host` is an IP address. */
  async listen(host: string, port: number): Promise<Listener> {
    const family = isIP(host);
    const socket = createSocket({
      type: family === 6 ? 'udp6' : 'udp4',
      ipv6Only: family === 6,
      // Only addresses reach the socket, and Node's own look-up would put off every datagram by a tick.
      lookup: (address, _options, found) => found(null, address, family),
    });
    try {
      const listening = once(socket, 'listening');
      socket.bind(port, host);
      await listening;
    } catch (error) {
      socket.close();
      throw error;
    }
    this.enlargeBuffers(socket);
    socket.on('error', (error) => this.log.warn({ error: error.message }, 'A UDP socket reported an error'));
    socket.on('message', (bytes, from) => {
      const source: Source = { transport: 'udp', address: from.address, port: from.port, certified: false };
      if (this.arrived.push({ socket, bytes, source }) === 1) setImmediate(this.handOver, 0);
    });
    const listener: Listener = { transport: 'udp', host, port: socket.address().port };
    this.bound.push({ ...listener, socket });
    return listener;
  }

  send(bytes: Buffer, { host, port }: Hop, onFailure: OnFailure): void {
    if (bytes.length > SIP_LIMITS.datagramBytes) return onFailure(`${bytes.length} octets are too many for UDP`);
    if (isIP(host) !== 0) return this.sendToAddress(bytes, host, port, onFailure);
    this.resolve(host).then(
      (address) => this.sendToAddress(bytes, address, port, onFailure),
      (error: unknown) => onFailure(`cannot find ${host}: ${messageOf(error)}`),
    );
  }

  async close(): Promise<void> {
    this.arrived.length = 0;
    this.flush();
    const closing = this.bound.map(({ socket }) => once(socket.close(), 'close'));
    this.bound = [];
    await Promise.all(closing);
  }

  /** `before` had arrived a turn ago. If this turn read all that it could, more are waiting. */
  private readonly handOver = (before: number): void => {
    const { length } = this.arrived;
    if (length - before >= READS_PER_TURN && length < LARGEST_BATCH) {
      setImmediate(this.handOver, length);
      return;
    }
    for (const { socket, bytes, source } of this.arrived.splice(0)) {
      this.receive(bytes, source, (answer, port) => this.transmit(socket, answer, source.address, port));
    }
  };

  private enlargeBuffers(socket: Socket): void {
    try {
      socket.setRecvBufferSize(SOCKET_BUFFER_BYTES);
      socket.setSendBufferSize(SOCKET_BUFFER_BYTES);
    } catch (error) {
      this.log.warn({ error: messageOf(error) }, 'The UDP socket keeps its small buffers; a burst may lose datagrams');
    }
  }

  /** The address that suits the listener which the request's Via names, if the host has one. */
  private async resolve(host: string): Promise<string> {
    let name = this.names.get(host);
    if (!name || name.until <= this.clock.now()) {
      name = { addresses: lookup(host, { all: true }), until: this.clock.now() + NAME_LIFETIME_MS };
      this.names.set(host, name);
    }
    const addresses = (await name.addresses).map(({ address }) => address);
    const own = listenerFor(this.bound, 'udp', host)?.host ?? '';
    return addresses.find((address) => sameFamily(address, own)) ?? addresses[0] ?? host;
  }

  private sendToAddress(bytes: Buffer, address: string, port: number, onFailure: OnFailure): void {
    const from = listenerFor(this.bound, 'udp', address);
    if (!from || !sameFamily(from.host, address)) {
      return onFailure(`there is no udp listener from which ${formatHostPort({ host: address, port })} can be reached`);
    }
    this.transmit(from.socket, bytes, address, port, (error) => error && onFailure(error.message));
  }

  private transmit(socket: Socket, bytes: Buffer, address: string, port: number, done?: Sent): void {
    if (this.leaving.push({ socket, bytes, address, port, done }) === 1) process.nextTick(this.flush);
  }

  private readonly flush = (): void => {
    for (const { socket, bytes, address, port, done } of this.leaving.splice(0)) {
      try {
        if (socket.getSendQueueSize() <= SIP_LIMITS.datagramBacklogBytes) socket.send(bytes, port, address, done);
      } catch (error) {
        // The socket has closed, or a datagram claimed to come from port 0.
        done?.(new Error(messageOf(error)));
      }
    }
  };
}
