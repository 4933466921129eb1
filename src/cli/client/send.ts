import { ClientError, type DispositionNotification, type McdataClient, type MessageIds } from '../../client/index.js';
import { readGroupFolder } from '../../directory/groupFolder.js';
import { systemClock } from '../../platform/clock.js';
import { messageOf, UserError } from '../../platform/errors.js';
import { accountOf, plainly, startClient, type Account } from './account.js';
import type { AccountFlags } from './flags.js';
import { interruption, note, reporter, shortId, whenAborted, WORDS } from './output.js';
import { ProgressBar } from './progress.js';
import { Tally, type Expected, type Goal, type Outcome, type Result } from './tally.js';

export interface SendFlags extends AccountFlags {
  to?: string;
  group?: string;
  file?: string;
  availableFor?: number;
  read?: boolean;
  expect?: string[];
  /** False for `--no-wait`. */
  wait?: number | false;
}

type Target = { to: string; group?: undefined } | { group: string };

const EXIT_CODES: Record<Outcome, number> = { reached: 0, notReached: 2, unknown: 3 };
const WAIT_MS: Record<Goal, number> = { delivered: 15_000, read: 120_000, downloaded: 120_000 };
/** The length of a Payload element is 16 bits, and its content type takes one octet. */
const LONGEST_TEXT_OCTETS = 65_534;
const NAMES_SHOWN = 10;

async function textFrom(argument: string | undefined): Promise<string> {
  if (argument === undefined) throw new UserError('give the text, "-" to read it from standard input, or --file');
  let octets = Buffer.from(argument === '-' ? '' : argument);
  for await (const chunk of argument === '-' ? process.stdin : []) {
    if ((octets = Buffer.concat([octets, chunk as Buffer])).length > LONGEST_TEXT_OCTETS) break;
  }
  if (octets.length > LONGEST_TEXT_OCTETS) {
    throw new UserError(`the text is longer than the ${LONGEST_TEXT_OCTETS} octets that an SDS holds: use --file`);
  }
  try {
    const text = new TextDecoder('utf-8', { fatal: true }).decode(octets);
    return argument === '-' ? text.replace(/\r?\n$/, '') : text;
  } catch {
    throw new UserError('standard input is not UTF-8 text: use --file');
  }
}

function targetOf({ to, group }: SendFlags, account: Account): Target {
  if (group !== undefined) return { group: account.idOf(group) };
  if (to !== undefined) return { to: account.idOf(to) };
  throw new UserError('give --to with a user, or --group');
}

/** The server never says whom it sent a group's message to. */
async function expectedOf(target: Target, { expect, file }: SendFlags, account: Account): Promise<Expected> {
  const { settings, options } = account;
  const radios = new Set(
    file === undefined ? [] : settings?.users.flatMap(({ id, home }) => (home === 'iwf' ? id : [])),
  );
  if (target.group === undefined) {
    if (radios.has(target.to)) throw new ClientError('invalid', `${target.to} is a radio, and radios take no files`);
    return [target.to];
  }
  if (expect) return /^[1-9]\d*$/.test(expect.join()) ? Number(expect[0]) : expect.map((name) => account.idOf(name));
  if (settings?.groups.directory === undefined) return undefined;
  const folder = await readGroupFolder(settings.groups.directory).catch((error: unknown) => {
    note(`warning: the group's members are not known: ${messageOf(error)}`);
  });
  const members = folder?.groups.find(({ id }) => id === target.group)?.members.keys();
  const others = members && [...members].filter((id) => id !== options.user);
  const left = others?.filter((id) => radios.has(id)) ?? [];
  if (left.length > 0) note(`Radios take no files, so these are not counted: ${listOf(left)}`);
  return others?.length === left.length ? undefined : others?.filter((id) => !radios.has(id));
}

