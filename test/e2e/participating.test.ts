import { describe, expect, it } from '@jest/globals';
import { ASKS, dataPayload, freshIds, notification, sdsSignalling } from '../support/octets.js';
import { acceptContact, partsOf } from '../support/peer.js';
import { HARBOUR, idOf, startHarbour, startPeer } from '../support/site.js';

const PARTNERS_USER = 'sip:pat@partner.example';
const PARTNERS_GROUP = 'sip:rail@partner.example';

async function withPartner(input = {}) {
  const partner = await startPeer('sip:pat@ims.partner.example');
  const harbour = await startHarbour({ partners: [{ domain: 'partner.example', nextHop: partner.contact }], ...input });
  Object.assign(partner, { server: harbour.site.hop, psi: 'sip:terminating@mcdata.example' });
  const deliver = (ids: ReturnType<typeof freshIds>, requestUri: string) =>
    partner.message({
      info: { type: 'one-to-one-sds', requestUri, user: PARTNERS_USER },
      signalling: sdsSignalling(ids),
      payload: dataPayload('Hi'),
    });
  return { ...harbour, partner, deliver };
}

describe('the originating participating function', () => {
  it('names as the sender the user bound to the asserted identity, whatever the body claims', async () => {
    const { ana, ben, cy } = await startHarbour();
    await ana.sds(freshIds(), { to: ben.id, user: cy.id });
    const { info, request } = await ben.next();
    expect([info.callingUserId, request.headers.get('p-asserted-identity')]).toEqual([ana.id, `<${ana.id}>`]);
  });

  it('believes From only when the settings say so', async () => {
    for (const [identity, status] of [
      ['asserted', 404],
      ['from', 202],
    ] as const) {
      const { ana, ben } = await startHarbour({ sip: { identity } });
      const bodies = {
        info: { type: 'one-to-one-sds' },
        list: [ben.id],
        signalling: sdsSignalling(freshIds()),
        payload: dataPayload('Hi'),
      };
      expect((await ana.request('MESSAGE', partsOf(bodies), acceptContact('sds'))).status).toBe(status);
    }
  });

  it('keeps the MCData ID apart from the SIP identity, and takes an ID of any scheme', async () => {
    const phone = await startPeer('sip:+15550100@ims.example');
    const { ana, site } = await startHarbour({
      users: [{ id: 'tel:+15550100', identity: phone.id, contact: phone.contact }],
    });
    phone.server = site.hop;
    const ids = freshIds();
    await ana.sds(ids, { to: 'tel:+15550100' });
    const { request, info } = await phone.next();
    expect([request.uri, info.requestUri]).toEqual([phone.id, 'tel:+15550100']);
    await phone.notify(ids, 'DELIVERED', { to: ana.id });
    expect((await ana.next()).info.callingUserId).toBe('tel:+15550100');
  });

  it('refuses with 141, 142, 200, 202, 229, 203 and 120', async () => {
    const { ana, ben, cy, site } = await startHarbour({
      sds: { maxSignallingPlane: 10 },
      users: [
        { id: idOf('ana'), maxOneToOne: 5, sendsTo: [idOf('ben')] },
        { id: idOf('ben'), transmit: false },
        { id: idOf('cy'), groups: [] },
      ],
    });
    const stranger = Object.assign(await startPeer(idOf('dee')), { server: site.hop });
    const answers = [
      await stranger.sds(freshIds(), { to: ben.id, user: ana.id }),
      await ana.sds(freshIds(), { group: 'sip:rail@elsewhere.example' }),
      await ben.sds(freshIds(), { to: ana.id }),
      await ana.sds(freshIds(), { to: ben.id, data: '123456' }),
      await ana.sds(freshIds(), { to: cy.id }),
      await ana.sds(freshIds(), { group: HARBOUR, data: '12345678901' }),
      await cy.sds(freshIds(), { group: HARBOUR }),
    ];
    expect(answers.map(({ status, warning }) => `${status}/${warning!.slice(0, 3)}`).join(' ')).toBe(
      '404/141 404/142 403/200 403/202 403/229 403/203 403/120',
    );
  });

  it("takes a request for a partner's group to that partner, and passes its answer back", async () => {
    const { ana, partner } = await withPartner();
    partner.answer = () => ({
      status: 403,
      headers: [['Warning', '399 partner.example "116 user is not part of the MCData group"']],
    });
    expect(await ana.sds(freshIds(), { group: PARTNERS_GROUP })).toMatchObject({
      status: 403,
      warning: expect.stringMatching(/^116 /),
    });
    const { request, info } = await partner.next();
    expect(request.uri).toBe('sip:controlling@partner.example');
    expect(info).toMatchObject({ requestUri: PARTNERS_GROUP, callingUserId: ana.id });
  });
});

