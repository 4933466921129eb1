/** The client against a scripted server, which shows each status and octet, and can do what ours would not. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { describe, expect, it } from '@jest/globals';
import { answerChallenge } from '../../src/client/digest.js';
import { CLIENT_LIMITS } from '../../src/client/limits.js';
import { Receipts } from '../../src/client/receipts.js';
import { systemClock } from '../../src/platform/clock.js';
import * as octets from '../support/octets.js';
import { cleanUp, HARBOUR, startPeer, tempFolder, tokenOf } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { ANA, BEN, CY, startClient } from './tools.js';

const hex = (text: string) => Buffer.from(text.replaceAll('-', ''), 'hex');

/** TS 24.282 15.1.9: type, notification type, date, IDs, and optional elements. */
const expiry = (ids: octets.Ids, elements = '') =>
  hex(`0901006b3cb110${ids.conversationId}${ids.messageId}${elements}`);

async function startBen(kinds?: Parameters<typeof startClient>[1], options = {}) {
  const server = await startPeer('sip:mcdata@mcdata.example');
  const ben = await startClient({ user: BEN, server: server.contact, token: tokenOf('ben'), ...options }, kinds);
  server.server = { host: '127.0.0.1', port: Number(/\.1:(\d+)/.exec(ben.contact)![1]), transport: 'udp' };
  server.psi = BEN;
  const deliver = async (signalling: Buffer | Buffer[], info: octets.Info = {}, payload?: Buffer) =>
    (await server.message({ info: { requestUri: BEN, user: ANA, ...info }, signalling, payload })).status;
  const sds = (ids: octets.Ids, asks = octets.ASKS.DELIVERY, info = {}, payload = octets.dataPayload('Hi')) =>
    deliver(octets.sdsSignalling(ids, asks), { type: 'one-to-one-sds', ...info }, payload);
  return { server, ben, deliver, sds };
}

describe('a client that receives', () => {
  it('shows a repeated SDS once, and reports it once', async () => {
    const { server, ben, sds } = await startBen();
    const ids = octets.freshIds();
    const group = { type: 'group-sds', group: HARBOUR, controller: 'sip:controlling@partner.example' };
    expect([await sds(ids, '81', group), await sds(ids, '81', group)]).toEqual([200, 200]);
    await ben.close();
    expect([ben.got.message.length, server.inbox.length]).toEqual([1, 1]);

    const { signalling, info, parts } = await server.next();
    const undated = (notification: Buffer) => notification.toString('hex').replace(/^(.{4}).{10}/, '$1');
    expect(signalling.map(undated)).toEqual([undated(octets.notification(ids, 'DELIVERED', BEN))]);
    expect(info).toMatchObject({ callingGroupId: HARBOUR, controllerPsi: group.controller });
    expect(parts.map(({ body }) => Buffer.from(body).toString()).join()).toContain(`uri="${ANA}"`);
  });

  it('answers an SDS with 480 until something listens', async () => {
    const { ben, sds } = await startBen([]);
    const ids = octets.freshIds();
    expect(await sds(ids)).toBe(480);
    ben.keep('message');
    expect(await sds(ids)).toBe(200);
    expect(await ben.next('message')).toMatchObject(ids);
  });

  it('answers an FD NETWORK NOTIFICATION with 480 or 200, and tells the application or the user once', async () => {
    const { ben, deliver } = await startBen([]);
    const [forUser, forApplication] = [octets.freshIds(), octets.freshIds()];
    const both = async () => [
      await deliver(expiry(forUser), { type: 'notify' }),
      await deliver(expiry(forApplication, '2209'), { type: 'notify' }),
    ];
    expect(await both()).toEqual([480, 480]);
    ben.keep('fileUnavailable');
    expect(await both()).toEqual([200, 480]);
    ben.keep('application');
    expect(await both()).toEqual([200, 200]);
    expect(ben.got.fileUnavailable).toMatchObject([{ ...forUser, reason: 'expired' }]);
    expect(ben.got.application).toMatchObject([{ ...forApplication, type: 'fileUnavailable', applicationId: 9 }]);
  });

  it('shows a repeated notification once, and guesses no sender in an aggregate', async () => {
    const { ben, deliver } = await startBen();
    const ids = octets.freshIds();
    const fromCy = octets.notification(ids, 'READ', CY);
    await deliver([fromCy, octets.notification(ids, 'READ')], { group: HARBOUR });
    await deliver(fromCy, { group: HARBOUR });
    await deliver(octets.notification(ids, 'DELIVERED'));
    expect(ben.got.notification.map(({ from }) => from)).toEqual([CY, undefined, ANA]);
  });

  it('refuses what it cannot read or is not for it, with a warning', async () => {
    const { ben, sds, deliver } = await startBen();
    expect(await deliver(hex('0100'), { type: 'one-to-one-sds' })).toBe(400);
    expect(await sds(octets.freshIds(), '', { requestUri: CY })).toBe(404);
    expect(await sds(octets.freshIds(), '', {}, hex('4300112233'))).toBe(488);
    expect([ben.got.message.length, ben.got.warning.length]).toEqual([0, 3]);
  });

  it("answers 403 to any address but its server's", async () => {
    const { ben, sds } = await startBen(undefined, { server: 'sip:127.0.0.2' });
    expect([await sds(octets.freshIds(), octets.ASKS.NOTHING), ben.got.message]).toEqual([403, []]);
  });

  it('forgets the oldest message when it knows too many', () => {
    const receipts = new Receipts(systemClock);
    const facts = { hasApplicationId: false, isFile: false, isMandatoryDownload: false, TDU1: 0 };
    const arrival = { type: 'pf.message', isReady: { user: true, application: true }, ...facts } as const;
    const shownTo = (key: number) => receipts.take(String(key), arrival, () => Promise.resolve()).tell;
    for (let key = 0; key <= CLIENT_LIMITS.receipts; key++) shownTo(key);
    expect([shownTo(1), shownTo(0)]).toEqual([undefined, 'user']);
  });

  it('shows its token to no host but a known storage', async () => {
    const requests: unknown[] = [];
    const stranger = createServer((request, response) => (requests.push(request.url), response.end()));
    await once(stranger.listen(0, '127.0.0.1'), 'listening');
    cleanUp(() => stranger.close());
    const url = `http://127.0.0.1:${(stranger.address() as AddressInfo).port}/files/1`;
    const { server, ben, deliver } = await startBen();
    await deliver(octets.fdSignalling(octets.freshIds(), url), { type: 'one-to-one-fd' });

    const download = (await ben.next('file')).download(tempFolder()).catch((error) => error);
    expect((await server.next()).info.requestType).toBe('msf-disc-req');
    await deliver([], { type: 'msf-disc-res', controller: `http://127.0.0.1:${server.port}/files` });
    expect((await download).message).toContain('not a known storage');
    expect([requests, server.inbox.length]).toEqual([[], 1]);
  });

  it('sends a notification again until the server takes it', async () => {
    const { server, sds } = await startBen();
    server.answer = () => ({ status: server.inbox.length === 1 ? 503 : 200 });
    await sds(octets.freshIds());
    const [first, second] = [await server.next(), await server.next()];
    expect(second.signalling).toEqual(first.signalling);
  });

  it('answers 480 while it owes too many notifications', async () => {
    const { server, sds } = await startBen();
    let release = () => undefined as unknown;
    const held = new Promise<{ status: number }>((resolve) => (release = () => resolve({ status: 200 })));
    server.answer = () => held;
    for (let owed = 0; owed < CLIENT_LIMITS.owedNotifications; owed += 20) {
      await Promise.all(Array.from({ length: 20 }, () => sds(octets.freshIds())));
    }
    expect(await sds(octets.freshIds())).toBe(480);
    release();
    await waitFor('room for another message', async () => (await sds(octets.freshIds())) === 200);
  });
});

