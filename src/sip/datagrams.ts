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
import type { OnFailure, Receiver } from './transport.js';

/** Holds the requests that arrive during a slow commit. The system may grant less (net.core.rmem_max on Linux). */
const SOCKET_BUFFER_BYTES = 4 * 1024 * 1024;
const REMEMBERED_NAMES = 4096;
const NAME_LIFETIME_MS = 10_000;

interface Bound extends Listener {
  readonly socket: Socket;
}

/** The UDP sockets. A request leaves from a listener, so that its response comes back to one. */
export class Datagrams {
  private bound: Bound[] = [];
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
    socket.on('message', (bytes, { address, port: sourcePort }) => {
      this.receive(bytes, { transport: 'udp', address, port: sourcePort, certified: false }, (answer, answerPort) =>
        this.transmit(socket, answer, address, answerPort),
      );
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
    const closing = this.bound.map(({ socket }) => once(socket.close(), 'close'));
    this.bound = [];
    await Promise.all(closing);
  }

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

  private transmit(
    socket: Socket,
    bytes: Buffer,
    address: string,
    port: number,
    done?: (error: Error | null) => void,
  ): void {
    try {
      if (socket.getSendQueueSize() <= SIP_LIMITS.datagramBacklogBytes) socket.send(bytes, port, address, done);
    } catch (error) {
      // The socket has closed, or a datagram claimed to come from port 0.
      done?.(new Error(messageOf(error)));
    }
  }
}
