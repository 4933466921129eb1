/** One seed, from the first request until the store is empty again. */
import { PARTIES_STOP_MS } from './cast.js';
import { Gateway } from './gateway.js';
import { Host } from './host.js';
import { check } from './model/check.js';
import { Network } from './network.js';
import { Parties } from './parties.js';
import { differenceIn } from './replay.js';
import type { Sabotage } from './sabotage.js';
import { Script } from './script.js';
import type { Tally } from './tally.js';
import { FAULTS_STOP_MS, World } from './world.js';

/** Long enough after the last fault for the longest back-off, and for a recipient's record to end after it. */
const HORIZON_MS = FAULTS_STOP_MS + 200_000;

export interface RunOptions {
  tally: Tally;
  sabotage?: Sabotage;
  print?: (line: string) => void;
}

function scheduleMishaps({ dice, clock }: World, host: Host) {
  const mishaps = [
    () => host.crash(),
    () => host.restartInOrder(),
    () => host.storage.goAway(dice.pick([100, 1200, 5000])),
  ];
  for (let left = dice.between(0, 2); left > 0; left--) {
    clock.after(dice.between(1, dice.pick([500, 4000, 4000, 35_000])), dice.pick(mishaps));
  }
}

/** Gives each promise that was broken, as `invariant: how`. */
export async function run(seed: number, { tally, sabotage, print }: RunOptions) {
  const world = new World(seed, tally, print);
  const network = new Network(world);
  const host = new Host(world, network, sabotage);
  const { storage } = host;
  const gateway = world.dice.chance(0.35) ? new Gateway(world, network, host) : undefined;
  new Script(world, new Parties(world, network, host), host, gateway).begin();
  scheduleMishaps(world, host);

  do await world.clock.runTo(Math.max(world.elapsed, PARTIES_STOP_MS) + 3000);
  while (world.elapsed < HORIZON_MS && Object.keys(storage.leftOver).length > 0);

  const facts = { ...world.facts, histories: storage.histories, leftOver: storage.leftOver };
  storage.database.close();
  const violations = [...world.surprises.map((text) => `no surprise: ${text}`), ...check(facts, tally)];
  for (const history of facts.histories) {
    tally.count('journal entry replayed', history.rows.length);
    const difference = differenceIn(history);
    if (difference) violations.push(`replay equals the live run: ${history.key}: ${JSON.stringify(difference)}`);
  }
  return violations;
}
