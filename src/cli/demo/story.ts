/** What the demo sets going. Each scene ends when its outcome has really arrived. */
import { on, once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { DispositionNotification, McdataClient, MessageIds } from '../../client/index.js';
import { EMERGENCY_STATUS } from '../../gateways/tetra/pdu.js';
import { nameOf, paragraph, tell } from './narrator.js';
import { DUTY_OFFICER, HARBOUR, idOf, RADIO, type Stage } from './stage.js';

const FILE_AVAILABLE_S = 4;
const ABSENCE_MS = 2000;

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

async function groupMessage({ ana, radio }: Stage): Promise<void> {
  paragraph('A group message. Its notifications come back in one SIP MESSAGE (timer TDC1).');
  const text = 'Meet at pier 4';
  const delivered = heard(ana, [idOf('ben'), idOf('cy'), RADIO], ['DELIVERED', 'DISPOSITION_PREVENTED_BY_SYSTEM']);
  const shown = once(radio, 'text');
  tell('ana', `sends "${text}" to ${nameOf(HARBOUR)}`);
  await ana.send({ group: HARBOUR, text, disposition: 'DELIVERY' });
  await Promise.all([delivered, shown]);
}

async function radioExchange({ ana, radio }: Stage): Promise<void> {
  paragraph(
    'The simulated radio is behind the TETRA gateway. It cannot report on a talkgroup, but does on its own texts.',
  );
  const [question, answer] = ['Where are you?', 'On my way'];
  const reported = heard(ana, [RADIO], ['DELIVERED']);
  tell('ana', `sends "${question}" to ${nameOf(RADIO)}`);
  await ana.send({ to: RADIO, text: question, disposition: 'DELIVERY' });
  await reported;
  const shown = once(ana, 'message');
  tell(RADIO, `answers "${answer}"`);
  radio.sendText(answer);
  await shown;
}

async function emergency({ ana, ben, cy, radio }: Stage): Promise<void> {
  paragraph("The radio's positions go to whoever is the duty officer, and its emergency to the whole group.");
  await cy.activateAliases([DUTY_OFFICER]);
  tell('cy', `takes the functional alias ${nameOf(DUTY_OFFICER)}`);
  const located = once(cy, 'message');
  tell(RADIO, 'reports its position');
  radio.sendPosition({ latitude: 53.5436, longitude: 9.9664 });
  await located;
  const alerted = [ana, ben, cy].map((client) => once(client, 'alert'));
  tell(RADIO, 'has its emergency button pressed');
  radio.sendStatus(EMERGENCY_STATUS);
  await Promise.all(alerted);
  const ended = [once(ana, 'alert'), once(ben, 'alert'), once(radio, 'text')];
  tell('cy', 'cancels the alert');
  await cy.cancelAlert({ group: HARBOUR, of: RADIO });
  await Promise.all(ended);
}

async function absence({ ana, ben, benAgain }: Stage): Promise<void> {
  paragraph('Ben drives into a tunnel. His messages wait, and arrive in order when he is back.');
  await ben.close();
  tell('ben', 'loses coverage');
  const texts = ['Enter the warehouse', 'Cancel that: stay out', 'Wait at the gate'];
  for (const text of texts) {
    tell('ana', `sends "${text}" to ben`);
    await ana.send({ to: idOf('ben'), text });
  }
  await sleep(ABSENCE_MS);
  const shown = on(benAgain, 'message');
  tell('ben', 'is back, and passes service authorisation');
  await benAgain.start();
  for (let left = texts.length; left > 0; left--) await shown.next();
  await shown.return?.();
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
  await groupMessage(stage);
  await radioExchange(stage);
  await emergency(stage);
  await absence(stage);
  return groupFile(stage);
}
