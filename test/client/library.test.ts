/** The client library against the real server. */
import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { McdataClient } from '../../src/client/index.js';
import { createAuthority } from '../support/certificates.js';
import { freePort } from '../support/kamailio.js';
import { HARBOUR, idOf, startSite, tempFolder, tokenOf } from '../support/site.js';
import { ANA, BEN, CY, fileWith, startClient, startStation } from './tools.js';

async function startPair(...given: Parameters<typeof startStation>) {
  const station = await startStation(...given);
  return { station, ana: await station.client('ana'), ben: await station.client('ben') };
}

describe('short data', () => {
  it('carries text to a user, and DELIVERED and then READ back', async () => {
    const { ana, ben } = await startPair();
    const ids = await ana.send({ to: BEN, text: 'Møt ved kai 4 ⚓', disposition: 'DELIVERY_AND_READ' });
    const message = await ben.next('message');
    expect(message).toMatchObject({ ...ids, from: ANA, group: undefined, text: 'Møt ved kai 4 ⚓' });
    expect(await ana.next('notification')).toMatchObject({ ...ids, from: BEN, disposition: 'DELIVERED' });
    message.markRead();
    expect(await ana.next('notification')).toMatchObject({ ...ids, from: BEN, disposition: 'READ' });

    await ben.send({ to: ANA, text: 'Copy', conversationId: ids.conversationId, inReplyTo: ids.messageId });
    expect(await ana.next('message')).toMatchObject({ conversationId: ids.conversationId, inReplyTo: ids.messageId });
  });

  it("carries text to a group, and names each member in the group's aggregate", async () => {
    const { station, ana, ben } = await startPair();
    const cy = await station.client('cy');
    for (const member of [ben, cy]) member.on('message', (message) => message.markRead());
    await ana.send({ group: HARBOUR, text: 'All clear', disposition: 'DELIVERY_AND_READ' });
    const reports = [await ana.next('notification'), await ana.next('notification')];
    expect(reports.map(({ from }) => from).sort()).toEqual([BEN, CY]);
    for (const report of reports) expect(report).toMatchObject({ disposition: 'DELIVERED_AND_READ', batchSize: 2 });
    expect(cy.got.message).toMatchObject([{ from: ANA, group: HARBOUR, text: 'All clear' }]);
  });

  it("gives an application's 60,000 octets to the application, and not to the user", async () => {
    const { ana, ben } = await startPair();
    const data = randomBytes(60_000);
    const payloads = [{ contentType: 'BINARY', data }] as const;
    await ana.send({ to: BEN, payloads, applicationId: 7, disposition: 'DELIVERY' });
    const item = await ben.next('application');
    expect(item.type === 'message' && data.equals(item.payloads[0]!.data)).toBe(true);
    expect(await ana.next('notification')).toMatchObject({ applicationId: 7, disposition: 'DELIVERED' });
    expect(ben.got.message).toEqual([]);
  });

  it('sends the DELIVERED that it owes before it closes', async () => {
    const station = await startStation();
    const [ana, ben] = [await station.client('ana'), await station.client('ben', { tdu1Ms: 600_000 })];
    await ana.send({ to: BEN, text: 'Hi', disposition: 'DELIVERY_AND_READ' });
    await ben.next('message');
    await ben.close();
    expect(await ana.next('notification')).toMatchObject({ disposition: 'DELIVERED' });
  });

  it('speaks TLS with a client certificate', async () => {
    const authority = createAuthority();
    const { key, cert } = authority.issue();
    const listen = `127.0.0.1:${await freePort()}`;
    const site = await startSite({
      sip: {
        listen: ['tls:127.0.0.1:0'],
        tls: { key: fileWith(key), cert: fileWith(cert), ca: fileWith(authority.ca) },
      },
      users: [{ id: ANA }, { id: BEN, contact: `sip:${listen};transport=tls` }],
    });
    const own = authority.issue();
    const tls = { key: String(own.key), cert: String(own.cert), ca: String(authority.ca) };
    const options = { server: `sip:127.0.0.1:${site.hop.port};transport=tls`, assertIdentity: true, tls };
    const ben = await startClient({ ...options, user: BEN, listen });
    await (await startClient({ ...options, user: ANA })).send({ to: BEN, text: 'In private' });
    expect(await ben.next('message')).toMatchObject({ text: 'In private' });
  });
});

