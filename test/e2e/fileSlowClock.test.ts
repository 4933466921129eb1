import { expect, it } from '@jest/globals';
import { messageKey } from '../../src/procedures/keys.js';
import { fdSignalling, freshIds } from '../support/octets.js';
import { startHarbour } from '../support/site.js';
import { availableUntil, get, upload } from './fileTools.js';

const HALF_AN_HOUR = 1_800_000;

it('keeps a file for the half hour that a sender meant, whose clock is an hour slow', async () => {
  const { site, ana, ben } = await startHarbour();
  const [ids, url, before] = [freshIds(), await upload(site.url, 'ana'), Date.now()];
  const seconds = Math.floor(before / 1000) - 3600;
  const signalling = fdSignalling(ids, url, { metadata: availableUntil(seconds * 1000 + HALF_AN_HOUR) });
  signalling.writeUIntBE(seconds, 1, 5);
  const bodies = { info: { type: 'one-to-one-fd' }, list: [ben.id], signalling };
  expect((await ana.message(bodies, { service: 'fd' })).status).toBe(202);

  await ben.next();
  expect((await get(url, 'ben')).status).toBe(200);
  const { dueAt } = (await site.node.context.store.summary(messageKey(ids)))!;
  expect(dueAt).toBeGreaterThanOrEqual(before + HALF_AN_HOUR);
  expect(dueAt).toBeLessThanOrEqual(Date.now() + HALF_AN_HOUR);
});
