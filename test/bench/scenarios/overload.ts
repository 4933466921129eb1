import { peakRate, type Scenario } from '../bench.js';
import { offer } from '../load.js';
import { MB, memoryOf } from '../machine.js';
import { startMcdata } from '../mcdata.js';
import { percentile } from '../report.js';

export const overload: Scenario = {
  title: 'Three times the peak rate',
  async run(bench) {
    const { network, report, quick } = bench;
    const server = await startMcdata(bench);
    const peak = await peakRate(bench, server);
    const seconds = quick ? 1.5 : 15;
    report.row('Most memory at the peak rate', memoryOf(server.pid).peak / MB, 'MB');

    const memory = [];
    const halves = [];
    for (let half = 0; half < 2; half++) {
      halves.push(await offer(network, server.ports, { rate: 3 * peak, seconds }));
      memory.push(memoryOf(server.pid).peak / MB);
    }
    const sum = (what: 'offered' | 'relayed' | 'turnedAway' | 'failed' | 'seconds') =>
      halves[0]![what] + halves[1]![what];
    report.row('Offered', sum('offered') / sum('seconds'), 'SDS/s');
    report.row('Answered 500 with Retry-After', sum('turnedAway'), '', { atLeast: 1 });
    report.row('Answered otherwise, or never', sum('failed'), '', { atMost: 0 });
    report.row('Retransmitted by the callers', network.retransmissions, '');
    report.row('Relayed, against the peak rate', (100 * sum('relayed')) / sum('seconds') / peak, '%', { atLeast: 80 });
    report.row('p99 of those relayed', percentile(halves[0]!.latenciesMs.concat(halves[1]!.latenciesMs), 0.99), 'ms');
    report.row('Most memory under overload', memory[1]!, 'MB');
    report.row('Its growth in the second half', memory[1]! / memory[0]!, 'times', { atMost: 1.1 });

    const after = await offer(network, server.ports, { rate: peak / 2, seconds: seconds / 3 });
    report.row('At half the peak rate straight afterwards: not served', after.offered - after.relayed, '', {
      atMost: 0,
    });
    report.row('Their p99', percentile(after.latenciesMs, 0.99), 'ms');
  },
};
