import type { Command } from 'commander';
import { messageOf } from '../platform/errors.js';
import { tuneHeap } from '../service/heap.js';
import { loadSettings } from '../settings/load.js';

async function serve(file: string): Promise<void> {
  tuneHeap();
  const settings = loadSettings(file, process.env);
  // Loaded here, so that the other commands start without the server's packages.
  const [{ jsonLog }, { startService }] = await Promise.all([
    import('../service/log.js'),
    import('../service/server.js'),
  ]);
  const { log, written } = jsonLog(settings.log.level);
  const starting = startService(settings, log);

  async function reload(): Promise<void> {
    try {
      await (await starting).reload(loadSettings(file, process.env));
    } catch (error) {
      log.error({ cause: messageOf(error) }, 'not reloaded; the users and groups stay as they were');
    }
  }
  process.on('SIGHUP', () => void reload());
  // The first signal drains. These listeners are then gone, so a second one ends the process at once.
  const signalled = new Promise<string>((resolve) => process.once('SIGTERM', resolve).once('SIGINT', resolve));

  const service = await starting;
  log.info({ signal: await signalled }, 'stopping');
  await service.stop();
  log.info({}, 'stopped');
  await written();
  process.exit(0);
}

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('run the service; SIGHUP reloads users and groups, and SIGTERM drains')
    .option('-c, --config <file>', 'the settings', 'mcdata.yaml')
    .action(({ config }: { config: string }) => serve(config));
}
