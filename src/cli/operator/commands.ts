/** The options of `retry`, `cancel` and `users`. Their work is loaded only when one is run. */
import type { Command } from 'commander';
import { MESSAGE_ID } from '../history/commands.js';
import type { ActOptions } from './act.js';
import type { UsersOptions } from './users.js';

const ACTIONS = [
  ['retry', 'try now what waits, and send what has failed again under its own IDs'],
  ['cancel', 'give up what is still owed; a sender who asked for a notification gets UNDELIVERED'],
] as const;

export function addOperatorCommands(program: Command): void {
  for (const [action, description] of ACTIONS) {
    program
      .command(action)
      .description(description)
      .argument('<message-id>', MESSAGE_ID)
      .option('-c, --config <file>', 'the settings', 'mcdata.yaml')
      .option('--user <id>', 'for this recipient alone')
      .option('--url <url>', 'where the service listens for HTTP (default: as the settings say)')
      .option('--json', 'print JSON')
      .action(async (id: string, options: ActOptions) => (await import('./act.js')).act(action, id, options));
  }

  program
    .command('users')
    .description('list who is bound, affiliated or away, and what waits for them')
    .argument('[name]', 'only the IDs that begin with this')
    .option('-c, --config <file>', 'the settings', 'mcdata.yaml')
    .option('--away', 'only those who cannot be reached')
    .option('--group <id>', 'only the members of this group')
    .option('--groups', 'list the groups instead')
    .option('--json', 'print JSON')
    .action(async (find: string | undefined, options: UsersOptions) =>
      (await import('./users.js')).users(find, options),
    );
}
