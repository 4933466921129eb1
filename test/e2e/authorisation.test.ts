import { generateKeyPairSync, sign } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { readMcdataInfo } from '../../src/codec/documents/mcdataInfo.js';
import { parseSettings } from '../../src/settings/load.js';
import { freshIds } from '../support/octets.js';
import {
  HARBOUR,
  harbourCrew,
  idOf,
  settingsFor,
  startHarbour,
  startPeer,
  startSite,
  tempFolder,
  tokenOf,
} from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import {
  affiliate,
  allSent,
  ask,
  authorise,
  FOREVER,
  logOff,
  outcome,
  PHONE,
  reachedBy,
  TABLET,
} from './affiliationTools.js';

const ANA = idOf('ana');
const DEE = idOf('dee');

/** Ana must pass service authorisation. The handset is an identity that the settings do not know. */
async function withHandset(input = {}) {
  const handset = await startPeer('sip:+15550100@ims.example');
  const users = [{ id: ANA, bound: false, contact: handset.contact }];
  const harbour = await startHarbour({ users, ...input });
  handset.server = harbour.site.hop;
  return { ...harbour, handset };
}

describe("service authorisation with a user's token", () => {
  it('makes the bound user the sender, whatever the body claims, until the log-off', async () => {
    const { site, handset, ben, cy } = await withHandset();
    expect(outcome(await handset.sds(freshIds(), { to: ben.id, user: ANA }))).toBe('404/141');
    expect(await reachedBy(site, ben, HARBOUR, [handset, cy])).toEqual([cy]);

    const { status, response } = await authorise(handset, tokenOf('ana'));
    expect([status, response.headers.get('expires'), response.body.length]).toEqual([200, FOREVER, 0]);
    expect(response.headers.get('sip-etag')).toBeTruthy();
    await handset.sds(freshIds(), { to: ben.id, user: cy.id });
    expect((await ben.next()).info.callingUserId).toBe(ANA);
    expect(await reachedBy(site, ben, HARBOUR, [handset, cy])).toEqual([handset, cy]);
    expect((await handset.next()).request.uri).toBe(handset.id);

    expect((await logOff(handset)).status).toBe(200);
    expect(outcome(await handset.sds(freshIds(), { to: ben.id }))).toBe('404/141');
    expect(await reachedBy(site, ben, HARBOUR, [handset, cy])).toEqual([cy]);
  });

  it("refuses a wrong token, no token, and a token at another user's identity, with 101", async () => {
    const { site, handset, ben } = await withHandset();
    const answers = [
      await authorise(handset, 'wrong'),
      await authorise(handset, undefined),
      await authorise(ben, tokenOf('ana')),
      await authorise(handset, tokenOf('ben')),
    ];
    expect(answers.map(outcome)).toEqual(Array(4).fill('403/101'));
    expect((await site.node.context.store.counts()).records).toBe(0);
  });

  it('survives a restart, and leaves the token in neither the store nor the log', async () => {
    const { site, handset, ben, restart } = await withHandset({ log: { level: 'debug' } });
    const etag = (await authorise(handset, tokenOf('ana'))).response.headers.get('sip-etag')!;
    const data = join(site.folder, 'data');
    const stored = readdirSync(data, { withFileTypes: true })
      .filter((entry) => entry.isFile() && !entry.name.includes('lock'))
      .map(({ name }) => readFileSync(join(data, name), 'latin1'));
    for (const text of [stored.join(), JSON.stringify(site.logged)]) {
      expect([text.includes(PHONE), text.includes(tokenOf('ana'))]).toEqual([true, false]);
    }

    const second = await restart();
    handset.server = second.hop;
    expect(await reachedBy(second, handset, HARBOUR, [ben], PHONE)).toEqual([ben]);
    const end = (tag: string) =>
      ask(handset, 'PUBLISH', [], { Event: 'poc-settings', Expires: '0', 'SIP-If-Match': tag });
    expect([(await end('other')).status, (await end(etag)).status]).toEqual([412, 200]);
    expect(outcome(await handset.sds(freshIds(), { to: ben.id }))).toBe('404/141');
  });

  it('tells a second client so, refuses one too many with 228, and logs off all at once', async () => {
    const { handset } = await withHandset({ authorisation: { maxClients: 2 } });
    await authorise(handset, tokenOf('ana'));
    const { response } = await authorise(handset, tokenOf('ana'), TABLET);
    expect(readMcdataInfo(response.body)).toEqual({ multipleDevices: true });
    expect(outcome(await authorise(handset, tokenOf('ana'), 'third'))).toBe('486/228');
    expect(outcome(await affiliate(handset, [HARBOUR], { user: ANA, clientId: 'third' }))).toBe('403');

    expect((await ask(handset, 'PUBLISH', [], { Event: 'poc-settings', Expires: '0' })).status).toBe(200);
    const third = await authorise(handset, tokenOf('ana'), 'third');
    expect([third.status, third.response.body.length]).toEqual([200, 0]);
  });

  it('gives a shared handset to the user who was authorised last', async () => {
    const users = [ANA, idOf('cy')].map((id) => ({ id, bound: false }));
    const { site, handset, ana, ben, cy } = await withHandset({ users });
    await authorise(handset, tokenOf('ana'));
    await authorise(handset, tokenOf('cy'));
    await handset.sds(freshIds(), { to: ben.id });
    expect((await ben.next()).info.callingUserId).toBe(cy.id);
    await allSent(site);
    expect(await reachedBy(site, ben, HARBOUR, [ana, cy])).toEqual([cy]);
  });

  it('ends when a reload removes the user', async () => {
    const { site, handset, ben } = await withHandset();
    await authorise(handset, tokenOf('ana'));
    await site.reload(parseSettings(settingsFor({ users: [{ id: ben.id, contact: ben.contact }] }), site.folder));
    expect(outcome(await handset.sds(freshIds(), { to: ben.id }))).toBe('404/141');
  });
});

