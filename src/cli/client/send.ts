import {
  ClientError,
  type DispositionNotification,
  type McdataClient,
  type Sent,
  type Position,
} from '../../client/index.js';
import type { GroupDocument } from '../../codec/documents/groupDocument.js';
import { isBareName } from '../../directory/names.js';
import { systemClock } from '../../platform/clock.js';
import { UserError } from '../../platform/errors.js';
import { printable } from '../../platform/terminal.js';
import { namesOf, warn } from '../names.js';
import { accountOf, reportingClientErrors, startClient, type Account } from './account.js';
import type { AccountFlags } from './flags.js';
import { knownGroups, statusNamed } from './groups.js';
import { interruption, note, reporter, shortId, whenAborted, WORDS } from './output.js';
import { ProgressBar } from './progress.js';
import { followListener, type Following } from './sharing.js';
import { Tally, type Expected, type Goal, type Outcome, type Result } from './tally.js';

export interface SendFlags extends AccountFlags {
  to?: string;
  toAlias?: string;
  toAll?: string[];
  alias?: string;
  group?: string;
  status?: string;
  position?: Position;
  file?: string;
  availableFor?: number;
  mediaPlane?: boolean;
  read?: boolean;
  expect?: string[];
  /** False for `--no-wait`. */
  wait?: number | false;
}

type Target =
  (({ to: string } | { toAlias: string } | { toAll: string[] }) & { group?: undefined }) | { group: string };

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

async function targetOf({ to, group, toAlias, toAll }: SendFlags, account: Account): Promise<Target> {
  if (toAlias !== undefined) return { toAlias: account.idOf(toAlias) };
  if (toAll) {
    for (const name of toAll) await targetOf({ as: account.options.user, to: name }, account);
    return { toAll: toAll.map((name) => account.idOf(name)) };
  }
  const name = group ?? to;
  if (name === undefined) throw new UserError('give --to with a user, or --group, --to-alias or --to-all');
  const names = account.settings && (await namesOf(account.settings));
  const doubt = names?.doubtAbout(name, group === undefined ? 'user' : 'group', { user: '--to', group: '--group' });
  const namesSeveral = /[,\s]/.test(name.trim()) && (doubt !== undefined || isBareName(name));
  if (namesSeveral) throw new UserError('--to takes one user, and --group one group: for several users, give --to-all');
  if (doubt?.isCertain && isBareName(name)) throw new UserError(printable(doubt.text));
  if (doubt) warn(doubt.text);
  const id = names?.idOf(name) ?? account.idOf(name);
  return group === undefined ? { to: id } : { group: id };
}

