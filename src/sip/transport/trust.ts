import { BlockList, isIP } from 'node:net';
import { UserError } from '../platform/errors.js';
import { Lru } from '../platform/lru.js';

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
