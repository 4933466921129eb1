import { describe, expect, it } from '@jest/globals';
import { Gateway, said } from '../support/gateway.js';
import { ASKS, freshIds, notification } from '../support/octets.js';
import type { Peer } from '../support/peer.js';
import { HARBOUR, idOf, startHarbour, startPeer, tokenOf, writeGroups } from '../support/site.js';
import { pause, waitFor } from '../support/waitFor.js';
import { allSent, authorise, outcome } from './affiliationTools.js';
import { isAway, silence, textsOf, withBenOff } from './deliveryTools.js';
import { filesIn, get, offer, upload } from './fileTools.js';

const RADIO = idOf('radio-7');
const [UNDELIVERED, DELIVERED, READ] = ['0501', '0502', '0503'];
const heardBy = ({ inbox }: Peer) =>
  inbox.flatMap(({ signalling }) => signalling.map((each) => each.toString('hex', 0, 2)));
const answering = (peer: Peer, status: number) => void (peer.answer = () => ({ status }));

describe('a recipient who returns', () => {
  it('gets 1, 2, 3 in that order', async () => {
    const { site, ana, ben } = await startHarbour();
    answering(ben, 480);
    await ana.sds(freshIds(), { to: ben.id, data: '1' });
    await isAway(site, ben.id);
    await ana.sds(freshIds(), { to: ben.id, data: '2' });
    const taken: typeof ben.inbox = [];
    ben.answer = (message) => (taken.push(message), { status: 200 });
    await ana.sds(freshIds(), { to: ben.id, data: '3' });
    await allSent(site);
    expect(textsOf(taken)).toEqual(['1', '2', '3']);
  });

  it('gets the backlog on authorising again after five failed tries, with the next probe an hour away', async () => {
    const { site, ana, ben } = await withBenOff();
    ben.answer = () => ({ status: ben.inbox.length > 5 ? 200 : 480, headers: [['Retry-After', '3600']] });
    await ana.sds(freshIds(), { to: ben.id });
    while (ben.inbox.length <= 5) {
      const tries = ben.inbox.length;
      await isAway(site, ben.id);
      await authorise(ben, tokenOf('ben'));
      await waitFor('another try', () => ben.inbox.length > tries);
    }
    await allSent(site);
    expect([ben.inbox.length, ana.inbox]).toEqual([6, []]);
  });

  it('gets a last try at the deadline', async () => {
    const { site, ana, ben } = await startHarbour({ timers: { delivery: '1500ms' } });
    ben.answer = () => (ben.inbox.length > 1 ? { status: 200 } : { status: 480, headers: [['Retry-After', '3600']] });
    await ana.sds(freshIds(), { to: ben.id });
    await allSent(site);
    expect([ben.inbox.length, ana.inbox]).toEqual([2, []]);
  });

  it.each([477, 502, 504])('is tried again after %i', async (status) => {
    const { site, ana, ben } = await startHarbour();
    ben.answer = () => ({ status: ben.inbox.length > 1 ? 200 : status });
    await ana.sds(freshIds(), { to: ben.id });
    await allSent(site);
    expect([ben.inbox.length, ana.inbox]).toEqual([2, []]);
  });

  it('can report on a message that waited for longer than retention', async () => {
    const { site, ana, ben } = await withBenOff({ timers: { retention: '1s', delivery: '3d' } });
    const ids = freshIds();
    await ana.sds(ids, { to: ben.id });
    await pause(1200);
    ben.answer = async () => (await ben.notify(ids, 'DELIVERED', { to: ana.id }), { status: 200 });
    answering(ana, 480);
    await authorise(ben, tokenOf('ben'));
    await isAway(site, ana.id);
    await pause(1200);
    answering(ana, 200);
    ana.inbox.length = 0;
    await allSent(site);
    expect(heardBy(ana)).toEqual([DELIVERED]);
  });
});

describe('requests that a recipient keeps failing', () => {
  it.each([
    ['one that only times out', silence, ['bad']],
    ['two that only time out', silence, ['bad', 'bad']],
    ['two that get 500', () => ({ status: 500 }), ['bad', 'bad']],
  ])('do not hold up the rest while the recipient is heard from: %s', async (_, fail, bad) => {
    const { ana, ben } = await startHarbour({ sip: { t1: '5ms' } });
    const taken: typeof ben.inbox = [];
    ben.answer = (message) => (textsOf([message])[0] === 'bad' ? fail() : (taken.push(message), { status: 200 }));
    for (const data of [...bad, '1', '2', '3']) await ana.sds(freshIds(), { to: ben.id, data });
    const heardUntilServed = async () => (await authorise(ben, tokenOf('ben')), await pause(50), taken.length === 3);
    await waitFor('the other messages', heardUntilServed);
    expect(textsOf(taken)).toEqual(['1', '2', '3']);
  });
});