describe('files', () => {
  it('finds the storage, and moves a file to a user with progress and notifications', async () => {
    const { ana, ben } = await startPair();
    const content = randomBytes(300_000);
    const progress: number[] = [];
    const path = fileWith(content, 'sjøkart 4.png');
    const onProgress = (octets: number) => void progress.push(octets);
    const ids = await ana.sendFile({ to: BEN, path, description: 'The pier', mediaType: 'image/png', onProgress });
    expect([progress.length > 1, progress.at(-1)]).toEqual([true, 300_000]);

    const offer = await ben.next('file');
    const described = { name: 'sjøkart 4.png', size: 300_000, description: 'The pier', mediaType: 'image/png' };
    expect(offer).toMatchObject({ ...ids, ...described, from: ANA, mandatory: false });
    expect(readFileSync(await offer.download(tempFolder())).equals(content)).toBe(true);
    expect(await ana.next('notification')).toMatchObject({ disposition: 'FILE_DOWNLOAD_REQUEST_ACCEPTED' });
    expect(await ana.next('notification')).toMatchObject({ disposition: 'FILE_DOWNLOAD_COMPLETED' });
  });

  it("reports each member's choice of a group's file, an empty one too", async () => {
    const { station, ana, ben } = await startPair({ timers: { TDC1: '50ms' } });
    const cy = await station.client('cy');
    await ana.sendFile({ group: HARBOUR, path: fileWith('') });
    (await cy.next('file')).reject();
    expect(await ana.next('notification')).toMatchObject({ from: CY, disposition: 'FILE_DOWNLOAD_REQUEST_REJECTED' });
    const offer = await ben.next('file');
    offer.defer();
    expect(await ana.next('notification')).toMatchObject({ from: BEN, disposition: 'FILE_DOWNLOAD_DEFERRED' });
    expect(readFileSync(await offer.download(tempFolder()))).toHaveLength(0);
  });

  it('tells the user, or the application, that a file has expired', async () => {
    const { ana, ben } = await startPair({ timers: { TDC2: '1s' } });
    const forUser = await ana.sendFile({ to: BEN, path: fileWith('a') });
    const forApplication = await ana.sendFile({ to: BEN, path: fileWith('b'), applicationId: 9 });
    expect(await ben.next('application')).toMatchObject({ ...forApplication, type: 'file' });
    expect(await ben.next('application')).toMatchObject({ ...forApplication, type: 'fileUnavailable' });
    expect(await ben.next('fileUnavailable')).toMatchObject({ ...forUser, reason: 'expired' });
    expect(ben.got.fileUnavailable).toHaveLength(1);

    const folder = tempFolder();
    await expect(ben.got.file[0]!.download(folder)).rejects.toMatchObject({ code: 'refused', status: 404 });
    expect(readdirSync(folder)).toEqual([]);
  });

  it("saves inside the folder whatever the sender's name says, and replaces nothing", async () => {
    const { ana, ben } = await startPair();
    const folder = join(tempFolder(), 'downloads');
    const saved = [];
    for (const name of ['../up.txt', '..\\up.txt', '.profile', '..', 'a\x1b[2J\u202e.txt', `${'é'.repeat(300)}.pdf`]) {
      await ana.sendFile({ to: BEN, path: fileWith('x'), name });
      saved.push(await (await ben.next('file')).download(folder));
    }
    const names = ['up.txt', 'up (2).txt', 'profile', 'file', 'a_[2J_.txt', `${'é'.repeat(98)}.pdf`];
    expect(saved.map((path) => basename(path))).toEqual(names);
    expect([readdirSync(folder).length, readdirSync(dirname(folder))]).toEqual([names.length, ['downloads']]);
  });

  it('leaves nothing of an aborted download, which can be made again', async () => {
    const { ana, ben } = await startPair();
    await ana.sendFile({ to: BEN, path: fileWith(Buffer.alloc(8_000_000)) });
    const [offer, folder, ending] = [await ben.next('file'), tempFolder(), new AbortController()];
    const aborted = offer.download(folder, { signal: ending.signal, onProgress: () => ending.abort() });
    await expect(aborted).rejects.toMatchObject({ code: 'closed' });
    expect(readdirSync(folder)).toEqual([]);
    expect(readFileSync(await offer.download(folder))).toHaveLength(8_000_000);
  });

  it("gives the storage's reason for a refusal", async () => {
    const { station, ana } = await startPair({ files: { maxSize: '1kB' } });
    await expect(ana.sendFile({ to: BEN, path: fileWith(Buffer.alloc(8_000_000)) })).rejects.toMatchObject({
      code: 'refused',
      status: 413,
    });
    const cy = await station.client('cy', { token: 'not-the-token' });
    await expect(cy.sendFile({ to: BEN, path: fileWith('x') })).rejects.toMatchObject({ code: 'refused', status: 401 });
  });
});

