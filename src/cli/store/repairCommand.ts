import type { Command } from 'commander';

export function addRepairCommand(program: Command): void {
  program
    .command('repair')
    .description('try the records that are set aside again, also while the service runs')
    .argument('[key]', 'one record, by its key or Message ID (default: all that are set aside)')
    .option('--discard', 'delete that record, with its content and all that it still owes')
    .option('-c, --config <file>', 'the settings', 'mcdata.yaml')
    .action(async (name: string | undefined, flags: { config: string; discard?: boolean }) =>
      (await import('./repair.js')).repair(name, flags),
    );
}
