/** The media plane between our own clients. test/e2e/mediaPlanePeers.long.test.ts has peers that share no code with it. */
import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import type { SdsSession } from '../../src/client/index.js';
import { parseSettings } from '../../src/settings/load.js';
import { ANA, BEN, CY, fileWith, launch, startClient, startStation } from '../client/tools.js';
import { createAuthority } from '../support/certificates.js';
import { freePort } from '../support/kamailio.js';
import { ADMIN_TOKEN, HARBOUR, settingsFor, startPeer, startSite, tempFolder } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

const MEDIA = { msrp: { listen: ['tcp:127.0.0.1:0'] }, sds: { maxSignallingPlane: 1000 }, timers: { TDC1: '50ms' } };
const LONG = 'tide '.repeat(4000);

async function ladderOf({ url }: { url: string }, ids: { conversationId: string; messageId: string }) {
  const path = `${url}/api/v1/messages/${ids.messageId}/${ids.conversationId}`;
  const story = await (await fetch(path, { headers: { authorization: `Bearer ${ADMIN_TOKEN}` } })).json();
  return (story as { steps: { arrows: { label: string }[] }[] }).steps.flatMap(({ arrows }) =>
    arrows.map(({ label }) => label),
  );
}

describe('a standalone SDS', () => {
  it.each([
    ['is told the limit', { maxSignallingPlane: 1000 }],
    ['learns the limit from a refusal', {}],
  ])('goes by MSRP when the client %s, and its notification by MESSAGE', async (_, options) => {
    const station = await startStation(MEDIA);
    const [ana, ben] = [await station.client('ana', options), await station.client('ben')];
    const ids = await ana.send({ to: BEN, text: LONG, disposition: 'DELIVERY' });
    expect(await ben.next('message')).toMatchObject({ from: ANA, text: LONG, ...ids });
    expect(await ana.next('notification')).toMatchObject({ from: BEN, disposition: 'DELIVERED' });
    expect((await ladderOf(station, ids)).slice(0, 4)).toEqual(['INVITE', '200', 'SDS by MSRP', 'SDS by MSRP']);

    const quiet = await ana.send({ to: BEN, text: LONG });
    await waitFor(
      "the recipient's leg on the ladder",
      async () => (await ladderOf(station, quiet)).at(-1) === 'MSRP 200',
    );
    const short = await ana.send({ to: BEN, text: 'Hi' });
    expect((await ladderOf(station, short))[0]).toBe('SDS');
  });

  it('waits for a member who is away, and keeps its place in the order', async () => {
    const station = await startStation({ ...MEDIA, sip: { t1: '10ms' } });
    const [ana, ben] = [await station.client('ana'), await station.client('ben')];
    const texts = ['one', LONG, 'three'];
    for (const text of texts) await ana.send({ group: HARBOUR, text });
    for (const text of texts) expect((await ben.next('message')).text).toBe(text);
    const cy = await station.client('cy');
    for (const text of texts) expect(await cy.next('message')).toMatchObject({ text, group: HARBOUR });
  });

  it('meets the checks of a MESSAGE: at the INVITE, and for its size by MSRP', async () => {
    const station = await startStation({ ...MEDIA, sds: { maxOneToOne: 5000 } }, { cy: { transmit: false } });
    const options = { maxSignallingPlane: 10 };
    const [ana, cy] = [await station.client('ana', options), await station.client('cy', options)];
    await expect(cy.send({ to: BEN, text: LONG })).rejects.toMatchObject({ status: 403, warning: 200 });
    await expect(ana.send({ group: 'sip:nobody@mcdata.example', text: LONG })).rejects.toMatchObject({ warning: 113 });
    await expect(ana.send({ to: BEN, text: LONG })).rejects.toThrow('403 (MSRP): 218');
    expect((await station.node.context.store.counts()).outbox).toBe(0);
  });

  it('reaches a client that knows no INVITE as a MESSAGE, and so does a file', async () => {
    const old = await startPeer(BEN);
    const station = await startStation(MEDIA, { ben: { contact: old.contact } });
    const ana = await station.client('ana');
    await ana.send({ to: BEN, text: LONG });
    expect((await old.next()).payload!.includes(LONG)).toBe(true);
    await ana.sendFile({ to: BEN, path: fileWith('high water'), mediaPlane: true });
    expect((await old.next()).signalling[0]!.includes(`${station.url}/files/`)).toBe(true);
  });

  it('is sent as before to a server without msrp.listen', async () => {
    const station = await startStation({ sds: { maxSignallingPlane: 30_000 } });
    const [ana, ben] = [await station.client('ana', { maxSignallingPlane: 10 }), await station.client('ben')];
    await ana.send({ to: BEN, text: LONG });
    expect((await ben.next('message')).text).toBe(LONG);
    await expect(ben.send({ to: ANA, text: LONG + LONG })).rejects.toMatchObject({ status: 403, warning: 203 });
    await expect(ana.openSession({ to: BEN })).rejects.toMatchObject({ status: 405 });
  });

  it('reaches an ad hoc group, and the holder of an alias', async () => {
    const duty = 'sip:duty@mcdata.example';
    const station = await startStation({ ...MEDIA, aliases: [{ id: duty, users: [BEN] }] });
    const [ana, ben, cy] = [
      await station.client('ana', { maxSignallingPlane: 1000 }),
      await station.client('ben'),
      await station.client('cy'),
    ];
    await ana.send({ toAll: [BEN, CY], text: LONG });
    for (const member of [ben, cy]) expect((await member.next('message')).text).toBe(LONG);
    await ben.activateAliases([duty]);
    expect(await ana.send({ toAlias: duty, text: LONG })).toMatchObject({ holder: BEN });
    expect((await ben.next('message')).text).toBe(LONG);
  });

  it('goes over TLS', async () => {
    const { ca, issue } = createAuthority();
    const folder = tempFolder();
    for (const [name, pem] of Object.entries(issue())) writeFileSync(join(folder, name), pem);
    const tls = { key: join(folder, 'key'), cert: join(folder, 'cert') };
    const sip = { tls, listen: ['udp:127.0.0.1:0', 'tls:127.0.0.1:0'] };
    const station = await startStation({ ...MEDIA, sip, msrp: { listen: ['tls:127.0.0.1:0'] } });
    const trusting = { tls: { ca: ca.toString() } };
    const ana = await station.client('ana', { ...trusting, server: `sips:127.0.0.1:${station.listeners[1]!.port}` });
    const ben = await station.client('ben', trusting);
    await ana.send({ to: BEN, text: LONG });
    expect((await ben.next('message')).text).toBe(LONG);
    await expect(ben.send({ to: ANA, text: LONG })).rejects.toThrow('msrp.listen lacks the offered transport');
  });
});

