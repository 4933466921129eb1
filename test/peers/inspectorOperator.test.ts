/** An operator's day in Chromium. */
import { expect, it } from '@jest/globals';
import type { Page } from 'playwright-core';
import { AWAY_FOR_LONG, operatorScene } from '../http/operatorTools.js';
import { freshIds } from '../support/octets.js';
import { HARBOUR } from '../support/site.js';
import { addressOf, inspect, region, rowsOf, shows } from './inspectorTools.js';

const READ_TOKEN = 'read-token-for-tests';

const press = (within: Pick<Page, 'getByRole'>, name: string) =>
  within.getByRole('button', { name, exact: true }).click();

it('finds a failed message from the overview, sends it again after asking, and sees it arrive', async () => {
  const { site, ana, ben } = await operatorScene();
  const ids = freshIds();
  const page = await inspect(site, '#/overview');
  await ana.sds(freshIds(), { to: ben.id });
  await ben.next();
  ben.answer = () => ({ status: 404 });
  await ana.sds(ids, { to: ben.id });
  const { signalling, payload } = await ben.next();

  await region(page, 'Failures').getByRole('link', { name: '1 failed' }).click();
  await shows(
    page.getByRole('table', { name: 'Messages', exact: true }).locator('tbody tr'),
    `failed${ids.messageId.slice(0, 8)}`,
  );
  await page.getByRole('link', { name: ids.messageId.slice(0, 8) }).click();
  await shows(rowsOf(page, 'Recipients'), 'not reached: 404');
  ben.answer = () => ({ status: 200 });
  await press(page, 'Send again');
  await press(page.getByRole('dialog'), 'Go back');
  await press(page, 'Send again');
  expect(ben.inbox).toHaveLength(2);
  await press(page.getByRole('dialog'), 'Send again');

  expect(await ben.next()).toMatchObject({ signalling, payload });
  await ben.notify(ids, 'DELIVERED', { to: ana.id });
  await shows(rowsOf(page, 'Recipients'), 'donereported DELIVERED');
  await page.getByRole('link', { name: 'Overview' }).click();
  await region(page, 'Failures').getByRole('link', { name: '0 failed' }).waitFor();
  expect(ben.inbox).toHaveLength(3);
});

it('goes from a user who is away to what waits, and cancels it for that user alone', async () => {
  const { site, ana, ben, cy, until } = await operatorScene({ http: { readToken: READ_TOKEN } });
  const ids = freshIds();
  ben.answer = cy.answer = () => AWAY_FOR_LONG;
  await ana.sds(ids, { group: HARBOUR });
  await until(ids, ({ totals }) => totals.retrying === 2);

  const looking = await inspect(site, addressOf(ids), READ_TOKEN);
  await shows(rowsOf(looking, 'Recipients'), 'retrying', 'retrying');
  expect(await looking.getByRole('button', { name: /Try now|Cancel delivery/ }).count()).toBe(0);

  const page = await inspect(site, '#/overview');
  await page.getByRole('link', { name: '2 away' }).click();
  await shows(rowsOf(page, 'People'), ben.id, cy.id);
  await page.getByRole('link', { name: cy.id }).click();
  await page.getByRole('link', { name: ids.messageId.slice(0, 8) }).click();
  await press(page, 'Cancel delivery');
  await shows(page.getByRole('dialog'), `for ${cy.id}?The server gives up on 1 recipient`);
  await press(page.getByRole('dialog'), 'Cancel delivery');
  await shows(rowsOf(looking, 'Recipients'), 'cancelled by an operator', 'retrying');
});

it('has nothing off the screen in a window of 400 px', async () => {
  const { site, ana, ben, cy, until } = await operatorScene();
  const ids = freshIds();
  ben.answer = () => ({ status: 404 });
  cy.answer = () => AWAY_FOR_LONG;
  await ana.sds(ids, { group: HARBOUR });
  await ana.sds(freshIds(), { group: 'sip:nowhere@mcdata.example' });
  await until(ids, ({ totals }) => totals.failed + totals.retrying === 2);
  const page = await inspect(site);
  await page.setViewportSize({ width: 400, height: 800 });
  const tables = {
    '#/overview': 'Users away',
    '#/people': 'People',
    '#/groups': 'Groups',
    '#/refusals': 'Refusals',
    '#/messages': 'Messages',
    [addressOf(ids)]: 'Recipients',
  };
  for (const [address, table] of Object.entries(tables)) {
    await page.goto(`${site.url}/inspector${address}`);
    await rowsOf(page, table).first().waitFor();
    const outside = await page
      .locator('td, td *, a, button, input, select, .party')
      .evaluateAll((all) =>
        all.filter((each) => each.getBoundingClientRect().right > 400).map((each) => each.textContent),
      );
    expect([address, outside]).toEqual([address, []]);
  }
});
