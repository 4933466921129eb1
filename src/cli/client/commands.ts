import { Option, type Command } from 'commander';
import { addAccountFlags, parseCount, parseDuration, parseList, parsePosition } from './flags.js';
import type { ListenFlags } from './listen.js';
import type { SendFlags } from './send.js';
import type { AlertFlags } from './alert.js';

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
    .addOption(new Option('--to-alias <alias>', 'the holder of a functional alias').conflicts(['to', 'group']))
    .addOption(
      new Option('--to-all <users>', 'users and aliases, as an ad hoc group')
        .argParser(parseList)
        .conflicts(['to', 'group', 'toAlias', 'file']),
    )
    .option('--alias <alias>', 'act as this functional alias, which the user must hold')
    .addOption(
      new Option('--status <status>', "an enhanced status: its number, or the group's text for it").conflicts('file'),
    )
    .addOption(
      new Option('--position <lat,long[,m]>', 'a location, in degrees').argParser(parsePosition).conflicts('file'),
    )
    .option('--file <path>', 'upload this file and offer it')
    .option('--media-plane', 'send the file by INVITE and MSRP, not by HTTP')
    .option(
      '--available-for <time>',
      "how long the file can be downloaded (default: the server's policy)",
      parseDuration,
    )
    .addOption(new Option('--read', 'a recipient counts as reached only once it has shown the text').conflicts('file'))
    .addOption(
      new Option('--expect <users|count>', "who in the group must be reached (default: its document's members)")
        .argParser(parseList)
        .conflicts(['to', 'toAlias']),
    )
    .option('--wait <time>', 'for notifications (default: 15s; 2m with --read or --file)', parseDuration)
    .option('--no-wait', 'end as soon as the server has accepted it');
  addAccountFlags(send)
    .addHelpText('after', SEND_HELP)
    .action(async (text: string | undefined, flags: SendFlags) => (await import('./send.js')).runSend(text, flags));

  const alert = program
    .command('alert')
    .description('raise or cancel an emergency alert')
    .option('--group <group>', "default: the user's alertGroup, or only group")
    .addOption(new Option('--position <lat,long>', 'where the user is, in degrees').conflicts('cancel'))
    .addOption(
      new Option('--alias <alias>', 'act as this functional alias, which the user must hold').conflicts('cancel'),
    )
    .option('--cancel', 'end the alert')
    .option('--of <user>', "with --cancel: end another user's alert");
  addAccountFlags(alert).action(async (flags: AlertFlags) => (await import('./alert.js')).runAlert(flags));

  const listen = program
    .command('listen')
    .description('show what arrives for a user, save files, and send the notifications')
    .addOption(
      new Option('--files <choice>', 'what to do with a file, unless its download is mandatory')
        .choices(['download', 'defer', 'reject'])
        .default('download'),
    )
    .option('--dir <folder>', 'where files are saved', 'downloads')
    .option('--alias <aliases>', 'hold these functional aliases meanwhile', parseList)
    .option('--take-over', 'take them from their holders, where that is allowed')
    .option('--unread', 'never report a message as read')
    .option('--count <n>', 'end after this many messages, files and alerts', parseCount);
  addAccountFlags(listen).action(async (flags: ListenFlags) => (await import('./listen.js')).runListen(flags));
}
