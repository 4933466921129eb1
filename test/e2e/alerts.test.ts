import { describe, expect, it, jest } from '@jest/globals';
import { writeGroupDocument } from '../../src/codec/documents/groupDocument.js';
import { MOST_WAITING } from '../../src/engine/committer.js';
import { Congestion } from '../../src/service/congestion.js';
import { freshIds } from '../support/octets.js';
import { ADMIN_TOKEN, cleanUp, GATEWAY_TOKEN, HARBOUR, idOf, startHarbour, startPeer } from '../support/site.js';
import { pause, waitFor } from '../support/waitFor.js';
import { affiliate, allSent, outcome, reachedBy, type Site } from './affiliationTools.js';
import { cancel, ICSI, locationAt, noticesTo, params, raise, textOf, uri } from './serviceTools.js';

const [ANA, BEN, CY, RADIO] = ['ana', 'ben', 'cy', 'radio-7'].map(idOf) as [string, string, string, string];
const documentOf = (members: string[]) => Buffer.from(writeGroupDocument({ id: HARBOUR, members })).toString();

async function call({ url }: Site, path: string, body?: object) {
  const token = path.startsWith('/iwf') ? GATEWAY_TOKEN : ADMIN_TOKEN;
  const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
  const response = await fetch(url + path, { headers, ...(body && { method: 'POST', body: JSON.stringify(body) }) });
  return { status: response.status, ...JSON.parse(await response.text()) };
}

const isAway = async (site: Site, user: string) => (await site.node.context.store.hear([user])).length > 0;
const AWAY_FOR_AN_HOUR = { status: 480, headers: [['Retry-After', '3600'] as const] };

