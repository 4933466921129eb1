import { waitFor } from '../../support/waitFor.js';
import { cpuOf, warmUp, type Bench, type Contender, type Scenario } from '../bench.js';
import { relayAll, WINDOW } from '../load.js';
import { startMcdata } from '../mcdata.js';
import type { Listener } from '../network.js';
import { figure, median, percentile } from '../report.js';
import { freshIds, groupId, groupNotification, groupSds, recipientOf, reportersIn } from '../requests.js';
import { storedOctets } from '../sqlite.js';

const ONE_TO_ONE_RATE = 500;
const PATIENCE_MS = 120_000;

/** User 0 sends to the group and every member reports DELIVERED. Ends when user 0 has been told of each. */
async function sendToGroup({ network }: Bench, { ports: [port] }: Contender, size: number) {
  const [ids, serial, notification] = [freshIds(), network.nextSerial(), groupNotification(groupId(size))];
  const [reached, reported] = [new Set<number>(), new Set<number>()];
  const owing: number[] = [];
  let [notified, unanswered, refusal] = [0, 0, 0];

  function onAnswer(status: number) {
    if (status >= 300) refusal = status;
    unanswered--;
    notify();
  }

  function notify() {
    for (; unanswered < WINDOW && notified < owing.length; unanswered++) {
      const own = network.nextSerial();
      network.send(own, notification({ serial: own, from: owing[notified++]!, to: 0, ids }), port!, onAnswer);
    }
  }

  const listener: Listener = (request, relayed) => {
    if (relayed === undefined) for (const member of reportersIn(request, ids)) reported.add(member);
    else if (relayed === serial && !reached.has(recipientOf(request))) {
      reached.add(recipientOf(request));
      owing.push(recipientOf(request));
      // After the 200, as a client would.
      queueMicrotask(notify);
    }
    return undefined;
  };

  network.listeners.add(listener);
  unanswered++;
  network.send(serial, groupSds(groupId(size))({ serial, from: 0, ids }), port!, onAnswer);
  await waitFor(`${size} notifications`, () => refusal || (reported.size === size && unanswered === 0), PATIENCE_MS);
  network.listeners.delete(listener);
  if (refusal) throw new Error(`a request in the group of ${size} was answered ${refusal}`);
}

export const group: Scenario = {
  title: 'A group SDS with all its notifications',
  async run(bench) {
    const { network, report, quick } = bench;
    const [small, large] = quick ? [100, 1000] : [1000, 10_000];
    // However slow the machine, every notification is aggregated.
    const server = await startMcdata(bench, { groups: [small, large], timers: { TDC1: '10m' } });

    async function costOf(size: number) {
      const [cpu, startedAt] = [cpuOf(server), performance.now()];
      for (let members = 0; members < large; members += size) await sendToGroup(bench, server, size);
      const seconds = ((performance.now() - startedAt) / 1000) * (size / large);
      return { micros: ((cpuOf(server) - cpu) * 1e6) / large, seconds };
    }

    await warmUp(bench, server);
    await costOf(small);
    const storedBefore = storedOctets(server.store);
    const rounds = [];
    for (let round = 0; round < (quick ? 1 : 3); round++) rounds.push([await costOf(small), await costOf(large)]);
    const costs = [];
    for (const [index, size] of [small, large].entries()) {
      const own = rounds.map((round) => round[index]!);
      const [micros, seconds] = [median(own.map((cost) => cost.micros)), median(own.map((cost) => cost.seconds))];
      report.row(`CPU for each of ${figure(size)} members`, micros, `µs; ${figure(seconds)} s for the whole group`);
      costs.push(micros);
    }
    report.row('Cost for each member, large group against small', costs[1]! / costs[0]!, 'times', { atMost: 1.5 });
    report.row(
      'Stored for each member',
      (storedOctets(server.store) - storedBefore) / (2 * large * rounds.length),
      'octets',
    );

    let latencies: number[] = [];
    for (let round = 0; round < (quick ? 1 : 3); round++) {
      const until = sendToGroup(bench, server, large);
      const [beside] = await Promise.all([relayAll(network, server.ports, { rate: ONE_TO_ONE_RATE, until }), until]);
      latencies = latencies.concat(beside.latenciesMs);
    }
    const what = `${ONE_TO_ONE_RATE} one-to-one SDS/s during the large group: p99`;
    report.row(what, percentile(latencies, 0.99), 'ms', { under: 50 });
    report.row('Their median', median(latencies), 'ms');
    report.row('Their longest', percentile(latencies, 1), 'ms');
  },
};
