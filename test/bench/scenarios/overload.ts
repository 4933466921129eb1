import { setTimeout as sleep } from 'node:timers/promises';
import { peakRate, type Scenario } from '../bench.js';
import { offer } from '../load.js';
import { MB, memoryOf } from '../machine.js';
import { startMcdata } from '../mcdata.js';
import { median, percentile } from '../report.js';

export const overload: Scenario = {
  title: 'Three times the peak rate',
  async run(bench) {
    const { network, report, quick } = bench;
    const server = await startMcdata(bench);
    const peak = await peakRate(bench, server);
    const seconds = quick ? 3 : 30;
    report.row('Most memory at the peak rate', memoryOf(server.pid).peak / MB, 'MB');

    const halfway = sleep(seconds * 500).then(() => memoryOf(server.pid).peak);
    const flood = await offer(network, server.ports, { rate: 3 * peak, seconds });
    const { offeredPerSecond, relayedPerSecond } = flood.meanwhile;
    const memory = memoryOf(server.pid).peak;
    report.row('Offered, against the peak rate', offeredPerSecond / peak, 'times', { atLeast: 2.9 });
    report.row('Answered 500 with Retry-After', flood.turnedAway, '', { atLeast: 1 });
    report.row('Answered otherwise, or never', flood.failed, '', { atMost: 0 });
    report.row('Retransmitted by the callers', network.retransmissions, '');
    report.row('Relayed meanwhile, against the peak rate', (100 * relayedPerSecond) / peak, '%', { atLeast: 90 });
    report.row('Median of those relayed', median(flood.latenciesMs), 'ms');
    report.row('Most memory under overload', memory / MB, 'MB');
    report.row('Its growth in the second half', memory / (await halfway), 'times', { atMost: 1.1 });

    const after = await offer(network, server.ports, { rate: peak / 2, seconds: seconds / 6 });
    report.row('At half the peak rate straight afterwards: not served', after.offered - after.relayed, '', {
      atMost: 0,
    });
    report.row('Their p99', percentile(after.latenciesMs, 0.99), 'ms');
  },
};
