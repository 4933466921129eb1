/** The TETRA gateway as a process, on its bad days. */
import { expect, it } from '@jest/globals';
import type { Transfer } from '../../src/gateways/tetra/pdu.js';
import { transfersOf } from '../../src/gateways/tetra/parts.js';
import { BEN } from '../client/tools.js';
import { RADIO, startTetraSite, TALKGROUP } from '../gateways/tetra/site.js';
import { HARBOUR } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

const LONG = 'Berth 12 is closed until further notice. '.repeat(7).trim();

it('sends the rest of a long text after kill -9, and finds its message for a report after another', async () => {
  const { ana, radio, terminal, next, startGateway } = await startTetraSite({ readsAtOnce: false });
  const first = await startGateway();
  const inCall = new Promise<void>((resolve) =>
    terminal.on('command', (command) => {
      if (!command.includes('0302') || first.child.killed) return;
      terminal.quirks.isInVoiceCall = true;
      resolve();
    }),
  );
  const { messageId } = await ana.send({ to: RADIO, text: LONG, disposition: 'DELIVERY_AND_READ' });
  await inCall;
  await first.crash();
  terminal.quirks.isInVoiceCall = false;

  const second = await startGateway();
  expect(await next('texts')).toMatchObject([{ text: `ana: ${LONG}` }]);
  expect(await ana.next('notification')).toMatchObject({ messageId, disposition: 'DELIVERED' });
  await second.crash();

  await startGateway();
  radio.read();
  expect(await ana.next('notification')).toMatchObject({ messageId, disposition: 'READ' });
});

it("joins a radio's parts that come before and after kill -9, and reports on each", async () => {
  const { ana, radio, terminal, next, startGateway } = await startTetraSite();
  const [one, two, three] = transfersOf(LONG, { maxOctets: 130, longText: 'concatenated' }, 5)!.map(
    (part, reference) => ({ ...part, reference, reportRequest: 1 }),
  ) as [Transfer, Transfer, Transfer];
  const first = await startGateway();
  for (const part of [two, one, one]) terminal.receive(1001, 1000, part);
  // What came before this status is on disk when the status arrives.
  radio.sendStatus(0x8002);
  await ana.next('message');
  await first.crash();

  await startGateway();
  terminal.receive(1001, 1000, three);
  const whole = await waitFor('the text', () => ana.got.message.find(({ text }) => text !== undefined));
  expect(whole).toMatchObject({ from: RADIO, text: LONG });
  expect(await next('reports', 3)).toEqual(
    expect.arrayContaining([0, 1, 2].map((reference) => ({ reference, status: 0 }))),
  );
});

it('reports nothing for a radio that is off, and waits out a voice call and a collision', async () => {
  const { ana, radio, terminal, next, startGateway } = await startTetraSite({ isOn: false });
  await startGateway();
  const left = new Promise((resolve) => terminal.once('transmitted', resolve));
  await ana.send({ to: RADIO, text: 'Unheard', disposition: 'DELIVERY' });
  await left;

  radio.habits.isOn = true;
  Object.assign(terminal.quirks, { isInVoiceCall: true, collisions: 1 });
  let tries = 0;
  terminal.on('command', (command) => {
    if (command.startsWith('AT+CMGS=1') && ++tries === 2) terminal.quirks.isInVoiceCall = false;
  });
  const { messageId } = await ana.send({ to: RADIO, text: 'Heard', disposition: 'DELIVERY' });
  expect(await next('texts')).toMatchObject([{ text: 'ana: Heard' }]);
  expect(await ana.next('notification')).toMatchObject({ messageId, disposition: 'DELIVERED' });
  expect([tries, ana.got.notification.length]).toEqual([3, 1]);
});

it('tells each side of a failure', async () => {
  const { ana, radio, terminal, next, startGateway } = await startTetraSite();
  await startGateway();
  const [reference] = radio.sendText('@nobody Hello', { reportRequest: 1 })!;
  expect(await next('reports')).toEqual([{ reference, status: 0x4a }]);

  terminal.quirks.maxOctets = 20;
  await ana.send({ to: RADIO, text: 'More than this terminal takes', disposition: 'DELIVERY' });
  expect(await ana.next('notification')).toMatchObject({ from: RADIO, disposition: 'UNDELIVERED' });
});

it("raises one alert for a repeated emergency status, and tells the talkgroup of a client's alert", async () => {
  const { ana, ben, radio, next, startGateway } = await startTetraSite();
  const alerts: object[] = [];
  ana.on('alert', (alert) => alerts.push(alert));
  ben.on('alert', () => undefined);
  await startGateway();
  for (const status of [0, 0, 0]) radio.sendStatus(status);
  await waitFor('the alert', () => alerts.length);
  await ben.alert({ group: HARBOUR });
  const text = 'EMERGENCY: ben in harbour';
  expect(await next('texts')).toEqual([{ text, talkgroup: TALKGROUP, isUrgent: true }]);
  await waitFor("Ben's alert", () => alerts.length > 1);
  expect(alerts).toMatchObject([{ from: RADIO, group: HARBOUR, cancelled: false }, { from: BEN }]);
});
