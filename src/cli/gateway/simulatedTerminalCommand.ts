import { InvalidArgumentError, type Command } from 'commander';
import type { TerminalFlags } from './simulatedTerminal.js';

const between =
  (least: number, most: number) =>
  (text: string): number => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a number from ${least} to ${most}.`);
  };

export function addSimulatedTerminalCommand(program: Command): void {
  const ssi = between(1, 2 ** 24 - 1);
  program
    .command('simulated-terminal')
    .description('simulate a TETRA terminal and one radio, to try a TETRA gateway without either')
    .option('--port <port>', 'the TCP port on 127.0.0.1 that stands for its cable', between(0, 65_535), 7001)
    .option('--issi <number>', "the simulated terminal's own number", ssi, 1000)
    .option('--radio <number>', "the simulated radio's number", ssi, 1001)
    .option('--talkgroup <number>', 'the talkgroup of both', ssi, 9001)
    .action(async (flags: TerminalFlags) => (await import('./simulatedTerminal.js')).runSimulatedTerminal(flags));
}