function listOf(ids: string[]): string {
  const more = ids.length > NAMES_SHOWN ? ` and ${ids.length - NAMES_SHOWN} more` : '';
  return ids.slice(0, NAMES_SHOWN).map(shortId).join(', ') + more;
}

function summaryOf({ outcome, expected, reached, notReached, unknown }: Result, goal: Goal): string {
  const sentences = [`${reached.length}${expected === undefined ? '' : ` of ${expected}`} ${goal}.`];
  if (notReached.length > 0) sentences.push(`Not ${goal}: ${listOf(notReached)}.`);
  if (unknown.length > 0) sentences.push(`Not confirmed: ${listOf(unknown)}.`);
  if (outcome === 'unknown' && expected === undefined) sentences.push('Whether that is everyone needs --expect.');
  return sentences.join(' ');
}

/** While `mcdata listen` runs for this user it holds the contact, and the notifications go to it. */
async function connect(account: Account, flags: SendFlags): Promise<{ client: McdataClient; hears: boolean }> {
  const start = async (given: Account): Promise<McdataClient> => (await startClient(given, () => undefined)).client;
  const elsewhere = { ...account, options: { ...account.options, listen: undefined } };
  try {
    const client = await start(account);
    if (!account.isReachable && flags.wait !== false) note('No notification can come back without --listen.');
    return { client, hears: account.isReachable };
  } catch (error) {
    if (!(error instanceof ClientError && error.code === 'listen') || flags.listen !== undefined) throw error;
    if (flags.wait !== false) note(`${error.message}. Notifications go to whatever listens there.`);
    return { client: await start(elsewhere), hears: false };
  }
}

async function send(argument: string | undefined, flags: SendFlags): Promise<void> {
  const account = accountOf(flags, process.env);
  const target = targetOf(flags, account);
  const { file: path, read, wait } = flags;
  if (path === undefined && flags.availableFor !== undefined) throw new UserError('--available-for needs --file');
  const text = path !== undefined && argument === undefined ? undefined : await textFrom(argument);
  const goal: Goal = path !== undefined ? 'downloaded' : read ? 'read' : 'delivered';
  const tally = new Tally(goal, wait === false ? undefined : await expectedOf(target, flags, account));
  const report = reporter(flags.json);

  const { client, hears } = await connect(account, flags);
  const signal = interruption();
  const interrupted = whenAborted(signal);
  void interrupted.then(() => client.close());
  let ids: MessageIds | undefined;
  const completed = new Promise<void>((resolve) => {
    client.on('notification', (notification: DispositionNotification) => {
      const line = `${shortId(notification.from)}: ${WORDS[notification.disposition]}`;
      if (notification.messageId !== ids?.messageId) return note(`Of the earlier ${notification.messageId}, ${line}`);
      report(`  ${line}`, { ...notification });
      tally.note(notification);
      if (tally.isComplete) resolve();
    });
  });

  const bar = new ProgressBar();
  try {
    ids = await (path === undefined
      ? client.send({ ...target, text: text ?? '', disposition: read ? 'DELIVERY_AND_READ' : 'DELIVERY' })
      : client.sendFile({
          ...target,
          path,
          description: text,
          availableForMs: flags.availableFor,
          onProgress: bar.update,
        }));
    report(`Accepted as ${ids.messageId}`, { type: 'accepted', ...target, ...ids });
    if (wait === false) return;
    if (hears) {
      let cancel = (): void => undefined;
      const timedOut = new Promise<void>((resolve) => (cancel = systemClock.after(wait ?? WAIT_MS[goal], resolve)));
      await Promise.race([completed, timedOut, interrupted]);
      cancel();
    }
  } finally {
    bar.clear();
    await client.close();
  }
  const { result } = tally;
  report(summaryOf(result, goal), { type: 'result', goal, ...result });
  process.exitCode = EXIT_CODES[result.outcome];
}

export const runSend = (text: string | undefined, flags: SendFlags): Promise<void> => plainly(send(text, flags));
