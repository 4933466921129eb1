/** What each party does with whatever reaches it, in the story and after it. */
import { join } from 'node:path';
import type { DispositionNotification, FileOffer, McdataClient } from '../../client/index.js';
import { messageOf } from '../../platform/errors.js';
import { sizeText, WORDS } from '../client/output.js';
import type { GatewayApi } from '../simulator/gatewayApi.js';
import { nameOf, tell } from './narrator.js';
import { warn, type Stage } from './stage.js';

function shows({ from, text }: { from: string; text?: string }): string {
  return `shows ${text === undefined ? 'data' : `"${text}"`} from ${nameOf(from)}`;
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

const REPORTS = { DELIVERY: 'DELIVERED', READ: 'READ', DELIVERY_AND_READ: 'DELIVERED_AND_READ' } as const;

async function playRadio(gateway: GatewayApi): Promise<void> {
  for await (const event of gateway.events()) {
    if (event.type !== 'sds') continue;
    tell(event.to, shows(event));
    if (event.disposition) await gateway.notify({ ...event, from: event.to, disposition: REPORTS[event.disposition] });
  }
}

/** Everyone reads at once. Ben downloads every file, and Cy never gets round to it. */
export function castParts({ ana, ben, cy, gateway, folder }: Stage): void {
  for (const [name, client] of Object.entries({ ana, ben, cy })) {
    client.on('message', (message) => {
      tell(name, shows(message));
      message.markRead();
    });
    client.on('fileUnavailable', ({ reason }) => {
      tell(name, `is told that the file ${reason === 'expired' ? 'has expired' : 'was deleted'}`);
    });
    tellNotifications(name, client);
  }
  playRadio(gateway).catch((error: Error) => error.name === 'AbortError' || warn(error));
  ben.on('file', (offer) => void download('ben', offer, join(folder, 'downloads')));
  cy.on('file', (offer) => {
    offer.defer();
    tell('cy', `leaves ${offer.name} for later`);
  });
}
