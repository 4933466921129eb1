/** Several gateways on one server, each through the gateway API alone. */
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { GatewayApi, GatewayRefused } from '../../src/index.js';
import { parseSettings } from '../../src/settings/load.js';
import { Gateway, said } from '../support/gateway.js';
import { ASKS, freshIds, notification } from '../support/octets.js';
import { ADMIN_TOKEN, HARBOUR, idOf, settingsFor, startHarbour, tokenOf } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

const OLD = 'sip:radio-7@lmr.example';
const radio = (n: number) => `sip:${n}@tetra.example`;
const entry = (name: string, from: number, more = {}) => ({
  ...{ name, token: tokenOf(name), radios: { ids: 'sip:{n}@tetra.example', from, to: from + 999 } },
  ...more,
});
const GATEWAYS = [
  entry('north', 1000, { talkgroups: { 9001: HARBOUR } }),
  entry('south', 2000, { talkgroups: { 5: HARBOUR } }),
];

async function start() {
  const input = { users: [{ id: OLD, home: 'iwf' }], iwf: { gateways: GATEWAYS } };
  const members = [idOf('ana'), ...[1001, 1002, 1003, 2001, 2002].map(radio)];
  const harbour = await startHarbour(input, { [HARBOUR]: members });
  const { url } = harbour.site;
  const [north, south] = ['north', 'south'].map((name) => new Gateway(url, tokenOf(name))) as [Gateway, Gateway];
  return { ...harbour, north, south, old: new Gateway(url) };
}

const holding = (gateway: Gateway, count: number) =>
  waitFor(`${count} events`, async () => {
    const events = await gateway.peek();
    return events.length === count && events;
  });

