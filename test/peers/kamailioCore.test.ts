/** Clients behind a real Kamailio, with the configuration that docs/sip-core.md gives. */
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { parse } from 'yaml';
import { Link } from '../../src/client/link.js';
import { profileOf } from '../../src/client/profile.js';
import { ICSI, MEDIA_TYPE } from '../../src/codec/constants.js';
import { systemClock } from '../../src/platform/clock.js';
import { systemRandom } from '../../src/platform/random.js';
import { ANA, BEN, fileWith, launch, startClient } from '../client/tools.js';
import { freePort, startKamailio } from '../support/kamailio.js';
import * as octets from '../support/octets.js';
import { cleanUp, HARBOUR, idOf, startPeer, startSite, tempFolder, tokenOf } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

const manual = (path: string) => readFileSync(new URL(`../../docs/${path}`, import.meta.url), 'utf8');

/** The manual's settings and configuration, on free ports and with a group. */
async function startCore(bens = {}) {
  const [access, inner] = [await freePort(), await freePort()];
  const settings = /```yaml\n([^`]*)```/.exec(manual('sip-core.md'))![1]!;
  const given = parse(
    settings.replace(':5080', `:${inner}`).replace(/\$\{(\w+)_TOKEN\}/g, (_, name) => tokenOf(name.toLowerCase())),
  );
  for (const user of given.users) user.groups = [HARBOUR];
  Object.assign(given.users[1], bens);
  const site = await startSite(given, { [HARBOUR]: [ANA, BEN] });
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
    const made = new Link(profileOf(optionsOf(name)), { clock: systemClock, random: systemRandom });
    cleanUp(() => made.close());
    await made.start(() => ({ status: 200 }));
    return made;
  }
  return { site, server, client, link };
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
