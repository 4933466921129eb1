/** How each party of the demo reacts to what it receives, during the scripted scenes and after them. */
import { join } from 'node:path';
import type { DispositionNotification, FileOffer, McdataClient, ReceivedMessage } from '../../client/index.js';
import { positionText } from '../../codec/binary/location.js';
import { messageOf } from '../../platform/errors.js';
import { sizeText, WORDS } from '../client/output.js';
import { nameOf, tell } from './narrator.js';
import { RADIO, type Stage } from './stage.js';

function shows({ from, text, position }: ReceivedMessage): string {
  const data = position ? `the position ${positionText(position)}` : 'data';
  return `shows ${text === undefined ? data : `"${text}"`} from ${nameOf(from)}`;
}

/** Tells of each SIP request's notifications in one line. */
function tellNotifications(name: string, client: McdataClient): void {
  const batch: DispositionNotification[] = [];
  client.on('notification', (notification) => {
    if (batch.push(notification) < notification.batchSize) return;
    const count = batch.length > 1 ? `an aggregate of ${batch.length}` : 'a notification';
    const states = batch.splice(0).map(({ from, disposition }) => `${nameOf(from)} ${WORDS[disposition]}`);
    tell(name, `gets ${count}: ${states.sort().join(', ')}`);
  });
}

async function download(name: string, offer: FileOffer, folder: string): Promise<void> {
  let size = 0;
  try {
    await offer.download(folder, { onProgress: (octets) => (size = octets) });
    tell(name, `downloads ${offer.name} (${sizeText(size)})`);
  } catch (error) {
    tell(name, `cannot download ${offer.name}: ${messageOf(error)}`);
  }
}

/** Everyone reads at once. Ben downloads every file, and Cy never gets round to it. */
export function castParts({ ana, ben, cy, benAgain, radio, folder }: Stage): void {
  for (const [name, client] of [...Object.entries({ ana, ben, cy }), ['ben', benAgain] as const]) {
    client.on('message', (message) => {
      tell(name, shows(message));
      message.markRead();
    });
    client.on('fileUnavailable', ({ reason }) => {
      tell(name, `is told that the file ${reason === 'expired' ? 'has expired' : 'was deleted'}`);
    });
    client.on('alert', ({ from, cancelled, position }) => {
      const place = position ? `, at ${positionText(position)}` : '';
      tell(
        name,
        cancelled ? `is told that the emergency is over` : `is alerted: ${nameOf(from)} has an emergency${place}`,
      );
    });
    tellNotifications(name, client);
  }
  radio.on('text', ({ text }) => tell(RADIO, `shows "${text}"`));
  for (const client of [ben, benAgain])
    client.on('file', (offer) => void download('ben', offer, join(folder, 'downloads')));
  cy.on('file', (offer) => {
    offer.defer();
    tell('cy', `leaves ${offer.name} for later`);
  });
}
