/** Alerts and aliases on two nodes of one PostgreSQL database, across `kill -9`, and in a browser. */
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { affiliate, allSent } from '../e2e/affiliationTools.js';
import {
  activate,
  aliasesNotified,
  cancel,
  locationAt,
  noticesTo,
  raise,
  textOf,
  watchAliases,
} from '../e2e/serviceTools.js';
import { harbourProcess } from '../support/harbourProcess.js';
import { freshIds } from '../support/octets.js';
import { startPostgres, type Postgres } from '../support/postgres.js';
import { HARBOUR, harbourCrew, idOf, startHarbour, startSite } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { inspect, region, rowsOf, shows } from './inspectorTools.js';

const [ANA, BEN, CY, DUTY] = ['ana', 'ben', 'cy', 'duty'].map(idOf) as [string, string, string, string];
const aliases = [{ id: DUTY, users: [ANA, BEN], takeOver: true }];
const AWAY = { status: 480, headers: [['Retry-After', '3600'] as const] };

let postgres: Postgres;
beforeAll(async () => void (postgres = await startPostgres()));
afterAll(() => postgres.close());

it('gives an alias to one of two who ask at different nodes, and an alert to a member who returns at another', async () => {
  const store = await postgres.createDatabase();
  const { ana, ben, cy, input, groups } = await harbourCrew({ store, aliases });
  const [a, b] = [await startSite(input, groups), await startSite(input, groups)];
  [ana.server, ben.server, cy.server] = [a.hop, b.hop, b.hop];
  await watchAliases(cy, DUTY, 'fa-user-status-determination');
  await Promise.all([ana, ben].map((peer) => activate(peer, [DUTY], { takeOver: true })));
  await allSent(a);
  await aliasesNotified(cy, [`${DUTY} activated`]);

  ben.answer = () => AWAY;
  await raise(ana);
  await waitFor('the absence', async () => (await a.node.context.store.queueLoad(1)).away > 0);
  ben.answer = () => ({ status: 200 });
  await ben.sds(freshIds(), { to: CY });
  await allSent(a);
  expect((await cancel(cy, { of: ANA })).status).toBe(200);
  await allSent(a);
  expect(noticesTo(ben).map(({ info }) => info.alert)).toEqual([true, true, true, false]);
});

it('keeps an alert and an alias through kill -9', async () => {
  const { ana, ben, cy, start } = await harbourProcess({ aliases, users: [{ id: CY, groups: [] }] });
  const first = await start();
  ben.answer = () => ({ status: 480 });
  await activate(ben, [DUTY]);
  expect((await raise(ana, { location: locationAt(7) })).status).toBe(200);
  await first.kill();
  await ben.restart();
  ben.inbox.length = 0;
  ben.answer = () => ({ status: 200 });
  await start();
  await affiliate(cy, [HARBOUR]);
  for (const member of [ben, cy]) expect(textOf(await member.next(), 'location')).toBe(locationAt(7));
  expect((await cy.sds(freshIds(), { to: DUTY })).status).toBe(300);
});

it("shows a standing alert first in the inspector's overview, with who has been reached", async () => {
  const { site, ana, ben } = await startHarbour();
  ben.answer = () => AWAY;
  await raise(ana);
  const page = await inspect(site, '#/overview');
  await shows(rowsOf(page, 'Standing alerts').locator('td'), ANA, HARBOUR, /\d/, CY, BEN, /^$/);
  expect(await page.getByRole('region').first().getAttribute('aria-label')).toBe('Standing alerts');
  await region(page, 'Standing alerts').getByRole('link').click();
  await shows(page.getByRole('heading', { level: 1 }), 'Emergency alert from');
});