describe('a client that sends', () => {
  it('tries again as Retry-After asks, with the same octets', async () => {
    const { server, ben } = await startBen();
    server.answer = () =>
      server.inbox.length > 1 ? { status: 202 } : { status: 500, headers: [['Retry-After', '1']] };
    await ben.send({ to: ANA, text: 'Hi' });
    const [first, second] = server.inbox;
    expect([second!.signalling, second!.payload]).toEqual([first!.signalling, octets.dataPayload('Hi')]);
  });

  it('learns the IDs before a notification that overtakes the answer', async () => {
    const { server, ben, deliver } = await startBen();
    const ids = octets.freshIds();
    let delivered;
    server.answer = async () => {
      delivered = deliver(octets.notification(ids, 'DELIVERED'));
      // The client reads in order, so it has the notification once it has answered this.
      await server.request('OPTIONS', [], []);
      return { status: 202 };
    };
    await ben.send({ ...ids, to: ANA, text: 'Hi' });
    expect(ben.got.notification).toEqual([]);
    expect(await delivered).toBe(200);
    expect(ben.got.notification).toMatchObject([ids]);
  });

  it.each([
    ['MD5', '8ca523f5e9506fed4657c9700eebdbec'],
    ['SHA-256', '753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1'],
  ])('answers the %s challenge of RFC 7616 3.9.1', (algorithm, response) => {
    const nonce = '7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v';
    const challenge = `Digest realm="http-auth@example.org", qop="auth, auth-int", algorithm=${algorithm}, nonce="${nonce}"`;
    const cnonce = 'f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ';
    const input = { username: 'Mufasa', password: 'Circle of Life', method: 'GET', uri: '/dir/index.html', cnonce };
    const answer = answerChallenge({ status: 401, headers: { all: () => [challenge] } as never }, input);
    expect(answer).toEqual(['Authorization', expect.stringContaining(`response="${response}"`)]);
  });
});
