import { warmUp, type Scenario } from '../bench.js';
import { relayAll } from '../load.js';
import { folderSize, MB, memoryOf } from '../machine.js';
import { startMcdata } from '../mcdata.js';
import { figure, percentile } from '../report.js';

export const steady: Scenario = {
  title: 'Steady load for longer than the retention time',
  async run(bench) {
    const { network, report, quick } = bench;
    // A third of the run outlasts both the retention and the 32 s for which SIP remembers an answer.
    const [retention, third] = quick ? [0.5, 1] : [15, 35];
    const server = await startMcdata(bench, { timers: { retention: `${retention * 1000}ms` } });
    const rate = Math.round((await warmUp(bench, server)).perSecond / 2);
    report.say(`  ${figure(rate)} SDS/s for ${3 * third} s, with a retention of ${retention} s`);

    const thirds = [];
    for (const name of ['first', 'second', 'last']) {
      const most = { memory: 0, store: 0 };
      const sampler = setInterval(() => {
        most.memory = Math.max(most.memory, memoryOf(server.pid).now / MB);
        most.store = Math.max(most.store, folderSize(server.store) / MB);
      }, 250);
      const { latenciesMs } = await relayAll(network, server.ports, { rate, seconds: third }).finally(() =>
        clearInterval(sampler),
      );
      const others = `store ${figure(most.store)} MB, p99 ${figure(percentile(latenciesMs, 0.99))} ms`;
      report.row(`Most memory in the ${name} third`, most.memory, `MB; ${others}`);
      thirds.push(most);
    }
    for (const what of ['memory', 'store'] as const) {
      const growth = thirds[2]![what] / thirds[1]![what];
      report.row(`Growth of the ${what}, last third against second`, growth, 'times', { atMost: 1.1 });
    }
  },
};
