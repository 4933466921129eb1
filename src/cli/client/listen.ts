import type { EmergencyAlert, McdataClient, FileOffer, FileUnavailable, ReceivedMessage } from '../../client/index.js';
import { dateTime } from '../../history/printing.js';
import { messageOf, UserError } from '../../platform/errors.js';
import { accountOf, reportingClientErrors, startClient } from './account.js';
import type { AccountFlags } from './flags.js';
import { interruption, note, reporter, shortId, sizeText, whenAborted, WORDS, type Report } from './output.js';
import { ProgressBar } from './progress.js';
import { shareNotifications } from './sharing.js';
import { positionText } from '../../codec/binary/location.js';
import { knownGroups } from './groups.js';
import { printable } from '../../platform/terminal.js';

export interface ListenFlags extends AccountFlags {
  files: 'download' | 'defer' | 'reject';
  dir: string;
  alias?: string[];
  takeOver?: boolean;
  unread?: boolean;
  count?: number;
}

type Item = ReceivedMessage | FileOffer | FileUnavailable;

const MOST_QUEUED_DOWNLOADS = 1000;
const PROMPT_MS = 10_000;

function contentOf(item: Item): string {
  if (item.type === 'fileUnavailable')
    return `the file of ${item.messageId} ${item.reason === 'expired' ? 'has expired' : 'was deleted'}`;
  if (item.type === 'file') {
    const size = item.size === undefined ? '' : ` (${sizeText(item.size)})`;
    return `offers ${item.name ?? 'a file'}${size}${item.description ? `: ${item.description}` : ''}`;
  }
  const { status, text, position } = item;
  const said = [
    status && `status ${status.id}${status.text ? ` (${status.text})` : ''}`,
    text,
    position && `at ${positionText(position)}`,
  ].filter((each) => each !== undefined);
  if (said.length > 0) return said.join('; ');
  return item.payloads.map(({ contentType, data }) => `[${contentType}, ${sizeText(data.length)}]`).join(' ');
}

/** For what has waited: it was sent before this command began, or a while ago. */
function timeOfSending({ sentAt }: Item): string {
  // The sender gives whole seconds.
  const sentBefore = sentAt.getTime() + 1000;
  const hasWaited = sentBefore < Math.max(performance.timeOrigin, Date.now() - PROMPT_MS);
  return hasWaited ? `  (sent ${dateTime(sentAt.getTime())} UTC)` : '';
}

const actingAs = ({ from, alias }: { from: string; alias?: string }): string =>
  shortId(from) + (alias ? ` as ${shortId(alias)}` : '');

function alertLine(alert: EmergencyAlert): string {
  const { group, organisation, position, cancelled, cancelledBy } = alert;
  const who = `${actingAs(alert)}${organisation ? ` (${organisation})` : ''} in ${shortId(group)}`;
  if (cancelled) return `The alert of ${who} is cancelled by ${shortId(cancelledBy)}`;
  return `EMERGENCY: ${who}${position ? `, at ${positionText(position)}` : ''}`;
}

/** Throws unless every alias is granted. */
async function hold(
  client: McdataClient,
  aliases: string[],
  takeOver: boolean | undefined,
  report: Report,
): Promise<void> {
  const { activated, takeOverPossible } = await client.activateAliases(aliases, { takeOver });
  const missing = aliases.find((alias) => !activated.includes(alias));
  if (missing !== undefined) {
    const why = takeOverPossible.includes(missing)
      ? 'another user holds it; --take-over takes it'
      : "it is unknown, is not for this user, or has all its holders; the server's log says which";
    throw new UserError(printable(`the alias ${shortId(missing)} was not granted: ${why}`));
  }
  client.on('aliases', (state) => {
    report(`The aliases have changed, and this user holds ${state.activated.map(shortId).join(', ') || 'none'}`, {
      type: 'aliases',
      ...state,
    });
  });
}