describe('service authorisation and affiliation', () => {
  const unbound = { ben: { bound: false, groups: [] } };

  it('authorises at start, affiliates, and logs off at close', async () => {
    const station = await startStation({}, unbound);
    const [ana, ben] = [await station.client('ana'), await station.client('ben', { authorise: true })];
    await expect(ben.send({ group: HARBOUR, text: 'Too soon' })).rejects.toMatchObject({ status: 403, warning: 120 });
    await ben.affiliate([HARBOUR]);
    await ben.send({ group: HARBOUR, text: 'On duty' });
    expect(await ana.next('message')).toMatchObject({ from: BEN, text: 'On duty' });
    await ben.close();
    expect(ben.got.warning).toEqual([]);
    const again = await station.client('ben');
    await expect(again.send({ to: ANA, text: 'Hi' })).rejects.toMatchObject({ status: 404, warning: 141 });
  });

  it('does not start with a wrong token, and frees its port', async () => {
    const station = await startStation({}, unbound);
    const start = (token: string) => station.client('ben', { authorise: true, token });
    await expect(start('not-the-token')).rejects.toMatchObject({ code: 'refused', status: 403, warning: 101 });
    await start(tokenOf('ben'));
  });
});

describe('errors', () => {
  it('names what is wrong with a request', async () => {
    const { station, ana } = await startPair();
    const failure = (work: Promise<unknown>) => work.then(String, ({ code, message }) => `${code}: ${message}`);
    expect(await failure(ana.send({ to: 'ben', text: 'Hi' }))).toMatch(/^invalid: to must be a URI/);
    expect(await failure(ana.send({ to: BEN, text: 'Hi', messageId: '7' }))).toMatch(/^invalid: messageId .* UUID/);
    expect(await failure(ana.send({ to: BEN, text: 'x'.repeat(65_535) }))).toMatch(/^invalid: the message cannot/);
    expect(await failure(ana.send({ to: BEN, text: 'Hi', applicationId: 256 }))).toMatch(/^invalid: /);
    expect(await failure(ana.sendFile({ to: BEN, path: join(tempFolder(), 'none') }))).toMatch(/^file: .*no such file/);
    expect(await failure(ana.sendFile({ to: BEN, path: tempFolder() }))).toMatch(/^file: .*not a regular file/);
    expect(await failure(ana.send({ group: idOf('nobody'), text: 'Hi' }))).toMatch(/^refused: refused with 404/);
    expect(await failure(station.client('ana'))).toMatch(/^listen: .*in use/);
    await ana.close();
    expect(await failure(ana.send({ to: BEN, text: 'Hi' }))).toBe('closed: the client is closed');
  });

  it('says when the server is not there', async () => {
    const station = await startStation();
    const ana = await station.client('ana', { server: `${station.server};transport=tcp` });
    await station.stop();
    await expect(ana.send({ to: BEN, text: 'Hi' })).rejects.toMatchObject({ code: 'unreachable' });
  });

  it.each([
    [{ user: 'ana' }, /user must be a URI/],
    [{ server: 'nowhere at all' }, /^server: /],
    [{ listen: '127.0.0.1:99999' }, /^listen: /],
    [{ authorise: true }, /needs a token/],
    [{ storage: 'files' }, /must be a URL/],
  ])('refuses the option %j', (option, message) => {
    expect(() => new McdataClient({ user: ANA, server: 'sip:127.0.0.1:5060', ...option })).toThrow(message);
  });
});
