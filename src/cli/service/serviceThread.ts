/** The thread that serve.ts starts. Each message that it gets is the name of a signal. */
import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import { messageOf } from '../../platform/errors.js';
import { tuneHeap } from '../../service/heap.js';
import { jsonLog } from '../../service/log.js';
import { startService } from '../../service/service.js';
import { readSettings } from '../../settings/background.js';

export interface Orders {
  file: string;
  storePort: MessagePort;
}

const { file, storePort } = workerData as Orders;
tuneHeap();

let isReloadWanted = false;
let wake = (): void => undefined;
const toldToStop = new Promise<string>((resolve) => {
  parentPort?.on('message', (signal: string) => {
    if (signal !== 'SIGHUP') return resolve(signal);
    isReloadWanted = true;
    wake();
  });
});

const settings = await readSettings(file, process.env);
const { log, written } = jsonLog(settings.log.level);
// Nothing writes a thread's last lines for it.
const service = await startService(settings, log, storePort).catch(async (error: unknown) => {
  await written();
  throw error;
});

/** One at a time. The signals that come during a reload ask for one more. */
async function reloadOnSignals(): Promise<never> {
  for (;;) {
    if (!isReloadWanted) await new Promise<void>((resolve) => (wake = resolve));
    isReloadWanted = false;
    try {
      await service.reload(await readSettings(file, process.env));
    } catch (error) {
      log.error({ cause: messageOf(error) }, 'not reloaded; the users and groups stay as they were');
    }
  }
}

void reloadOnSignals();
log.info({ signal: await toldToStop }, 'stopping');
await service.stop();
log.info({}, 'stopped');
await written();
process.exit(0);
