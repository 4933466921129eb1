import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { expect, it } from '@jest/globals';
import { HARBOUR, idOf, tempFolder } from '../support/site.js';
import { ANA, BEN, CY, fileWith, launch, startStation } from './tools.js';

const DUTY = idOf('duty');
const aliases = [{ id: DUTY, users: [ANA, BEN], takeOver: true }];

it('follows the 300 with a text and a file, and hears when its alias is taken over', async () => {
  const station = await startStation({ aliases });
  const [ana, ben, cy] = await Promise.all([station.client('ana'), station.client('ben'), station.client('cy')]);
  await expect(cy.send({ toAlias: DUTY, text: 'Hi' })).rejects.toMatchObject({ warning: 145 });
  expect(await ben.activateAliases([DUTY])).toEqual({ activated: [DUTY], takeOverPossible: [] });
  expect(await cy.send({ toAlias: DUTY, text: 'Hi', disposition: 'DELIVERY' })).toMatchObject({ holder: BEN });
  expect(await ben.next('message')).toMatchObject({ calledAlias: DUTY, text: 'Hi' });
  expect(await cy.next('notification')).toMatchObject({ from: BEN });
  await ana.sendFile({ toAlias: DUTY, alias: DUTY, path: fileWith('Tides') });
  const offer = await ben.next('file');
  expect([offer.alias, readFileSync(await offer.download(tempFolder()), 'utf8')]).toEqual([undefined, 'Tides']);

  const lost = once(ben, 'aliases');
  expect((await ana.activateAliases([DUTY])).takeOverPossible).toEqual([DUTY]);
  await ana.activateAliases([DUTY], { takeOver: true });
  expect(await lost).toMatchObject([{ activated: [] }]);
  const { adHocGroup } = await ana.send({ toAll: [BEN, CY], alias: DUTY, status: 7 });
  expect(await cy.next('message')).toMatchObject({ group: adHocGroup, alias: DUTY, status: { id: 7 } });
  await ana.close();
  await expect(cy.send({ toAlias: DUTY, text: 'Hi' })).rejects.toMatchObject({ warning: 145 });
});

it('refuses an alert that its program does not listen for, so that its messages do not wait', async () => {
  const station = await startStation();
  const [ana, ben] = await Promise.all([station.client('ana'), station.client('ben')]);
  const receipt = once(ana, 'alertReceipt');
  await ana.alert({ group: HARBOUR });
  expect(await receipt).toEqual([{ group: HARBOUR, cancelled: false }]);
  expect((await ben.next('warning')).message).toContain('nothing listens for emergency alerts');
});

it("shows alerts, and a status in the group's words, on the command line", async () => {
  const list = [{ id: idOf('night'), members: [ANA, BEN], statuses: [{ id: 2, text: 'On scene' }] }];
  const { folder: cwd } = await startStation({ aliases, groups: { list } });
  const run = (line: string, ...more: string[]) => launch([...line.split(' '), ...more], { cwd });
  const ben = run('listen --as ben --alias duty --count 4');
  await ben.prints('Listening');
  for (const line of [
    ['alert --as ana --group night --position 48.8566,2.3522'],
    ['send --as ana --group night --position=-33.45,-70.66 --status', 'on scene'],
    ['send --as ana --to-alias duty Hi'],
    ['alert --as ana --group night --cancel'],
  ] as [string, ...string[]][]) {
    expect(await run(...line).ended).toMatchObject({ code: 0 });
  }
  expect((await ben.ended).stdout.replaceAll('@mcdata.example', '').trim().split('\n')).toEqual([
    'EMERGENCY: ana in night, at 48.85660 N, 2.35220 E',
    expect.stringMatching(/^ana to night: status 2 \(On scene\); at 33\.4500\d S, 70\.6600\d W$/),
    'ana to duty: Hi',
    'The alert of ana in night is cancelled by ana',
  ]);
});

it('ends `mcdata alert` while the same user runs `mcdata listen`', async () => {
  const { folder: cwd } = await startStation();
  await launch(['listen', '--as', 'ben'], { cwd }).prints('Listening');
  const alert = launch(['alert', '--as', 'ben', '--group', 'harbour'], { cwd });
  expect(await alert.ended).toMatchObject({ code: 0, stdout: 'The alert stands in harbour@mcdata.example.\n' });
});
