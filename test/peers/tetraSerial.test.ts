/** The TETRA gateway on a real serial port: a pseudo-terminal that socat joins to the simulated terminal. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { RADIO, startTetraSite, TALKGROUP } from '../gateways/tetra/site.js';
import { cleanUp, HARBOUR, tempFolder } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

async function startOnSerialPort() {
  const device = join(tempFolder(), 'tty');
  const cable = { port: 0, pull: async (): Promise<unknown> => undefined };
  async function plugIn() {
    const socat = spawn('socat', [`pty,link=${device},raw,echo=0`, `tcp:127.0.0.1:${cable.port},nodelay`]);
    const ended = once(socat, 'close');
    cable.pull = () => (socat.kill(), ended);
    cleanUp(cable.pull);
    await waitFor('the pseudo-terminal', () => existsSync(device));
    return device;
  }
  const site = await startTetraSite({ readsAtOnce: false }, (port) => ((cable.port = port), plugIn()));
  return { ...site, cable, plugIn, gateway: await site.startGateway() };
}

it('carries text, reports, a group message, a status and a position', async () => {
  const { ana, ben, radio, next, gateway, terminal } = await startOnSerialPort();
  const long = `Γειά € ${'Pier 4 is closed. '.repeat(10)}`.trim();

  const { messageId } = await ana.send({ to: RADIO, text: long, disposition: 'DELIVERY_AND_READ' });
  expect(await next('texts')).toMatchObject([{ text: `ana: ${long}` }]);
  expect(await ana.next('notification')).toMatchObject({ from: RADIO, messageId, disposition: 'DELIVERED' });
  radio.read();
  expect(await ana.next('notification')).toMatchObject({ from: RADIO, messageId, disposition: 'READ' });

  const [reference] = radio.sendText('@ben Gate é is open', { reportRequest: 3 })!;
  const answer = await ben.next('message');
  expect(answer).toMatchObject({ from: RADIO, text: 'Gate é is open' });
  answer.markRead();
  expect(await next('reports', 2)).toEqual([0, 2].map((status) => ({ reference, status })));

  await ana.send({ group: HARBOUR, text: 'All clear' });
  expect(await next('texts')).toMatchObject([{ text: 'ana: All clear', talkgroup: TALKGROUP }]);
  radio.sendText(long, { to: TALKGROUP });
  expect(await ana.next('message')).toMatchObject({ from: RADIO, group: HARBOUR, text: long });

  await ana.send({ group: HARBOUR, status: 0x8003 });
  expect(await next('statuses')).toEqual([{ status: 0x8003, talkgroup: TALKGROUP }]);
  radio.sendStatus(0x8004);
  expect(await ana.next('message')).toMatchObject({ from: RADIO, status: { id: 0x8004 } });

  radio.sendPosition({ latitude: -33.45, longitude: -70.66 });
  const position = { latitude: expect.closeTo(-33.45, 4), longitude: expect.closeTo(-70.66, 4) };
  expect(await ana.next('message')).toMatchObject({ from: RADIO, position });

  gateway.child.kill('SIGTERM');
  expect([(await gateway.ended).code, terminal.isRouted]).toEqual([0, false]);
});

it('delivers what waited while the cable was pulled and the terminal restarted', async () => {
  const { ana, cable, plugIn, terminal, next, gateway } = await startOnSerialPort();
  await cable.pull();
  await gateway.prints('cannot open');
  terminal.restart();
  await ana.send({ to: RADIO, text: 'One' });
  await ana.send({ to: RADIO, text: 'Two', disposition: 'DELIVERY' });
  await plugIn();
  expect(await next('texts', 2)).toMatchObject([{ text: 'ana: One' }, { text: 'ana: Two' }]);
  expect(await ana.next('notification')).toMatchObject({ disposition: 'DELIVERED' });
});
