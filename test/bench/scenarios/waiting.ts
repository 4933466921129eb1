import { waitFor } from '../../support/waitFor.js';
import { race, type Scenario } from '../bench.js';
import { relayAll } from '../load.js';
import { MB, memoryOf } from '../machine.js';
import { startMcdata } from '../mcdata.js';
import { figure } from '../report.js';
import { askStore, storedOctets } from '../sqlite.js';

const WAITING = `SELECT count(*) FROM records WHERE state = 'accepted.remembered.awaitingDispositions'`;

export const waiting: Scenario = {
  title: 'A store full of messages that wait for their notification',
  async run(bench) {
    const { network, report, quick } = bench;
    const count = quick ? 3000 : 1_000_000;
    const filler = await startMcdata(bench);
    const { perSecond } = await relayAll(network, filler.ports, { count });
    report.row(`Filling it with ${figure(count)}`, perSecond, 'SDS/s');
    report.row('Stored for each SDS', storedOctets(filler.store) / count, 'octets');
    report.row('Most memory while filling it at the peak rate', memoryOf(filler.pid).peak / MB, 'MB', { under: 300 });
    await waitFor('the last outcomes', () => askStore(filler.store, 'SELECT outbox FROM tally') === 0);
    await filler.stop('SIGKILL');

    const full = await startMcdata(bench, { name: 'With the full store', store: filler.store });
    report.row('Time until ready after kill -9', full.secondsUntilReady, 's', { under: 2 });
    report.row('Memory after the restart', memoryOf(full.pid).now / MB, 'MB', { under: 300 });
    report.row('Messages that still wait', askStore(full.store, WAITING), '', { atLeast: count });
    const [onFull, onEmpty] = await race(bench, [full, await startMcdata(bench, { name: 'With a new store' })], 3);
    report.row('Full store against new', onFull!.perSecond / onEmpty!.perSecond, 'times', { atLeast: 0.7 });
    report.row('Most memory at the peak rate, with the full store', memoryOf(full.pid).peak / MB, 'MB', { under: 300 });
  },
};
