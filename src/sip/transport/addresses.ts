import { lookup } from 'node:dns/promises';
import type { Clock } from '../../platform/clock.js';
import { Lru } from '../../platform/lru.js';
import { SIP_LIMITS } from '../limits.js';
import { formatHostPort, type Hop } from './hop.js';

/** The IP addresses of a host name. */
export type Resolver = (host: string) => Promise<string[]>;

export const systemResolver: Resolver = async (host) =>
  (await lookup(host, { all: true })).map(({ address }) => address);

const NAME_LIFETIME_MS = 10_000;

/** The addresses of next hops, and which of them works. */
export class Addresses {
  private readonly names = new Lru<{ addresses: Promise<string[]>; until: number }>(SIP_LIMITS.rememberedHops);
  private readonly verdicts = new Lru<{ address: string; works: boolean }>(SIP_LIMITS.rememberedHops);

  constructor(
    private readonly resolver: Resolver,
    private readonly clock: Clock,
  ) {}

  /** In the order in which to try them. Never empty. */
  async of(hop: Hop): Promise<string[]> {
    let name = this.names.get(hop.host);
    if (!name || name.until <= this.clock.elapsed()) {
      name = { addresses: this.resolver(hop.host), until: this.clock.elapsed() + NAME_LIFETIME_MS };
      this.names.set(hop.host, name);
    }
    const addresses = await name.addresses;
    if (addresses.length === 0) throw new Error('the name has no address');
    const verdict = this.verdicts.get(formatHostPort(hop));
    if (!verdict || !addresses.includes(verdict.address)) return addresses;
    const first = addresses.indexOf(verdict.address) + Number(!verdict.works);
    return [...addresses.slice(first), ...addresses.slice(0, first)];
  }

  works(hop: Hop, address: string): void {
    this.verdicts.set(formatHostPort(hop), { address, works: true });
  }

  fails(hop: Hop, address: string): void {
    this.verdicts.set(formatHostPort(hop), { address, works: false });
  }
}
