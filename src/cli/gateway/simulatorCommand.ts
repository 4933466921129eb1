import type { Command } from 'commander';
import type { SimulatorFlags } from './simulatorSettings.js';

const HELP = `
It shows what every radio receives, and reports it at once as the sender asked. It reads lines:
  to USER TEXT       send to one user
  group GROUP TEXT   send to a group
  as RADIO           speak as this radio from now on
  groups [GROUP...]  show the radio's groups, or replace them ("-" for none)
  quit

It takes events off the feed, so do not run it beside a real gateway.`;

export function addSimulatorCommand(program: Command): void {
  program
    .command('gateway-simulator')
    .description('simulate an LMR gateway and its radios in the terminal, over the gateway API')
    .option('-c, --config <file>', "the server's settings (default: mcdata.yaml, unless --url is given)")
    .option('--url <url>', "where the server's HTTP listens (default: from the settings)")
    .option('--token <token>', "the gateway's token (default: from the settings, else $MCDATA_GATEWAY_TOKEN)")
    .option('--gateway <name>', 'stand in for this one of iwf.gateways (default: the gateway of iwf.token)')
    .option('--as <radio>', 'the radio that speaks (default: the first in the settings)')
    .addHelpText('after', HELP)
    .action(async (flags: SimulatorFlags) => (await import('./simulator.js')).runSimulator(flags));
}
