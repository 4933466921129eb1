/** What a scenario is given, and the measurement that most of them share. */
import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { relayAll } from './load.js';
import { cpuSeconds, diskFlushes } from './machine.js';
import { Network } from './network.js';
import { figure, median, type Report } from './report.js';

export interface Options {
  /** Small and short: it shows that a scenario works, and its figures mean little. */
  quick: boolean;
  /** Stores and logs go in a new folder under this one. */
  folder: string;
  logLevel: string;
  /** Each mcdata process leaves a CPU profile in this folder. */
  profile?: string;
}

export interface Bench extends Options {
  network: Network;
  report: Report;
  /** Runs when the scenario ends, last first. */
  afterwards(task: () => unknown): void;
}

export interface Scenario {
  title: string;
  run(bench: Bench): Promise<void>;
}

export async function runScenario(scenario: Scenario, options: Options, report: Report, signal?: AbortSignal) {
  const folder = mkdtempSync(join(options.folder, 'mcdata-bench-'));
  const network = await Network.open();
  const tasks: (() => unknown)[] = [() => rmSync(folder, { recursive: true, force: true }), () => network.close()];
  const interrupted = new Promise<never>((_, reject) => {
    const onAbort = () => reject(signal?.reason);
    signal?.addEventListener('abort', onAbort);
    tasks.push(() => signal?.removeEventListener('abort', onAbort));
  });
  report.say(`\n${scenario.title}`);
  try {
    const afterwards = (task: () => unknown) => void tasks.push(task);
    await Promise.race([scenario.run({ ...options, folder, network, report, afterwards }), interrupted]);
  } finally {
    for (const task of tasks.reverse()) await task();
  }
}

/** One server, or several nodes of one system. */
export interface Contender {
  name: string;
  ports: number[];
  pids: number[];
}

export const cpuOf = ({ pids }: Contender) => pids.reduce((sum, pid) => sum + cpuSeconds(pid), 0);

/** One closed-loop run. */
export async function peakOf({ network, folder }: Bench, contender: Contender, seconds: number) {
  const [cpu, flushes] = [cpuOf(contender), diskFlushes(folder)];
  const { perSecond, relayed } = await relayAll(network, contender.ports, { seconds });
  return {
    perSecond,
    relayed,
    cpuMicros: ((cpuOf(contender) - cpu) * 1e6) / relayed,
    flushes: (diskFlushes(folder) - flushes) / relayed,
  };
}

/** Long enough for V8 to have compiled the hot code. */
export const warmUp = (bench: Bench, contender: Contender) => peakOf(bench, contender, bench.quick ? 0.3 : 6);

/** Runs the contenders in turn, round after round, and reports and gives the medians of each. */
export async function race(bench: Bench, contenders: Contender[], rounds: number) {
  const runs = contenders.map(() => [] as Awaited<ReturnType<typeof peakOf>>[]);
  for (const contender of contenders) await warmUp(bench, contender);
  for (let round = 0; round < (bench.quick ? 1 : rounds); round++) {
    for (const [index, contender] of contenders.entries()) {
      runs[index]!.push(await peakOf(bench, contender, bench.quick ? 0.5 : 4));
    }
  }
  return runs.map((own, index) => {
    const rates = own.map(({ perSecond }) => Math.round(perSecond));
    const cpuMicros = median(own.map((run) => run.cpuMicros));
    const spread = `${figure(Math.min(...rates))} to ${figure(Math.max(...rates))}`;
    bench.report.row(contenders[index]!.name, median(rates), `SDS/s (${spread}), ${figure(cpuMicros)} µs of CPU each`);
    return { perSecond: median(rates), cpuMicros, flushes: median(own.map((run) => run.flushes)) };
  });
}

/** The closed-loop rate of one warm server. */
export async function peakRate(bench: Bench, contender: Contender) {
  const [result] = await race(bench, [{ ...contender, name: 'Peak rate' }], 3);
  return result!.perSecond;
}
