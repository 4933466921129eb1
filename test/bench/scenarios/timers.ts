import { setTimeout as sleep } from 'node:timers/promises';
import { waitFor } from '../../support/waitFor.js';
import { warmUp, type Scenario } from '../bench.js';
import { offer, relayAll } from '../load.js';
import { MB, memoryOf } from '../machine.js';
import { startMcdata } from '../mcdata.js';
import type { Listener } from '../network.js';
import { percentile } from '../report.js';

const ONE_TO_ONE_RATE = 500;
const PATIENCE_MS = 120_000;

/** The far side refuses each SDS with a Retry-After that ends in one chosen second. Each retry is a timer that fired. */
export const timers: Scenario = {
  title: 'Timers that fall due in the same second',
  async run(bench) {
    const { network, report, quick } = bench;
    const count = quick ? 1000 : 100_000;
    const server = await startMcdata(bench);
    const { perSecond } = await warmUp(bench, server);
    const second = Date.now() + 3000 + (1500 * count) / perSecond;
    const firstSerial = network.nextSerial() + 1;
    const notBefore = new Map<number, number>();
    const fired = new Set<number>();
    let early = 0;

    const listener: Listener = (request, serial = 0) => {
      if (serial < firstSerial || serial >= firstSerial + count) return undefined;
      const now = Date.now();
      if (request.includes('CSeq: 1 ')) {
        const seconds = Math.ceil((second - now) / 1000);
        if (!notBefore.has(serial)) notBefore.set(serial, now + seconds * 1000);
        return `480 Temporarily Unavailable\r\nRetry-After: ${seconds}`;
      }
      if (now < notBefore.get(serial)!) early++;
      fired.add(serial);
      return undefined;
    };
    network.listeners.add(listener);
    await relayAll(network, server.ports, { count });
    if (Date.now() > second)
      throw new Error('the machine slowed down, and not all timers were set before their second');
    await sleep(second - Date.now());

    const until = waitFor('every timer', () => fired.size === count, PATIENCE_MS).catch(() => undefined);
    const beside = await offer(network, server.ports, { rate: ONE_TO_ONE_RATE, until });
    report.row('Fired, and their request relayed', fired.size, '', { atLeast: count });
    report.row('Fired early', early, '', { atMost: 0 });
    report.row('Time until the last', (Date.now() - second) / 1000, 's');
    const unserved = beside.offered - beside.relayed;
    report.row(`${ONE_TO_ONE_RATE} new SDS/s meanwhile: not served`, unserved, '', { atMost: 0 });
    report.row('Their p99', percentile(beside.latenciesMs, 0.99), 'ms');
    report.row('Most memory', memoryOf(server.pid).peak / MB, 'MB');
  },
};
