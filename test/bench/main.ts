/** `npm run bench`. docs/performance.md has the method and the figures. */
import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { Argument, Option, program } from 'commander';
import { messageOf } from '../../src/platform/errors.js';
import { runScenario, type Options } from './bench.js';
import { WINDOW } from './load.js';
import { describeMachine, hasSmallSocketBuffers, isInMemory } from './machine.js';
import { Report } from './report.js';
import { oneToOneSds, USERS } from './requests.js';
import { scenarios } from './scenarios/index.js';

const NAMES = Object.keys(scenarios);

program
  .name('npm run bench --')
  .addArgument(new Argument('[scenario...]').choices([...NAMES, 'all']).default(['relay']))
  .option('--quick', 'a smoke run, whose figures mean little', false)
  .addOption(new Option('--log-level <level>', "the server's log level").choices(['info', 'warn']).default('info'))
  .option('--profile <folder>', 'have each mcdata process leave a CPU profile there', (folder) => resolve(folder))
  .parse();

const [asked] = program.processedArgs as [string[]];
const options = { ...program.opts<Options>(), folder: tmpdir() };
if (process.platform !== 'linux') program.error('The benchmark reads /proc, so it needs Linux.');
if (isInMemory(options.folder)) {
  program.error(`${options.folder} is in memory, where a sync costs nothing. Set TMPDIR to a folder on a disk.`);
}

const report = new Report(console.log);
report.say(`Machine: ${describeMachine(options.folder)}
Server:  mcdata serve, syncing every commit, with log level ${options.logLevel} written to a file
Load:    SDS of ${oneToOneSds({ serial: 0, from: 0 }).length} octets among ${USERS} users over loopback UDP. Peak rates keep ${WINDOW} under way, and are
         medians of alternating rounds. An SDS counts once it has its 2xx and the far side has seen it.`);
if (hasSmallSocketBuffers()) report.say('Warning: datagrams will be lost. Set net.core.rmem_max to 4194304 or more.');
if (options.quick) report.say('Quick:   these runs are too small and too short to measure anything.');

const interrupt = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => interrupt.abort(new Error('interrupted')));

let hasFailed = false;
for (const name of asked.includes('all') ? NAMES : asked) {
  if (interrupt.signal.aborted) break;
  await runScenario(scenarios[name]!, options, report, interrupt.signal).catch((error) => {
    hasFailed = true;
    report.say(`  FAILED: ${messageOf(error)}`);
  });
}
if (report.missed.length > 0) report.say(`\nMissed: ${report.missed.join('; ')}.`);
// A miss is a result. Only a scenario that could not be measured is an error.
process.exit(hasFailed ? 1 : 0);
