import { setTimeout as sleep } from 'node:timers/promises';
import { waitFor } from '../../support/waitFor.js';
import { warmUp, type Scenario } from '../bench.js';
import { offer, submitAll } from '../load.js';
import { MB, memoryOf } from '../machine.js';
import { startMcdata } from '../mcdata.js';
import { percentile } from '../report.js';
import { freshIds, oneToOneSds, undelivered, USERS } from '../requests.js';

const ONE_TO_ONE_RATE = 500;
const PATIENCE_MS = 300_000;

/**
 * Each SDS is reported UNDELIVERED, which starts its TDP1. The server is stopped until all of them are due. Each second
 * delivery is then a timer that fired.
 */
export const timers: Scenario = {
  title: 'Timers that are all due at once',
  async run(bench) {
    const { network, report, quick } = bench;
    const count = quick ? 1000 : 100_000;
    const probe = await startMcdata(bench);
    const { perSecond } = await warmUp(bench, probe);
    await probe.stop();
    const length = Math.round(3000 + (1500 * count) / perSecond);
    const setup = { timers: { TDP1: `${length}ms` } };
    const filler = await startMcdata(bench, setup);

    const messages = Array.from({ length: count }, (_, index) => {
      const from = index % USERS;
      return { from, to: (from + 1 + (Math.floor(index / USERS) % (USERS - 1))) % USERS, ids: freshIds() };
    });
    const firstSerial = network.nextSerial() + 1;
    const [reached, fired] = [new Set<number>(), new Set<number>()];
    const firstCallIds = new Map<number, string>();
    network.listeners.add((request, serial = 0) => {
      if (serial < firstSerial || serial >= firstSerial + count) return undefined;
      const at = request.indexOf('Call-ID:');
      const callId = request.toString('latin1', at, request.indexOf('\r', at));
      if (!firstCallIds.has(serial)) firstCallIds.set(serial, callId);
      (firstCallIds.get(serial) === callId ? reached : fired).add(serial);
      return undefined;
    });
    await submitAll(network, filler.ports, count, (serial, index) => oneToOneSds({ serial, ...messages[index]! }));
    await waitFor('the first deliveries', () => reached.size === count, PATIENCE_MS);

    const firstDueAt = Date.now() + length;
    await submitAll(network, filler.ports, count, (serial, index) => {
      const { from, to, ids } = messages[index]!;
      return undelivered({ serial, from: to, to: from, ids });
    });
    const lastDueAt = Date.now() + length;
    await filler.stop();
    if (Date.now() > firstDueAt) throw new Error('the machine slowed down, and timers fell due before all were set');
    report.row('Fired early', fired.size, '', { atMost: 0 });
    await sleep(lastDueAt - Date.now());

    const startedAt = Date.now();
    const server = await startMcdata(bench, { ...setup, store: filler.store });
    const until = waitFor('every timer', () => fired.size === count, PATIENCE_MS).catch(() => undefined);
    const beside = await offer(network, server.ports, { rate: ONE_TO_ONE_RATE, until });
    report.row('Fired, and their request relayed', fired.size, '', { atLeast: count });
    report.row('Time from the start until the last', (Date.now() - startedAt) / 1000, 's');
    const unserved = beside.offered - beside.relayed;
    report.row(`${ONE_TO_ONE_RATE} new SDS/s meanwhile: not served`, unserved, '', { atMost: 0 });
    report.row('Their p99', percentile(beside.latenciesMs, 0.99), 'ms');
    report.row('Most memory', memoryOf(server.pid).peak / MB, 'MB');
  },
};
