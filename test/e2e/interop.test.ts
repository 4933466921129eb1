import { expect, it } from '@jest/globals';
import { describeWithSamples, sample } from '../support/samples.js';
import { startPeer, startSite } from '../support/site.js';
import { allSent, FOREVER, outcome, reachedBy, sendRaw, type Site } from './affiliationTools.js';

const OPERATIONS = 'sip:operations@mcx.test';
const OTHER_GROUP = 'sip:logistics@mcx.test';
const [ALICE, BOB] = ['sip:alice.mcdata@mcx.test', 'sip:bob.mcdata@mcx.test'];

/** As a SIP core passes it on: with another Via, and with the identity of From asserted. */
function send({ hop }: Site, name: string) {
  const request = sample(name);
  return sendRaw(hop.port, request, { 'P-Asserted-Identity': /^From: (<.*>)/m.exec(request.toString())![1]! });
}

/** A part of a sample, found without the product's parser. */
function partOf(name: string, subtype: string) {
  const pattern = new RegExp(`mcdata-${subtype}\r\n(?:[^\r]+\r\n)?\r\n([^]*?)\r\n--`);
  return Buffer.from(pattern.exec(sample(name).toString('latin1'))![1]!, 'latin1');
}

async function startMcx(alicesEntry = {}) {
  const [alice, bob] = await Promise.all(['sip:alice@mcx.test', 'sip:bob@mcx.test'].map((id) => startPeer(id)));
  const users = [
    { id: ALICE, identity: alice.id, contact: alice.contact, groups: [OPERATIONS], ...alicesEntry },
    { id: BOB, identity: bob.id, contact: bob.contact, groups: [OPERATIONS, OTHER_GROUP] },
  ];
  const start = async (folder?: string) => {
    const groups = { [OPERATIONS]: [ALICE, BOB], [OTHER_GROUP]: [ALICE, BOB] };
    const site = await startSite({ domain: 'mcx.test', users }, groups, folder);
    Object.assign(bob, { server: site.hop, psi: 'sip:mcdata@mcx.test' });
    return site;
  };
  return { site: await start(), start, alice, bob };
}

describeWithSamples("other implementations' requests", () => {
  it.each([
    ['sds-one-to-one', 'notification-one-to-one-delivered-and-read', undefined],
    ['sds-group', 'notification-group-delivered', OPERATIONS],
  ])('relays %s of OpenMCX, and %s only after it', async (sdsName, notificationName, group) => {
    const [sds, notification] = [`openmcx/${sdsName}.sip`, `openmcx/${notificationName}.sip`];
    const { site, alice, bob } = await startMcx();
    expect(outcome(await send(site, notification))).toBe('403/216');

    expect((await send(site, sds)).status).toBe(202);
    const { signalling, payload, info } = await bob.next();
    expect([signalling, payload]).toEqual([[partOf(sds, 'signalling')], partOf(sds, 'payload')]);
    expect([info.requestUri, info.callingUserId, info.callingGroupId]).toEqual([BOB, ALICE, group]);

    expect((await send(site, notification)).status).toBe(202);
    expect((await alice.next()).signalling).toEqual([partOf(notification, 'signalling')]);
    await allSent(site);
    expect([alice.inbox.length, bob.inbox.length]).toEqual([1, 1]);
  });

  it.each([
    ['example-access-token', '200'],
    ['another-access-token', '403/101'],
  ])("answers OpenMCX's service authorisation, when the token is %s, with %s", async (token, expected) => {
    const { site, alice, bob } = await startMcx({ token });
    const answer = await send(site, 'openmcx/publish-service-authorisation.sip');
    expect([outcome(answer), answer.header('SIP-ETag') !== undefined]).toEqual([expected, expected === '200']);
    expect(await reachedBy(site, bob, OPERATIONS, [alice])).toEqual([alice]);
    expect(await reachedBy(site, bob, OTHER_GROUP, [alice])).toBe('403/198');
  });

  it("makes the groups of OpenMCX's affiliation the user's only ones, and keeps them so", async () => {
    const { site, start, alice, bob } = await startMcx({ groups: [OTHER_GROUP] });
    const { status, header } = await send(site, 'openmcx/publish-affiliation.sip');
    expect([status, header('Expires'), header('SIP-ETag')]).toEqual([200, FOREVER, expect.any(String)]);
    await site.stop();
    const second = await start(site.folder);
    expect(await reachedBy(second, bob, OPERATIONS, [alice])).toEqual([alice]);
    expect(await reachedBy(second, bob, OTHER_GROUP, [alice])).toBe('403/198');
    expect((await send(second, 'openmcx/sds-group.sip')).status).toBe(202);
  });

  it("relays a PJSIP client's SDS", async () => {
    const domain = 'ims.mnc001.mcc001.3gppnetwork.org';
    const recipient = await startPeer(`sip:001010000000002@${domain}`);
    const users = [{ id: `sip:001010000000001@${domain}` }, { id: recipient.id, contact: recipient.contact }];
    const site = await startSite({ domain, psi: { participating: `sip:mcdata.${domain}` }, users });
    expect((await send(site, 'field/pjsip-sds-one-to-one.sip')).status).toBe(202);
    expect((await recipient.next()).payload).toEqual(Buffer.from('\x03\x01\x78\x00\x05\x01TEST'));
  });

  it.each([
    ['sds-one-to-one', 'test2'],
    ['sds-group', 'group1'],
    ['fd-one-to-one', 'test2'],
  ])("refuses a Java client's %s, says why, and keeps nothing", async (name, addressed) => {
    const recipient = await startPeer('sip:test2@192.0.2.10');
    const users = ['sip:test1@192.0.2.10', recipient.id].map((id) => ({ id, contact: recipient.contact }));
    // It addresses the recipient. Only if that is made the PSI are its bodies read.
    for (const [psi, status, text] of [
      [{}, 404, 'not a public service identity'],
      [{ participating: `sip:${addressed}@192.0.2.10` }, 400, 'found XML text'],
    ] as const) {
      const site = await startSite({ psi, users: users.filter(({ id }) => id !== psi.participating) });
      expect((await send(site, `java-client/${name}.sip`)).status).toBe(status);
      expect(site.logged.filter(({ msg }) => msg === 'refused')).toMatchObject([
        { text: expect.stringContaining(text) },
      ]);
      expect(await site.node.context.store.counts()).toMatchObject({ records: 0, outbox: 0 });
    }
    expect(recipient.inbox).toEqual([]);
  });
});
