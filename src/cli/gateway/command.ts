import type { Command } from 'commander';
import { interruption, whenAborted } from '../client/output.js';

interface Flags {
  config: string;
  url?: string;
}

async function runGateway(name: string, flags: Flags): Promise<void> {
  const [{ loadSettings }, { jsonLog }, { startGateway }, { serverUrl }] = await Promise.all([
    import('../../settings/load.js'),
    import('../../service/log.js'),
    import('../../gateways/gateway.js'),
    import('./serverUrl.js'),
  ]);
  const settings = loadSettings(flags.config, process.env);
  const url = serverUrl(flags.url, settings);
  const { log, written } = jsonLog(settings.log.level);
  const interrupted = whenAborted(interruption());
  const gateway = await startGateway({ settings, name, url, log });
  log.info({ gateway: name, url }, 'ready');
  await interrupted;
  await gateway.stop();
  log.info({}, 'stopped');
  await written();
  process.exit(0);
}

export function addGatewayCommand(program: Command): void {
  program
    .command('gateway')
    .description('connect a TETRA terminal or a MOTOTRBO radio to the server')
    .argument('<name>', 'one of iwf.gateways that has a kind')
    .option('-c, --config <file>', 'the settings', 'mcdata.yaml')
    .option('--url <url>', "where the server's HTTP listens (default: from the settings)")
    .action(runGateway);
  program
    .command('simulated-radio')
    .description('simulate a MOTOTRBO radio on loopback, to try a MOTOTRBO gateway without one')
    .argument('<name>', 'the gateway, which must have network 127')
    .option('-c, --config <file>', 'the settings', 'mcdata.yaml')
    .option('--radio <number>', "its number (default: the gateway's first radio, which hears the talkgroups)")
    .action(async (name: string, flags: { config: string; radio?: string }) =>
      (await import('./simulatedRadio.js')).runSimulatedRadio(name, flags),
    );
}
