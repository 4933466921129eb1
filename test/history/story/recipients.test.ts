/** Why did that unit never confirm? */
import { expect, it } from '@jest/globals';
import type { Story } from '../../../src/history/story/story.js';
import { stepText } from '../../../src/history/story/wording.js';
import { oneToOne } from '../../machines/facts.js';
import { Walk } from '../../machines/walk.js';
import { silence } from '../../e2e/deliveryTools.js';
import { get, offer, upload } from '../../e2e/fileTools.js';
import { Gateway } from '../../support/gateway.js';
import { ASKS, freshIds } from '../../support/octets.js';
import { HARBOUR } from '../../support/site.js';
import { standings, startScene } from '../scene.js';

const RADIO = 'sip:radio-7@lmr.example';

async function sceneOfOne(input = {}) {
  const scene = await startScene({ users: [{ id: RADIO, home: 'iwf' }], ...input });
  const ids = freshIds();
  /** Waits for these words, and gives the standing that goes with them. */
  const standingWhen = async (text: string) =>
    (await scene.until(ids, ({ recipients }: Story) => recipients[0]?.text === text)).recipients[0]!.standing;
  return { ...scene, ids, standingWhen };
}

it('it was reached, and has not read it', async () => {
  const { ana, ben, ids, standingWhen } = await sceneOfOne();
  await ana.sds(ids, { to: ben.id, asks: ASKS.DELIVERY_AND_READ });
  expect(await standingWhen('reached, no notification yet')).toBe('waiting');
  await ben.notify(ids, 'DELIVERED', { to: ana.id });
  expect(await standingWhen('reported DELIVERED, no READ yet')).toBe('waiting');
  await ben.notify(ids, 'READ', { to: ana.id });
  expect(await standingWhen('reported DELIVERED, then READ')).toBe('done');
});

it('it was never asked', async () => {
  const { ana, ben, ids, standingWhen } = await sceneOfOne();
  await ana.sds(ids, { to: ben.id, asks: ASKS.NOTHING });
  expect(await standingWhen('reached; the sender asked for no notification')).toBe('done');
});

it('it refused the request', async () => {
  const { ana, ben, ids, standingWhen } = await sceneOfOne();
  ben.answer = () => ({ status: 403 });
  await ana.sds(ids, { to: ben.id });
  expect(await standingWhen('not reached: 403 (Forbidden) after 1 try, given up')).toBe('failed');
});

it('it answered UNDELIVERED, and TDP1 runs', async () => {
  const { ana, ben, ids, standingWhen } = await sceneOfOne();
  await ana.sds(ids, { to: ben.id });
  await standingWhen('reached, no notification yet');
  await ben.notify(ids, 'UNDELIVERED', { to: ana.id });
  expect(await standingWhen('reported UNDELIVERED')).toBe('retrying');
});

it('it did, but the sender could not be told', async () => {
  const { ana, ben, ids, standingWhen } = await sceneOfOne();
  await ana.sds(ids, { to: ben.id, asks: ASKS.DELIVERY_AND_READ });
  ana.answer = () => ({ status: 480 });
  await ben.notify(ids, 'DELIVERED_AND_READ', { to: ana.id });
  const words = 'reported DELIVERED_AND_READ; the sender';
  expect(await standingWhen(`${words} has not been told yet: 480 (Temporarily Unavailable)`)).toBe('done');
  ana.answer = () => ({ status: 403 });
  expect(await standingWhen(`${words} was never told: 403 (Forbidden)`)).toBe('done');
});

it("a report that is held for a recipient is told in words, and not by its event's name", () => {
  for (const type of ['report.held', 'report.released']) {
    const walk = new Walk();
    walk.tell('sdsRelay', oneToOne());
    expect(stepText(walk.record, walk.tell('sdsRelay', { type }))).toMatch(/^a report .* for a recipient/);
  }
});

it('it was silent, and the ladder draws no answer from it', async () => {
  const { ana, ben, ids, until } = await sceneOfOne({ sip: { t1: '10ms' } });
  ben.answer = silence;
  await ana.sds(ids, { to: ben.id });
  const { steps } = await until(ids, ({ recipients }) => recipients[0]!.status === 408);
  expect(steps[1]).toMatchObject({ text: expect.stringContaining(`to ${ben.id} gets no answer`), arrows: [] });
});

it('it is a radio, and the gateway has yet to take the SDS, or to report', async () => {
  const { site, ana, ids, standingWhen, until } = await sceneOfOne();
  const gateway = new Gateway(site.url);
  await ana.sds(ids, { to: RADIO });
  expect(await standingWhen("on the gateway's feed, not taken yet")).toBe('sending');
  await gateway.next();
  expect(await standingWhen('taken by the gateway, no notification yet')).toBe('waiting');
  await gateway.notify(RADIO, ids, 'DELIVERED');
  expect(await standingWhen('reported DELIVERED')).toBe('done');

  const { steps } = await until(ids, ({ summary }) => summary.state.endsWith('settled'));
  const senders = steps.flatMap(({ arrows }) =>
    arrows.filter(({ isAnswer }) => !isAnswer).map(({ from }) => from.role),
  );
  expect(senders.filter((role) => role !== 'server')).toEqual(['sender', 'gateway', 'gateway', 'recipient']);
});

it.each([
  [{ timers: { gateway: '20ms' } }, 'the gateway did not take it'],
  [{ iwf: { maxText: 1 } }, 'the text is too long for the radio system'],
])('it is a radio, and never got it (%j)', async (input, why) => {
  const { ana, ids, story } = await sceneOfOne(input);
  await ana.sds(ids, { to: RADIO });
  await ana.next();
  expect(standings(await story(ids))).toEqual([[RADIO, 'failed', why]]);
});

it('it let the file expire', async () => {
  const { site, ana, ben, cy, ids, until } = await sceneOfOne({ timers: { TDC2: '2s' } });
  const url = await upload(site.url, 'ana');
  await offer(ana, ids, url, { group: HARBOUR });
  await get(url, 'ben');
  expect(standings(await until(ids, ({ totals }) => totals.failed))).toEqual([
    [cy.id, 'failed', 'reached, but the file expired before a download'],
    [ben.id, 'done', 'downloaded the file'],
  ]);
});
