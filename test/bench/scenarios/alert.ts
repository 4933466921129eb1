import { setTimeout as sleep } from 'node:timers/promises';
import { waitFor } from '../../support/waitFor.js';
import { peakRate, type Bench, type Contender, type Scenario } from '../bench.js';
import { offer } from '../load.js';
import { startMcdata } from '../mcdata.js';
import type { Listener } from '../network.js';
import { figure, median, percentile } from '../report.js';
import { emergencyAlert, groupId, groupSds, recipientOf } from '../requests.js';

const MEMBERS = 50;
const PATIENCE_MS = 120_000;

/** Milliseconds from when user 0 raises an alert until the last member has it. */
async function timeAlert({ network }: Bench, { ports: [port] }: Contender) {
  const serial = network.nextSerial();
  const mark = `<threebytes>${serial}<`;
  const reached = new Set<number>();
  let [status, endedAt] = [0, 0];
  const listener: Listener = (request, relayed) => {
    if (relayed === undefined && request.includes(mark) && reached.add(recipientOf(request)).size === MEMBERS) {
      endedAt ||= performance.now();
    }
    return undefined;
  };
  network.listeners.add(listener);
  const startedAt = performance.now();
  network.send(serial, emergencyAlert(groupId(MEMBERS), serial), port!, (answered) => (status = answered));
  await waitFor('the alert', () => status >= 300 || (status && endedAt), PATIENCE_MS);
  network.listeners.delete(listener);
  if (status >= 300) throw new Error(`an alert was answered ${status}`);
  return endedAt - startedAt;
}

/** The alert is raised when the first member of the large group has the SDS. */
async function besideFanOut(bench: Bench, server: Contender, size: number) {
  const { network } = bench;
  const serial = network.nextSerial();
  const reached = new Set<number>();
  let timed: Promise<number> | undefined;
  const listener: Listener = (request, relayed) => {
    if (relayed !== serial) return undefined;
    reached.add(recipientOf(request));
    timed ??= timeAlert(bench, server);
    return undefined;
  };
  network.listeners.add(listener);
  network.send(serial, groupSds(groupId(size))({ serial, from: 0 }), server.ports[0]!, () => undefined);
  await waitFor('the fan-out', () => reached.size === size, PATIENCE_MS);
  network.listeners.delete(listener);
  return timed!;
}

export const alert: Scenario = {
  title: `An emergency alert to a group of ${MEMBERS}`,
  async run(bench) {
    const { network, report, quick } = bench;
    const [large, rounds] = quick ? [1000, 3] : [10_000, 20];
    const server = await startMcdata(bench, { groups: [MEMBERS, large] });
    async function measure(what: string, once: () => Promise<number>, target?: { under: number }) {
      const times = [];
      for (let round = 0; round < rounds; round++) times.push(await sleep(300).then(once));
      report.row(`${what}: median`, median(times), 'ms');
      report.row(`The longest of ${rounds}`, percentile(times, 1), 'ms', target);
    }
    const peak = await peakRate(bench, server);
    await measure('With nothing else to do', () => timeAlert(bench, server));
    await measure(`Beside a fan-out to ${figure(large)}`, () => besideFanOut(bench, server, large), { under: 200 });
    const until = sleep(1000).then(() =>
      measure('Under three times the peak rate', () => timeAlert(bench, server), { under: 200 }),
    );
    const [flood] = await Promise.all([offer(network, server.ports, { rate: 3 * peak, until }), until]);
    report.row('Offered, against the peak rate', flood.meanwhile.offeredPerSecond / peak, 'times', { atLeast: 2.9 });
  },
};