describe('several gateways', () => {
  it('have a feed each: no cursor acknowledges or settles the events of another', async () => {
    const { ana, north, south, old } = await start();
    for (const to of [radio(1000), OLD, radio(2999)]) {
      await ana.sds(freshIds(), { to });
      await holding(to === OLD ? old : to === radio(1000) ? north : south, 1);
    }
    expect(await south.next()).toMatchObject({ cursor: 3, to: radio(2999) });
    await south.call('POST', '/events/settle', { cursor: 1 });
    expect(await north.peek()).toMatchObject([{ cursor: 1, to: radio(1000) }]);
    expect(await old.peek()).toMatchObject([{ cursor: 2, to: OLD }]);
    expect((await ana.sds(freshIds(), { to: radio(3000) })).status).toBe(202);
    expect(await south.peek()).toEqual([]);
  });

  it('act for their own radios alone', async () => {
    const { ana, north, old } = await start();
    const message = { to: ana.id, text: 'Hi' };
    expect((await north.send({ from: radio(1999), ...message })).status).toBe(202);
    expect((await ana.next()).info.callingUserId).toBe(radio(1999));
    for (const from of [radio(2000), OLD, 'sip:01000@tetra.example']) {
      expect((await north.send({ from, ...message })).body.detail).toBe(
        `${from} is not one of the radios of the gateway north`,
      );
      expect((await north.notify(from, freshIds(), 'READ')).status).toBe(403);
      expect((await north.affiliate(from, [])).status).toBe(403);
    }
    expect((await old.send({ from: radio(1000), ...message })).status).toBe(403);
  });

  it('refuse a cursor from before a restore, also once new events have passed it', async () => {
    const { ana, site, old, restart } = await start();
    const [data, backup] = [site.settings.store, join(site.folder, 'backup')];
    await site.stop();
    cpSync(data, backup, { recursive: true });
    const second = await restart();
    old.url = second.url;
    await ana.sds(freshIds(), { to: OLD });
    const { cursor } = await old.next();
    await second.stop();
    rmSync(data, { recursive: true });
    cpSync(backup, data, { recursive: true });

    const third = await restart(second);
    for (const text of ['one', 'two']) await ana.sds(freshIds(), { to: OLD, data: text });
    await waitFor('the events', async () => (await third.node.context.store.counts()).feed === 2);
    old.url = (await restart(third)).url;
    expect((await old.call('GET', `/events?after=${cursor}`)).body.detail).toBe(
      'event 1 has not been read yet; read again from 0',
    );
    expect((await old.ack(cursor)).status).toBe(409);
    expect(await old.peek()).toMatchObject([{ text: 'one' }, { text: 'two' }]);
    expect((await old.ack(cursor)).status).toBe(204);
  });

  it('pass over no waiting event of a radio that a reload has moved to them', async () => {
    const { ana, site, north, south } = await start();
    await ana.sds(freshIds(), { to: radio(1000) });
    await holding(north, 1);
    await ana.sds(freshIds(), { to: radio(2000) });
    const { cursor } = await south.next();
    const both = { ...entry('south', 0), radios: { ids: 'sip:{n}@tetra.example', from: 1000, to: 2999 } };
    await site.reload(parseSettings(settingsFor({ iwf: { gateways: [both] } }), site.folder));
    expect((await south.call('GET', `/events?after=${cursor}`)).status).toBe(409);
    expect(await south.peek()).toMatchObject([{ to: radio(1000) }]);
    expect((await north.call('GET', '/events')).status).toBe(401);
  });

  it('settle events one by one, and a failure is UNDELIVERED with its reason in the history', async () => {
    const { ana, site, north } = await start();
    const slow = freshIds();
    await ana.sds(slow, { to: radio(1001), asks: ASKS.NOTHING });
    await holding(north, 1);
    await ana.sds(freshIds(), { to: radio(1002) });
    const api = new GatewayApi({ url: site.url, token: north.token });
    const events = api.events({ acknowledge: false });
    const [first, second] = [(await events.next()).value, (await events.next()).value];
    await api.settle(second);
    await north.call('GET', `/events?after=${second.cursor}&acknowledge=false`);
    expect(await north.peek()).toMatchObject([slow]);
    for (let time = 0; time < 2; time++) await api.settle(first, 'the radio is switched off');
    expect(said((await ana.next()).signalling[0])).toBe(said(notification(slow, 'UNDELIVERED')));
    expect(await north.peek()).toEqual([]);
    const story = await fetch(`${site.url}/api/v1/messages/${slow.messageId}/${slow.conversationId}`, {
      headers: { authorization: `Bearer ${ADMIN_TOKEN}` },
    });
    expect(await story.text()).toContain(`cannot deliver the SDS for ${radio(1001)}: the radio is switched off`);
    await expect(api.send({ from: OLD, to: ana.id, text: 'Hi' })).rejects.toThrow(GatewayRefused);
  });

  it('get a group SDS once for each talkgroup, and never back', async () => {
    const { ana, site, north, south } = await start();
    const nothingIsOwed = () => waitFor('delivery', async () => (await site.node.context.store.counts()).outbox === 0);
    await ana.sds(freshIds(), { group: HARBOUR });
    await nothingIsOwed();
    expect(await north.peek()).toEqual([expect.not.objectContaining({ disposition: 'DELIVERY' })]);
    expect(await north.next()).toMatchObject({ group: HARBOUR, talkgroup: 9001 });
    expect(await south.next()).toMatchObject({ group: HARBOUR, talkgroup: 5 });
    const reports = (await ana.next()).signalling;
    expect(reports.map((octets) => octets[1])).toEqual([5, 5, 5, 5, 5]);

    await north.send({ from: radio(1002), group: HARBOUR, text: 'All clear' });
    await nothingIsOwed();
    expect(await south.peek()).toMatchObject([{ text: 'All clear', talkgroup: 5 }]);
    expect(await north.peek()).toEqual([]);
  });

  it('carry statuses and positions both ways', async () => {
    const { ana, north, south } = await start();
    const content = { status: 0x8004, position: { latitude: -33.45, longitude: -70.66 } };
    await north.send({ from: radio(1001), to: ana.id, ...content });
    expect((await ana.next()).payload.toString('hex')).toBe('0302' + '780003068004' + '78000705af92c5cdc0bd');
    await north.send({ from: radio(1001), to: radio(2001), ...content });
    expect(await south.next()).toMatchObject({
      status: 0x8004,
      position: { latitude: expect.closeTo(-33.45, 4), longitude: expect.closeTo(-70.66, 4) },
    });
    const offTheGlobe = await north.send({ from: radio(1001), to: ana.id, position: { latitude: 91, longitude: 0 } });
    expect(offTheGlobe.body.detail).toMatch(/^position.latitude: /);
  });

  it('show their health in the metrics', async () => {
    const { ana, site, north, south } = await start();
    await ana.sds(freshIds(), { to: radio(1001) });
    await holding(north, 1);
    await south.call('PUT', '/health', { link: 'down', detail: 'no cable', transfers: 3 });
    const metrics = await fetch(`${site.url}/metrics`, { headers: { authorization: `Bearer ${ADMIN_TOKEN}` } });
    expect((await metrics.text()).match(/^mcdata_gateway_(up|events|transfers).*/gm)).toEqual([
      'mcdata_gateway_up{gateway="north"} 1',
      'mcdata_gateway_up{gateway="south"} 0',
      'mcdata_gateway_up{gateway="iwf.token"} 0',
      'mcdata_gateway_events{gateway="north"} 1',
      'mcdata_gateway_events{gateway="south"} 0',
      'mcdata_gateway_events{gateway="iwf.token"} 0',
      'mcdata_gateway_transfers{gateway="south"} 3',
    ]);
  });
});

describe('the settings of gateways', () => {
  it.each([
    [[entry('a', 1000), entry('b', 1999)], 'iwf.gateways[1].radios[0] overlaps radios of the gateway a'],
    [[entry('a', 1000), entry('b', 5, { radios: radio(1500) })], 'overlaps radios of the gateway a'],
    [[entry('a', 1000), entry('a', 2000)], 'give each gateway its own name'],
    [[entry('a', 1000), entry('b', 2000, { token: tokenOf('a') })], 'give each its own token'],
    [[entry('a', 1, { radios: { ids: OLD, from: 1, to: 2 } })], 'ids needs {n}'],
    [[entry('a', 1, { radios: { ids: 'sip:{n}@x' } })], 'from is missing'],
    [[entry('a', 1, { talkgroups: { x: HARBOUR } })], "talkgroups.x must be a talkgroup's number"],
    [[entry('a', 1, { kind: 'mototrbo' })], 'address is missing'],
    [[entry('a', 1, { kind: 'mototrbo', address: '0.0.0.0' })], "address must be this computer's IPv4 address"],
    [[entry('a', 1, { talkgroup: {} })], 'did you mean talkgroups?'],
  ])('name the fault %#', (gateways, fault) => {
    expect(() => parseSettings(settingsFor({ iwf: { gateways } }), '/')).toThrow(fault);
  });
});
