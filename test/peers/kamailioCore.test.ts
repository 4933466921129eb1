/** Clients behind a real Kamailio, with the configuration that docs/sip-core.md gives. */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { parse } from 'yaml';
import { Link } from '../../src/client/link.js';
import { profileOf } from '../../src/client/profile.js';
import { ICSI, MEDIA_TYPE } from '../../src/codec/constants.js';
import { systemClock } from '../../src/platform/clock.js';
import { systemRandom } from '../../src/platform/random.js';
import { ANA, BEN, fileWith, launch, startClient } from '../client/tools.js';
import { infoPart, PHONE } from '../e2e/affiliationTools.js';
import { isAway } from '../e2e/deliveryTools.js';
import { freePort, startKamailio } from '../support/kamailio.js';
import * as octets from '../support/octets.js';
import { cleanUp, HARBOUR, idOf, startPeer, startSite, tempFolder, tokenOf } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

const manual = (path: string) => readFileSync(new URL(`../../docs/${path}`, import.meta.url), 'utf8');

/** The manual's settings and configuration, on free ports and with a group. */
async function startCore(bens = {}, more = {}) {
  const [access, inner] = [await freePort(), await freePort()];
  const settings = /```yaml\n([^`]*)```/.exec(manual('sip-core.md'))![1]!;
  const given = parse(
    settings.replace(':5080', `:${inner}`).replace(/\$\{(\w+)_TOKEN\}/g, (_, name) => tokenOf(name.toLowerCase())),
  );
  for (const user of given.users) user.groups = [HARBOUR];
  Object.assign(given.users[1], bens);
  const site = await startSite({ ...given, ...more }, { [HARBOUR]: [ANA, BEN] });
  const kamailio = await startKamailio({
    config: manual('examples/kamailio-core.cfg'),
    port: access,
    defines: {
      ACCESS_PORT: access,
      INNER_PORT: inner,
      SERVER_HOP: `"sip:127.0.0.1:${site.listeners[1]!.port};transport=tcp"`,
    },
  });
  cleanUp(kamailio.stop);
  const server = `sip:127.0.0.1:${access}`;
  const optionsOf = (name: string) => ({ user: idOf(name), server, password: `${name}-secret`, token: tokenOf(name) });
  const client = (name: string, options = {}) => startClient({ ...optionsOf(name), ...options });
  /** For requests that the library does not make. */
  async function link(name: string) {
    const made = new Link(profileOf({ ...optionsOf(name), server: `${server};transport=udp` }), {
      clock: systemClock,
      random: systemRandom,
    });
    cleanUp(() => made.close());
    await made.start(() => ({ status: 200 }));
    return made;
  }
  return { site, server, access, client, link };
}

/** A phone's radio link to the core, which can be lost. */
async function coverage(port: number) {
  const sockets: Socket[] = [];
  let isLost = false;
  const relay = createServer((phone) => {
    if (isLost) return void phone.destroy();
    const core = connect(port, '127.0.0.1');
    sockets.push(phone, core);
    for (const socket of [phone, core]) socket.on('error', () => undefined);
    phone.pipe(core).pipe(phone);
  });
  const lose = () => {
    isLost = true;
    for (const socket of sockets.splice(0)) socket.destroy();
  };
  cleanUp(() => (lose(), relay.close()));
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  const server = `sip:127.0.0.1:${(relay.address() as AddressInfo).port};transport=tcp`;
  return { server, lose, regain: () => (isLost = false) };
}

describe('Kamailio as the SIP core', () => {
  it('carries an SDS, a file and their notifications between send and listen', async () => {
    const { server } = await startCore();
    const cwd = tempFolder();
    const run = (command: string, name: string, ...args: string[]) =>
      launch([command, '--as', idOf(name), '--server', server, ...args], {
        cwd,
        env: { MCDATA_PASSWORD: `${name}-secret`, MCDATA_TOKEN: tokenOf(name) },
      });
    const listener = run('listen', 'ben', '--count', '2');
    await listener.prints('Listening as');

    expect(await run('send', 'ana', '--to', 'ben', '--read', 'Meet at pier 4').ended).toEqual({
      code: 0,
      stdout: expect.stringContaining('  ben@mcdata.example: delivered and read\n1 of 1 read.'),
      stderr: '',
    });
    const content = randomBytes(200_000);
    expect(await run('send', 'ana', '--to', 'ben', '--file', fileWith(content, 'chart.png')).ended).toEqual({
      code: 0,
      stdout: expect.stringContaining('accepted\n  ben@mcdata.example: downloaded\n1 of 1 downloaded.'),
      stderr: '',
    });
    expect(await listener.ended).toMatchObject({ code: 0, stdout: expect.stringContaining(': Meet at pier 4\n') });
    expect(readFileSync(join(cwd, 'downloads/chart.png')).equals(content)).toBe(true);
  });

  it('carries service authorisation, affiliation, and a group SDS of 60,000 octets unchanged', async () => {
    const { client } = await startCore({ bound: false, groups: [] });
    const [ana, ben] = [await client('ana'), await client('ben', { authorise: true })];
    await ben.affiliate([HARBOUR]);
    const data = randomBytes(60_000);
    await ben.send({ group: HARBOUR, payloads: [{ contentType: 'BINARY', data }], disposition: 'DELIVERY' });
    expect(data.equals((await ana.next('message')).payloads[0]!.data)).toBe(true);
    expect(await ben.next('notification')).toMatchObject({ from: ANA, group: HARBOUR, disposition: 'DELIVERED' });
  });

  it('delivers to a user who registers later', async () => {
    const { site, client } = await startCore();
    const ana = await client('ana');
    await ana.send({ to: BEN, text: 'When you are back', disposition: 'DELIVERY' });
    await waitFor("the core's 480", () => JSON.stringify(site.logged).includes('deliveryRetry'));
    expect(await (await client('ben')).next('message')).toMatchObject({ text: 'When you are back' });
    expect(await ana.next('notification')).toMatchObject({ disposition: 'DELIVERED' });
  });

  it('brings its messages, in order, to a phone that loses its connection and registers again', async () => {
    const { site, access, client } = await startCore({ bound: false });
    const { server, lose, regain } = await coverage(access);
    const [ana, ben] = [
      await client('ana'),
      await client('ben', { server, authorise: true, digestUser: 'ben@mcdata.example' }),
    ];
    await ana.send({ to: BEN, text: 'Before', disposition: 'DELIVERY' });
    await ana.next('notification');
    lose();
    await ben.next('warning');
    await ana.send({ to: BEN, text: 'First' });
    await ana.send({ to: BEN, text: 'Second', disposition: 'DELIVERY' });
    await isAway(site, BEN);
    expect(ben.got.message).toHaveLength(1);

    regain();
    expect(await ana.next('notification')).toMatchObject({ disposition: 'DELIVERED' });
    expect(ben.got.message.map(({ text }) => text)).toEqual(['Before', 'First', 'Second']);
  });

  it('authorises by the token in a REGISTER, and logs off when the last contact goes', async () => {
    const { site, client, link } = await startCore({ bound: false });
    const [ana, ben, handset] = [await client('ana'), await link('ben'), await startPeer(BEN)];
    const register = (contact: string, expires: string, more = {}) =>
      ben.request({
        method: 'REGISTER',
        uri: 'sip:mcdata.example',
        to: BEN,
        headers: [
          ['Contact', `<${contact}>`],
          ['Expires', expires],
        ],
        ...more,
      });
    const isBound = async () => (await site.node.affiliation.bindings.userNamed(BEN)) !== undefined;
    await ana.send({ to: BEN, text: 'Waiting' });
    await isAway(site, BEN);
    const { type, body } = infoPart({ clientId: PHONE }, tokenOf('ben'));
    await register(handset.contact, '600', { contentType: type, body });
    expect((await handset.next()).info.callingUserId).toBe(ANA);

    await (await client('ben')).close();
    await ana.send({ to: BEN, text: 'Still there' });
    await handset.next();
    await register(handset.contact, '0');
    await waitFor('Ben to be logged off', async () => !(await isBound()));
  });

  it('carries a subscription to affiliations, and its NOTIFY', async () => {
    const { link } = await startCore();
    const [ben, handset] = [await link('ben'), await startPeer(BEN)];
    const contact = ['Contact', `<${handset.contact}>`] as const;
    await ben.request({ method: 'REGISTER', uri: 'sip:mcdata.example', to: BEN, headers: [contact] });
    await ben.request({
      method: 'SUBSCRIBE',
      headers: [contact, ['Event', 'presence'], ['Expires', '4294967295'], ['P-Preferred-Service', ICSI.mcdata]],
      contentType: MEDIA_TYPE.info,
      body: octets.info({ requestUri: BEN }),
    });
    const { request } = await handset.next();
    expect([request.method, Buffer.from(request.body).toString()]).toEqual([
      'NOTIFY',
      expect.stringContaining(HARBOUR),
    ]);
  });

  it('believes only the password, and lets clients reach only the participating function', async () => {
    const { client, link } = await startCore();
    const asBen = (await link('ana')).request({ method: 'REGISTER', uri: 'sip:mcdata.example', to: BEN, headers: [] });
    await expect(asBen).rejects.toMatchObject({ status: 403 });
    await expect(client('ana', { password: 'ben-secret' })).rejects.toMatchObject({ status: 401 });
    await expect(client('eve')).rejects.toMatchObject({ status: 403 });
    const hi = { to: BEN, text: 'Hi' };
    const unproven = await client('ana', { password: undefined, assertIdentity: true });
    await expect(unproven.send(hi)).rejects.toMatchObject({ status: 407 });
    const posing = await client('ana', { psi: 'sip:controlling@mcdata.example' });
    await expect(posing.send(hi)).rejects.toMatchObject({ status: 403 });
  });
});

it.each(['udp', 'tcp'])('the media plane passes through the core over %s', async (transport) => {
  const { client, server } = await startCore({}, { msrp: { listen: ['tcp:127.0.0.1:0'] } });
  const options = { server: `${server};transport=${transport}`, maxSignallingPlane: 1000 };
  const [ana, ben] = [await client('ana', options), await client('ben', options)];
  const text = 'tide '.repeat(10_000);
  await ana.send({ to: BEN, text, disposition: 'DELIVERY' });
  expect((await ben.next('message')).text).toBe(text);
  expect((await ana.next('notification')).disposition).toBe('DELIVERED');

  const content = randomBytes(500_000);
  await ana.sendFile({ to: BEN, path: fileWith(content), mediaPlane: true });
  expect(readFileSync(await (await ben.next('file')).download(tempFolder())).equals(content)).toBe(true);

  // A connection that the server has accepted stays open, so only a BYE each way can end the other's session.
  for (const closer of [0, 1]) {
    const [[called], calling] = await Promise.all([once(ben, 'session'), ana.openSession({ to: BEN })]);
    const sessions = [calling, called];
    await called.send({ text: `Round ${closer}` });
    expect((await ana.next('message')).text).toBe(`Round ${closer}`);
    sessions[closer].close();
    expect(await sessions[1 - closer].ended).toBe('the other side sent BYE');
  }
});
