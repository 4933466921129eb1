// From frames to IP datagrams, with their fragments joined (RFC 791, RFC 8200).
import { SocketAddress } from 'node:net';
import type { Frame } from './captureFile.js';

const LINK = { null: 0, ethernet: 1, raw: 101, loop: 108, linux: 113, linux2: 276 } as const;
const RAW_LINKS: number[] = [LINK.raw, 12, 14, 228, 229];
const IP_ETHER_TYPES = [0x0800, 0x86dd];
const VLAN_ETHER_TYPES = [0x8100, 0x88a8, 0x9100];
/** Hop-by-hop options, routing and destination options. */
const IPV6_OPTIONS = [0, 43, 60];
/** The headers of IPv4 and UDP. */
const SHORTEST_PACKET = 28;
const IPV6_FRAGMENT = 44;
/** After this long an identification stands for another datagram (RFC 8200 4.5). */
const REASSEMBLY_MS = 60_000;

export interface Datagram {
  source: string;
  destination: string;
  protocol: number;
  payload: Buffer;
}

interface Packet extends Datagram {
  isCut: boolean;
  fragment?: { id: number; offset: number; isLast: boolean };
}

export const isKnownLink = (linkType: number): boolean => [...Object.values(LINK), ...RAW_LINKS].includes(linkType);

function afterEtherType(bytes: Buffer, typeAt: number, payloadAt: number): Buffer | undefined {
  for (; payloadAt + 4 < bytes.length && VLAN_ETHER_TYPES.includes(bytes.readUInt16BE(typeAt)); payloadAt += 4)
    typeAt = payloadAt + 2;
  return IP_ETHER_TYPES.includes(bytes.readUInt16BE(typeAt)) ? bytes.subarray(payloadAt) : undefined;
}

function withoutLinkHeader({ linkType, bytes }: Frame): Buffer | undefined {
  if (linkType === LINK.ethernet) return afterEtherType(bytes, 12, 14);
  if (linkType === LINK.linux) return afterEtherType(bytes, 14, 16);
  if (linkType === LINK.linux2) return afterEtherType(bytes, 0, 20);
  if (linkType === LINK.null || linkType === LINK.loop) return bytes.subarray(4);
  return RAW_LINKS.includes(linkType) ? bytes : undefined;
}

function ipv4(bytes: Buffer): Packet {
  // A sender whose network card cuts the segments leaves the length at 0.
  const length = bytes.readUInt16BE(2) || bytes.length;
  const flags = bytes.readUInt16BE(6);
  const fragment = { id: bytes.readUInt16BE(4), offset: 8 * (flags & 0x1fff), isLast: (flags & 0x2000) === 0 };
  return {
    source: bytes.subarray(12, 16).join('.'),
    destination: bytes.subarray(16, 20).join('.'),
    protocol: bytes.readUInt8(9),
    payload: bytes.subarray(4 * (bytes.readUInt8(0) & 0x0f), length),
    isCut: bytes.length < length,
    fragment: fragment.isLast && fragment.offset === 0 ? undefined : fragment,
  };
}

function ipv6Address(bytes: Buffer, at: number): string {
  const groups = Array.from({ length: 8 }, (_, group) => bytes.readUInt16BE(at + 2 * group).toString(16));
  return `[${new SocketAddress({ address: groups.join(':'), family: 'ipv6' }).address}]`;
}

function ipv6(bytes: Buffer): Packet {
  const length = bytes.readUInt16BE(4) === 0 ? bytes.length : 40 + bytes.readUInt16BE(4);
  let protocol = bytes.readUInt8(6);
  let at = 40;
  let fragment: Packet['fragment'];
  while (IPV6_OPTIONS.includes(protocol))
    [protocol, at] = [bytes.readUInt8(at), at + 8 * (bytes.readUInt8(at + 1) + 1)];
  if (protocol === IPV6_FRAGMENT) {
    const flags = bytes.readUInt16BE(at + 2);
    fragment = { id: bytes.readUInt32BE(at + 4), offset: flags & 0xfff8, isLast: (flags & 1) === 0 };
    [protocol, at] = [bytes.readUInt8(at), at + 8];
  }
  const addresses = { source: ipv6Address(bytes, 8), destination: ipv6Address(bytes, 24) };
  return { ...addresses, protocol, payload: bytes.subarray(at, length), isCut: bytes.length < length, fragment };
}

/** For a packet that comes with no word of its link: the one under which it is IP of just its own length. */
export function linkTypeOf(bytes: Buffer): number | undefined {
  return [LINK.ethernet, LINK.raw, LINK.linux, LINK.linux2, LINK.null].find((linkType) => {
    const ip = bytes.length >= SHORTEST_PACKET ? withoutLinkHeader({ number: 0, linkType, bytes }) : undefined;
    if (!ip || ip.length < SHORTEST_PACKET) return false;
    return ip.readUInt8(0) === 0x45
      ? ip.readUInt16BE(2) === ip.length
      : ip.readUInt8(0) >> 4 === 6 && ip.readUInt16BE(4) + 40 === ip.length;
  });
}

interface Fragments {
  since: number;
  byOffset: Map<number, Buffer>;
  octets: number;
  /** Known once the last fragment has come. */
  length?: number;
}

function joined({ byOffset, octets, length }: Fragments): Buffer | undefined {
  if (length === undefined || octets < length) return undefined;
  const pieces: Buffer[] = [];
  for (let at = 0; at < length;) {
    const piece = byOffset.get(at);
    if (!piece?.length) return undefined;
    pieces.push(piece);
    at += piece.length;
  }
  return Buffer.concat(pieces, length);
}

export class IpReader {
  /** Packets of which the capture kept only the beginning. */
  cutPackets = 0;
  private readonly waiting = new Map<string, Fragments>();
  private readonly finished = new Set<string>();
  private givenUp = 0;

  /** Datagrams that lack a fragment. */
  get incomplete(): number {
    // A capture on several interfaces has second copies of fragments, which nothing completes.
    return this.givenUp + [...this.waiting.keys()].filter((key) => !this.finished.has(key)).length;
  }

  /** The datagram that this frame holds or completes. Throws a RangeError if the frame ends within its headers. */
  read(frame: Frame): Datagram | undefined {
    const bytes = withoutLinkHeader(frame);
    const version = (bytes?.[0] ?? 0) >> 4;
    if (!bytes || (version !== 4 && version !== 6)) return undefined;
    const packet = version === 4 ? ipv4(bytes) : ipv6(bytes);
    if (packet.isCut) this.cutPackets++;
    const { source, destination, protocol, payload, fragment } = packet;
    if (!fragment) return packet;

    const key = `${source} ${destination} ${protocol} ${fragment.id}`;
    const { at = 0 } = frame;
    let fragments = this.waiting.get(key);
    if (!fragments || at - fragments.since > REASSEMBLY_MS) {
      if (fragments && !this.finished.has(key)) this.givenUp++;
      this.waiting.set(key, (fragments = { since: at, byOffset: new Map(), octets: 0 }));
    }
    fragments.octets += payload.length - (fragments.byOffset.get(fragment.offset)?.length ?? 0);
    fragments.byOffset.set(fragment.offset, payload);
    if (fragment.isLast) fragments.length = fragment.offset + payload.length;
    const whole = joined(fragments);
    if (!whole) return undefined;
    this.waiting.delete(key);
    this.finished.add(key);
    return { source, destination, protocol, payload: whole };
  }
}
