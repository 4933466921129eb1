import { waitFor } from '../../support/waitFor.js';
import { Arrivals } from '../arrivals.js';
import { warmUp, type Scenario } from '../bench.js';
import { submitAll } from '../load.js';
import { startMcdata } from '../mcdata.js';
import { oneToOneSds } from '../requests.js';

const COUNT = 1000;
const PATIENCE_MS = 120_000;

export const burst: Scenario = {
  title: '1,000 SDS from one sender to one recipient',
  async run(bench) {
    const { network, report } = bench;
    const server = await startMcdata(bench);
    await warmUp(bench, server);
    const arrivals = new Arrivals();
    network.listeners.add((_, serial) => arrivals.see(serial));

    const startedAt = performance.now();
    await submitAll(network, server.ports, COUNT, (serial) => oneToOneSds(arrivals.expect({ serial, from: 0, to: 1 })));
    await waitFor('the last SDS', () => arrivals.count === COUNT, PATIENCE_MS);
    report.row('Time until the last has arrived', (arrivals.lastAt - startedAt) / 1000, 's', { under: 5 });
    report.row('Out of order', arrivals.overtaken, '', { atMost: 0 });
  },
};
