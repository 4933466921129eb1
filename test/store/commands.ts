import { jest } from '@jest/globals';
import { Command } from 'commander';
import { addStoreCommands } from '../../src/cli/store/commands.js';

/** Runs `mcdata ...` and gives what it printed. */
export async function mcdata(...args: string[]) {
  const program = new Command().exitOverride();
  addStoreCommands(program);
  const stdout = jest.spyOn(process.stdout, 'write').mockReturnValue(true);
  try {
    await program.parseAsync(args, { from: 'user' });
    return stdout.mock.calls.map(([text]) => text).join('');
  } finally {
    stdout.mockRestore();
  }
}