describe('an emergency alert', () => {
  it('reaches the others with its location, even one that cannot be read, and its sender gets a receipt', async () => {
    const { site, ana, ben, cy } = await startHarbour({ users: [{ id: ANA, organisation: 'Port <police>' }] });
    expect((await raise(ana, { location: '<not xml', more: '<anyExt><mc-org>Other</mc-org></anyExt>' })).status).toBe(
      200,
    );
    for (const member of [ben, cy]) {
      const notice = await member.next();
      const expected = { alert: true, callingUserId: ANA, callingGroupId: HARBOUR, organisation: 'Port <police>' };
      expect(notice.info).toEqual({ ...expected, requestUri: member.id });
      expect(textOf(notice, 'location')).toBe('<not xml');
      expect(notice.request.headers.all('accept-contact')).toEqual(['*;+g.3gpp.mcdata;require;explicit', ICSI]);
    }
    expect((await ana.next()).info).toMatchObject({ alert: true, alertReceived: true, clientId: expect.any(String) });
    await allSent(site);

    const { messages } = await call(site, '/api/v1/messages');
    expect(messages).toMatchObject([{ service: 'alert', sender: ANA, state: 'standing', outcome: 'done' }]);
    const story = await call(site, `/api/v1/messages/${messages[0].key}`);
    expect(story.steps[0].text).toBe(`emergency alert from ${ANA} to ${HARBOUR}`);
    expect(story.recipients).toMatchObject([BEN, CY].map((id) => ({ id, text: 'reached' })));
  });

  it('is told once when it is repeated, and again when it has a new position', async () => {
    const { site, ana, ben } = await startHarbour();
    for (const latitude of [1, 1, 2]) expect((await raise(ana, { location: locationAt(latitude) })).status).toBe(200);
    await allSent(site);
    await cancel(ana);
    await allSent(site);
    expect(noticesTo(ben).map((each) => textOf(each, 'location'))).toEqual([locationAt(1), locationAt(2), '']);
    expect(ana.inbox).toHaveLength(4);
  });

  it.each([
    ['403 false', { raisesAlerts: false }, {}],
    ['403 false', { alertGroup: idOf('other') }, {}],
    ['403 false', {}, { document: documentOf([ANA, BEN]).replace(/alert>true/, 'alert>false') }],
    ['403/120', {}, { document: documentOf([BEN]) }],
    [
      '403/168',
      {},
      {
        document: documentOf([ANA]).replace(
          '<list>',
          '<preconfigured-group-use-only>true</preconfigured-group-use-only>$&',
        ),
      },
    ],
    ['404/113', {}, { group: idOf('habrour') }],
    ['403', {}, { acceptContact: '*' }],
    ['404/141', { bound: false }, {}],
  ])(
    'is refused as the standard says: %s %j',
    async (expected, entry, { document, ...given }: Record<string, string>) => {
      const { site, ana } = await startHarbour(
        { users: [{ id: ANA, ...entry }] },
        document ? { [HARBOUR]: document } : {},
      );
      const answer = await raise(ana, given);
      const stays = /<alert-ind.*?Boolean>(\w+)/.exec(Buffer.from(answer.response.body).toString())?.[1] ?? '';
      expect(`${outcome(answer)} ${stays}`.trim()).toBe(expected);
      expect(await site.node.context.store.counts()).toMatchObject({ records: 0, outbox: 0 });
    },
  );

  it('affiliates its sender, outlasts a restart, and reaches a member who affiliates later', async () => {
    const { ana, ben, cy, restart } = await startHarbour({ users: [ANA, CY].map((id) => ({ id, groups: [] })) });
    await raise(ana, { location: locationAt(5) });
    await Promise.all([ben.next(), ana.next()]);
    const site = await restart();
    expect(await reachedBy(site, ben, HARBOUR, [ana, cy])).toEqual([ana]);
    await affiliate(cy, [HARBOUR]);
    expect(textOf(await cy.next(), 'location')).toBe(locationAt(5));

    await cancel(ana);
    await allSent(site);
    await affiliate(cy, []);
    await affiliate(cy, [HARBOUR]);
    await allSent(site);
    expect([ana, ben, cy].map((peer) => noticesTo(peer).map(({ info }) => info.alert))).toEqual([
      [],
      [true, false],
      [true, false],
    ]);
  });

  it('is cancelled by another member only with that permission', async () => {
    const users = [
      { id: BEN, cancelsAlerts: 'own' },
      { id: ANA, cancelsAlerts: 'none' },
    ] as const;
    const { site, ana, ben, cy } = await startHarbour({ users: [...users] });
    await raise(ana);
    for (const refused of [await cancel(ana), await cancel(ben, { of: ANA })]) {
      expect([refused.status, Buffer.from(refused.response.body).toString()]).toEqual([
        403,
        expect.stringContaining('>true<'),
      ]);
    }
    expect((await cancel(ben)).status).toBe(200);
    expect((await cancel(cy, { of: ANA })).status).toBe(200);
    await allSent(site);
    expect(noticesTo(ana).map(({ info }) => info)).toMatchObject([
      { alert: false, callingUserId: CY, originatedBy: ANA },
    ]);
    expect(noticesTo(ben).map(({ info }) => info.alert)).toEqual([true, false]);
  });

  it('passes the messages that wait for a member, and goes again as soon as that member is heard', async () => {
    const { site, ana, ben, cy } = await startHarbour();
    ben.answer = () => AWAY_FOR_AN_HOUR;
    await ana.sds(freshIds(), { group: HARBOUR });
    await waitFor('the absence', () => isAway(site, BEN));
    await raise(ana);
    const { key } = (await call(site, '/api/v1/messages')).messages[0];
    const stateOfBen = async () => (await call(site, `/api/v1/messages/${key}?user=${BEN}`)).recipients[0];
    await waitFor('the notice to wait', async () => (await stateOfBen()).waitsUntil);
    expect(noticesTo(ben)).toHaveLength(1);
    await waitFor('the other member', async () => (await call(site, '/api/v1/alerts')).alerts[0].reached.count);
    expect((await call(site, '/api/v1/alerts')).alerts).toMatchObject([
      { key, sender: ANA, reached: { ids: [CY] }, pending: { ids: [BEN] } },
    ]);

    ben.answer = () => ({ status: 200 });
    await ben.sds(freshIds(), { to: cy.id });
    await allSent(site);
    expect([noticesTo(ben).length, (await stateOfBen()).standing]).toEqual([2, 'done']);
  });

  it('is sent again when a silent member is heard', async () => {
    const { ana, ben, cy } = await startHarbour();
    ben.answer = () => new Promise(() => undefined);
    await raise(ana);
    await ben.next();
    ben.answer = () => ({ status: 200 });
    await waitFor(
      'a new transaction',
      async () => (await ben.sds(freshIds(), { to: cy.id }), noticesTo(ben).length > 1),
      20_000,
    );
    expect(noticesTo(ben)[1]!.request.headers.get('cseq')).toBe('2 MESSAGE');
  });

  it('leaves a member who returns with the alert that stands now, and no older news', async () => {
    const { site, ana, ben, cy } = await startHarbour();
    ben.answer = () => AWAY_FOR_AN_HOUR;
    const tried = (count: number) => waitFor('a try', async () => noticesTo(ben).length >= count && isAway(site, BEN));
    await raise(ana, { location: locationAt(1) });
    await tried(2);
    await cancel(ana);
    await tried(3);
    await raise(ana, { location: locationAt(2) });
    await tried(4);
    const before = ben.inbox.length;
    ben.answer = () => ({ status: 200 });
    await waitFor('the return', async () => (await ben.sds(freshIds(), { to: cy.id }), ben.inbox.length > before));
    await allSent(site);
    expect(ben.inbox.slice(before).map((each) => textOf(each, 'location'))).toEqual([locationAt(2)]);
  });

  /** Ben is away for the first notice. He has the second, but takes it only when the function that this gives is called. */
  async function withRetryUnderWay({ ana, ben }: Awaited<ReturnType<typeof startHarbour>>) {
    let take = () => {};
    const taken = new Promise<void>((resolve) => (take = resolve));
    ben.answer = async () => {
      const count = noticesTo(ben).length;
      if (count === 2) await taken;
      return { status: count === 1 ? 480 : 200 };
    };
    await raise(ana, { location: locationAt(1) });
    await waitFor('the second try', () => noticesTo(ben).length === 2);
    return take;
  }

  it('is not overtaken by its end while a second try is under way', async () => {
    const harbour = await startHarbour();
    const { site, ana, ben, cy } = harbour;
    const take = await withRetryUnderWay(harbour);
    await cancel(ana);
    await waitFor('the end, for the other member', () => noticesTo(cy).length === 2);
    // Old enough to be repeated when Ben is heard.
    await pause(450);
    await ben.sds(freshIds(), { to: cy.id });
    await cy.sds(freshIds(), { to: ben.id });
    await waitFor('a later message', () => ben.inbox.some(({ info }) => info.callingUserId === CY));
    expect(noticesTo(ben).map(({ info }) => info.alert)).toEqual([true, true]);
    take();
    await allSent(site);
    expect(noticesTo(ben).map(({ info }) => info.alert)).toEqual([true, true, false]);
  });

  it('is told again to a member who takes a second try of the one before it late', async () => {
    const harbour = await startHarbour({ sip: { t1: '200ms' } });
    const { site, ana, ben } = harbour;
    const take = await withRetryUnderWay(harbour);
    await raise(ana, { location: locationAt(2) });
    await Promise.all([waitFor('the next alert', () => noticesTo(ben).length === 3), pause(250)]);
    take();
    await allSent(site);
    expect(noticesTo(ben).map((each) => textOf(each, 'location'))).toEqual([1, 1, 2, 2].map(locationAt));
  });

  it('is told again to a member who takes the end of the one before it late', async () => {
    const { site, ana, ben } = await startHarbour({ sip: { t1: '200ms' } });
    await raise(ana, { location: locationAt(1) });
    await allSent(site);
    ben.answer = async ({ info }) => {
      if (!info.alert) await Promise.all([waitFor('the next alert', () => ben.inbox.length > 2), pause(250)]);
      return { status: 200 };
    };
    await cancel(ana);
    await raise(ana, { location: locationAt(2) });
    await allSent(site);
    expect(ben.inbox.map((each) => textOf(each, 'location'))).toEqual([
      locationAt(1),
      '',
      locationAt(2),
      locationAt(2),
    ]);
  });

  it('is taken under congestion, and is committed ahead of a full queue', async () => {
    const { site, ana, ben } = await startHarbour();
    const congested = jest.spyOn(Congestion.prototype, 'turnsAway').mockReturnValue(true);
    cleanUp(() => congested.mockRestore());
    expect((await ana.sds(freshIds(), { to: BEN, data: 'alert-ind' })).status).toBe(500);
    expect((await raise(ana)).status).toBe(200);
    expect((await ben.next()).info.alert).toBe(true);
    await allSent(site);

    const { engine } = site.node.context;
    const order: string[] = [];
    const reads = Array.from({ length: MOST_WAITING }, (_, index) =>
      engine.read(`user:${index}`, () => order.push('other')).catch(() => 0),
    );
    await expect(engine.read('user:x', () => 0)).rejects.toThrow('too many requests are waiting');
    await Promise.all([engine.urgently().read('user:x', () => order.push('urgent')), ...reads]);
    expect(order[0]).toBe('urgent');
  });

  it("is raised for a radio once, and goes on the gateway's feed for one", async () => {
    const radio = { id: RADIO, home: 'iwf', groups: [HARBOUR] } as const;
    const { site, ana, ben } = await startHarbour(
      { users: [{ ...radio, groups: [HARBOUR] }] },
      { [HARBOUR]: [ANA, BEN, RADIO] },
    );
    const request = {
      from: RADIO,
      messageId: freshIds().messageId,
      position: { latitude: 48.8566, longitude: 2.3522 },
    };
    expect(await call(site, '/iwf/v1/alerts', request)).toMatchObject({ status: 202, outcome: 'accepted' });
    expect(textOf(await ben.next(), 'location')).toContain(`<threebytes>${0x457c25}<`);
    await cancel(ana, { of: RADIO });
    expect((await call(site, '/iwf/v1/alerts', { ...request, position: 'no fix' })).status).toBe(202);
    expect(await call(site, '/iwf/v1/alerts', { from: RADIO, group: idOf('nothing') })).toMatchObject({
      sipStatus: 404,
    });
    await allSent(site);
    await raise(ana, { location: locationAt(0x457c25) });
    await allSent(site);
    expect(noticesTo(ben).map(({ info }) => `${info.callingUserId} ${info.alert}`)).toEqual([
      `${RADIO} true`,
      `${ANA} false`,
      `${ANA} true`,
    ]);
    expect((await call(site, '/api/v1/alerts')).alerts).toMatchObject([
      { reached: { ids: [BEN] }, pending: { ids: [RADIO] } },
    ]);
    expect((await call(site, '/iwf/v1/events')).events).toMatchObject([
      { type: 'alert', to: RADIO, from: RADIO, cancelled: true },
      {
        type: 'alert',
        to: RADIO,
        from: ANA,
        group: HARBOUR,
        cancelled: false,
        position: { latitude: expect.closeTo(48.8566) },
      },
    ]);
  });

  it("crosses to a partner and back, but not in the name of another system's user", async () => {
    const partner = await startPeer('sip:controlling@partner.example');
    const [dee, theirs] = ['sip:dee@partner.example', 'sip:night@partner.example'];
    const { site, ana, ben } = await startHarbour(
      { partners: [{ domain: 'partner.example', nextHop: partner.contact }] },
      { [HARBOUR]: [ANA, BEN, dee] },
    );
    Object.assign(partner, { server: site.hop, psi: 'sip:controlling@mcdata.example' });
    expect((await raise(partner, { user: BEN })).status).toBe(403);
    expect((await raise(partner, { user: dee })).status).toBe(200);
    expect((await ben.next()).info.callingUserId).toBe(dee);
    expect((await partner.next()).info).toMatchObject({ requestUri: dee, alertReceived: true });
    await raise(ana);
    expect((await partner.next()).info).toMatchObject({ requestUri: dee, callingUserId: ANA });
    await ben.next();

    expect((await raise(ana, { group: theirs })).status).toBe(200);
    expect((await partner.next()).info).toMatchObject({ requestUri: theirs, callingUserId: ANA, alert: true });
    expect((await partner.next()).request.method).toBe('PUBLISH');
    const notice = params(
      `${uri('mcdata-request-uri', BEN)}${uri('mcdata-calling-user-id', dee)}${uri('mcdata-calling-group-id', theirs)}<alert-ind>true</alert-ind>`,
    );
    const asserted = [['P-Asserted-Identity', `<${partner.id}>`] as const];
    expect((await partner.request('MESSAGE', [notice], asserted, 'sip:terminating@mcdata.example')).status).toBe(200);
    expect((await ben.next()).info).toMatchObject({ callingGroupId: theirs, alert: true });
  });
});
