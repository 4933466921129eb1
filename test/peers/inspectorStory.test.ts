/** The inspector in Chromium: one message. */
import { readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import type { Page } from 'playwright-core';
import { groupScene, recordedUnderOldNames } from '../history/scene.js';
import { freshIds } from '../support/octets.js';
import { serve, writeConfig } from '../support/process.js';
import {
  cleanUp,
  HARBOUR,
  settingsFor,
  startHarbour,
  startPeer,
  startSite,
  tempFolder,
  writeGroups,
} from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { addressOf, inspect, isLit, region, rowsOf, shows } from './inspectorTools.js';

const caption = (page: Page) => region(page, 'History').locator('.caption');
const timer = (page: Page, name: string) => region(page, 'Timers').getByRole('listitem').filter({ hasText: name });

/** Four steps: the SDS, its 200, the notification, and its 200. */
async function confirmedSds() {
  const { site, ana, ben } = await startHarbour();
  const ids = freshIds();
  const hasSteps = (count: number) =>
    waitFor(`step ${count}`, async () => {
      const summary = await site.node.context.store.summary(`${ids.messageId}/${ids.conversationId}`);
      return summary?.seq === count;
    });
  await ana.sds(ids, { to: ben.id, data: 'The secret words' });
  await hasSteps(2);
  await ben.notify(ids, 'DELIVERED', { to: ana.id });
  await hasSteps(4);
  return { site, ids };
}

describe('one message', () => {
  it('is stepped through by the slider, the buttons and the ladder', async () => {
    const { site, ids } = await confirmedSds();
    const page = await inspect(site);
    await page.getByRole('link', { name: ids.messageId.slice(0, 8) }).click();
    await isLit(page, 'sdsRelay.accepted.remembered.settled');
    await shows(page.locator('.party'), 'ana', 'Server', 'ben');
    await shows(page.locator('.arrow.rightward'), 'SDS', 'SDS', '202', '200');
    await shows(page.locator('.arrow.leftward'), '202', '200', 'DELIVERED', 'DELIVERED');

    await page.getByRole('slider').fill('1');
    await isLit(page, 'sdsRelay.accepted.delivering');
    await shows(rowsOf(page, 'Recipients'), 'sent, no answer yet');
    await shows(region(page, 'Timers'), 'No timer runs');
    expect(await page.locator('svg .lit').count()).toBe(1);

    await page.getByRole('button', { name: 'Next step' }).click();
    await isLit(page, 'sdsRelay.accepted.remembered.awaitingDispositions');
    await shows(timer(page, 'retention'), 'in 7 d 0 h');
    await page.reload();
    await shows(caption(page), /Step 2 of 4.*reaches sip:ben/);

    await page.getByRole('link', { name: 'Step 3:' }).click();
    await shows(rowsOf(page, 'Recipients'), 'reported DELIVERED');
    await page.getByRole('button', { name: 'Live' }).click();
    await shows(caption(page), 'Step 4 of 4');
    expect(await page.content()).not.toContain('secret words');
    expect(await page.getByRole('link', { name: 'Stately' }).count()).toBe(0);
  });

  it('shows TDC1 count down and expire, and why a unit never confirmed', async () => {
    const { site, ana, ben, cy } = await startHarbour({ timers: { TDC1: '10s' } });
    cy.answer = () => ({ status: 480 });
    const ids = freshIds();
    await ana.sds(ids, { group: HARBOUR });
    const page = await inspect(site, addressOf(ids));
    await isLit(page, 'deliveryRetry.queued');
    await ben.notify(ids, 'DELIVERED', { to: ana.id, group: HARBOUR });
    await isLit(page, 'dispositionAggregation.collecting');
    const secondsLeft = async () => parseFloat((await timer(page, 'TDC1').getByRole('timer').innerText()).slice(3));
    const first = await secondsLeft();
    expect(first).toBeLessThanOrEqual(10);
    await waitFor('the countdown', async () => (await secondsLeft()) < first);

    await isLit(page, 'dispositionAggregation.sent');
    await shows(timer(page, 'TDC1'));
    await page.locator('.rung', { hasText: /TDC1 expires.*aggregate of 1/ }).waitFor();
    await shows(
      rowsOf(page, 'Recipients'),
      /cy@.*retrying.*480.*waits until .*in \d/,
      /ben@.*done.*reported DELIVERED/,
    );

    await page.getByRole('link', { name: cy.id, exact: true }).click();
    await shows(page.locator('.party'), 'ana', 'Server', 'cy');
    await page.getByLabel('Find a recipient').fill('dee');
    await page.keyboard.press('Enter');
    await shows(region(page, 'Recipients'), 'dee is not a recipient: not an affiliated member');
  });

  it('works by keyboard alone', async () => {
    const { site, ids } = await confirmedSds();
    const page = await inspect(site);
    const tabTo = async (selector: string) => {
      for (let presses = 0; !(await page.locator(`${selector}:focus`).count()); presses++) {
        expect(presses).toBeLessThan(40);
        await page.keyboard.press('Tab');
      }
    };
    await page.keyboard.press('/');
    await page.keyboard.type(`${ids.conversationId}\n`);
    await page.waitForURL(`**?id=${ids.conversationId}`);
    await shows(rowsOf(page, 'Messages'), 'settled');
    await tabTo('td a');
    await page.keyboard.press('Enter');
    await shows(caption(page), 'Step 4 of 4');
    await page.keyboard.press('ArrowLeft');
    await page.keyboard.press('ArrowLeft');
    await isLit(page, 'sdsRelay.accepted.remembered.awaitingDispositions');
    await tabTo('[type=range]');
    await page.keyboard.press('Home');
    await isLit(page, 'sdsRelay.accepted.delivering');
    expect(await page.getByRole('slider').getAttribute('aria-valuetext')).toMatch(/^Step 1 of 4: SDS from/);

    await tabTo('td a');
    await page.keyboard.press('l');
    await shows(page.locator('tr:has(:focus)'), 'reported DELIVERED');
    await tabTo('[aria-label="Enlarge sdsRelay"]');
    await page.keyboard.press('Enter');
    await shows(page.locator('dialog .lit'), 'settled');
  });

  it('shows markup in an ID or a text as text', async () => {
    const markup = '<img/src=x><b>bold</b>';
    const id = "sip:&lt;i&gt;o'hara&amp;@mcdata.example";
    const odd = await startPeer(id);
    odd.answer = () => ({ status: 603, headers: [['Warning', `399 odd "${markup}"`]] });
    const { site, ana } = await startHarbour({ users: [{ id, contact: odd.contact }] });
    const ids = freshIds();
    await ana.sds(ids, { to: id.replaceAll('&', '&amp;') });
    await ana.sds(freshIds(), { group: `sip:${markup.replaceAll('<', '&lt;')}@mcdata.example` });
    const page = await inspect(site);
    const showsAsText = async (...texts: string[]) => {
      for (const text of texts) await shows(page.locator('main'), text);
      expect(await page.locator('main :is(img, b, i)').count()).toBe(0);
    };
    await showsAsText(id);
    await page.goto(`${site.url}/inspector${addressOf(ids)}`);
    await showsAsText(id, markup);
    await page.goto(`${site.url}/inspector${addressOf(ids)}?user=${encodeURIComponent(markup)}`);
    await showsAsText(`${markup} is not a recipient`);
    await page.getByRole('link', { name: 'Refusals' }).click();
    await showsAsText(`sip:${markup}@mcdata.example`);
  });

  it("is told as it was recorded where today's machines differ, and says so", async () => {
    const scene = await groupScene();
    const buffer = recordedUnderOldNames(await scene.exported(scene.ids));
    const page = await inspect(scene.site);
    const choosing = page.waitForEvent('filechooser');
    await page.getByRole('button', { name: 'Open an export' }).click();
    await (await choosing).setFiles({ name: 'old.mcdata', mimeType: 'application/octet-stream', buffer });
    await shows(
      page.locator('.warning'),
      /differ from the record at step 4.*Recorded: .*gathering.*Today: .*collecting/,
    );
    await shows(timer(page, 'TDC0'), 'TDC0');
    await shows(rowsOf(page, 'Recipients'), '480', 'DELIVERED');
    await isLit(page, 'sdsRelay.accepted.delivering');
  });

  it('is exported, and opened on a server that never had it', async () => {
    const { site, ids } = await confirmedSds();
    const first = await inspect(site, addressOf(ids));
    const [download] = await Promise.all([
      first.waitForEvent('download'),
      first.getByRole('button', { name: 'Export', exact: true }).click(),
    ]);
    const [name, buffer] = [download.suggestedFilename(), readFileSync(await download.path())];
    expect(name).toBe(`${ids.messageId}.mcdata`);

    const page = await inspect(await startSite({}));
    const open = async (octets: Buffer) => {
      const choosing = page.waitForEvent('filechooser');
      await page.getByRole('button', { name: 'Open an export' }).click();
      await (await choosing).setFiles({ name, mimeType: 'application/octet-stream', buffer: octets });
    };
    await open(buffer.subarray(0, -9));
    await shows(page.locator('.warning'), 'The export is damaged');
    await open(Buffer.from('Not an export'));
    await shows(page.locator('.warning'), 'This is not a file that "mcdata export" wrote');
    const dataTransfer = await page.evaluateHandle(`{
      const dragged = new DataTransfer();
      dragged.items.add(new File([new Uint8Array(64 * 2 ** 20 + 1)], 'large.mcdata'));
      dragged;
    }`);
    await page.dispatchEvent('main', 'drop', { dataTransfer });
    await shows(page.locator('.warning'), 'larger than 64 MiB');
    await open(buffer);
    await isLit(page, 'sdsRelay.accepted.remembered.settled');
    await page.getByRole('slider').fill('1');
    await isLit(page, 'sdsRelay.accepted.delivering');
  });

  it("leads to Stately's page when that is on", async () => {
    const { site, ana, ben } = await startHarbour({ inspector: { stately: 'http://127.0.0.1:9/' } });
    const ids = freshIds();
    await ana.sds(ids, { to: ben.id });
    const page = await inspect(site, addressOf(ids));
    await page.getByRole('link', { name: 'Open in Stately' }).click();
    await page.waitForURL(/\/inspector\/stately/);
    expect(await page.getByLabel('Message ID').inputValue()).toContain(ids.messageId);
  });

  it('keeps the page small for a group of 10,000, and finds any one of them', async () => {
    const partner = await startPeer('sip:unit-0@ims.example');
    const members = Array.from({ length: 10_001 }, (_, index) => `sip:unit-${index}@partner.example`);
    partner.answer = ({ info }) => ({ status: info.requestUri === members[7777] ? 404 : 200 });
    const partners = [{ domain: 'partner.example', nextHop: partner.contact }];
    const folder = tempFolder();
    writeGroups(folder, { [HARBOUR]: members });
    const site = await serve(writeConfig(folder, settingsFor({ partners, groups: { affiliation: 'all-members' } })));
    cleanUp(() => site.kill());
    Object.assign(partner, { server: site.hop, psi: 'sip:controlling@mcdata.example' });
    const ids = freshIds();
    await partner.sds(ids, { group: HARBOUR, user: members[0] });
    const page = await inspect(site, addressOf(ids));
    page.setDefaultTimeout(180_000);
    await page.getByRole('link', { name: '9,999 waiting' }).waitFor();
    await shows(rowsOf(page, 'Recipients').first(), /unit-7777@.*failed.*404/);
    expect(await page.locator('main *').count()).toBeLessThan(5000);

    const firstPage = await rowsOf(page, 'Recipients').allTextContents();
    await page.getByRole('link', { name: 'Next', exact: true }).click();
    await shows(region(page, 'Recipients').locator('.pager'), '101 to 200 of 10,000');
    const secondPage = await rowsOf(page, 'Recipients').allTextContents();
    expect([secondPage.length, secondPage.filter((row) => firstPage.includes(row))]).toEqual([100, []]);
    await page.getByRole('slider').fill('5000');
    await page.locator('[aria-current=step][aria-label^="Step 5000:"]').waitFor();
    await shows(page.locator('.ladder .rung').first(), /^4951/);
    await page.getByRole('button', { name: 'Previous step' }).click();
    await page.locator('[aria-current=step][aria-label^="Step 4999:"]').waitFor();
    await page.getByRole('link', { name: /^5,0\d\d sending/ }).waitFor();
    await page.getByRole('button', { name: 'Live' }).click();
    await page.getByRole('link', { name: '9,999 waiting' }).waitFor();
    await page.getByLabel('Find a recipient').fill('unit-9999@partner.example');
    await page.keyboard.press('Enter');
    await shows(rowsOf(page, 'Recipients'), /unit-9999@.*reached, no notification yet/);
  }, 300_000);
});
