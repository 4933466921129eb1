import { silentLog } from '../../src/platform/log.js';
import { openStore } from '../../src/store/open.js';
import { currentMachines } from '../../src/procedures/current.js';
import { VirtualClock } from '../support/virtualClock.js';
import { survivesClockSteps } from './clockSteps.js';
import { afterThisTest, tempFolder } from './fixtures.js';

survivesClockSteps(async () => {
  const clock = new VirtualClock();
  const warnings: string[] = [];
  const log = { ...silentLog, warn: (_: unknown, text: string) => void warnings.push(text) };
  const store = await openStore(tempFolder(), { clock, log, build: currentMachines });
  afterThisTest(() => store.close());
  return { store, warnings, step: (ms) => clock.step(ms), pass: (ms) => clock.advance(ms) };
});
