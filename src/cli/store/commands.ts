import type { Command } from 'commander';
import { printable } from '../../platform/terminal.js';
import { publicName } from '../../store/location.js';

function say(...lines: string[]): void {
  for (const line of lines) process.stdout.write(`${printable(line)}\n`);
}

async function backup({ config, out }: { config: string; out: string }): Promise<void> {
  const { loadSettings } = await import('../../settings/load.js');
  const { backUp } = await import('../../store/backup.js');
  const settings = loadSettings(config, process.env);
  const { records, files } = await backUp(settings.store, settings.files.directory, out);
  say(
    `Backed up to ${out} (records: ${records}, files: ${files}).`,
    `To restore, stop the service, replace ${settings.store} with that folder, ` +
      `and see that its "files" folder stands at ${settings.files.directory}.`,
  );
}

async function move({ from, to }: { from: string; to: string }): Promise<void> {
  const { moveStore } = await import('../../store/move.js');
  const { currentMachines } = await import('../../procedures/current.js');
  const { records, outbox, feed } = await moveStore(from, to, currentMachines);
  say(
    `Moved ${from} to ${publicName(to)} (records: ${records}, requests owed: ${outbox}, gateway events: ${feed}).`,
    'Set "store" to that URL, and "files.directory" to a folder that all nodes share and that holds the stored files.',
    `${from} is unchanged. Do not serve from it again: it would send the same messages a second time.`,
  );
}

export function addStoreCommands(program: Command): void {
  program
    .command('backup')
    .description('copy the embedded store and the stored files, also while the service runs')
    .option('-c, --config <file>', 'the settings', 'mcdata.yaml')
    .requiredOption('-o, --out <folder>', 'a new or empty folder')
    .action(backup);
  program
    .command('move-store')
    .description('copy a stopped embedded store into an empty PostgreSQL database, with its timers running')
    .requiredOption('--from <folder>', 'the embedded store')
    .requiredOption('--to <url>', 'postgres://USER@HOST/DATABASE; the password may be in PGPASSWORD')
    .action(move);
}
