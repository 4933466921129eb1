/** A process of the simulation. It runs each seed that `main.ts` sends it, and answers with what came of it. */
import { on } from 'node:events';
import { procedures } from '../../src/procedures/current.js';
import { runDuties } from './duties.js';
import { runMediaPlane } from './mediaPlane/run.js';
import { run } from './run.js';
import { SABOTAGES } from './sabotage.js';
import { Tally } from './tally.js';

export interface Order {
  seed: number;
  isTraced: boolean;
}

export interface Result {
  violations: string[];
  counts: Tally['met'];
}

const sabotage = SABOTAGES[process.argv[2] ?? ''];
sabotage?.patch?.();

const { sliceSize } = procedures;

const describe = (error: unknown) => `no surprise: ${error instanceof Error ? error.stack : String(error)}`;
const thrown: string[] = [];
process.on('unhandledRejection', (error) => thrown.push(describe(error)));

async function runSeed({ seed, isTraced }: Order): Promise<Result> {
  // The cast's groups are small, so only small slices spread their fan-outs over commits.
  procedures.sliceSize = seed % 3 === 0 ? 2 : sliceSize;
  const options = { tally: new Tally(), sabotage, print: isTraced ? console.log : undefined };
  const runs = [run, ...(seed % 5 === 0 && !sabotage ? [runDuties] : []), ...(seed % 4 === 0 ? [runMediaPlane] : [])];
  const violations = [];
  for (const each of runs) violations.push(...(await each(seed, options).catch((error) => [describe(error)])));
  // Node reports unhandled rejections only when its loop turns.
  await new Promise((resolve) => setImmediate(resolve));
  // The trace must be out before the verdict is.
  if (isTraced) await new Promise((resolve) => process.stdout.write('', resolve));
  return { violations: [...thrown.splice(0), ...violations], counts: options.tally.met };
}

// A seed must begin within a promise, as here: in an event's handler, its first tick would come before its start-up.
for await (const [order] of on(process, 'message', { close: ['disconnect'] })) process.send!(await runSeed(order));
