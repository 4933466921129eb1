/** What every part of one run shares: time, chance, the faults of this seed, and the facts so far. */
import { SETTINGS } from './cast.js';
import { Dice } from './dice.js';
import type { Facts } from './facts.js';
import type { Fault, Tally } from './tally.js';
import { START, Timeline } from './timeline.js';

/** Faults go on through retention, so that they meet the deletions too. */
export const FAULTS_STOP_MS = 45_000;

/** The highest chance of each fault, each time that it could happen. */
const WORST_ODDS = {
  'datagram lost': 0.3,
  'datagram doubled': 0.2,
  'commit failed': 0.12,
  'commit made but reported failed': 0.12,
  'commit slow': 0.3,
  'read failed': 0.08,
  'read slow': 0.2,
  'disk failed': 0.3,
  'crash before commit': 0.03,
  'crash after commit': 0.03,
  'crash before send': 0.015,
  'crash after send': 0.015,
  'crash at the disk': 0.2,
} satisfies Partial<Record<Fault, number>>;

export type Hazard = keyof typeof WORST_ODDS;

export class World {
  readonly clock = new Timeline();
  readonly dice: Dice;
  readonly facts: Facts;
  /** What went wrong in plain sight, such as an error in the server's log. */
  readonly surprises: string[] = [];
  private arrivals = 0;
  private readonly odds = new Map<string, number>();

  constructor(
    seed: number,
    private readonly tally: Tally,
    private readonly print?: (line: string) => void,
  ) {
    const dice = (this.dice = new Dice(seed));
    // A seed leaves out about half of the faults. With all of them always on, the common ones would hide the rest.
    for (const [name, worst] of Object.entries(WORST_ODDS)) {
      this.odds.set(name, dice.chance(0.5) ? (worst * dice.between(1, 10)) / 10 : 0);
    }
    this.facts = {
      settings: dice.pick(SETTINGS),
      messages: [],
      notices: [],
      bindings: [],
      actions: [],
      bounces: [],
      requests: new Map(),
      files: new Map(),
      downloads: [],
      histories: [],
      troubles: [],
      leftOver: {},
    };
  }

  get elapsed() {
    return this.clock.now() - START;
  }

  strikes(hazard: Hazard) {
    const isStruck = this.elapsed < FAULTS_STOP_MS && this.dice.chance(this.odds.get(hazard)!);
    if (isStruck) this.note(hazard);
    return isStruck;
  }

  note(fault: Fault) {
    this.tally.count(fault);
    this.trace(() => `! ${fault}`);
  }

  nextArrival() {
    return { at: this.clock.now(), position: this.arrivals++ };
  }

  /** The server cannot be expected to keep time for the next `ms`. */
  troubleFor(ms: number) {
    const trouble = { from: this.clock.now(), to: this.clock.now() + ms };
    this.facts.troubles.push(trouble);
    return trouble;
  }

  trace(line: () => string) {
    this.print?.(`${String(this.elapsed).padStart(6)} ${line()}`);
  }
}
