/** The options of `ls`, `show`, `audit`, `export` and `replay`. Their work is loaded only when one is run. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import { OUTCOMES } from '../../store/store.js';
import type { AuditOptions } from './audit.js';
import type { ExportOptions } from './export.js';
import type { LsOptions } from './ls.js';
import type { ReplayFlags, TypedAction } from './replay.js';
import type { ShowOptions } from './show.js';

function wholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

export const MESSAGE_ID = 'a Message ID, its beginning, or <Message ID>/<Conversation ID>';

function reading(program: Command, name: string): Command {
  return program.command(name).option('-c, --config <file>', 'the settings', 'mcdata.yaml');
}

export function addHistoryCommands(program: Command): void {
  reading(program, 'ls')
    .description('list messages, newest first, also while the service runs')
    .option('--id <id>', 'a Message ID or Conversation ID, or its beginning')
    .option('--user <id>', 'sent by or to this user')
    .option('--group <id>', 'sent to this group')
    .addOption(
      new Option('--outcome <name>', 'with this outcome; a group has that of its worst recipient').choices(OUTCOMES),
    )
    .option('--state <name>', 'in this state, such as delivering, awaitingDispositions or setAside')
    .option('--since <time>', 'a time such as 2026-03-01T10:00:00Z, or an age such as 15m')
    .option('--until <time>', 'a time, or an age')
    .option('-n, --limit <count>', 'at most this many', wholeNumber, 50)
    .option('--before <cursor>', 'go on where a listing stopped', wholeNumber)
    .option('--json', 'print JSON')
    .action(async (options: LsOptions) => (await import('./ls.js')).ls(options));

  reading(program, 'show')
    .description("tell what became of a message: each recipient's state, its timers and its steps")
    .argument('<message-id>', MESSAGE_ID)
    .option('--user <id>', 'only what concerns this user')
    .option('--all', 'every recipient and step of a large group')
    .option('--json', 'print JSON, with every recipient and step')
    .action(async (id: string, options: ShowOptions) => (await import('./show.js')).show(id, options));

  reading(program, 'audit')
    .description('print a row for each message and recipient of a time range, without content')
    .requiredOption('--since <time>', 'a time such as 2026-03-01T10:00:00Z, or an age such as 24h')
    .option('--until <time>', 'a time, or an age')
    .addOption(new Option('--format <format>', 'CSV, or JSON lines').choices(['csv', 'jsonl']).default('csv'))
    .action(async (options: AuditOptions) => (await import('./audit.js')).audit(options));

  reading(program, 'export')
    .description("save a message's snapshots and events in one file")
    .argument('<message-id>', MESSAGE_ID)
    .requiredOption('-o, --out <file>', 'the file to write')
    .option('--content', 'include the content of the message')
    .action(async (id: string, options: ExportOptions) => (await import('./export.js')).exportMessage(id, options));

  // One list, because the order of these options matters.
  const actions: TypedAction[] = [];
  const action = (option: TypedAction['option']) => (text: string) => actions.push({ option, text });
  reading(program, 'replay')
    .description('play an exported file again on a virtual clock, or verify a whole store')
    .argument('[file]', 'an exported file; without one, --verify checks the store of --config')
    .option('--verify', 'stop at the first difference from what was recorded')
    .option('--from <step>', 'begin from the snapshot saved after this step', wholeNumber)
    .option('--until <step>', 'stop after this step', wholeNumber)
    .option(
      '--timer <name=time>',
      'what if a timer had another length, such as TDC1=10s',
      (text, earlier: string[] = []) => [...earlier, text],
    )
    .option(
      '--event <json>',
      'then add an event, such as {"type":"cf.allReported","instance":"dispositionAggregation"}',
      action('event'),
    )
    .option('--answer <id=status>', 'then answer the oldest request owed to this party', action('answer'))
    .option('--advance <time>', 'then advance the clock, such as 30s', action('advance'))
    .option('--snapshots', "print XState's persisted snapshots after the last step played, as JSON")
    .option('--json', 'print JSON')
    .action(async (file: string | undefined, flags: ReplayFlags) =>
      (await import('./replay.js')).replayCommand(file, flags, actions),
    );
}
