import type { Command } from 'commander';
import { Directory } from '../directory/directory.js';
import { systemClock } from '../platform/clock.js';
import { silentLog } from '../platform/log.js';
import { printable } from '../platform/terminal.js';
import { checkCertificates } from '../settings/certificates.js';
import { loadSettings } from '../settings/load.js';

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

async function check(file: string): Promise<void> {
  const settings = loadSettings(file, process.env);
  const directory = await Directory.load(settings, { clock: systemClock, log: silentLog });
  checkCertificates(settings);

  for (const note of directory.notes) process.stderr.write(`warning: ${note}\n`);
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