it('delays nobody for silent members behind the same core', async () => {
  const core = await startPeer('sip:core@ims.example');
  const silent = Array.from({ length: 60 }, (_, index) => idOf(`unit-${index}`));
  const users = [{ id: idOf('ben'), contact: undefined }, ...silent.map((id) => ({ id, groups: [HARBOUR] }))];
  // No try times out within the test, so nothing but an open window lets Ben's copy through.
  const sip = { core: core.contact, t1: '5s' };
  const { ana, ben, cy } = await startHarbour({ users, sip }, { [HARBOUR]: [idOf('ana'), ...silent] });
  core.answer = ({ request }) => (request.uri === ben.id ? { status: 200 } : silence());
  for (let count = 0; count < 70; count++) await ana.sds(freshIds(), { group: HARBOUR });
  await cy.sds(freshIds(), { to: ben.id });
  await waitFor("Ben's copy", () => core.inbox.some(({ request }) => request.uri === ben.id));
  expect([core.inbox.length <= silent.length + 1, ana.inbox]).toEqual([true, []]);
});

describe('a request is withdrawn', () => {
  it('when the recipient reports, though its 200 was lost', async () => {
    const { site, ana, ben } = await startHarbour();
    ben.answer = silence;
    const ids = freshIds();
    await ana.sds(ids, { to: ben.id });
    await ben.next();
    await ben.notify(ids, 'DELIVERED', { to: ana.id });
    await allSent(site);
    expect(heardBy(ana)).toEqual([DELIVERED]);
  });

  it('when the recipient reports on a copy that was delivered again', async () => {
    const { site, ana, ben } = await startHarbour({ timers: { TDP1: '50ms' } });
    ben.answer = () => (ben.inbox.length > 1 ? silence() : { status: 200 });
    const ids = freshIds();
    await ana.sds(ids, { to: ben.id });
    await ben.next();
    await ben.notify(ids, 'UNDELIVERED', { to: ana.id });
    await ben.next();
    await ben.notify(ids, 'DELIVERED', { to: ana.id });
    await allSent(site);
    expect(heardBy(ana)).toEqual([DELIVERED]);
  });

  it('when its file expires, and no notice follows', async () => {
    const { site, ana, ben } = await withBenOff({ timers: { TDC2: '300ms' } });
    expect((await offer(ana, freshIds(), await upload(site.url, 'ana'), { to: ben.id })).status).toBe(202);
    await waitFor('the file to go', () => filesIn(site.folder).length === 0);
    await authorise(ben, tokenOf('ben'));
    await allSent(site);
    expect(ben.inbox).toEqual([]);
  });

  it('from a member who is removed, who can neither download the file nor offer it on', async () => {
    const { site, ana, ben, cy } = await startHarbour({ dispositions: { aggregate: false } });
    ben.answer = () => ({ status: 480, headers: [['Retry-After', '3600']] });
    const url = await upload(site.url, 'ana');
    await ana.sds(freshIds(), { group: HARBOUR });
    await offer(ana, freshIds(), url, { group: HARBOUR });
    await isAway(site, ben.id);
    expect((await get(url, 'ben', {}, 'HEAD')).status).toBe(200);
    writeGroups(site.folder, { [HARBOUR]: [ana.id, cy.id] });
    await site.reload(site.settings);
    ben.inbox.length = 0;

    expect(outcome(await offer(ben, freshIds(), url, { to: cy.id }))).toBe('403/212');
    expect([(await get(url, 'ben')).status, (await get(url, 'cy')).status]).toEqual([403, 200]);
    await allSent(site);
    expect([ben.inbox, heardBy(ana), ana.inbox[0]!.info.callingUserId]).toEqual([[], [UNDELIVERED], ben.id]);
  });
});

