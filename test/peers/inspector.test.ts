/** The inspector in Chromium: getting in, searching, refusals, and what it says when things go wrong. */
import { describe, expect, it } from '@jest/globals';
import { freshIds } from '../support/octets.js';
import { ADMIN_TOKEN, HARBOUR, startHarbour, startSite } from '../support/site.js';
import { addressOf, inspect, isLit, newPage, region, rowsOf, shows } from './inspectorTools.js';

const short = ({ messageId }: { messageId: string }) => messageId.slice(0, 8);

describe('signing in', () => {
  it('answers 401 with a small form, under a policy that allows no other source', async () => {
    const site = await startSite({});
    const response = await fetch(`${site.url}/inspector`);
    const body = await response.text();
    expect([response.status, body.length < 10_000, body.includes('mcdata.example')]).toEqual([401, true, false]);
    const policy = response.headers.get('content-security-policy');
    expect(policy).toMatch(/^default-src 'none'; script-src( 'sha256-[^']+')+; style-src( 'sha256-[^']+')+;/);
    const chart = (name: string) =>
      fetch(`${site.url}/inspector/charts/${name}`, { headers: { authorization: `Bearer ${ADMIN_TOKEN}` } });
    expect((await chart('sdsRelay')).status).toBe(200);
    expect((await chart('constructor')).status).toBe(404);
  });

  it('takes the token out of the address, and keeps it for the tab until Sign out', async () => {
    const adminToken = 'a+b&c=d/e-token-for-tests';
    const site = await startSite({ http: { adminToken } });
    const page = await newPage(site.url);
    await page.goto(`${site.url}/inspector#token=${adminToken}`);
    await page.getByText('Nobody is away').waitFor();
    expect(page.url()).toBe(`${site.url}/inspector#/overview`);
    expect(await page.evaluate(`sessionStorage.getItem('mcdata.adminToken')`)).toBe(adminToken);
    await page.reload();
    await page.getByText('Nobody is away').waitFor();
    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.getByLabel('Admin token').waitFor();
    expect(await page.evaluate('sessionStorage.length')).toBe(0);
  });

  it('refuses a wrong token at the form, and then opens the view that the address named', async () => {
    const site = await startSite({});
    const page = await newPage(site.url);
    await page.goto(`${site.url}/inspector#/refusals`);
    await page.getByLabel('Admin token').fill('wrong ✓');
    await page.keyboard.press('Enter');
    await shows(page.getByRole('alert'), 'does not accept this token');
    await page.keyboard.type(`${ADMIN_TOKEN}\n`);
    await page.getByText('No refusals').waitFor();
  });
});

describe('finding a message', () => {
  it('finds by ID, user, group, state and time', async () => {
    const { site, ana, ben, cy } = await startHarbour();
    const [toBen, toGroup] = [freshIds(), freshIds()];
    await ana.sds(toBen, { to: ben.id });
    await ben.next();
    await ben.notify(toBen, 'DELIVERED', { to: ana.id });
    await ben.sds(toGroup, { group: HARBOUR });
    const page = await inspect(site);
    const rows = rowsOf(page, 'Messages');
    const minute = (fromNow: number) => new Date(Date.now() + fromNow * 60_000).toISOString().slice(0, 16);

    for (const [label, value, found] of [
      ['Message or Conversation ID', short(toBen), [toBen]],
      ['Message or Conversation ID', toGroup.conversationId, [toGroup]],
      ['Group', 'harbour', [toGroup]],
      ['State', 'settled', [toBen]],
      ['From (UTC)', minute(5), []],
      ['To (UTC)', minute(-5), []],
      ['User', cy.id, [toGroup]],
    ] as const) {
      await page.getByRole('button', { name: 'Clear' }).click();
      await shows(rows, short(toGroup), short(toBen));
      await page.getByLabel(label, { exact: true }).fill(value);
      await page.getByRole('button', { name: 'Search' }).click();
      await shows(rows, ...found.map(short));
      if (found.length === 0) await page.getByText('No message matches').waitFor();
    }

    await page.getByLabel('From (UTC)').fill(minute(-5));
    await page.getByLabel('To (UTC)').fill(minute(0));
    await page.getByRole('button', { name: 'Search' }).click();
    await page.reload();
    await page.getByRole('link', { name: short(toGroup) }).click();
    await shows(rowsOf(page, 'Recipients'), cy.id);
  });

  it('shows new messages by itself, in pages', async () => {
    const { site, ana, ben } = await startHarbour();
    const page = await inspect(site);
    await page.getByText('No messages yet').waitFor();
    const sent = Array.from({ length: 52 }, freshIds);
    for (const ids of sent) await ana.sds(ids, { to: ben.id });
    const newestFirst = sent.toReversed().map(short);
    await shows(rowsOf(page, 'Messages'), ...newestFirst.slice(0, 50));
    await page.getByRole('link', { name: 'Older' }).click();
    await shows(rowsOf(page, 'Messages'), ...newestFirst.slice(50));
    await page.getByRole('link', { name: 'Newer' }).click();
    await shows(rowsOf(page, 'Messages'), ...newestFirst.slice(0, 50));
  });
});