describe('a file', () => {
  it.each([0, 700_001])('of %i octets reaches each member who takes it', async (size) => {
    const station = await startStation({ ...MEDIA, dispositions: { aggregate: false } });
    const [ana, ben, cy] = [await station.client('ana'), await station.client('ben'), await station.client('cy')];
    const content = randomBytes(size);
    await ana.sendFile({ group: HARBOUR, path: fileWith(content, 'tide "table".bin'), mediaPlane: true });
    const offer = await ben.next('file');
    expect(offer).toMatchObject({ from: ANA, name: 'tide "table".bin', size });
    expect(readFileSync(await offer.download(tempFolder())).equals(content)).toBe(true);
    (await cy.next('file')).reject();
    const told = () => ana.got.notification.map(({ from, disposition }) => `${from} ${disposition}`);
    await waitFor(
      'the last words',
      () =>
        told().includes(`${BEN} FILE_DOWNLOAD_COMPLETED`) && told().includes(`${CY} FILE_DOWNLOAD_REQUEST_REJECTED`),
    );
    await waitFor('nothing to be owed', async () => (await station.node.context.store.counts()).outbox === 0);
  });

  it('is sent by mcdata send --media-plane', async () => {
    const station = await startStation(MEDIA);
    const ben = await station.client('ben');
    const flags = ['--as', 'ana', '--to', 'ben', '--media-plane', '--file', fileWith('high water')];
    const { ended } = launch(['send', ...flags], { cwd: station.folder });
    const offer = await ben.next('file');
    expect(readFileSync(await offer.download(tempFolder()), 'utf8')).toBe('high water');
    expect(await ended).toMatchObject({ code: 0, stdout: expect.stringContaining('1 of 1 downloaded') });
    expect(await ladderOf(station, offer)).toContain('FD request by MSRP');
  });

  it('that is deferred holds nothing up, and can be downloaded later', async () => {
    const station = await startStation(MEDIA);
    const [ana, ben] = [await station.client('ana'), await station.client('ben')];
    await ana.sendFile({ to: BEN, path: fileWith('high water'), mediaPlane: true });
    await ana.send({ to: BEN, text: 'seen it?' });
    const offer = await ben.next('file');
    offer.defer();
    await ben.next('message');
    expect(readFileSync(await offer.download(tempFolder()), 'utf8')).toBe('high water');
  });

  it('is offered again when its transfer to the recipient breaks', async () => {
    const station = await startStation(MEDIA);
    const [ana, ben] = [await station.client('ana'), await station.client('ben')];
    const content = randomBytes(2_000_000);
    await ana.sendFile({ to: BEN, path: fileWith(content), mediaPlane: true });
    const [offer, folder, tunnel] = [await ben.next('file'), tempFolder(), new AbortController()];
    const broken = offer.download(folder, {
      signal: tunnel.signal,
      onProgress: (octets) => octets > 0 && tunnel.abort(),
    });
    await expect(broken).rejects.toMatchObject({ code: 'closed' });
    expect(readdirSync(folder)).toEqual([]);
    expect(readFileSync(await offer.download(folder)).equals(content)).toBe(true);
  });

  it('leaves nothing if it is too large, or its sender gives up', async () => {
    const station = await startStation({ ...MEDIA, files: { maxOneToOne: '5 MB' } });
    const ana = await station.client('ana');
    const large = { to: BEN, path: fileWith(Buffer.alloc(5_000_001)), mediaPlane: true };
    await expect(ana.sendFile(large)).rejects.toMatchObject({ status: 403, warning: 220 });
    const stop = new AbortController();
    const onProgress = (octets: number) => octets > 2_000_000 && stop.abort();
    const given = { ...large, path: fileWith(Buffer.alloc(5_000_000)), signal: stop.signal, onProgress };
    await expect(ana.sendFile(given)).rejects.toMatchObject({ code: 'closed' });
    await waitFor('the part to be removed', () => readdirSync(station.settings.files.directory).length === 0);
  });
});

