/**
 * The service runs in a thread of its own, because only a new thread's heap can be sized: see heap.ts. This thread
 * passes signals on to it, and works on its SQLite store.
 */
import { once } from 'node:events';
import { MessageChannel, Worker } from 'node:worker_threads';
import type { Command } from 'commander';
import { systemClock } from '../../platform/clock.js';
import { UserError } from '../../platform/errors.js';
import { SERVICE_HEAP } from '../../service/heap.js';
import type { Orders } from './serviceThread.js';

async function serve(file: string): Promise<void> {
  const { port1, port2: storePort } = new MessageChannel();
  const thread = new Worker(new URL('./serviceThread.js', import.meta.url), {
    workerData: { file, storePort } satisfies Orders,
    transferList: [storePort],
    resourceLimits: SERVICE_HEAP,
  });
  const passOn = (signal: string): void => thread.postMessage(signal);
  // The first SIGTERM or SIGINT drains. Its listener is then gone, so a second one ends the process at once.
  process.on('SIGHUP', passOn).once('SIGTERM', passOn).once('SIGINT', passOn);

  async function workOnStore(): Promise<void> {
    // Loaded here, so that the other commands start without the server's packages.
    const [{ hostStore }, { currentMachines }] = await Promise.all([
      import('../../store/sqlite/threadHost.js'),
      import('../../procedures/current.js'),
    ]);
    hostStore(port1, systemClock, currentMachines);
  }

  try {
    const [[code]] = await Promise.all([once(thread, 'exit') as Promise<[number]>, workOnStore()]);
    process.exit(code);
  } catch (error) {
    // An error loses its class between threads.
    throw error instanceof Error && error.name === 'UserError' ? new UserError(error.message) : error;
  }
}

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('run the service; SIGHUP reloads users, groups, tokens and certificates, and SIGTERM drains')
    .option('-c, --config <file>', 'the settings', 'mcdata.yaml')
    .action(({ config }: { config: string }) => serve(config));
}
