import { peakOf, race, type Bench, type Scenario } from '../bench.js';
import { kamailioVersion, startKamailio } from '../kamailio.js';
import { relayAll } from '../load.js';
import { startMcdata } from '../mcdata.js';

async function bestKamailio(bench: Bench, isDurable: boolean) {
  let best = { workers: 1, perSecond: 0 };
  for (const workers of bench.quick ? [] : [1, 2, 4, 8]) {
    const kamailio = await startKamailio(bench, { workers, isDurable });
    // Until its first transactions are freed, it pays for touching fresh memory.
    await peakOf(bench, kamailio, isDurable ? 1 : 5);
    const { perSecond } = await peakOf(bench, kamailio, 2);
    await kamailio.stop();
    if (perSecond > best.perSecond) best = { workers, perSecond };
  }
  return startKamailio(bench, { workers: best.workers, isDurable });
}

export const relay: Scenario = {
  title: 'Durable one-to-one SDS, beside Kamailio',
  async run(bench) {
    const { network, report, quick } = bench;
    const contenders = [await bestKamailio(bench, true), await bestKamailio(bench, false)] as const;
    report.say(`  Kamailio ${kamailioVersion()} with -x tlsf${quick ? '' : ' and the best of 1, 2, 4 and 8 workers'}`);
    const { relayed } = await relayAll(network, contenders[0].ports, { count: 500 });
    if (contenders[0].rows() !== relayed)
      throw new Error(`Kamailio relayed ${relayed} SDS and did not store each once`);

    const results = await race(bench, [await startMcdata(bench), ...contenders], 5);
    const [ours, durable, fromMemory] = [results[0]!, results[1]!, results[2]!];
    const alone = await relayAll(network, [network.farPort], { seconds: quick ? 0.3 : 2 });
    report.row('The generator and the far side with no server between them', alone.perSecond, 'SDS/s');
    report.row('Disk flushes for 1,000 SDS: mcdata', 1000 * ours.flushes, '');
    report.row('Disk flushes for 1,000 SDS: Kamailio with the insert', 1000 * durable.flushes, '');
    const fastest = Math.max(...results.map(({ perSecond }) => perSecond));
    report.row('The generator against the fastest server', alone.perSecond / fastest, 'times', { atLeast: 1.5 });
    report.row('mcdata against Kamailio with the insert', ours.perSecond / durable.perSecond, 'times', {
      atLeast: 1.5,
    });
    report.row('Its CPU for each, against the same', ours.cpuMicros / durable.cpuMicros, 'times', { atMost: 1.5 });
    report.row('mcdata against Kamailio from memory', ours.perSecond / fromMemory.perSecond, 'times');
  },
};
