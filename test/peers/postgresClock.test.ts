import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { systemClock } from '../../src/platform/clock.js';
import { silentLog } from '../../src/platform/log.js';
import { currentMachines } from '../../src/procedures/current.js';
import { openStore } from '../../src/store/open.js';
import { survivesClockSteps, timeOf } from '../store/clockSteps.js';
import { startPostgres, type Postgres } from '../support/postgres.js';
import { ownClock } from '../support/postgresClock.js';
import { cleanUp } from '../support/site.js';

let postgres: Postgres;
beforeAll(async () => void (postgres = await startPostgres()));
afterAll(() => postgres.close());

async function start() {
  const url = await postgres.createDatabase();
  const shiftClock = await ownClock(url);
  let [shift, passed] = [0, 0];
  const clock = { ...systemClock, elapsed: () => systemClock.elapsed() + passed };
  const warnings: string[] = [];
  const log = { ...silentLog, warn: (_: unknown, text: string) => void warnings.push(text) };
  async function join() {
    const store = await openStore(url, { clock, log, build: currentMachines });
    cleanUp(() => store.close());
    return store;
  }
  const step = (ms: number) => shiftClock((shift += ms));
  function pass(ms: number) {
    passed += ms;
    return step(ms);
  }
  return { store: await join(), warnings, step, pass, join };
}

survivesClockSteps(start);

it('gives a node that joins after a step the time of the others', async () => {
  const { store, step, join } = await start();
  await step(-3_600_000);
  await store.claimLanes();
  const joined = await join();
  expect(Math.abs((await timeOf(joined)) - (await timeOf(store)))).toBeLessThan(60_000);
});