const joining = (client: { once(name: 'session', then: (session: SdsSession) => void): unknown }) =>
  new Promise<SdsSession>((resolve) => client.once('session', resolve));

describe('an SDS session', () => {
  it('carries messages and dispositions both ways, and then standalone ones', async () => {
    const station = await startStation(MEDIA);
    const [ana, ben] = [await station.client('ana'), await station.client('ben')];
    const [anas, bens] = await Promise.all([joining(ben), ana.openSession({ to: BEN })]).then((both) => both.reverse());
    expect(bens!.peer).toBe(ANA);
    const ids = await anas!.send({ text: 'Ready?', disposition: 'DELIVERY' });
    expect(await ben.next('message')).toMatchObject({ from: ANA, text: 'Ready?' });
    expect(await ana.next('notification')).toMatchObject({ from: BEN, disposition: 'DELIVERED' });
    await bens!.send({ text: 'Yes', disposition: 'READ' });
    (await ana.next('message')).markRead();
    expect(await ben.next('notification')).toMatchObject({ from: ANA, disposition: 'READ' });
    await waitFor(
      'the notification to have gone in band',
      async () => (await ladderOf(station, ids)).at(-1) === 'MSRP 200',
    );
    expect(await ladderOf(station, ids)).not.toContain('INVITE');

    anas!.close();
    await bens!.ended;
    await bens!.send({ text: 'Still there?' });
    expect((await ana.next('message')).text).toBe('Still there?');
  });

  it('invites a member who affiliates later, and loses nothing for one who drops out', async () => {
    const station = await startStation(MEDIA, { cy: { groups: [] } });
    const [ana, ben, cy] = [await station.client('ana'), await station.client('ben'), await station.client('cy')];
    const session = await ana.openSession({ group: HARBOUR });
    const [cys] = await Promise.all([joining(cy), cy.affiliate([HARBOUR])]);
    await cys.send({ text: 'Here', disposition: 'DELIVERY' });
    for (const member of [ana, ben]) expect(await member.next('message')).toMatchObject({ from: CY, group: HARBOUR });
    const told = [await cy.next('notification'), await cy.next('notification')];
    expect(told.map(({ from }) => from).sort()).toEqual([ANA, BEN]);

    await ben.close();
    await session.send({ text: 'Where is Ben?' });
    expect((await (await station.client('ben')).next('message')).text).toBe('Where is Ben?');
  });

  it('is refused with its own warnings, or with the failure of the one who is called', async () => {
    const station = await startStation(MEDIA, { cy: { transmit: false } });
    const [ana, cy] = [await station.client('ana'), await station.client('cy', {}, [])];
    await station.client('ben', {}, []);
    await expect(cy.openSession({ to: ANA })).rejects.toMatchObject({ warning: 221 });
    await expect(ana.openSession({ to: CY })).rejects.toMatchObject({ warning: 221 });
    await expect(ana.openSession({ to: BEN })).rejects.toMatchObject({ status: 480 });
    await expect(ana.openSession({ group: HARBOUR })).rejects.toThrow('no member has accepted');
  });
});

