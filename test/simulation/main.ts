/** `npm run simulate`: the real server under faults, on a virtual clock and network, held to a simple model. */
import { fork } from 'node:child_process';
import { on } from 'node:events';
import { availableParallelism } from 'node:os';
import { InvalidArgumentError, Option, program } from 'commander';
import type { Order, Result } from './job.js';
import { SABOTAGES } from './sabotage.js';
import { Tally } from './tally.js';

/** A shorter run may miss a rare outcome by chance. */
const SEEDS_THAT_MEET_EVERYTHING = 500;
/** Most of what a seed makes is garbage by its end, and each core has a job of its own to do. */
const V8_FLAGS = ['--min-semi-space-size=32', '--max-semi-space-size=32', '--single-threaded-gc'];

function wholeNumber(text: string) {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Give a whole number from 1 to 999999999.');
  return Number(text);
}

const options = program
  .name('npm run simulate --')
  .option('--seeds <count>', 'how many seeds to run', wholeNumber, SEEDS_THAT_MEET_EVERYTHING)
  .option('--from <seed>', 'the first of them', wholeNumber, 1)
  .option('--failures <count>', 'stop when this many seeds have failed', wholeNumber, 10)
  .option('--jobs <count>', 'how many processes share the seeds', wholeNumber, availableParallelism())
  .addOption(
    new Option('--seed <seed>', 'run this one, and print its trace')
      .argParser(wholeNumber)
      .conflicts(['seeds', 'from']),
  )
  .addOption(new Option('--break <part>', 'break the server, to see the model notice').choices(Object.keys(SABOTAGES)))
  .parse()
  .opts<{ seeds: number; from: number; failures: number; jobs: number; seed?: number; break?: string }>();

const [first, count] = options.seed ? [options.seed, 1] : [options.from, options.seeds];
const tally = new Tally();
let next = first;
let failures = 0;

function fail(seed: number, violations: string[]) {
  process.exitCode = 1;
  failures += 1;
  console.log(`Seed ${seed} failed:\n${violations.map((text) => `  ${text}`).join('\n')}`);
  console.log(`  Repeat it: npm run simulate -- --seed ${seed}${options.break ? ` --break ${options.break}` : ''}`);
}

/** Gives one process the next seed whenever it is free. A seed does the same in any process. */
async function keepBusy() {
  const job = fork(new URL('job.ts', import.meta.url), [options.break ?? ''], {
    execArgv: [...process.execArgv, ...V8_FLAGS],
  });
  const results = on(job, 'message', { close: ['exit'] });
  while (next < first + count && failures < options.failures) {
    const seed = next++;
    job.send({ seed, isTraced: options.seed !== undefined } satisfies Order);
    const [result] = ((await results.next()).value ?? []) as [Result?];
    if (!result) return fail(seed, [`no surprise: its process ended (${job.signalCode ?? job.exitCode})`]);
    for (const [name, times] of result.counts) tally.count(name, times);
    if (result.violations.length > 0) fail(seed, result.violations);
    if (process.stderr.isTTY && seed % 100 === 0) process.stderr.write(`seed ${seed}\r`);
  }
  job.disconnect();
}

await Promise.all(Array.from({ length: Math.min(options.jobs, count) }, keepBusy));

if (!options.seed) console.log(tally.lines.join('\n'));
if (next - first >= SEEDS_THAT_MEET_EVERYTHING && tally.neverMet.length > 0) {
  console.log(`Never met: ${tally.neverMet.join('; ')}`);
  process.exitCode = 1;
}
console.log(`Seeds ${first} to ${next - 1}: ${next - first - failures} passed, ${failures} failed`);