describe('the sender', () => {
  it('hears UNDELIVERED from a client that says it once, and takes the next copy for a repeat', async () => {
    const { ana, ben } = await startHarbour({ timers: { TDP1: '50ms', retention: '1s' }, sip: { t1: '30ms' } });
    const ids = freshIds();
    ben.answer = async () => {
      if (ben.inbox.length === 1) await ben.notify(ids, 'UNDELIVERED', { to: ana.id });
      return { status: 200 };
    };
    await ana.sds(ids, { to: ben.id });
    expect((await ana.next()).signalling).toEqual([notification(ids, 'UNDELIVERED')]);
    expect(ben.inbox).toHaveLength(2);
  });

  it('hears the UNDELIVERED of a member who is removed while it is held back', async () => {
    const { site, ana, ben, cy } = await startHarbour({
      timers: { TDP1: '500ms' },
      dispositions: { aggregate: false },
    });
    const ids = freshIds();
    await ana.sds(ids, { group: HARBOUR });
    await allSent(site);
    expect((await ben.notify(ids, 'UNDELIVERED', { to: ana.id, group: HARBOUR })).status).toBe(200);
    writeGroups(site.folder, { [HARBOUR]: [ana.id, cy.id] });
    await site.reload(site.settings);
    expect((await ana.next()).info.callingUserId).toBe(ben.id);
    expect(heardBy(ana)).toEqual([UNDELIVERED]);
  });

  it('hears one DELIVERED and one READ from a client that repeats itself with fresh times', async () => {
    const { site, ana, ben } = await startHarbour();
    const ids = freshIds();
    await ana.sds(ids, { to: ben.id, asks: ASKS.DELIVERY_AND_READ });
    for (let second = 0; second < 17; second++) {
      const signalling = notification(ids, 'DELIVERED').fill(second, 6, 7);
      expect((await ben.message({ list: [ana.id], signalling })).status).toBe(202);
    }
    expect((await ben.notify(ids, 'READ', { to: ana.id })).status).toBe(202);
    await allSent(site);
    expect(heardBy(ana)).toEqual([DELIVERED, READ]);
  });

  it('is told of an SDS that was on the feed while the service was down for longer than retention', async () => {
    const timers = { gateway: '1500ms', retention: '1s' };
    const { site, ana, restart } = await startHarbour({ timers, users: [{ id: RADIO, home: 'iwf' }] });
    const ids = freshIds();
    await ana.sds(ids, { to: RADIO });
    await allSent(site);
    await site.stop();
    await pause(1600);
    await restart();
    expect(said((await ana.next()).signalling[0])).toContain(said(notification(ids, 'UNDELIVERED')));
  });

  it('gets 486 for a recipient for whom too many wait, and still 202 for a repeat', async () => {
    const { site, ana, ben, cy } = await withBenOff({ limits: { waitingPerRecipient: 2 } });
    const first = freshIds();
    for (const ids of [first, freshIds()]) await ana.sds(ids, { to: ben.id });
    await waitFor('Ben to be full', () => site.node.context.engine.isFull(ben.id));
    const full = { status: 486, warning: expect.stringContaining('wait for this recipient') };
    expect(await cy.sds(freshIds(), { to: ben.id })).toMatchObject(full);
    expect(await offer(cy, freshIds(), await upload(site.url, 'cy'), { to: ben.id })).toMatchObject(full);
    expect((await ana.sds(first, { to: ben.id })).status).toBe(202);
  });

  it('is held to limits.sendsPerMinute, as a radio is, but not in repeats or notifications', async () => {
    const { site, ana, ben } = await startHarbour({
      limits: { sendsPerMinute: 2 },
      users: [{ id: RADIO, home: 'iwf' }],
    });
    const [first, bens] = [freshIds(), freshIds()];
    expect((await ana.sds(first, { to: ben.id })).status).toBe(202);
    expect((await offer(ana, freshIds(), await upload(site.url, 'ana'), { to: ben.id })).status).toBe(202);
    const { status, response } = await ana.sds(freshIds(), { group: HARBOUR });
    expect([status, response.headers.get('retry-after')]).toEqual([486, expect.stringMatching(/^([12]\d|30)$/)]);
    expect((await ana.sds(first, { to: ben.id })).status).toBe(202);
    expect((await ben.sds(bens, { to: ana.id })).status).toBe(202);
    expect((await ana.notify(bens, 'DELIVERED', { to: ben.id })).status).toBe(202);

    const send = () => new Gateway(site.url).send({ from: RADIO, to: ben.id, text: 'Hi' });
    const answers = [await send(), await send(), await send()];
    expect(answers.map((each) => [each.status, each.headers.has('retry-after')])).toEqual([
      [202, false],
      [202, false],
      [429, true],
    ]);
  });
});
