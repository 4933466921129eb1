import { setTimeout as sleep } from 'node:timers/promises';
import { waitFor } from '../../support/waitFor.js';
import { cpuOf, type Scenario } from '../bench.js';
import { submitAll } from '../load.js';
import { MB, memoryOf } from '../machine.js';
import { startMcdata } from '../mcdata.js';
import { figure } from '../report.js';
import { dispatcherSds } from '../requests.js';
import { askStore } from '../sqlite.js';

const EACH = 10;
const PATIENCE_MS = 600_000;
const UNTOLD = `SELECT count(*) FROM outbox WHERE lane = '(held)'`;
const HELD = 'SELECT count(*) FROM outbox WHERE is_held = 1';

/** The far side answers 480 for everybody. */
export const away: Scenario = {
  title: 'Many users are away, and each is owed ten SDS',
  async run(bench) {
    const { network, report, quick } = bench;
    const [users, seconds] = quick ? [300, 2] : [100_000, 30];
    const server = await startMcdata(bench, { users, inSpreadsheet: true, timers: { delivery: '24h' } });
    report.row(`Memory with ${figure(users)} users from a spreadsheet`, memoryOf(server.pid).now / MB, 'MB');
    let tries = 0;
    network.listeners.add(() => (tries++, '480 Temporarily Unavailable'));

    const startedAt = performance.now();
    await submitAll(network, server.ports, users * EACH, (serial, index) =>
      dispatcherSds({ serial, from: 0, to: index % users }),
    );
    await waitFor(
      'every SDS to be held',
      () => sleep(500).then(() => askStore(server.store, UNTOLD) === 0),
      PATIENCE_MS,
    );
    report.row('Accepting and holding them', (1000 * users * EACH) / (performance.now() - startedAt), 'SDS/s');

    const before = { cpu: cpuOf(server), tries };
    let memory = 0;
    for (let second = 0; second < seconds; second++) {
      await sleep(1000);
      memory = Math.max(memory, memoryOf(server.pid).now);
    }
    report.row('CPU while they wait', (cpuOf(server) - before.cpu) / seconds, 'cores', { under: 0.25 });
    report.row('Probes meanwhile', (tries - before.tries) / seconds, 'a second');
    report.row('Most memory while they wait', memory / MB, 'MB', { under: 300 });
    report.row('Most memory since the start', memoryOf(server.pid).peak / MB, 'MB');
    report.row('SDS that are held', askStore(server.store, HELD), '', { atLeast: users * EACH });
  },
};
