/** What the server owes the proxies and partners beside it. */
import { describe, expect, it } from '@jest/globals';
import { parseSettings } from '../../src/settings/load.js';
import { dataPayload, freshIds, notification, sdsSignalling } from '../support/octets.js';
import { acceptContact, type Received } from '../support/peer.js';
import { harbourCrew, idOf, settingsFor, startHarbour, startPeer, startSite } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { affiliate, inDialog, requestsTo, subscribe } from './affiliationTools.js';

const [ANA, BEN] = [idOf('ana'), idOf('ben')];
const [PAT, YARD] = ['sip:pat@rail.example', 'sip:yard@rail.example'];

async function withPartner(input = {}, hopOf = (contact: string) => contact) {
  const rail = await startPeer('sip:controlling@rail.example');
  const harbour = await startHarbour({
    partners: [{ domain: 'rail.example', nextHop: hopOf(rail.contact) }],
    ...input,
  });
  rail.server = harbour.site.hop;
  return { ...harbour, rail };
}

describe('Privacy and Resource-Priority', () => {
  const asked = [
    ['Privacy', 'id'],
    ['Resource-Priority', 'mcpttp.5'],
    ['Resource-Priority', 'ets.0'],
  ] as const;
  const headers = [...acceptContact('sds'), ...asked];
  const carried = ({ request }: Received) => asked.slice(0, 2).map(([name]) => request.headers.get(name));

  it('go with a stored message, with its notification, and to a partner', async () => {
    const { site, ana, ben, rail, restart } = await withPartner();
    const ids = freshIds();
    const sds = { signalling: sdsSignalling(ids), payload: dataPayload('Hi') };
    ben.answer = () => ({ status: 480 });
    await ana.message({ info: { type: 'one-to-one-sds' }, list: [BEN], ...sds }, { headers });
    await ben.next();
    await site.stop();
    ben.answer = () => ({ status: 200 });
    await restart();
    const copy = await ben.next();
    await ben.message({ info: {}, list: [ANA], signalling: notification(ids, 'DELIVERED') }, { headers });
    await ana.message({ info: { type: 'group-sds', requestUri: YARD }, ...sds }, { headers });
    expect([copy, await ana.next(), await rail.next()].map(carried)).toEqual(Array(3).fill(['id', 'mcpttp.5, ets.0']));
  });
});

describe('routes', () => {
  it("keep a hop's user part and parameters", async () => {
    const hopOf = (contact: string) => `${contact.replace('sip:', 'sip:term@')};lr;orig`;
    const { ana, rail } = await withPartner({}, hopOf);
    await ana.sds(freshIds(), { to: PAT });
    expect((await rail.next()).request.headers.all('route')).toEqual([`<${hopOf(rail.contact)}>`]);
  });

  it.each(['sip:core.example;orig', 'sip:core.example;lr;transprot=tls'])('refuse the hop %s', (core) => {
    expect(() => parseSettings({ domain: 'a', sip: { core } }, '/')).toThrow('its parameters can be');
  });

  it('put a strict router in the Request-URI, and the target last', async () => {
    const { ana } = await startHarbour();
    await subscribe(ana, { 'Record-Route': '<sip:lr@old.example;x=1>, <sip:new.example;lr>' });
    const { uri, headers } = (await ana.next()).request;
    expect([uri, ...headers.list('route')]).toEqual([
      'sip:lr@old.example;x=1',
      '<sip:new.example;lr>',
      `<${ana.contact}>`,
    ]);
  });
});

describe("the far side's answer", () => {
  it('is passed back as a status that is true of our hop', async () => {
    const { ana, rail } = await withPartner();
    for (const [given, status] of [
      [401, 403],
      [407, 403],
      [302, 403],
      [405, 488],
      [408, 504],
      [503, 500],
    ] as const) {
      rail.answer = () => ({ status: given });
      expect(await ana.sds(freshIds(), { group: YARD })).toMatchObject({
        status,
        warning: `the next hop answered ${given}`,
      });
    }
  });

  it('is 504 when there is none', async () => {
    const { ana, rail } = await withPartner({ sip: { t1: '5ms' } });
    await rail.close();
    expect(await ana.sds(freshIds(), { group: YARD })).toMatchObject({ status: 504, warning: 'no answer' });
  });
});

describe('a controlling PSI that has changed', () => {
  it('is ours: a notification for an earlier message reaches its sender', async () => {
    const { ana, ben, input, groups } = await harbourCrew();
    const first = await startSite(input, groups);
    const ids = freshIds();
    ana.server = first.hop;
    await ana.sds(ids, { to: BEN });
    await ben.next();
    await first.stop();
    const changes = { psi: { controlling: idOf('cf') } };
    ben.server = (await startSite({ ...input, ...changes }, groups, first.folder)).hop;
    expect((await ben.notify(ids, 'DELIVERED', { to: ANA })).status).toBe(202);
    expect((await ana.next()).signalling).toEqual([notification(ids, 'DELIVERED')]);
  });

  it("is a partner's: the notification goes to the new one", async () => {
    const { site, ben, rail } = await withPartner();
    const ids = freshIds();
    const info = { type: 'one-to-one-sds', user: PAT, requestUri: BEN };
    await rail.message(
      { info, signalling: sdsSignalling(ids), payload: dataPayload('Hi') },
      { psi: idOf('terminating') },
    );
    const partners = [{ domain: 'rail.example', nextHop: rail.contact, controlling: 'sip:cf@rail.example' }];
    await site.reload(
      parseSettings(settingsFor({ partners, users: [{ id: BEN, contact: ben.contact }] }), site.folder),
    );
    expect((await ben.notify(ids, 'DELIVERED', { to: PAT })).status).toBe(200);
    expect((await rail.next()).request.uri).toBe('sip:cf@rail.example');
  });
});

describe("our user's affiliation at a partner", () => {
  it('is refreshed with SIP-If-Match when the partner shortens it, also after a restart', async () => {
    const { ana, rail, restart } = await withPartner();
    rail.answer = ({ request: { method } }) => ({
      status: 200,
      headers:
        method === 'PUBLISH'
          ? [
              ['Expires', '2'],
              ['SIP-ETag', 'short'],
            ]
          : [],
    });
    await affiliate(ana, [YARD]);
    await waitFor('the subscription', () => requestsTo(rail, 'SUBSCRIBE')[0]);
    await restart();
    const { headers } = (await waitFor('a refresh', () => requestsTo(rail, 'PUBLISH')[1])).request;
    expect(headers.get('sip-if-match')).toBe('short');
  });

  it.each(['terminated;reason=deactivated', 'active;expires=1'])('is subscribed to again after %s', async (state) => {
    const { ana, rail } = await withPartner();
    await affiliate(ana, [YARD]);
    const first = await waitFor('the subscription', () => requestsTo(rail, 'SUBSCRIBE')[0]);
    expect((await inDialog(first, 'NOTIFY', { 'Subscription-State': state })).status).toBe(200);
    const second = await waitFor('another subscription', () => requestsTo(rail, 'SUBSCRIBE')[1]);
    expect((await inDialog(second, 'NOTIFY', { 'Subscription-State': 'active' })).status).toBe(200);
  });
});
