#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { UserError } from '../platform/errors.js';
import { addCheckCommand } from './check.js';
import { addClientCommands } from './clientCommands.js';
import { addDecodeCommand } from './decode.js';
import { addHistoryCommands } from './historyCommands.js';
import { addDemoCommand } from './demo.js';
import { addInitCommand } from './init.js';
import { addServeCommand } from './serve.js';
import { addSimulatorCommand } from './simulatorCommand.js';
import { addStoreCommands } from './storeCommands.js';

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
addSimulatorCommand(program);
addHistoryCommands(program);
addDecodeCommand(program);
addStoreCommands(program);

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
