import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { describe, expect, it } from '@jest/globals';
import { fdSignalling, freshIds, notification, sdsSignalling, type Ids } from '../support/octets.js';
import { acceptContact, type Received } from '../support/peer.js';
import { HARBOUR, idOf, startHarbour, startPeer, tokenOf } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { availableUntil, bearer, expiryNotice, filesIn, get, groupWith, offer, upload } from './fileTools.js';

const REJECTED = 'FILE_DOWNLOAD_REQUEST_REJECTED';
const NO_SUCH_FILE = { status: 403, warning: '212 file referenced by file URL does not exist' };

type Site = Awaited<ReturnType<typeof startHarbour>>['site'];

const requestOf = (site: Site, { messageId, conversationId }: Ids) =>
  site.node.context.engine.read(`${messageId}/${conversationId}`, (record) => record.find('fileAvailability')!);

const whoHasDownloaded = async (site: Site, ids: Ids) =>
  (await requestOf(site, ids)).context.roster.recipients
    .flat()
    .filter((each) => each.hasDownloaded)
    .map(({ id }) => id);

const allSent = (site: Site) =>
  waitFor('the outbox to empty', async () => (await site.node.context.store.counts()).outbox === 0);

describe('an FD request', () => {
  it('reaches its recipient unchanged, who may then download the file and report it', async () => {
    const { site, ana, ben } = await startHarbour();
    const [ids, url] = [freshIds(), await upload(site.url, 'ana', 'chart')];
    const metadata = 'name:"chart of Århus.png" size:5';
    expect((await offer(ana, ids, url, { to: ben.id, metadata })).status).toBe(202);
    const copy = await ben.next();
    expect(copy.signalling).toEqual([fdSignalling(ids, url, { metadata })]);
    expect(copy.info).toMatchObject({ requestType: 'one-to-one-fd', requestUri: ben.id, callingUserId: ana.id });
    expect((await get(url, 'ben')).body.toString()).toBe('chart');
    expect((await get(url, 'cy')).status).toBe(403);

    expect((await ben.notify(ids, 'FILE_DOWNLOAD_COMPLETED', { to: ana.id })).status).toBe(202);
    expect((await ana.next()).signalling).toEqual([notification(ids, 'FILE_DOWNLOAD_COMPLETED')]);
  });

  it("has its group's notifications aggregated, under the FD feature tag and ICSI", async () => {
    const { site, ana, ben, cy } = await startHarbour({ timers: { TDC1: '1h' } });
    const ids = freshIds();
    await offer(ana, ids, await upload(site.url, 'ana'), { group: HARBOUR });
    await cy.notify(ids, REJECTED, { to: ana.id, group: HARBOUR });
    await ben.notify(ids, 'FILE_DOWNLOAD_COMPLETED', { to: ana.id, group: HARBOUR });
    const { signalling, request } = await ana.next();
    expect(signalling).toEqual([notification(ids, REJECTED), notification(ids, 'FILE_DOWNLOAD_COMPLETED')]);
    expect(request.headers.get('p-asserted-service')).toBe('urn:urn-7:3gpp-service.ims.icsi.mcdata.fd');
    expect(request.headers.all('accept-contact').join()).toMatch(
      /\+g\.3gpp\.mcdata\.fd;require;explicit.*icsi\.mcdata\.fd"/,
    );
  });

  it('is refused for what its bodies lack', async () => {
    const { site, ana, ben } = await startHarbour({ users: [{ id: 'sip:radio-7@lmr.example', home: 'iwf' }] });
    const [ids, url] = [freshIds(), await upload(site.url, 'ana')];
    const good = fdSignalling(ids, url, { before: '' });
    const [head, payload] = [good.subarray(0, 38), good.subarray(38)];
    const asText = Buffer.from(good).fill(1, 41, 42);
    const bodies = { info: { type: 'one-to-one-fd' }, list: [ben.id], signalling: good };
    const cases: [RegExp, object][] = [
      [/^488 the IWF/, { list: ['sip:radio-7@lmr.example'] }],
      [/^403 199/, { info: undefined }],
      [/^403 199/, { signalling: [] }],
      [/^403 209 one FD SIGNALLING PAYLOAD or FD HTTP TERMINATION message only must be/, { signalling: [good, good] }],
      [/^403 /, { signalling: sdsSignalling(ids) }],
      [/^403 210/, { signalling: head }],
      [/^403 210/, { signalling: Buffer.concat([good, payload]) }],
      [/^403 211/, { signalling: asText }],
      [/^403 205/, { list: undefined }],
      [/^403 205/, { list: [ben.id, idOf('cy')] }],
      [/^403 /, { info: { type: 'group-sds', requestUri: HARBOUR } }],
    ];
    for (const [expected, change] of cases) {
      const { status, warning } = await ana.message({ ...bodies, ...change }, { service: 'fd' });
      expect(`${status} ${warning}`).toMatch(expected);
    }
    expect([ben.inbox, (await get(url, 'ben')).status]).toEqual([[], 403]);
  });

  it('gets 212 for a URL that is not of a file stored here, and that is never contacted', async () => {
    const { site, ana, ben } = await startHarbour();
    const other = (await startHarbour()).site;
    const [ours, theirs] = [await upload(site.url, 'ana'), await upload(other.url, 'ana')];
    const path = ours.slice(site.url.length);
    let reads = 0;
    other.node.media.download = () => Promise.reject(new Error(`contacted ${++reads} times`));
    const elsewhere = [theirs, other.url + path, `${site.url}\\@${other.url.slice(7)}/..${path}`];
    for (const url of [...elsewhere, `${ours}?x`, `${ours}/`, `${site.url}/files/${randomUUID()}`, path, '']) {
      expect(await offer(ana, freshIds(), url, { to: ben.id })).toMatchObject(NO_SUCH_FILE);
    }
    expect(reads).toBe(0);
    expect((await offer(ana, freshIds(), ours.replace('http', 'HTTP'), { to: ben.id })).status).toBe(202);
  });

  it('may offer only a file that its sender may download', async () => {
    const { site, ana, ben, cy } = await startHarbour();
    const url = await upload(site.url, 'ana');
    expect(await offer(ben, freshIds(), url, { to: cy.id })).toMatchObject(NO_SUCH_FILE);
    await offer(ana, freshIds(), url, { to: ben.id });
    expect((await offer(ben, freshIds(), url, { to: cy.id })).status).toBe(202);
    expect((await get(url, 'cy')).status).toBe(200);
  });

  it("is judged by the stored file's size, whatever its Metadata says", async () => {
    const { site, ana, ben } = await startHarbour(
      { files: { maxOneToOne: 10 } },
      { [HARBOUR]: groupWith('on-network-max-data-size-for-FD', 10), 'sip:all@mcdata.example': [idOf('ana')] },
    );
    const url = await upload(site.url, 'ana', Buffer.alloc(11), { query: '?group=sip:all@mcdata.example' });
    expect((await offer(ana, freshIds(), url, { to: ben.id, metadata: 'size:1' })).warning).toMatch(/^220/);
    expect((await offer(ana, freshIds(), url, { group: HARBOUR, metadata: 'size:1' })).warning).toMatch(/^208/);
  });

  it('gains Mandatory download when its file is small enough', async () => {
    const { site, ana, ben } = await startHarbour(
      { files: { autoReceive: 10 } },
      { [HARBOUR]: groupWith('on-network-max-data-size-auto-recv', 20) },
    );
    const cases = [
      [10, { to: ben.id }, '91a1'],
      [11, { to: ben.id }, '91'],
      [10, { to: ben.id, before: '91a1' }, '91a1'],
      [20, { group: HARBOUR }, '91a1'],
      [21, { group: HARBOUR }, '91'],
    ] as const;
    for (const [size, given, before] of cases) {
      const [ids, url] = [freshIds(), await upload(site.url, 'ana', Buffer.alloc(size))];
      await offer(ana, ids, url, given);
      expect((await ben.next()).signalling).toEqual([fdSignalling(ids, url, { before })]);
    }
  });
});

