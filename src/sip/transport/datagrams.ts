import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIP } from 'node:net';
import type { Clock } from '../../platform/clock.js';
import { messageOf } from '../../platform/errors.js';
import type { Log } from '../../platform/log.js';
import { Lru } from '../../platform/lru.js';
import type { Addresses } from './addresses.js';
import { formatHostPort, listenerFor, sameFamily, type Hop, type Listener } from './hop.js';
import { SIP_LIMITS } from '../limits.js';
import type { Attempt, OnFailure, Receiver, Source } from './transport.js';

/** Holds the requests that arrive during a slow commit. The system may grant less (net.core.rmem_max on Linux). */
const SOCKET_BUFFER_BYTES = 4 * 1024 * 1024;
/** With the usual T1, the next address is tried after 3.5 s. */
const TRIES_OF_FIRST_ADDRESS = 3;
/** An address that was heard this lately is alive: it is the recipient behind it that is slow. */
const ALIVE_MS = 3000;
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
  /** The addresses that were sent to, of names that have several. */
  private readonly tried = new Lru<{ heardAt: number; onHeard?: () => void }>(SIP_LIMITS.rememberedHops);
  private hasTriedAny = false;

  constructor(
    private readonly receive: Receiver,
    private readonly addresses: Addresses,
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

  send(bytes: Buffer, hop: Hop, onFailure: OnFailure, attempt?: Attempt): void {
    const { host, port } = hop;
    if (bytes.length > SIP_LIMITS.datagramBytes) return onFailure(`${bytes.length} octets are too many for UDP`);
    if (isIP(host) !== 0) return this.sendToAddress(bytes, host, port, onFailure);
    this.addresses.of(hop).then(
      (addresses) => this.sendToName(bytes, hop, addresses, attempt?.unanswered ?? 0, onFailure),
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

  /**
   * `before` is how many had arrived a turn ago. If this turn read Node's maximum, more may wait, so the batch grows.
   */
  private readonly handOver = (before: number): void => {
    const { length } = this.arrived;
    if (length - before >= READS_PER_TURN && length < LARGEST_BATCH) {
      setImmediate(this.handOver, length);
      return;
    }
    for (const { socket, bytes, source } of this.arrived.splice(0)) {
      if (this.hasTriedAny) this.hear(source);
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

  /** Unless the first address is known to be alive, a request that stays unanswered goes to each of them in turn. */
  private sendToName(bytes: Buffer, hop: Hop, all: string[], unanswered: number, onFailure: OnFailure): void {
    // Those that suit the listener which the request's Via names come first.
    const own = listenerFor(this.bound, 'udp', hop.host)?.host ?? '';
    const suited = all.filter((address) => sameFamily(address, own));
    const reachable = (address: string): boolean => this.bound.some(({ host }) => sameFamily(host, address));
    const others = all.filter((address) => !suited.includes(address) && reachable(address));
    const addresses = [...suited, ...others];
    const [first = all[0] ?? hop.host] = addresses;
    if (addresses.length < 2) return this.sendToAddress(bytes, first, hop.port, onFailure);

    const turn = this.isAlive(first, hop.port) ? 0 : Math.max(0, unanswered - TRIES_OF_FIRST_ADDRESS + 1);
    const tryAddress = (skipped: number): void => {
      const address = addresses[(turn + skipped) % addresses.length] ?? first;
      const key = formatHostPort({ host: address, port: hop.port });
      const onHeard = (): void => {
        if (address === first || !this.isAlive(first, hop.port)) this.addresses.works(hop, address);
      };
      this.tried.set(key, { heardAt: this.tried.get(key)?.heardAt ?? -Infinity, onHeard });
      this.hasTriedAny = true;
      this.sendToAddress(bytes, address, hop.port, (reason) =>
        skipped + 1 < addresses.length ? tryAddress(skipped + 1) : onFailure(reason),
      );
    };
    tryAddress(0);
  }

  private isAlive(host: string, port: number): boolean {
    return this.clock.elapsed() - (this.tried.get(formatHostPort({ host, port }))?.heardAt ?? -Infinity) < ALIVE_MS;
  }

  private hear({ address, port }: Source): void {
    const tried = this.tried.get(formatHostPort({ host: address, port }));
    if (!tried) return;
    tried.heardAt = this.clock.elapsed();
    tried.onHeard?.();
    tried.onHeard = undefined;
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
