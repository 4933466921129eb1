import { describe, expect, it } from '@jest/globals';
import { MOST_UNANSWERED } from '../../src/roles/participating/copies.js';
import { freshIds, notification } from '../support/octets.js';
import type { Peer, Received } from '../support/peer.js';
import { HARBOUR, idOf, startHarbour, startPeer, tokenOf } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { affiliate, allSent, authorise, logOff, PHONE, TABLET } from './affiliationTools.js';
import { isAway, silence, textsOf, withBenOff } from './deliveryTools.js';
import { offer, upload } from './fileTools.js';

describe('a user who is logged off', () => {
  it('gets an SDS, a file and a DELIVERED on authorisation', async () => {
    const { site, ana, ben, cy } = await withBenOff();
    const asked = freshIds();
    await authorise(ben, tokenOf('ben'));
    await ben.sds(asked, { to: cy.id });
    await cy.next();
    await logOff(ben);
    await cy.notify(asked, 'DELIVERED', { to: ben.id });
    await ana.sds(freshIds(), { to: ben.id });
    await offer(ana, freshIds(), await upload(site.url, 'ana'), { to: ben.id });
    await isAway(site, ben.id);
    expect(ben.inbox).toEqual([]);

    await authorise(ben, tokenOf('ben'));
    await allSent(site);
    expect(ben.inbox.map(({ signalling }) => signalling[0]![0]).sort()).toEqual([1, 2, 5]);
    expect(ana.inbox).toEqual([]);
  });

  it("is unknown to a partner's controlling function, and a name that cannot be ours fails at once", async () => {
    const partner = await startPeer('sip:pat@partner.example');
    const { site, ana, ben } = await withBenOff({
      partners: [{ domain: 'partner.example', nextHop: partner.contact }],
    });
    Object.assign(partner, { server: site.hop, psi: 'sip:terminating@mcdata.example' });
    const info = { requestUri: ben.id, user: partner.id };
    expect((await partner.message({ info, signalling: notification(freshIds(), 'READ') })).status).toBe(404);
    await ana.sds(freshIds(), { to: idOf('benn') });
    expect((await ana.next()).signalling[0]!.toString('hex', 0, 2)).toBe('0501');
  });
});

describe('a user with clients at two identities', () => {
  async function withTwoClients() {
    const core = await startPeer('sip:core@ims.example');
    const users = [{ id: idOf('ben'), bound: false, contact: undefined }];
    const harbour = await startHarbour({ users, sip: { core: core.contact } });
    const [phone, tablet] = [await startPeer('sip:phone@ims.example'), await startPeer('sip:tablet@ims.example')];
    phone.server = tablet.server = harbour.site.hop;
    await authorise(phone, tokenOf('ben'), PHONE);
    await authorise(tablet, tokenOf('ben'), TABLET);
    const at = ({ id }: Peer) => core.inbox.filter(({ request }) => request.uri === id);
    return { ...harbour, core, phone, tablet, at };
  }

  it('gets a copy at each, in a group only where affiliated, and a notification where the message came from', async () => {
    const { site, ana, ben, core, phone, tablet, at } = await withTwoClients();
    await ana.sds(freshIds(), { to: ben.id, data: 'both' });
    await waitFor('both copies', () => core.inbox.length === 2);
    for (const name of ['via', 'from']) {
      expect(new Set(core.inbox.map(({ request }) => request.headers.get(name))).size).toBe(2);
    }
    await affiliate(tablet, [], { user: ben.id, clientId: TABLET });
    await ana.sds(freshIds(), { group: HARBOUR, data: 'group' });
    const ids = freshIds();
    await phone.sds(ids, { to: ana.id });
    await ana.next();
    await allSent(site);
    await ana.notify(ids, 'DELIVERED', { to: ben.id });
    await allSent(site);
    expect([textsOf(at(phone)), textsOf(at(tablet))]).toEqual([['both', 'group', undefined], ['both']]);

    await logOff(phone);
    await ana.notify(ids, 'READ', { to: ben.id });
    await allSent(site);
    expect(at(tablet).at(-1)!.signalling).toEqual([notification(ids, 'READ')]);
  });

  it('is reached without waiting for a silent client, whose copies do not pile up', async () => {
    const { site, ana, ben, core, phone, tablet, at } = await withTwoClients();
    core.answer = ({ request }) => (request.uri === tablet.id ? silence() : { status: 200 });
    const { sip } = site.node.context;
    const send = sip.send.bind(sip);
    let underWay = 0;
    sip.send = (request, hop) => (underWay++, send(request, hop).finally(() => underWay--));
    const texts = Array.from({ length: MOST_UNANSWERED.perUser + 8 }, (_, index) => String(index));
    for (const data of texts) await ana.sds(freshIds(), { to: ben.id, data });
    await allSent(site);
    expect(textsOf(at(phone))).toEqual(texts);
    expect(underWay).toBe(MOST_UNANSWERED.perUser);
  });

  it.each([0, 1])('is tried again when client %i fails for now and the other for good', async (index) => {
    const { site, ana, ben, core, phone, tablet } = await withTwoClients();
    core.answer = ({ request }: Received) => ({ status: request.uri === [phone, tablet][index]!.id ? 480 : 404 });
    await ana.sds(freshIds(), { to: ben.id });
    await isAway(site, ben.id);
    core.answer = () => ({ status: 200 });
    await authorise(phone, tokenOf('ben'), PHONE);
    await allSent(site);
    expect(ana.inbox).toEqual([]);
  });
});
