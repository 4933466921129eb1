#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { UserError } from '../platform/errors.js';
import { addCheckCommand } from './service/check.js';
import { addClientCommands } from './client/commands.js';
import { addDecodeCommand } from './decode/decode.js';
import { addHistoryCommands } from './history/commands.js';
import { addDemoCommand } from './demo/command.js';
import { addInitCommand } from './service/init.js';
import { addOperatorCommands } from './operator/commands.js';
import { addRepairCommand } from './store/repairCommand.js';
import { addServeCommand } from './service/serve.js';
import { addSimulatedTerminalCommand } from './gateway/simulatedTerminalCommand.js';
import { addGatewayCommand } from './gateway/command.js';
import { addSimulatorCommand } from './gateway/simulatorCommand.js';
import { addStoreCommands } from './store/commands.js';

const { version } = createRequire(import.meta.url)('mcdata-engine/package.json') as { version: string };

const program = new Command('mcdata')
  .description('A durable 3GPP MCData server, LMR interworking function and client')
  .version(version)
  .showHelpAfterError('(add --help for usage)');

addDemoCommand(program);
addInitCommand(program);
addCheckCommand(program);
addServeCommand(program);
addClientCommands(program);
addGatewayCommand(program);
addSimulatorCommand(program);
addSimulatedTerminalCommand(program);
addHistoryCommands(program);
addOperatorCommands(program);
addDecodeCommand(program);
addStoreCommands(program);
addRepairCommand(program);

// `mcdata ls | head` closes the pipe early, and that is no fault.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
  process.exit();
});

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof UserError)) throw error;
  process.stderr.write(`error: ${error.message}\n`);
  process.exitCode = 1;
}
