import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { networkInterfaces } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { afterEach } from '@jest/globals';
import { systemClock } from '../../src/platform/clock.js';
import { silentLog } from '../../src/platform/log.js';
import { systemRandom } from '../../src/platform/random.js';
import { SipEndpoint, type EndpointOptions } from '../../src/sip/endpoint.js';
import type { Resolver } from '../../src/sip/transport/addresses.js';
import { parseListener } from '../../src/sip/transport/hop.js';
import type { SipRequest } from '../../src/sip/message/message.js';
import { SocketTransport } from '../../src/sip/transport/socketTransport.js';
import type { TlsOptions } from '../../src/sip/transport/streams.js';
import type { Source } from '../../src/sip/transport/transport.js';

export const hasIpv6 = Object.values(networkInterfaces()).some((list) =>
  list?.some(({ address }) => address === '::1'),
);

const cleanUps: (() => unknown)[] = [];
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

export async function until(condition: () => unknown) {
  const deadline = Date.now() + 50_000;
  while (!condition()) {
    if (Date.now() > deadline) throw new Error(`Never came true: ${condition}`);
    await setTimeout(2);
  }
}

/** An endpoint on real sockets, which answers 202. */
export async function listening(
  addresses: string[],
  options: Partial<EndpointOptions> & { tls?: TlsOptions; resolver?: Resolver } = {},
) {
  const { clock = systemClock, tls, resolver } = options;
  const received: { request: SipRequest; source: Source }[] = [];
  const transport = new SocketTransport({
    listeners: addresses.map(parseListener),
    tls,
    resolver,
    clock,
    log: silentLog,
  });
  const endpoint = new SipEndpoint({
    transport,
    clock,
    random: systemRandom,
    log: silentLog,
    methods: ['MESSAGE'],
    accept: ['text/plain'],
    isTrusted: () => true,
    ...options,
    onRequest(request, source) {
      received.push({ request, source });
      return options.onRequest?.(request, source) ?? { status: 202 };
    },
  });
  cleanUps.push(() => endpoint.close());
  const listeners = await endpoint.start();
  return { endpoint, transport, received, listeners, hop: listeners[0]! };
}

/** Collects what a socket hears. */
export function watched<Kind extends Socket>(socket: Kind) {
  const peer = { socket, heard: '', closed: false };
  socket.on('data', (chunk) => (peer.heard += chunk.toString('latin1')));
  socket.on('error', () => undefined).on('close', () => (peer.closed = true));
  cleanUps.push(() => socket.destroy());
  return peer;
}

export async function tcpClient(port: number, localAddress?: string) {
  const peer = watched(connect({ host: '127.0.0.1', port, localAddress }));
  await once(peer.socket, 'connect');
  return peer;
}

export async function tcpServer() {
  const peers: ReturnType<typeof watched<Socket>>[] = [];
  const server = createServer((socket) => peers.push(watched(socket)));
  cleanUps.push(() => server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { peers, hop: { transport: 'tcp', host: '127.0.0.1', port: (server.address() as AddressInfo).port } as const };
}

export async function udpPeer() {
  const socket = createSocket('udp4');
  const heard: Buffer[] = [];
  socket.on('message', (bytes) => heard.push(bytes));
  cleanUps.push(() => socket.close());
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  return { socket, heard, hop: { transport: 'udp', host: '127.0.0.1', port: socket.address().port } as const };
}