describe('service authorisation with a JWT', () => {
  const [issuer, stranger] = [0, 1].map(() => generateKeyPairSync('ec', { namedCurve: 'P-256' }));

  function jwt(exp: number, key = issuer!.privateKey) {
    const signed = [{ alg: 'ES256' }, { mcdata_id: DEE, scope: '3gpp:mc:data_service', exp }]
      .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
      .join('.');
    return `${signed}.${sign('sha256', Buffer.from(signed), { key, dsaEncoding: 'ieee-p1363' }).toString('base64url')}`;
  }

  const inSeconds = (seconds: number) => Math.ceil(Date.now() / 1000) + seconds;

  /** Dee is a member of the group, and is not in the settings. Her handset also plays the SIP core. */
  async function withIssuer(jwt = {}) {
    const folder = tempFolder();
    writeFileSync(join(folder, 'keys.json'), JSON.stringify({ keys: [issuer!.publicKey.export({ format: 'jwk' })] }));
    const handset = await startPeer('sip:+15550100@ims.example');
    const settings = { sip: { core: handset.contact }, authorisation: { jwt: { keys: 'keys.json', ...jwt } } };
    const { ben, cy, input } = await harbourCrew(settings);
    const start = async () => {
      const site = await startSite(input, { [HARBOUR]: [ben.id, cy.id, DEE] }, folder);
      handset.server = ben.server = site.hop;
      return site;
    };
    return { handset, ben, cy, input, start, site: await start() };
  }

  it('binds a user whom only the token names, for 30 days and across a restart', async () => {
    const { site, start, handset, ben, cy } = await withIssuer();
    expect(outcome(await authorise(handset, jwt(inSeconds(60), stranger!.privateKey)))).toBe('403/101');
    expect(outcome(await authorise(handset, jwt(inSeconds(-2))))).toBe('403/101');
    expect((await authorise(handset, jwt(inSeconds(30 * 86_400)))).status).toBe(200);
    await affiliate(handset, [HARBOUR], { user: DEE });
    await site.stop();

    const second = await start();
    await handset.sds(freshIds(), { to: ben.id, user: cy.id });
    expect((await ben.next()).info.callingUserId).toBe(DEE);
    expect(await reachedBy(second, ben, HARBOUR, [handset, cy])).toEqual([handset, cy]);
  });

  it('gives the lifetime of the token as that of the publication', async () => {
    const { handset } = await withIssuer();
    const { headers } = (await authorise(handset, jwt(inSeconds(1000)))).response;
    const refresh = await ask(handset, 'PUBLISH', [], {
      Event: 'poc-settings',
      'SIP-If-Match': headers.get('sip-etag')!,
    });
    for (const each of [headers, refresh.response.headers]) expect(each.get('expires')).toMatch(/^(9\d\d|100[01])$/);
  });

  it('admits listed users only when told so, also of those who are bound already', async () => {
    const { site, input, handset, ben } = await withIssuer();
    await authorise(handset, jwt(inSeconds(1000)));
    const authorisation = { jwt: { keys: 'keys.json', listedUsersOnly: true } };
    const reload = (users: typeof input.users) =>
      site.reload(parseSettings(settingsFor({ ...input, users, authorisation }), site.folder));
    await reload(input.users);
    expect(outcome(await handset.sds(freshIds(), { to: ben.id }))).toBe('404/141');
    expect(outcome(await authorise(handset, jwt(inSeconds(1000))))).toBe('403/101');
    await reload([...input.users, { id: DEE, bound: false } as { id: string }]);
    expect(outcome(await authorise(handset, jwt(inSeconds(1000))))).toBe('200');
  });

  it('ends the binding and its affiliations when the token expires, also while the server is stopped', async () => {
    const { site, start, handset, ben } = await withIssuer();
    await authorise(handset, jwt(inSeconds(3600)));
    await affiliate(handset, [HARBOUR], { user: DEE });
    const exp = inSeconds(3);
    expect((await authorise(handset, jwt(exp))).status).toBe(200);
    await site.stop();
    await waitFor('the token to expire', () => Date.now() > exp * 1000);

    const { store } = (await start()).node.context;
    expect(outcome(await handset.sds(freshIds(), { to: ben.id }))).toBe('404/141');
    await waitFor('nothing to be left of her', async () => (await store.counts()).records === 0);
  });
});
