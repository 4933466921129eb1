/** `npm run simulate`: the real server under faults, on a virtual clock and network, held to a simple model. */
import { InvalidArgumentError, Option, program } from 'commander';
import { run } from './run.js';
import { SABOTAGES } from './sabotage.js';
import { Tally } from './tally.js';

/** A shorter run may miss a rare outcome by chance. */
const SEEDS_THAT_MEET_EVERYTHING = 500;

function wholeNumber(text: string) {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Give a whole number from 1 to 999999999.');
  return Number(text);
}

const options = program
  .name('npm run simulate --')
  .option('--seeds <count>', 'how many seeds to run', wholeNumber, SEEDS_THAT_MEET_EVERYTHING)
  .option('--from <seed>', 'the first of them', wholeNumber, 1)
  .option('--failures <count>', 'stop when this many seeds have failed', wholeNumber, 10)
  .addOption(
    new Option('--seed <seed>', 'run this one, and print its trace')
      .argParser(wholeNumber)
      .conflicts(['seeds', 'from']),
  )
  .addOption(new Option('--break <part>', 'break the server, to see the model notice').choices(Object.keys(SABOTAGES)))
  .parse()
  .opts<{ seeds: number; from: number; failures: number; seed?: number; break?: string }>();

const [first, count] = options.seed ? [options.seed, 1] : [options.from, options.seeds];
const sabotage = options.break ? SABOTAGES[options.break] : undefined;
sabotage?.patch?.();

let seed = first;
let failures = 0;

function fail(violations: string[]) {
  process.exitCode = 1;
  failures += 1;
  console.log(`Seed ${seed} failed:\n${violations.map((text) => `  ${text}`).join('\n')}`);
  console.log(`  Repeat it: npm run simulate -- --seed ${seed}${options.break ? ` --break ${options.break}` : ''}`);
}

const describe = (error: unknown) => `no surprise: ${error instanceof Error ? error.stack : String(error)}`;
let thrown: string[] = [];
process.on('unhandledRejection', (error) => thrown.push(describe(error)));

const tally = new Tally();
for (; seed < first + count && failures < options.failures; seed++) {
  const print = options.seed ? console.log : undefined;
  const violations = await run(seed, { tally, sabotage, print }).catch((error) => [describe(error)]);
  // Node reports unhandled rejections only when its loop turns.
  await new Promise((resolve) => setImmediate(resolve));
  if (violations.length + thrown.length > 0) fail([...thrown, ...violations]);
  thrown = [];
  if (process.stderr.isTTY && seed % 100 === 0) process.stderr.write(`seed ${seed}\r`);
}

if (!options.seed) console.log(tally.lines.join('\n'));
if (seed - first >= SEEDS_THAT_MEET_EVERYTHING && tally.neverMet.length > 0) {
  console.log(`Never met: ${tally.neverMet.join('; ')}`);
  process.exitCode = 1;
}
console.log(`Seeds ${first} to ${seed - 1}: ${seed - first - failures} passed, ${failures} failed`);