describe('an offered file', () => {
  it('is deleted when all have rejected it, and not while another request holds it', async () => {
    const { site, ana, ben, cy } = await startHarbour();
    const [first, second, url] = [freshIds(), freshIds(), await upload(site.url, 'ana')];
    await offer(ana, first, url, { group: HARBOUR });
    await offer(ana, second, url, { to: ben.id });
    expect((await cy.notify(second, REJECTED, { to: ana.id })).status).toBe(403);
    for (const member of [ben, cy]) await member.notify(first, REJECTED, { to: ana.id, group: HARBOUR });
    await allSent(site);
    expect([(await get(url, 'cy')).status, (await get(url, 'ben')).status]).toEqual([403, 200]);

    await ben.notify(second, REJECTED, { to: ana.id });
    await waitFor('the file to go', () => filesIn(site.folder).length === 0);
    expect((await get(url, 'ana')).status).toBe(404);
    expect(await offer(ana, freshIds(), url, { to: ben.id })).toMatchObject(NO_SUCH_FILE);
  });

  it('expires with a notice, with the Application ID, to exactly those who have not downloaded it', async () => {
    const { site, ana, ben, cy } = await startHarbour({ timers: { TDC2: '3s' } });
    const [ids, url] = [freshIds(), await upload(site.url, 'ana')];
    await offer(ana, ids, url, { group: HARBOUR, before: '2207' });
    await Promise.all([get(url, 'ben'), get(url, 'ana'), get(url, 'cy', {}, 'HEAD'), cy.next()]);
    const notice = await cy.next();
    expect(notice.signalling.map((part) => part.toString('hex'))).toEqual([expiryNotice(ids, '2207')]);
    expect(notice.info).toMatchObject({ requestType: 'notify', requestUri: cy.id });
    expect(notice.request.headers.get('p-asserted-identity')).toBe('<sip:controlling@mcdata.example>');
    await waitFor('the file to go', () => filesIn(site.folder).length === 0);
    await allSent(site);
    expect([ana, ben, cy].map(({ inbox }) => inbox.length)).toEqual([0, 1, 2]);
  });

  it('expires when its Metadata says, which for a past time is at once', async () => {
    const { site, ana, ben } = await startHarbour();
    const url = await upload(site.url, 'ana');
    expect((await offer(ana, freshIds(), url, { to: ben.id, metadata: availableUntil(1000) })).status).toBe(202);
    await waitFor('the file to go', () => filesIn(site.folder).length === 0);
    expect((await get(url, 'ben')).status).toBe(404);
  });

  it('counts as downloaded, for every request that holds it, once ranges have covered it', async () => {
    const { site, ana, ben, cy } = await startHarbour();
    const [first, second, url] = [freshIds(), freshIds(), await upload(site.url, 'ana', '0123456789')];
    await offer(ana, first, url, { group: HARBOUR });
    await offer(ana, second, url, { to: cy.id });
    await get(url, 'ben', { range: 'bytes=5-' });
    await get(url, 'cy', { range: 'bytes=0-4' });
    await get(url, 'cy', { range: 'bytes=5-' });
    await waitFor('the download to count', async () => (await whoHasDownloaded(site, second)).length > 0);
    expect(await whoHasDownloaded(site, first)).toEqual([cy.id]);
    expect(ben.inbox).toHaveLength(1);
  });

  it('does not count as downloaded when the download breaks, until it is resumed', async () => {
    const { site, ana, ben } = await startHarbour();
    const [ids, url] = [freshIds(), await upload(site.url, 'ana', Buffer.alloc(40_000_000))];
    await offer(ana, ids, url, { to: ben.id });
    const [response] = await once(request(url, { headers: bearer('ben') }).end(), 'response');
    let received = 0;
    for await (const piece of response) if ((received += piece.length) > 1_000_000) break;
    await waitFor('the break to be noted', () => site.logged.some(({ event }) => event === 'download.ended'));
    expect(await whoHasDownloaded(site, ids)).toEqual([]);
    expect((await get(url, 'ben', { range: 'bytes=500000-' })).body).toHaveLength(39_500_000);
    await waitFor('the download to count', async () => (await whoHasDownloaded(site, ids)).length > 0);
  });
});

