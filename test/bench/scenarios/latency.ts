import { cpuOf, peakRate, type Scenario } from '../bench.js';
import { relayAll } from '../load.js';
import { startMcdata } from '../mcdata.js';
import { median, percentile } from '../report.js';

export const latency: Scenario = {
  title: 'Time from request to relay, at half the peak rate',
  async run(bench) {
    const { network, report, quick } = bench;
    const server = await startMcdata(bench);
    const rate = (await peakRate(bench, server)) / 2;
    const cpu = cpuOf(server);
    const { latenciesMs, relayed } = await relayAll(network, server.ports, { rate, seconds: quick ? 1 : 20 });
    report.row('Median', median(latenciesMs), 'ms');
    report.row('p99', percentile(latenciesMs, 0.99), 'ms', { under: 25 });
    report.row('Longest', percentile(latenciesMs, 1), 'ms');
    report.row('CPU for each SDS at this rate', ((cpuOf(server) - cpu) * 1e6) / relayed, 'µs');
  },
};