describe('refusals', () => {
  it('come live, with the check that failed, which opens its row on the chart', async () => {
    const { site, ana, ben } = await startHarbour({}, { 'sip:rail@mcdata.example': ['sip:ben@mcdata.example'] });
    const page = await inspect(site, '#/refusals');
    await page.getByText('No refusals').waitFor();
    await ana.sds(freshIds(), { group: 'sip:rail@mcdata.example' });
    await ben.sds(freshIds(), { group: 'sip:nowhere@mcdata.example' });
    await shows(
      rowsOf(page, 'Refusals'),
      /ben.*404 113 .*groupIsUnknown/,
      /ana.*403 116 .*isNotMember.*9\.2\.2\.4\.2 6c/,
    );
    await page.getByLabel('Filter').fill('ANA');
    await shows(rowsOf(page, 'Refusals'), 'isNotMember');
    await page.getByRole('button', { name: 'isNotMember' }).click();
    await shows(page.locator('dialog [data-state="sdsRelay.checkingGroup"] .mark + text'), '[isNotMember]');
    expect(await page.locator('dialog .mark').count()).toBe(1);
    await page.keyboard.press('Escape');
    await shows(page.locator(':focus'), /^isNotMember$/);
  });

  it('stand beside the message that they name', async () => {
    const { site, ana, ben, cy } = await startHarbour();
    const ids = freshIds();
    await ana.sds(ids, { to: ben.id });
    await cy.notify(freshIds(), 'READ', { to: ana.id });
    await cy.notify(ids, 'READ', { to: ana.id });
    const page = await inspect(site, addressOf(ids));
    await shows(rowsOf(page, 'Refused requests'), /cy@.*216 .*isNotRecipient/);
  });
});

describe('when things go wrong', () => {
  it('says that a message, or a view, is not there', async () => {
    const site = await startSite({});
    const page = await inspect(site, addressOf(freshIds()));
    await shows(page.locator('.warning'), 'No message has these IDs');
    await page.goto(`${site.url}/inspector#/messages?pages=x`);
    await shows(page.locator('.warning'), 'must be a whole number');
    await page.goto(`${site.url}/inspector#/nowhere`);
    await page.getByText('There is no such view').waitFor();
    await page.goto(`${site.url}/inspector#/export`);
    await page.getByText('No export is open').waitFor();
  });

  it('keeps the story while the server is away, goes on when it is back, and notices a new token', async () => {
    const { site, ana, ben } = await startHarbour();
    const ids = freshIds();
    await ana.sds(ids, { to: ben.id });
    const page = await inspect(site, addressOf(ids));
    await isLit(page, 'sdsRelay.accepted.remembered.awaitingDispositions');
    await site.stop();
    await shows(page.locator('.warning'), /cannot be reached.*trying again/);
    await shows(rowsOf(page, 'Recipients'), 'no notification yet');

    const listen = new URL(site.url).host;
    const users = [ana, ben].map(({ id, contact }) => ({ id, contact }));
    const again = await startSite({ users, http: { listen } }, {}, site.folder);
    ben.server = again.hop;
    await ben.notify(ids, 'DELIVERED', { to: ana.id });
    await shows(region(page, 'Recipients'), 'reported DELIVERED');
    await shows(page.locator('.warning'));

    await again.stop();
    await startSite({ http: { listen, adminToken: 'another-token-for-tests' } }, {}, site.folder);
    await page.getByRole('button', { name: 'Sign in again' }).click();
    await page.getByLabel('Admin token').waitFor();
  });
});
