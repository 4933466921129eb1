/** Where the client listens, and the address by which its server knows it. */
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import type { Listener } from '../sip/transport/hop.js';
import type { Profile } from './profile.js';

export const isWildcard = (host: string): boolean => host === '0.0.0.0' || host === '::';

/** The first is the one that the Contact names. */
export function listenersTowards(address: string, { listen, tls, server }: Profile): Listener[] {
  const [loopback, any] = address.includes(':') ? ['::1', '::'] : ['127.0.0.1', '0.0.0.0'];
  const { host, port } = listen ?? { host: /^(?:127\.|::1$)/.test(address) ? loopback : any, port: 0 };
  const plain = server.transport === 'tcp' ? (['tcp', 'udp'] as const) : (['udp', 'tcp'] as const);
  return (tls?.key ? (['tls'] as const) : plain).map((transport) => ({ transport, host, port }));
}

/** The system chooses it by its routes when a UDP socket is connected. Nothing is sent. */
export async function ownAddressTowards(address: string, port: number): Promise<string | undefined> {
  const socket = createSocket(address.includes(':') ? 'udp6' : 'udp4');
  try {
    socket.connect(port, address);
    await once(socket, 'connect');
    return socket.address().address;
  } catch {
    return undefined;
  } finally {
    socket.close();
  }
}
