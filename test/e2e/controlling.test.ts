/** The controlling function as another server meets it: requests at its PSI, relays at a terminating PSI. */
import { describe, expect, it } from '@jest/globals';
import { MEDIA_TYPE } from '../../src/codec/constants.js';
import { writeGroupDocument } from '../../src/codec/documents/groupDocument.js';
import type { SettingsInput } from '../../src/settings/schema.js';
import { ASKS, dataPayload, freshIds, notification, sdsSignalling } from '../support/octets.js';
import { acceptContact, type Bodies } from '../support/peer.js';
import { HARBOUR, startPeer, startSite, type Groups } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

const [ANA, BEN, CY, DEE] = ['ana', 'ben', 'cy', 'dee'].map((name) => `sip:${name}@partner.example`) as [
  string,
  string,
  string,
  string,
];
const CONTROLLING = 'sip:controlling@mcdata.example';

async function start(input: Partial<SettingsInput> = {}, groups: Groups = {}) {
  const partner = await startPeer('sip:ana@ims.example');
  const site = await startSite(
    {
      partners: [{ domain: 'partner.example', nextHop: partner.contact }],
      groups: { affiliation: 'all-members' },
      ...input,
    },
    { [HARBOUR]: [ANA, BEN, CY], ...groups },
  );
  Object.assign(partner, { server: site.hop, psi: CONTROLLING });
  return { partner, site, stored: async () => (await site.node.context.store.counts()).records };
}

const sds = (ids = freshIds()): Bodies => ({
  info: { type: 'one-to-one-sds', user: ANA },
  list: [BEN],
  signalling: sdsSignalling(ids),
  payload: dataPayload('Hi'),
});

