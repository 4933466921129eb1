import { waitFor } from '../../support/waitFor.js';
import { Arrivals } from '../arrivals.js';
import { peakRate, type Scenario } from '../bench.js';
import { relayAll, submitAll } from '../load.js';
import { MB, memoryOf } from '../machine.js';
import { startMcdata } from '../mcdata.js';
import { NO_ANSWER } from '../network.js';
import { figure, median, percentile } from '../report.js';
import { oneToOneSds, recipientOf, USERS } from '../requests.js';

const SENDERS_TO_EACH = 10;
const ONE_TO_ONE_RATE = 500;
const PATIENCE_MS = 600_000;

/** The users from `USERS` on answer nothing. Then each of them sends an SDS, and answers again. */
export const silent: Scenario = {
  title: 'Half the users behind one core are silent, and then return at once',
  async run(bench) {
    const { network, report, quick } = bench;
    // The full run outlasts a SIP transaction, so it holds timeouts and the probes that follow them.
    const [users, each, seconds] = quick ? [200, 20, 2] : [1000, 100, 35];
    const count = users * each;
    const server = await startMcdata(bench, { users: USERS + users, timers: { delivery: '1h' } });
    const peak = await peakRate(bench, server);
    const arrivals = new Arrivals();
    let isSilent = true;
    network.listeners.add((request, serial) =>
      isSilent && recipientOf(request) >= USERS ? NO_ANSWER : arrivals.see(serial),
    );

    await submitAll(network, server.ports, count, (serial, index) => {
      const from = (index + (Math.floor(index / users) % SENDERS_TO_EACH)) % users;
      return oneToOneSds(arrivals.expect({ serial, from, to: USERS + (index % users) }));
    });
    report.say(`  ${figure(users)} silent users are owed ${each} SDS each`);
    const { latenciesMs } = await relayAll(network, server.ports, { rate: ONE_TO_ONE_RATE, seconds });
    report.row(`${ONE_TO_ONE_RATE} SDS/s among the others: p99`, percentile(latenciesMs, 0.99), 'ms', { under: 50 });
    report.row('Their median', median(latenciesMs), 'ms');

    isSilent = false;
    const returnedAt = performance.now();
    await submitAll(network, server.ports, users, (serial, user) =>
      oneToOneSds({ serial, from: USERS + user, to: user }),
    );
    await waitFor('every SDS', () => arrivals.count === count, PATIENCE_MS).catch(() => undefined);
    const perSecond = (1000 * arrivals.count) / (arrivals.lastAt - returnedAt);
    report.row('Delivered after the return', arrivals.count, '', { atLeast: count });
    report.row('Out of order', arrivals.overtaken, '', { atMost: 0 });
    report.row(`At ${figure(perSecond)} SDS/s, against the peak rate`, perSecond / peak, 'times', { atLeast: 0.5 });
    report.row('Most memory', memoryOf(server.pid).peak / MB, 'MB');
  },
};
