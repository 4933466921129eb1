import { BlockList, isIP } from 'node:net';
import type { PeerCertificate } from 'node:tls';
import { UserError } from '../../platform/errors.js';
import { Lru } from '../../platform/lru.js';
import type { Source } from './transport.js';

const REMEMBERED_ADDRESSES = 4096;

/** A test for addresses inside any of the ranges, each an IP address with or without a /prefix. */
export function trustedSources(cidrs: readonly string[]): (address: string) => boolean {
  const ranges = new BlockList();
  for (const cidr of cidrs) {
    const [, address = '', prefix] = /^\[?([^/\]]+)\]?(?:\/(\d+))?$/.exec(cidr.trim()) ?? [];
    const version = isIP(address);
    if (version === 0) throw new UserError(`"${cidr}" is not an IP address or a range such as 192.0.2.0/24`);
    const bits = version === 4 ? 32 : 128;
    if (Number(prefix) > bits)
      throw new UserError(`"${cidr}" has a prefix longer than the ${bits} bits of its address`);
    ranges.addSubnet(address, Number(prefix ?? bits), version === 4 ? 'ipv4' : 'ipv6');
  }

  // A BlockList takes microseconds to ask, and the same few hosts send everything.
  const verdicts = new Lru<boolean>(REMEMBERED_ADDRESSES);
  return (address) => {
    let trusted = verdicts.get(address);
    if (trusted === undefined) {
      trusted = ranges.check(address, address.includes(':') ? 'ipv6' : 'ipv4');
      verdicts.set(address, trusted);
    }
    return trusted;
  };
}

/** Tells a certificate's name from an address or a range, also from a misspelt one. */
export const isName = (entry: string): boolean => !/[:/]|^[\d.]+$/.test(entry);

/** A test for sources that have one of these addresses, or a certificate with one of these names. */
export function trustedPeers(entries: readonly string[]): (source: Pick<Source, 'address' | 'names'>) => boolean {
  const hasAddress = trustedSources(entries.filter((entry) => !isName(entry)));
  const wanted = new Set(entries.filter(isName));
  return ({ address, names }) => hasAddress(address) || (names?.some((name) => wanted.has(name)) ?? false);
}

/** RFC 5922 7.1: its `sip:` URIs without a user, and its DNS names. The common name counts only if it has no other. */
export function namesIn({ subjectaltname, subject }: Partial<PeerCertificate>): string[] {
  // Node quotes a name that holds a comma and escapes the comma, so no name can pass for two.
  const names = subjectaltname
    ?.split(', ')
    .flatMap((entry) => /^(?:DNS:|URI:sip:)([\w.-]+)(?::\d+)?(?:;[^@]*)?$/i.exec(entry)?.[1] ?? []);
  return (names ?? [subject?.CN ?? []].flat()).map((name) => name.toLowerCase());
}
