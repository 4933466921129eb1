/** Chromium for the inspector's tests. Each page fails its test on an outside request, a script error or a blocked one. */
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterAll, beforeAll, expect } from '@jest/globals';
import { chromium, type Browser, type Locator, type Page } from 'playwright-core';
import type { Ids } from '../support/octets.js';
import { ADMIN_TOKEN, cleanUp } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

const QUIET = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map((name) => `--disable-${name}`);

let browser: Browser;

beforeAll(async () => {
  const candidates = process.env.PATH!.split(delimiter).map((folder) => join(folder, 'chromium'));
  const executablePath = candidates.find((path) => existsSync(path));
  if (!executablePath) throw new Error('These tests need chromium on PATH');
  browser = await chromium.launch({ executablePath, args: ['--no-first-run', ...QUIET] });
});

afterAll(() => browser?.close());

export async function newPage(origin: string) {
  // Not UTC, so that a time read as local shows.
  const context = await browser.newContext({ viewport: { width: 1400, height: 900 }, timezoneId: 'Asia/Tokyo' });
  const faults: string[] = [];
  context.on('request', (request) => {
    if (new URL(request.url()).origin !== origin || request.url().includes(ADMIN_TOKEN)) faults.push(request.url());
  });
  context.on('weberror', (error) => faults.push(String(error.error())));
  context.on('console', (line) => /Content.Security.Policy/.test(line.text()) && faults.push(line.text()));
  cleanUp(async () => {
    await context.close();
    expect(faults).toEqual([]);
  });
  return context.newPage();
}

export const addressOf = ({ messageId, conversationId }: Ids) => `#/messages/${messageId}/${conversationId}`;

/** Signed in as by the address that the demo prints. */
export async function inspect({ url }: { url: string }, address = '#/messages', token = ADMIN_TOKEN) {
  const page = await newPage(url);
  await page.goto(`${url}/inspector#token=${token}`);
  await page.getByRole('heading', { name: 'Overview' }).waitFor();
  await page.goto(`${url}/inspector${address}`);
  if (address !== '#/overview') await page.getByRole('heading', { name: 'Overview' }).waitFor({ state: 'detached' });
  return page;
}

export const region = (page: Page, name: string) => page.getByRole('region', { name, exact: true });

export const rowsOf = (page: Page, name: string) => page.getByRole('table', { name }).locator('tbody tr');

/** Waits until the elements' texts are these, in order. A string must be contained. */
export async function shows(locator: Locator, ...wanted: (string | RegExp)[]) {
  const matchers = wanted.map((each) =>
    each instanceof RegExp ? expect.stringMatching(each) : expect.stringContaining(each),
  );
  let texts: string[] = [];
  await waitFor('the page', async () => {
    texts = await locator.allTextContents();
    return texts.length === wanted.length && matchers.every((matcher, index) => matcher.asymmetricMatch(texts[index]));
  }).catch(() => undefined);
  expect(texts).toEqual(matchers);
}

/** Waits until the chart of the state's machine lights it. */
export const isLit = (page: Page, state: string) => page.locator(`main svg .lit[data-state="${state}"]`).waitFor();
