/** The page in Chromium, with a self-hosted inspector that is nothing but the package's browser receiver. */
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, it } from '@jest/globals';
import { chromium } from 'playwright-core';
import { groupScene } from '../history/scene.js';
import { ADMIN_TOKEN, cleanUp, HARBOUR } from '../support/site.js';

const PACKAGE = readFileSync(new URL('../../node_modules/@statelyai/inspect/dist/index.mjs', import.meta.url), 'utf8');

/** Of all that the package imports, its receiver uses one function. */
const INSPECTOR = `<!doctype html><pre></pre><script type="module">
  const toObserver = (next) => ({ next });
  ${PACKAGE.replace(/^(import|export) .*$/gm, '')}
  createBrowserReceiver().subscribe(({ sessionId, snapshot }) => {
    if (snapshot) document.querySelector('pre').append(sessionId + ' ' + JSON.stringify(snapshot.value) + '\\n');
  });
</script>`;

it('hands a live message, and then an exported file, to the inspector, and contacts it only when asked', async () => {
  const asked: string[] = [];
  const inspector = createServer(({ url, headers }, response) => {
    asked.push(JSON.stringify([url, headers]));
    response.setHeader('content-type', 'text/html').end(INSPECTOR);
  });
  await once(inspector.listen(0, '127.0.0.1'), 'listening');
  cleanUp(() => inspector.close());
  const stately = `http://127.0.0.1:${(inspector.address() as AddressInfo).port}/inspect`;
  const { site, ana, cy, ids, key, exported, file } = await groupScene({ inspector: { stately } });
  writeFileSync(file('saved'), await exported(ids));

  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });
  cleanUp(() => browser.close());
  const page = await browser.newPage();
  const connect = () => page.getByRole('button', { name: 'Connect' }).click();
  const frame = page.frameLocator('iframe');
  await page.goto(`${site.url}/inspector/stately#message=${key}`);

  await page.getByLabel('Admin token').fill('wrong');
  await connect();
  await page.getByText('That is not the admin token.').waitFor();
  await page.getByLabel('Admin token').fill(ADMIN_TOKEN);
  await page.getByLabel('Message ID').fill('<b>x');
  await connect();
  await page.getByText('No message matches <b>x.').waitFor();
  expect(asked).toEqual([]);

  await page.getByLabel('Message ID').fill(ids.messageId.slice(0, 8));
  await connect();
  await frame.getByText('dispositionAggregation "collecting"').waitFor();
  await cy.notify(ids, 'DELIVERED', { to: ana.id, group: HARBOUR });
  await frame.getByText('dispositionAggregation "sent"').waitFor();

  await page.getByLabel('exported file').setInputFiles(file('saved'));
  await page.getByLabel('Machine').selectOption('dispositionAggregation');
  await connect();
  await page.getByText('2 events passed on. The stream has closed: the export ends here.').waitFor();
  await frame.getByText('"collecting"').waitFor();
  expect(await frame.locator('pre').textContent()).toBe(
    'dispositionAggregation "idle"\ndispositionAggregation "collecting"\n',
  );
  expect(asked.join()).not.toMatch(new RegExp(`${ADMIN_TOKEN}|referer`));
});