function lineOf(item: Item): string {
  const { applicationId, extendedApplicationId: extended, group } = item;
  const application = applicationId ?? (extended && Buffer.from(extended.data).toString());
  const from = item.type === 'fileUnavailable' ? 'The server' : actingAs(item);
  const called = item.calledAlias ?? group;
  const to = `${called ? ` to ${shortId(called)}` : ''}${application === undefined ? '' : ` for application ${application}`}`;
  return `${from}${to}: ${contentOf(item)}${timeOfSending(item)}`;
}

async function download(offer: FileOffer, folder: string, report: Report): Promise<void> {
  const { conversationId, messageId } = offer;
  const bar = new ProgressBar();
  try {
    const path = await offer.download(folder, { onProgress: bar.update }).finally(() => bar.clear());
    report(`  saved as ${path}`, { type: 'downloaded', conversationId, messageId, path });
  } catch (error) {
    const cause = messageOf(error);
    report(`  ${offer.name ?? 'the file'} was not saved: ${cause}`, {
      type: 'downloadFailed',
      conversationId,
      messageId,
      cause,
    });
    process.exitCode = 2;
  }
}

async function listen(flags: ListenFlags): Promise<void> {
  const account = accountOf(flags, process.env);
  if (!account.isReachable) {
    throw new UserError("the server has no way to this client: give --listen with the user's contact, or register");
  }
  const groups = await knownGroups(account);
  account.options.statuses = new Map(groups.flatMap(({ id, statuses }) => (statuses ? [[id, statuses]] : [])));
  const report = reporter(flags.json);
  let left = flags.count ?? Infinity;
  // One at a time, so that a flood of offers opens no flood of connections.
  let downloads = Promise.resolve();
  let queued = 0;
  let finish = (): void => undefined;
  const finished = new Promise<void>((resolve) => (finish = resolve));

  const { client, contact } = await startClient(account, (starting) => {
    const kinds = ['message', 'file', 'fileUnavailable', 'application'] as const;
    // While nobody listens the client answers 480, and the server keeps what follows.
    const pause = (): void => kinds.forEach((kind) => starting.off(kind, take));
    const resume = (): void => kinds.forEach((kind) => starting.on(kind, take));
    const enqueue = (offer: FileOffer): void => {
      if (++queued === MOST_QUEUED_DOWNLOADS) pause();
      downloads = downloads.then(async () => {
        await download(offer, flags.dir, report);
        if (queued-- === MOST_QUEUED_DOWNLOADS && left > 0) resume();
      });
    };
    const take = (item: Item): void => {
      report(lineOf(item), { ...item });
      if (item.type === 'message' && !flags.unread) item.markRead();
      if (item.type === 'file') {
        const choice = item.mandatory ? 'download' : flags.files;
        if (choice === 'download') enqueue(item);
        else item[choice]();
      }
      if (item.type !== 'fileUnavailable') count();
    };
    const count = (): void => {
      if (--left > 0) return;
      pause();
      void downloads.then(finish);
    };
    starting.on('alert', (alert) => {
      report(alertLine(alert), { ...alert });
      count();
    });
    resume();
    starting.on('notification', (notification) => {
      const { from, disposition, messageId } = notification;
      report(`${shortId(from)}: ${WORDS[disposition]} (${messageId})`, { ...notification });
    });
  });
  const sharing = await shareNotifications(account.options).catch((error: unknown) => {
    note(`warning: "mcdata send" will not hear this user's notifications: ${messageOf(error)}`);
  });
  client.on('notification', (notification) => sharing?.tell(notification));
  const interrupted = whenAborted(interruption());
  if (flags.alias) {
    await hold(
      client,
      flags.alias.map((name) => account.idOf(name)),
      flags.takeOver,
      report,
    ).catch(async (error: unknown) => {
      await client.close();
      throw error;
    });
  }
  note(`Listening as ${account.options.user} at ${contact}`);
  await Promise.race([finished, interrupted]);
  sharing?.close();
  await client.close();
  await downloads;
}

export const runListen = (flags: ListenFlags): Promise<void> => reportingClientErrors(listen(flags));
