import { Option, type Command } from 'commander';
import { addAccountFlags, parseCount, parseDuration, parseList } from './client/flags.js';
import type { ListenFlags } from './client/listen.js';
import type { SendFlags } from './client/send.js';

const SEND_HELP = `
Exit codes:
  0  every recipient was reached (with --no-wait: the server accepted it)
  1  it was refused, or the server did not answer
  2  a recipient was not reached, or rejected the file
  3  it was accepted, but not everyone is known to have been reached

Examples:
  mcdata send --as ana --to ben "Meet at pier 4"
  mcdata send --as ana --group harbour --file tides.pdf`;

export function addClientCommands(program: Command): void {
  const send = program
    .command('send')
    .description("send a text or a file, and show each recipient's state")
    .argument('[text]', 'the text, or the description of a file; "-" reads standard input')
    .addOption(new Option('--to <user>', 'one recipient').conflicts('group'))
    .option('--group <group>', "a group's affiliated members")
    .option('--file <path>', 'upload this file and offer it')
    .option(
      '--available-for <time>',
      "how long the file can be downloaded (default: the server's policy)",
      parseDuration,
    )
    .addOption(new Option('--read', 'a recipient counts as reached only once it has shown the text').conflicts('file'))
    .addOption(
      new Option('--expect <users|count>', "who in the group must be reached (default: its document's members)")
        .argParser(parseList)
        .conflicts('to'),
    )
    .option('--wait <time>', 'for notifications (default: 15s; 2m with --read or --file)', parseDuration)
    .option('--no-wait', 'end as soon as the server has accepted it');
  addAccountFlags(send)
    .addHelpText('after', SEND_HELP)
    .action(async (text: string | undefined, flags: SendFlags) =>
      (await import('./client/send.js')).runSend(text, flags),
    );

  const listen = program
    .command('listen')
    .description('show what arrives for a user, save files, and send the notifications')
    .addOption(
      new Option('--files <choice>', 'what to do with a file, unless its download is mandatory')
        .choices(['download', 'defer', 'reject'])
        .default('download'),
    )
    .option('--dir <folder>', 'where files are saved', 'downloads')
    .option('--unread', 'never report a message as read')
    .option('--count <n>', 'end after this many messages and files', parseCount);
  addAccountFlags(listen).action(async (flags: ListenFlags) => (await import('./client/listen.js')).runListen(flags));
}