describe('two servers as partner systems', () => {
  const PAT = 'sip:pat@rail.example';

  /** The harbour system owns the group. */
  async function twoSystems() {
    const [anas, pats] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
    const partnerAt = (domain: string, port: number) => [{ domain, nextHop: `sip:127.0.0.1:${port}` }];
    const input = { ...MEDIA, users: [{ id: ANA, contact: `sip:${anas}`, groups: [HARBOUR] }] };
    const harbour = await startSite(input, { [HARBOUR]: [ANA, PAT] });
    const railInput = { ...MEDIA, domain: 'rail.example', partners: partnerAt('mcdata.example', harbour.hop.port) };
    const rail = await startSite(railInput);
    await harbour.reload(
      parseSettings(settingsFor({ ...input, partners: partnerAt('rail.example', rail.hop.port) }), harbour.folder),
    );
    const users = [{ id: PAT, contact: `sip:${pats}`, groups: [HARBOUR] }];
    await rail.reload(parseSettings(settingsFor({ ...railInput, users }), rail.folder));
    await waitFor(
      'Pat to be affiliated',
      async () => (await rail.node.affiliation.groupsOf(PAT))[0]?.status === 'affiliated',
    );
    const at = (user: string, listen: string, port: number) =>
      startClient({ user, listen, server: `sip:127.0.0.1:${port}`, assertIdentity: true });
    return { ana: await at(ANA, anas, harbour.hop.port), pat: await at(PAT, pats, rail.hop.port), harbour };
  }

  it('carry an SDS, a file and a session in every role', async () => {
    const { ana, pat, harbour } = await twoSystems();
    const content = randomBytes(300_000);
    for (const [from, to, target] of [
      [pat, ana, { group: HARBOUR }],
      [ana, pat, { group: HARBOUR }],
      [ana, pat, { to: PAT }],
    ] as const) {
      const told = (ids: { messageId: string }, wanted: string) =>
        waitFor(wanted, () =>
          from.got.notification.some((each) => each.messageId === ids.messageId && each.disposition === wanted),
        );
      await told(await from.send({ ...target, text: LONG, disposition: 'DELIVERY' }), 'DELIVERED');
      expect((await to.next('message')).text).toBe(LONG);

      const offered = await from.sendFile({ ...target, path: fileWith(content), mediaPlane: true });
      expect(readFileSync(await (await to.next('file')).download(tempFolder())).equals(content)).toBe(true);
      await told(offered, 'FILE_DOWNLOAD_COMPLETED');

      const [called, calling] = await Promise.all([joining(to), from.openSession(target)]);
      await told(await calling.send({ text: 'Ready?', disposition: 'DELIVERY' }), 'DELIVERED');
      expect((await to.next('message')).text).toBe('Ready?');
      const reply = await called.send({ text: 'Yes' });
      expect((await from.next('message')).text).toBe('Yes');
      await waitFor(
        'the reply to have gone in band',
        async () => (await ladderOf(harbour, reply)).at(-1) === 'MSRP 200',
      );
      expect(await ladderOf(harbour, reply)).not.toContain('INVITE');
      calling.close();
      await called.ended;
    }
    await expect(pat.send({ group: 'sip:nobody@mcdata.example', text: LONG })).rejects.toMatchObject({
      status: 404,
      warning: 113,
    });
  });
});