describe('relaying an SDS', () => {
  it('builds the request as 9.2.2.4.1 says', async () => {
    const { partner } = await start();
    const ids = freshIds();
    const mikey = { type: MEDIA_TYPE.mikey, body: Buffer.from('0d0a2d2d00', 'hex') };
    const protectedPayload = Buffer.from(`43${'ab'.repeat(60)}`, 'hex');
    const info = { type: 'one-to-one-sds', user: ANA, group: 'sip:claimed@x', clientId: 'urn:uuid:1' };
    expect((await partner.message({ ...sds(ids), info, payload: protectedPayload, more: [mikey] })).status).toBe(202);

    const { request, ...copy } = await partner.next();
    expect(request.uri).toBe('sip:terminating@partner.example');
    expect(request.headers.all('accept-contact')).toEqual(acceptContact('sds').map(([, value]) => value));
    expect(request.headers.get('p-asserted-service')).toBe('urn:urn-7:3gpp-service.ims.icsi.mcdata.sds');
    expect(request.headers.get('p-asserted-identity')).toBe('<sip:ana@ims.example>');
    expect(copy.info).toEqual({
      requestType: 'one-to-one-sds',
      requestUri: BEN,
      callingUserId: ANA,
      controllerPsi: CONTROLLING,
    });
    expect([copy.signalling, copy.payload]).toEqual([[sdsSignalling(ids)], protectedPayload]);
    expect(Buffer.from(copy.parts.find(({ type }) => type === mikey.type)!.body)).toEqual(mikey.body);
  });

  it('asserts its own PSI when told to', async () => {
    const { partner } = await start({ sip: { assertOwnPsi: true } });
    await partner.message(sds());
    expect((await partner.next()).request.headers.get('p-asserted-identity')).toBe(`<${CONTROLLING}>`);
  });

  it('reads the calling user in either spelling, and writes the published one', async () => {
    const { partner } = await start();
    const xml = `<mcdatainfo><mcdata-Params><request-type>one-to-one-sds</request-type>
      <mcdata-calling-user-identity><mcdataURI>${ANA}</mcdataURI></mcdata-calling-user-identity></mcdata-Params></mcdatainfo>`;
    await partner.message({ ...sds(), info: undefined, more: [{ type: MEDIA_TYPE.info, body: Buffer.from(xml) }] });
    expect((await partner.next()).request.body.toString()).toMatch(
      /<mcdata-calling-user-id [^>]*><mcdataURI>sip:ana@partner/,
    );
  });

  it('refuses with the status and Warning of the standard, and stores nothing', async () => {
    const disabled = Buffer.from(writeGroupDocument({ id: 'sip:off@mcdata.example', members: [ANA] }))
      .toString()
      .replace('</list-service>', '<on-network-disabled xmlns="urn:3gpp:ns:mcpttGroupInfo:1.0"/></list-service>');
    const { partner, site, stored } = await start(
      { sds: { maxOneToOne: 5, autoSend: 5 } },
      { 'sip:off@mcdata.example': disabled, 'sip:alone@mcdata.example': [ANA] },
    );
    const toGroup = (requestUri: string, user = ANA) => ({
      info: { type: 'group-sds', requestUri, user },
      list: undefined,
    });
    const damagedByUtf8 = Buffer.from(sdsSignalling(freshIds()).toString('latin1'));
    const rows: [Bodies, number, string][] = [
      [{ payload: undefined }, 403, '199 expected MIME bodies not in the request'],
      [{ signalling: [] }, 403, '199 '],
      [{ info: undefined }, 403, '199 '],
      [{ info: undefined, list: undefined, payload: undefined }, 403, '199 '],
      [{ list: undefined }, 403, '204 unable to determine targeted user for one-to-one SDS'],
      [{ list: [] }, 403, '204 '],
      [{ list: [BEN, CY] }, 403, '204 '],
      [{ payload: dataPayload('123456') }, 403, '218 '],
      [toGroup('sip:nowhere@mcdata.example'), 404, '113 '],
      [toGroup('sip:off@mcdata.example'), 403, '115 group is disabled'],
      [toGroup(HARBOUR, DEE), 403, '116 '],
      [{ ...toGroup(HARBOUR), payload: dataPayload('123456') }, 403, '203 data size greater than auto-send size'],
      [toGroup('sip:alone@mcdata.example'), 403, '198 '],
      [{ signalling: Buffer.from(`41${'00'.repeat(60)}`, 'hex') }, 403, 'encrypted or signed'],
      [{ signalling: sdsSignalling(freshIds()).subarray(0, 20) }, 400, 'SDS SIGNALLING PAYLOAD'],
      [{ info: undefined, list: undefined, payload: undefined, signalling: damagedByUtf8 }, 4, ''],
    ];
    for (const [change, status, text] of rows) {
      const answer = await partner.message({ ...sds(), ...change });
      expect([String(answer.status), answer.warning]).toEqual([
        expect.stringMatching(`^${status}`),
        expect.stringContaining(text),
      ]);
      expect(answer.response.headers.get('warning')).toMatch(/^399 mcdata\.example "/);
    }
    expect([await stored(), partner.inbox]).toEqual([0, []]);
    expect(site.node.context.refusals.recent).toHaveLength(rows.length);
    expect(site.logged).toContainEqual(
      expect.objectContaining({ msg: 'refused', check: 'groupIsDisabled', machine: 'sdsRelay' }),
    );
    expect((await partner.message(sds())).status).toBe(202);
  });

  it('refuses what is not addressed to one of its functions, or is not MCData', async () => {
    const { partner } = await start();
    expect((await partner.message(sds(), { psi: BEN })).status).toBe(404);
    expect((await partner.request('MESSAGE', [{ type: 'text/plain', body: Buffer.from('Hi') }], [])).status).toBe(415);
    expect((await partner.message(sds(), { psi: 'sip:controlling@MCDATA.example;transport=udp' })).status).toBe(202);
  });

  it('delivers a repeated request once, and refuses another under the same IDs', async () => {
    const { partner } = await start();
    const ids = freshIds();
    const answers = await Promise.all([1, 2, 3].map(() => partner.message(sds(ids))));
    expect(answers.map(({ status }) => status)).toEqual([202, 202, 202]);
    expect((await partner.message({ ...sds(ids), payload: dataPayload('Ho') })).status).toBe(403);
    const next = { conversationId: ids.conversationId, messageId: freshIds().messageId };
    await partner.message(sds(next));
    await waitFor('both messages', () => partner.inbox.length >= 2);
    expect(partner.inbox.map(({ signalling }) => signalling[0])).toEqual([sdsSignalling(ids), sdsSignalling(next)]);
  });

  it('tries again after a 503, under the same Call-ID, and serves the other recipients meanwhile', async () => {
    const { partner } = await start();
    partner.answer = ({ info, request }) => ({
      status: info.requestUri === BEN && request.headers.get('cseq') === '1 MESSAGE' ? 503 : 200,
    });
    await partner.sds(freshIds(), { group: HARBOUR, user: ANA });
    const [first, other, second] = [await partner.next(), await partner.next(), await partner.next()];
    expect([first, other, second].map(({ info }) => info.requestUri)).toEqual([BEN, CY, BEN]);
    expect(second.request.headers.get('call-id')).toBe(first.request.headers.get('call-id'));
  });

  it('does not try again after a 415, and tells the sender UNDELIVERED with the application ID', async () => {
    const { partner } = await start();
    partner.answer = ({ info }) => ({ status: info.requestUri === BEN ? 415 : 200 });
    const ids = freshIds();
    await partner.sds(ids, { to: BEN, user: ANA, asks: `2207${ASKS.DELIVERY}` });
    await partner.next();
    const [told] = (await partner.next()).signalling;
    const expected =
      notification(ids, 'UNDELIVERED').subarray(7).toString('hex') + `2207510017${Buffer.from(BEN).toString('hex')}`;
    expect(told!.toString('hex')).toMatch(new RegExp(`^0501.{10}${expected}$`));
  });
});

describe('relaying notifications', () => {
  it('refuses without the ICSI, without one target, without a message, and from a stranger', async () => {
    const { partner } = await start();
    const ids = freshIds();
    const bodies = { info: { user: BEN, group: HARBOUR }, list: [ANA], signalling: notification(ids, 'READ') };
    expect(await partner.message(bodies, { headers: [] })).toMatchObject({ status: 403, warning: undefined });
    const plainIcsi = [['Accept-Contact', '*;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata"']] as const;
    expect(await partner.message(bodies, { headers: plainIcsi })).toMatchObject({ status: 403, warning: undefined });
    expect((await partner.message({ ...bodies, list: undefined })).warning).toBe(
      '145 unable to determine called party',
    );
    expect((await partner.message(bodies)).warning).toBe('216 unable to correlate the disposition notification');
    await partner.sds(ids, { group: HARBOUR, user: ANA });
    expect((await partner.message({ ...bodies, info: { user: DEE, group: HARBOUR } })).warning).toMatch(/^116 /);
    expect((await partner.message({ ...bodies, signalling: notification(ids, 'READ', CY) })).status).toBe(403);
    expect(
      (await partner.message({ ...bodies, signalling: notification(ids, 'FILE_DOWNLOAD_COMPLETED') })).warning,
    ).toMatch(/^216 /);
  });

  it.each([
    ['Accept-Contact', '*;g.3gpp.icsi-ref="urn:urn-7:3gpp-service.ims.icsi.mcdata.sds"'],
    ['a', '*;+G.3GPP.ICSI-REF="urn%3aurn-7%3a3gpp-service.ims.icsi.mcdata.sds";require'],
    [
      'Accept-Contact',
      '*;+g.3gpp.mcdata.sds, *;+g.3gpp.icsi-ref="urn%3Ax, urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata.sds"',
    ],
  ])('finds the ICSI in %s: %s', async (name, value) => {
    const { partner } = await start();
    const ids = freshIds();
    await partner.message(sds(ids));
    const bodies = { info: { user: BEN }, list: [ANA], signalling: notification(ids, 'READ') };
    expect((await partner.message(bodies, { headers: [[name, value]] })).status).toBe(202);
  });

  it('knows the notifier of a one-to-one notification without mcdata-info by its Sender element', async () => {
    const { partner } = await start();
    const ids = freshIds();
    await partner.message(sds(ids));
    await partner.next();
    expect((await partner.message({ list: [ANA], signalling: notification(ids, 'READ', BEN) })).status).toBe(202);
    const { info, request } = await partner.next();
    expect(info).toEqual({ requestUri: ANA, callingUserId: BEN });
    expect(request.headers.get('p-asserted-identity')).toBe('<sip:ana@ims.example>');
  });

  it('sends the aggregate when TDC1 expires, as the controlling PSI, and a late notification singly', async () => {
    const { partner } = await start({ timers: { TDC1: '300ms' }, dispositions: { addSenderId: true } });
    const ids = freshIds();
    await partner.sds(ids, { group: HARBOUR, user: ANA });
    await Promise.all([partner.next(), partner.next()]);
    const before = Date.now();
    await partner.notify(ids, 'DELIVERED', { to: ANA, group: HARBOUR, user: BEN });
    const aggregate = await partner.next();
    expect(aggregate.at - before).toBeGreaterThanOrEqual(300);
    expect(aggregate.signalling).toEqual([notification(ids, 'DELIVERED', BEN)]);
    expect(aggregate.info).toMatchObject({ requestUri: ANA, callingGroupId: HARBOUR });
    expect(aggregate.request.headers.get('p-asserted-identity')).toBe(`<${CONTROLLING}>`);

    await partner.notify(ids, 'DELIVERED', { to: ANA, group: HARBOUR, user: CY });
    expect((await partner.next()).request.headers.get('p-asserted-identity')).toBe('<sip:ana@ims.example>');
  });

  it('relays each at once when aggregation is off', async () => {
    const { partner } = await start({ timers: { TDC1: '1h' }, dispositions: { aggregate: false } });
    const ids = freshIds();
    await partner.sds(ids, { group: HARBOUR, user: ANA });
    await Promise.all([partner.next(), partner.next()]);
    await partner.notify(ids, 'DELIVERED', { to: ANA, group: HARBOUR, user: BEN });
    expect((await partner.next()).signalling).toEqual([notification(ids, 'DELIVERED')]);
  });

  it("loses none of a large group's notifications, which come while the fan-out is still going", async () => {
    const members = Array.from({ length: 1500 }, (_, index) => `sip:unit-${index}@partner.example`);
    const { partner } = await start({ timers: { TDC1: '1h' } }, { [HARBOUR]: [ANA, ...members] });
    const ids = freshIds();
    partner.answer = async ({ info: { requestUri: user } }) => {
      if (user === ANA) return { status: 200 };
      const { status } = await partner.notify(ids, 'DELIVERED', { to: ANA, group: HARBOUR, user, sender: user });
      return { status: status === 202 ? 200 : 503 };
    };
    await partner.sds(ids, { group: HARBOUR, user: ANA });
    const aggregates = () => partner.inbox.filter(({ info }) => info.requestUri === ANA);
    await waitFor('30 aggregates', () => aggregates().length === 30, 50_000);
    const notifiers = aggregates().flatMap(({ signalling }) =>
      signalling.map((octets) => octets.subarray(42).toString()),
    );
    expect(notifiers.toSorted()).toEqual(members.toSorted());
  });
});