describe('the terminating participating function', () => {
  it("passes the user's answer back, and refuses for an unknown user or an unwelcome sender", async () => {
    const { ana, ben, deliver } = await withPartner({ users: [{ id: idOf('ben'), receivesFrom: [idOf('ana')] }] });
    expect((await deliver(freshIds(), ana.id)).status).toBe(200);
    ana.answer = () => ({ status: 486 });
    expect((await deliver(freshIds(), ana.id)).status).toBe(486);
    expect(await deliver(freshIds(), idOf('dee'))).toMatchObject({ status: 404, warning: undefined });
    expect(await deliver(freshIds(), ben.id)).toMatchObject({ status: 403, warning: expect.stringMatching(/^230 /) });
  });

  it('tells a local sender UNDELIVERED when the recipient is unknown', async () => {
    const { ana } = await startHarbour();
    await ana.sds(freshIds(), { to: idOf('dee') });
    expect((await ana.next()).signalling[0]!.subarray(0, 2)).toEqual(Buffer.of(5, 1));
  });

  it("delivers a partner's SDS again three times after UNDELIVERED, and then forwards that", async () => {
    const { ana, partner, deliver } = await withPartner({ timers: { TDP1: '50ms' } });
    const ids = freshIds();
    await deliver(ids, ana.id);
    for (let delivery = 1; delivery <= 4; delivery++) {
      const copy = await ana.next();
      expect([copy.signalling, copy.payload, copy.info.callingUserId]).toEqual([
        [sdsSignalling(ids)],
        dataPayload('Hi'),
        PARTNERS_USER,
      ]);
      expect(partner.inbox).toEqual([]);
      expect((await ana.notify(ids, 'UNDELIVERED', { to: PARTNERS_USER })).status).toBe(200);
    }
    const { request, signalling, info } = await partner.next();
    expect([request.uri, signalling, info.callingUserId]).toEqual([
      'sip:controlling@partner.example',
      [notification(ids, 'UNDELIVERED')],
      ana.id,
    ]);
  });

  it('delivers its own SDS again after a restart, with every octet value unchanged', async () => {
    const { ana, ben, restart } = await startHarbour({ timers: { TDP1: '500ms' } });
    const ids = {
      conversationId: '000a0d41-0d0a-2d2d-0d0a-2d2d0d0a2d2d',
      messageId: '0d0a2d2d-0000-0000-0000-000000000d0a',
    };
    const data = Buffer.from(Array.from({ length: 256 }, (_, octet) => octet));
    await ana.sds(ids, { to: ben.id, data, asks: ASKS.NOTHING });
    await ben.next();
    expect((await ben.notify(ids, 'UNDELIVERED', { to: ana.id })).status).toBe(200);
    await restart();
    const again = await ben.next();
    expect([again.signalling, again.payload]).toEqual([[sdsSignalling(ids, ASKS.NOTHING)], dataPayload(data)]);
    await ben.notify(ids, 'DELIVERED', { to: ana.id });
    expect((await ana.next()).signalling).toEqual([notification(ids, 'DELIVERED')]);
  });
});
