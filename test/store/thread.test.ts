/** The store as `mcdata serve` has it. Both ends of the port are in one thread here; the end-to-end tests have two. */
import { join } from 'node:path';
import { MessageChannel } from 'node:worker_threads';
import { expect, test } from '@jest/globals';
import { systemClock, type Clock } from '../../src/platform/clock.js';
import { UserError } from '../../src/platform/errors.js';
import { silentLog } from '../../src/platform/log.js';
import { currentMachines as build } from '../../src/procedures/current.js';
import { openStore } from '../../src/store/open.js';
import { openDatabase } from '../../src/store/sqlite/driver.js';
import { hostStore } from '../../src/store/sqlite/threadHost.js';
import { storeContract } from './contract.js';
import { afterThisTest, tempFolder } from './fixtures.js';

async function serve(folder: string, clock: Clock = systemClock, log = silentLog) {
  const { port1, port2: host } = new MessageChannel();
  afterThisTest(() => port1.close());
  hostStore(port1, clock, build);
  const store = await openStore(folder, { clock, log, build, host });
  afterThisTest(() => store.close());
  return store;
}

storeContract({
  serve,
  newLocation: tempFolder,
  tamper: (folder, statement) => openDatabase(join(folder, 'mcdata.db')).exec(statement).close(),
});

test("a user's fault is still one on this side", async () => {
  const folder = tempFolder();
  await serve(folder);
  const error = await serve(folder).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UserError);
  expect(error.message).toContain('is in use by a running service');
});

test('a step of the clock is seen at once, and logged once', async () => {
  let stepMs = 0;
  const warnings: string[] = [];
  const clock = { ...systemClock, now: () => Date.now() + stepMs };
  const store = await serve(tempFolder(), clock, { ...silentLog, warn: (_, message) => void warnings.push(message) });
  stepMs = -3_600_000;
  expect(Math.round(store.aheadMs / 60_000)).toBe(60);
  await store.claimDue(1);
  expect(warnings).toEqual(['the clock stepped back; timers run their length']);
});
