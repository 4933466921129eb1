import type { FileOffer, FileUnavailable, ReceivedMessage } from '../../client/index.js';
import { messageOf, UserError } from '../../platform/errors.js';
import { accountOf, plainly, startClient } from './account.js';
import type { AccountFlags } from './flags.js';
import { interruption, note, reporter, shortId, sizeText, whenAborted, WORDS, type Report } from './output.js';
import { ProgressBar } from './progress.js';

export interface ListenFlags extends AccountFlags {
  files: 'download' | 'defer' | 'reject';
  dir: string;
  unread?: boolean;
  count?: number;
}

type Item = ReceivedMessage | FileOffer | FileUnavailable;

const MOST_QUEUED_DOWNLOADS = 1000;

function contentOf(item: Item): string {
  if (item.type === 'fileUnavailable')
    return `the file of ${item.messageId} ${item.reason === 'expired' ? 'has expired' : 'was deleted'}`;
  if (item.type === 'file') {
    const size = item.size === undefined ? '' : ` (${sizeText(item.size)})`;
    return `offers ${item.name ?? 'a file'}${size}${item.description ? `: ${item.description}` : ''}`;
  }
  return (
    item.text ?? item.payloads.map(({ contentType, data }) => `[${contentType}, ${sizeText(data.length)}]`).join(' ')
  );
}

function lineOf(item: Item): string {
  const { applicationId, extendedApplicationId: extended, group } = item;
  const application = applicationId ?? (extended && Buffer.from(extended.data).toString());
  const from = item.type === 'fileUnavailable' ? 'The server' : shortId(item.from);
  const to = `${group ? ` to ${shortId(group)}` : ''}${application === undefined ? '' : ` for application ${application}`}`;
  return `${from}${to}: ${contentOf(item)}`;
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
      if (item.type === 'fileUnavailable' || --left > 0) return;
      pause();
      void downloads.then(finish);
    };
    resume();
    starting.on('notification', (notification) => {
      const { from, disposition, messageId } = notification;
      report(`${shortId(from)}: ${WORDS[disposition]} (${messageId})`, { ...notification });
    });
  });
  const interrupted = whenAborted(interruption());
  note(`Listening as ${account.options.user} at ${contact}`);
  await Promise.race([finished, interrupted]);
  await client.close();
  await downloads;
}

export const runListen = (flags: ListenFlags): Promise<void> => plainly(listen(flags));