describe('with a partner system', () => {
  const PAT = 'sip:pat@partner.example';

  async function withPartner() {
    const partner = await startPeer('sip:pat@ims.partner.example');
    const partners = [{ domain: 'partner.example', nextHop: partner.contact }];
    const harbour = await startHarbour({ partners, users: [{ id: PAT, token: tokenOf('pat') }] });
    Object.assign(partner, { server: harbour.site.hop, psi: 'sip:controlling@mcdata.example' });
    return { ...harbour, partner };
  }

  function expectFdTo({ request, info }: Received, identity: string) {
    const { uri, headers } = request;
    expect([uri, info.requestUri]).toEqual(['sip:terminating@partner.example', PAT]);
    expect(headers.all('accept-contact')).toEqual(acceptContact('fd').map(([, value]) => value));
    expect(headers.get('p-asserted-service')).toBe('urn:urn-7:3gpp-service.ims.icsi.mcdata.fd');
    expect(headers.get('p-asserted-identity')).toBe(`<${identity}>`);
  }

  it('builds the expiry notice as 12.4.2 says', async () => {
    const { site, ana, partner } = await withPartner();
    const [ids, before] = [freshIds(), Math.floor(Date.now() / 1000)];
    await offer(ana, ids, await upload(site.url, 'ana'), { to: PAT, metadata: availableUntil(Date.now() + 3000) });
    expectFdTo(await partner.next(), ana.id);
    const notice = await partner.next();
    expectFdTo(notice, 'sip:controlling@mcdata.example');
    expect([notice.info.requestType, notice.signalling[0]!.toString('hex')]).toEqual(['notify', expiryNotice(ids)]);
    const seconds = notice.signalling[0]!.readUIntBE(2, 5);
    expect([seconds >= before, seconds <= notice.at / 1000]).toEqual([true, true]);
  });

  it("takes a file from the partner's user, and builds the FD notification as 12.2.3 says", async () => {
    const { site, ben, partner } = await withPartner();
    const ids = freshIds();
    const signalling = fdSignalling(ids, await upload(site.url, 'pat'));
    const bodies = { info: { type: 'one-to-one-fd', user: PAT }, list: [ben.id], signalling };
    expect((await partner.message(bodies, { service: 'fd' })).status).toBe(202);
    expect((await ben.notify(ids, 'FILE_DOWNLOAD_DEFERRED', { to: PAT })).status).toBe(202);
    const relayed = await partner.next();
    expectFdTo(relayed, ben.id);
    expect(relayed.signalling).toEqual([notification(ids, 'FILE_DOWNLOAD_DEFERRED')]);
  });

  it("passes the partner's expiry notice to our user, and the user's answer back", async () => {
    const { ana, partner } = await withPartner();
    const signalling = notification(freshIds(), 'DELIVERED').fill(Buffer.of(9, 1), 0, 2);
    const notice = { info: { type: 'notify', requestUri: ana.id }, signalling };
    ana.answer = () => ({ status: 480 });
    expect((await partner.message(notice, { service: 'fd', psi: 'sip:terminating@mcdata.example' })).status).toBe(480);
    expect((await ana.next()).signalling).toEqual([signalling]);
  });
});

describe('discovery of the storage', () => {
  it.each([undefined, HARBOUR])('answers 200, then sends the upload URL (group: %s)', async (group) => {
    const { site, ana } = await startHarbour();
    expect((await ana.message({ info: { type: 'msf-disc-req', group } }, { service: 'fd' })).status).toBe(200);
    const { info } = await ana.next();
    expect(info).toMatchObject({ requestType: 'msf-disc-res', requestUri: ana.id, controllerPsi: `${site.url}/files` });
    expect(info.callingGroupId).toBe(group);
    await waitFor('no record to be left', async () => (await site.node.context.store.counts()).records === 0);
  });

  it('is refused to a user who may not send, or is not in the group', async () => {
    const users = [{ id: idOf('cy'), transmit: false }];
    const { ben, cy } = await startHarbour({ users }, { [HARBOUR]: [idOf('ana')] });
    const type = 'msf-disc-req';
    expect((await cy.message({ info: { type } }, { service: 'fd' })).warning).toMatch(/^200/);
    expect((await ben.message({ info: { type, group: HARBOUR } }, { service: 'fd' })).warning).toMatch(/^116/);
  });
});