/** The server never says whom it sent a group's message to. */
function expectedOf(target: Target, { expect, file }: SendFlags, account: Account, group?: GroupDocument): Expected {
  const { settings, options } = account;
  const radios = new Set(
    file === undefined ? [] : settings?.users.flatMap(({ id, home }) => (home === 'iwf' ? id : [])),
  );
  if ('to' in target) {
    if (radios.has(target.to)) throw new ClientError('invalid', `${target.to} is a radio, and radios take no files`);
    return [target.to];
  }
  if (expect) return /^[1-9]\d*$/.test(expect.join()) ? Number(expect[0]) : expect.map((name) => account.idOf(name));
  const isAlias = (id: string): boolean => settings?.aliases.some((alias) => alias.id === id) ?? false;
  const members = 'toAll' in target && !target.toAll.some(isAlias) ? new Set(target.toAll) : group?.members.keys();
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

/** While `mcdata listen` runs for this user it holds the contact, and passes the notifications on. */
export async function connect(
  account: Account,
  flags: SendFlags,
): Promise<{ client: McdataClient; hears: boolean; listener?: Following }> {
  const start = async (given: Account): Promise<McdataClient> => (await startClient(given, () => undefined)).client;
  const elsewhere = { ...account, options: { ...account.options, listen: undefined } };
  try {
    const client = await start(account);
    if (!account.isReachable && flags.wait !== false) note('No notification can come back without --listen.');
    return { client, hears: account.isReachable };
  } catch (error) {
    if (!(error instanceof ClientError && error.code === 'listen')) throw error;
    const listener = await followListener(account.options);
    if (listener) {
      const client = await start(elsewhere).catch((failure: unknown) => {
        listener.close();
        throw failure;
      });
      return { client, hears: true, listener };
    }
    if (flags.listen !== undefined) throw error;
    if (flags.wait !== false) note(`${error.message}. Notifications go to whatever listens there.`);
    return { client: await start(elsewhere), hears: false };
  }
}

async function send(argument: string | undefined, flags: SendFlags): Promise<void> {
  const account = accountOf(flags, process.env);
  const target = await targetOf(flags, account);
  const { file: path, read, wait, position } = flags;
  if (path === undefined && flags.mediaPlane) throw new UserError('--media-plane needs --file');
  if (path === undefined && flags.availableFor !== undefined) throw new UserError('--available-for needs --file');
  const text =
    (path ?? flags.status ?? position) !== undefined && argument === undefined ? undefined : await textFrom(argument);
  const groups = target.group === undefined ? [] : await knownGroups(account);
  const group = groups.find(({ id }) => id === target.group);
  const status = flags.status === undefined ? undefined : statusNamed(flags.status, group);
  const goal: Goal = path !== undefined ? 'downloaded' : read ? 'read' : 'delivered';
  const alias = flags.alias && account.idOf(flags.alias);
  let tally = new Tally(goal, wait === false ? undefined : expectedOf(target, flags, account, group));
  const report = reporter(flags.json);

  const { client, hears, listener } = await connect(account, flags);
  const signal = interruption();
  const interrupted = whenAborted(signal);
  void interrupted.then(() => client.close());
  let ids: Sent | undefined;
  let complete = (): void => undefined;
  const completed = new Promise<void>((resolve) => (complete = resolve));
  const hear = (notification: DispositionNotification): void => {
    const line = `${shortId(notification.from)}: ${WORDS[notification.disposition]}`;
    if (notification.messageId !== ids?.messageId) return note(`Of the earlier ${notification.messageId}, ${line}`);
    report(`  ${line}`, { ...notification });
    tally.note(notification);
    if (tally.isComplete) complete();
  };
  client.on('notification', hear);
  // The listener shows those of other messages itself. One of ours can get here before the server's answer does.
  let accept = (): void => undefined;
  const accepted = new Promise<void>((resolve) => (accept = resolve));
  listener?.onNotification(
    (notification) => void accepted.then(() => notification.messageId === ids?.messageId && hear(notification)),
  );

  const bar = new ProgressBar();
  try {
    ids = await (path === undefined
      ? client.send({
          ...target,
          alias,
          ...({ text, status, position } as { text: string }),
          disposition: read ? 'DELIVERY_AND_READ' : 'DELIVERY',
        })
      : client.sendFile({
          ...target,
          alias,
          path,
          description: text,
          availableForMs: flags.availableFor,
          mediaPlane: flags.mediaPlane,
          onProgress: bar.update,
        }));
    if (ids.holder !== undefined) tally = new Tally(goal, [ids.holder]);
    const way = ids.holder ? `, for ${shortId(ids.holder)}` : ids.adHocGroup ? `, in the group ${ids.adHocGroup}` : '';
    report(`Accepted as ${ids.messageId}${way}`, { type: 'accepted', ...target, ...ids });
    if (wait === false) return;
    accept();
    if (hears) {
      let cancel = (): void => undefined;
      const timedOut = new Promise<void>((resolve) => (cancel = systemClock.after(wait ?? WAIT_MS[goal], resolve)));
      await Promise.race([completed, timedOut, interrupted]);
      cancel();
    }
  } finally {
    bar.clear();
    listener?.close();
    await client.close();
  }
  const { result } = tally;
  report(summaryOf(result, goal), { type: 'result', goal, ...result });
  process.exitCode = EXIT_CODES[result.outcome];
}

export const runSend = (text: string | undefined, flags: SendFlags): Promise<void> =>
  reportingClientErrors(send(text, flags));
