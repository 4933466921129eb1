import type { Command } from 'commander';
import { systemClock } from '../../platform/clock.js';
import { silentLog } from '../../platform/log.js';
import { printable } from '../../platform/terminal.js';
import { isPostgres } from '../../store/location.js';
import { sslModeWarning } from '../../store/postgres/servers.js';

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

async function check(file: string): Promise<void> {
  // Loaded here, so that the other commands start sooner.
  const { loadSettings } = await import('../../settings/load.js');
  const { readCertificates } = await import('../../settings/certificates.js');
  const { Directory } = await import('../../directory/directory.js');
  const settings = loadSettings(file, process.env);
  const directory = await Directory.load(settings, { clock: systemClock, log: silentLog });
  readCertificates(settings);

  const onStore = isPostgres(settings.store) ? sslModeWarning(settings.store, process.env) : undefined;
  for (const note of onStore ? [onStore, ...directory.notes] : directory.notes)
    process.stderr.write(`warning: ${note}\n`);
  const contents = [
    counted(directory.users.length, 'user'),
    counted(directory.groups.length, 'group'),
    counted(settings.partners.length, 'partner'),
  ];
  process.stdout.write(`${printable(file)} is valid: ${settings.domain} has ${contents.join(', ')}.\n`);
}

export function addCheckCommand(program: Command): void {
  program
    .command('check')
    .description('check the settings, group documents, keys and certificates, and start nothing')
    .option('-c, --config <file>', 'the settings', 'mcdata.yaml')
    .action(({ config }: { config: string }) => check(config));
}
