/** What the demo sets going. Each scene ends when its outcome has really arrived. */
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { DispositionNotification, McdataClient, MessageIds } from '../../client/index.js';
import { nameOf, paragraph, tell } from './narrator.js';
import { HARBOUR, idOf, RADIO, type Stage } from './stage.js';

const FILE_AVAILABLE_S = 4;

/** Resolves when `client` has heard one of these dispositions from each of `senders`. */
function heard(
  client: McdataClient,
  senders: string[],
  dispositions: DispositionNotification['disposition'][],
): Promise<void> {
  const awaited = new Set<string | undefined>(senders);
  return new Promise((resolve) => {
    client.on('notification', ({ from, disposition }) => {
      if (dispositions.includes(disposition) && awaited.delete(from) && awaited.size === 0) resolve();
    });
  });
}

async function groupMessage({ ana }: Stage): Promise<MessageIds> {
  paragraph('A group message. Its notifications come back in one SIP MESSAGE (timer TDC1).');
  const text = 'Meet at pier 4';
  const delivered = heard(ana, [idOf('ben'), idOf('cy'), RADIO], ['DELIVERED']);
  tell('ana', `sends "${text}" to ${nameOf(HARBOUR)}`);
  const ids = await ana.send({ group: HARBOUR, text, disposition: 'DELIVERY' });
  await delivered;
  return ids;
}

async function radioReply({ ana, gateway }: Stage, { conversationId, messageId }: MessageIds): Promise<void> {
  paragraph('The radio answers, through the interworking function.');
  const text = 'On my way';
  const shown = once(ana, 'message');
  tell(RADIO, `sends "${text}" to ana`);
  await gateway.send({ from: RADIO, to: idOf('ana'), text, conversationId, inReplyTo: messageId });
  await shown;
}

async function groupFile({ ana, cy, folder }: Stage): Promise<MessageIds> {
  paragraph(`A file that is available for ${FILE_AVAILABLE_S} seconds (timer TDC2). Radios take no files.`);
  const name = 'tides.txt';
  const path = join(folder, name);
  await writeFile(path, 'High water 06:12, 4.1 m\nLow water 12:31, 0.6 m\n');
  const outcomes = [heard(ana, [idOf('ben')], ['FILE_DOWNLOAD_COMPLETED']), once(cy, 'fileUnavailable')];
  tell('ana', `offers ${name} to ${nameOf(HARBOUR)}`);
  const ids = await ana.sendFile({ group: HARBOUR, path, availableForMs: FILE_AVAILABLE_S * 1000 });
  await Promise.all(outcomes);
  return ids;
}

/** Resolves to the IDs of the file, whose history has the most to show. */
export async function playStory(stage: Stage): Promise<MessageIds> {
  await radioReply(stage, await groupMessage(stage));
  return groupFile(stage);
}
