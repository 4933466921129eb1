import { readFileSync } from 'node:fs';
import type { Scenario } from '../bench.js';
import { relayAll } from '../load.js';
import { MB, memoryOf } from '../machine.js';
import { startMcdata } from '../mcdata.js';
import { figure, percentile } from '../report.js';

const RATE = 200;
const MOST_ROUNDS = 120;

export const reload: Scenario = {
  title: 'SIGHUP with many users, while SDS are relayed',
  async run(bench) {
    const { network, report, quick } = bench;
    const users = quick ? 2000 : 50_000;
    for (const inSpreadsheet of [true, false]) {
      const from = `${figure(users)} users in ${inSpreadsheet ? 'usersFile' : 'YAML'}`;
      const server = await startMcdata({ ...bench, logLevel: 'info' }, { users, inSpreadsheet });
      const relay = async (seconds: number) =>
        (await relayAll(network, server.ports, { rate: RATE, seconds })).latenciesMs;
      await relay(quick ? 0.3 : 3);
      report.row(`Longest SDS before the reload, ${from}`, percentile(await relay(quick ? 0.3 : 3), 1), 'ms');

      const signalledAt = performance.now();
      process.kill(server.pid, 'SIGHUP');
      let longest = 0;
      for (let round = 0; !readFileSync(server.log).includes('"reloaded"') || round === 0; round++) {
        if (round === MOST_ROUNDS) throw new Error('The reload did not end');
        longest = Math.max(longest, percentile(await relay(1), 1));
      }
      report.row('Longest SDS during the reload', longest, 'ms', { under: 100 });
      report.row('The reload has ended within', (performance.now() - signalledAt) / 1000, 's');
      report.row('Memory after it', memoryOf(server.pid).now / MB, 'MB');
      await server.stop();
    }
  },
};
