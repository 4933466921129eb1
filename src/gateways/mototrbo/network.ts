/** A MOTOTRBO radio on a cable is an IPv4 router, behind which each radio and talkgroup has an address. */
import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';

/** The network's number, then the 24 bits of the radio's or the talkgroup's. */
export const addressOf = (network: number, number: number): string =>
  [network, number >> 16, (number >> 8) & 0xff, number & 0xff].join('.');

const octetsOf = (address: string): Buffer => Buffer.from(address.split('.').map(Number));

export function partsOf(address: string): { network: number; number: number } {
  const octets = octetsOf(address);
  return { network: octets.readUInt8(), number: octets.readUIntBE(1, 3) };
}

export const isMulticast = (address: string): boolean => partsOf(address).network >= 224;

export async function bind(
  address: string,
  port: number,
  onDatagram: (datagram: Buffer, from: RemoteInfo) => void,
): Promise<Socket> {
  const socket = createSocket('udp4').on('message', onDatagram);
  try {
    await once(socket.bind(port, address), 'listening');
  } catch (error) {
    socket.close();
    throw error;
  }
  // A send reports its own failure.
  return socket.on('error', () => undefined);
}

export const close = (socket: Socket): Promise<void> => new Promise((resolve) => socket.close(resolve));

export function send(socket: Socket, datagram: Buffer, address: string, port: number): Promise<void> {
  return new Promise((resolve, reject) =>
    socket.send(datagram, port, address, (error) => (error ? reject(error) : resolve())),
  );
}

/** The interface by which a destination is reached, from Linux's table in /proc/net/route. */
export function interfaceTowards(destination: string, table: string): string | undefined {
  const wanted = octetsOf(destination).readUInt32LE();
  const routes = table
    .split('\n')
    .slice(1)
    .map((line) => {
      const [name, network = '', , , , , metric, mask = ''] = line.trim().split(/\s+/);
      return { name, network: parseInt(network, 16), metric: Number(metric), mask: parseInt(mask, 16) };
    });
  const fitting = routes.filter(({ network, mask }) => (wanted & mask) >>> 0 === network);
  return fitting.sort((a, b) => b.mask - a.mask || a.metric - b.metric)[0]?.name;
}

function routingTable(): string | undefined {
  try {
    return readFileSync('/proc/net/route', 'latin1');
  } catch {
    return undefined;
  }
}

/**
 * Why nothing may be sent now, if so. The radios' usual network is a public one, so without a route through the radio
 * their texts would leave for the Internet, whatever address the socket is bound to. Only Linux shows its routes.
 */
export function linkFault(
  own: string,
  radio: string,
  interfaces = networkInterfaces,
  table = routingTable,
): string | undefined {
  if (partsOf(own).network === 127)
    return partsOf(radio).network === 127 ? undefined : `${own} reaches only network 127`;
  const [name] = Object.entries(interfaces()).find(([, all]) => all?.some(({ address }) => address === own)) ?? [];
  if (name === undefined) return `no interface has the address ${own}: is the radio switched on and plugged in?`;
  const routes = table();
  if (routes === undefined || interfaceTowards(radio, routes) === name.replace(/:.*/, '')) return undefined;
  return `there is no route to ${partsOf(radio).network}.0.0.0/8 through ${name}: add one by way of the radio's address`;
}
