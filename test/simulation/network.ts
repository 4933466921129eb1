/** Datagrams between the server and each party: lost, doubled, delayed, and cut off for a time. */
import { PARTIES_STOP_MS, PORTS } from './cast.js';
import type { World } from './world.js';

type Ailment = 'hop silent' | 'hop refusing' | 'hop slow';

export class Network {
  private readonly spells: { port: number; ailment: Ailment; from: number; to: number }[] = [];
  private readonly latestArrivals = new Map<string, number>();
  private readonly jitter: number;

  constructor(private readonly world: World) {
    const { dice } = world;
    this.jitter = dice.pick([0, 5, 25, 120]);
    for (let left = dice.between(0, 3); left > 0; left--) {
      const from = dice.between(0, PARTIES_STOP_MS / 3);
      const ailment = dice.pick<Ailment>(['hop silent', 'hop refusing', 'hop slow']);
      this.spells.push({ port: dice.pick(PORTS), ailment, from, to: from + dice.pick([500, 2500, 9000]) });
    }
  }

  /** True if the hop has this ailment now. */
  suffers(port: number, ailment: Ailment) {
    const { elapsed } = this.world;
    const isIll = this.spells.some(
      (spell) => spell.port === port && spell.ailment === ailment && spell.from <= elapsed && elapsed < spell.to,
    );
    if (isIll) this.world.note(ailment);
    return isIll;
  }

  /** `port` is the party's, whichever way the datagram goes. */
  carry(port: number, way: 'in' | 'out', arrive: () => void) {
    const { world } = this;
    if (this.suffers(port, 'hop silent') || world.strikes('datagram lost')) return;
    const longest = this.suffers(port, 'hop slow') ? 2500 : this.jitter;
    this.deliver(way + port, world.dice.between(1, 1 + longest), arrive);
    if (world.strikes('datagram doubled')) this.deliver(way + port, world.dice.between(1, 2500), arrive);
  }

  private deliver(link: string, ms: number, arrive: () => void) {
    const { clock } = this.world;
    const sentAt = clock.now();
    clock.after(ms, () => {
      if (sentAt < (this.latestArrivals.get(link) ?? 0)) this.world.note('datagram overtaken');
      else this.latestArrivals.set(link, sentAt);
      arrive();
    });
  }
}
