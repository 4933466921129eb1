/** Every HTTP route against every credential, and every SIP method against every source. */
import { subscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { describe, expect, it } from '@jest/globals';
import type { FastifyInstance } from 'fastify';
import { tcpClient, udpPeer, watched } from '../sip/sockets.js';
import { createAuthority, type Credentials } from '../support/certificates.js';
import { dataPayload, freshIds, notification, sdsSignalling } from '../support/octets.js';
import { partsOf } from '../support/peer.js';
import { rawRequest, statusesIn } from '../support/rawRequest.js';
import {
  ADMIN_TOKEN,
  GATEWAY_TOKEN,
  HARBOUR,
  idOf,
  startHarbour,
  startPeer,
  tempFolder,
  tokenOf,
} from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { FOREVER, infoPart, pidf } from './affiliationTools.js';
import { offer, upload } from './fileTools.js';
import { params, uri } from './serviceTools.js';

const RADIO = 'sip:radio-7@lmr.example';

describe('HTTP', () => {
  const READ_TOKEN = 'read-token-for-tests';
  const OPERATORS = ['admin', 'reader'];
  const CREDENTIALS = {
    nothing: undefined,
    empty: 'Bearer ',
    unknown: 'Bearer not-a-token-of-this-site',
    truncated: `Bearer ${ADMIN_TOKEN.slice(0, -1)}`,
    basic: `Basic ${ADMIN_TOKEN}`,
    admin: `Bearer ${ADMIN_TOKEN}`,
    reader: `Bearer ${READ_TOKEN}`,
    gateway: `Bearer ${GATEWAY_TOKEN}`,
    uploader: `Bearer ${tokenOf('ana')}`,
    recipient: `Bearer ${tokenOf('ben')}`,
    otherUser: `Bearer ${tokenOf('cy')}`,
  };
  const ANYONE = Object.keys(CREDENTIALS);

  /** Who gets in. A GET stands for its HEAD too. */
  const ADMITS: Record<string, string[]> = {
    'GET /': ANYONE,
    'GET /healthz': ANYONE,
    'GET /readyz': ANYONE,
    'GET /metrics': OPERATORS,
    'POST /files': ['uploader', 'recipient', 'otherUser'],
    'GET /files/:id': ['uploader', 'recipient'],
    'GET /api/v1/messages': OPERATORS,
    'GET /api/v1/messages/:messageId/:conversationId': OPERATORS,
    'GET /api/v1/messages/:messageId/:conversationId/export': OPERATORS,
    'GET /api/v1/messages/:messageId/:conversationId/snapshots': OPERATORS,
    'POST /api/v1/replay': OPERATORS,
    'POST /api/v1/replay/snapshots': OPERATORS,
    'GET /api/v1/refusals': OPERATORS,
    'GET /api/v1/overview': OPERATORS,
    'GET /api/v1/users': OPERATORS,
    'GET /api/v1/groups': OPERATORS,
    'GET /api/v1/alerts': OPERATORS,
    'GET /api/v1/audit': OPERATORS,
    'POST /api/v1/messages/:messageId/:conversationId/retry': ['admin'],
    'POST /api/v1/messages/:messageId/:conversationId/cancel': ['admin'],
    'GET /api/v1/gateways': OPERATORS,
    'POST /api/v1/stately/streams': OPERATORS,
    'GET /inspector': OPERATORS,
    'GET /inspector/charts/:machine': OPERATORS,
    'GET /inspector/stately': ANYONE,
    'GET /inspector/stately.js': ANYONE,
    'POST /iwf/v1/messages': ['gateway'],
    'POST /iwf/v1/notifications': ['gateway'],
    'GET /iwf/v1/events': ['gateway'],
    'POST /iwf/v1/events/ack': ['gateway'],
    'POST /iwf/v1/events/settle': ['gateway'],
    'PUT /iwf/v1/health': ['gateway'],
    'POST /iwf/v1/alerts': ['gateway'],
    'GET /iwf/v1/affiliations': ['gateway'],
    'PUT /iwf/v1/affiliations': ['gateway'],
    'GET /iwf/v1/openapi.json': ['gateway'],
  };

  // Taken from the server itself, so that a new route fails this test until it has a row.
  let routes: { method: string; url: string }[] = [];
  subscribe('fastify.initialization', (message) => {
    routes = [];
    (message as { fastify: FastifyInstance }).fastify.addHook('onRoute', ({ method, url }) => {
      routes.push(...[method].flat().map((each) => ({ method: each, url })));
    });
  });

  async function statusOf(method: string, url: string, authorization: string | undefined) {
    const headers = { 'content-type': 'application/json', ...(authorization !== undefined && { authorization }) };
    const request = httpRequest(url, { method, headers, agent: false });
    request.end(method === 'POST' || method === 'PUT' ? '{}' : undefined);
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    response.destroy();
    return response.statusCode!;
  }

  async function admitted(given: object) {
    const { site, ana, ben } = await startHarbour({ users: [{ id: RADIO, home: 'iwf' }], ...given });
    const ids = freshIds();
    const file = await upload(site.url, 'ana');
    await offer(ana, ids, file, { to: ben.id });
    const values: Record<string, string> = { ...ids, id: file.split('/').at(-1)! };

    const found: [string, string[]][] = [];
    for (const { method, url } of routes) {
      const address = site.url + url.replace(/:(\w+)/g, (_, name) => values[name] ?? 'x');
      const names = [];
      for (const [name, authorization] of Object.entries(CREDENTIALS)) {
        const status = await statusOf(method, address, authorization);
        expect([method, url, name, status < 500]).toEqual([method, url, name, true]);
        if (status !== 401 && status !== 403) names.push(name);
      }
      found.push([`${method.replace('HEAD', 'GET')} ${url}`, names]);
    }
    return found;
  }

  it('lets each credential in at its own routes only', async () => {
    const found = await admitted({ inspector: { stately: true }, http: { readToken: READ_TOKEN } });
    expect(found).toEqual(found.map(([route]) => [route, ADMITS[route]]));
    expect(new Set(found.map(([route]) => route))).toEqual(new Set(Object.keys(ADMITS)));
  });

  it('keeps a route closed while its token is not set', async () => {
    const found = await admitted({ http: { adminToken: undefined }, iwf: { token: undefined } });
    const without = (names: string[]) =>
      names === ANYONE ? names : names.filter((n) => !/admin|reader|gateway/.test(n));
    expect(found).toEqual(found.map(([route]) => [route, without(ADMITS[route]!)]));
  });
});

describe('SIP', () => {
  const ours = createAuthority();
  const PSIS = ['mcdata', 'terminating', 'controlling', 'iwf', 'iwf-controlling'].map(idOf);
  const SERVED = ['MESSAGE', 'PUBLISH', 'SUBSCRIBE', 'NOTIFY', 'REGISTER', 'OPTIONS', 'CANCEL'];
  const NOT_SERVED = ['INVITE', 'BYE', 'INFO', 'REFER', 'UPDATE', 'PRACK'];
  const UNTRUSTED = /^SIP\/2.0 403 [^]*not trusted/;

  const [ANA, PAT, AIR] = [idOf('ana'), 'sip:pat@rail.example', 'sip:pilot@air.example'];

  type Send = (bytes: Buffer) => Promise<string>;

  const overUdp = (ports: number[]): Send => {
    return async (bytes) => {
      const { socket, heard } = await udpPeer();
      socket.send(bytes, ports[0], '127.0.0.1');
      return String(await waitFor('an answer', () => heard[0]));
    };
  };

  async function exchange(peer: Awaited<ReturnType<typeof tcpClient>>, bytes: Buffer) {
    peer.socket.write(bytes);
    const heard = await waitFor('an answer', () => peer.heard);
    peer.socket.destroy();
    return heard;
  }

  const overTcp = (ports: number[]) => async (bytes: Buffer) => exchange(await tcpClient(ports[1]!), bytes);
  const overTls = (credentials?: Credentials) => (ports: number[]) => (bytes: Buffer) =>
    exchange(watched(connect({ host: '127.0.0.1', port: ports[2], ca: ours.ca, ...credentials })), bytes);

  async function siteTrusting(
    trusted: string,
    over: (ports: number[]) => Send,
    ofPartner: string[] = [],
    names?: string[],
  ) {
    const folder = tempFolder();
    const pems = Object.entries({ ...ours.issue(), ca: ours.ca });
    const tls = Object.fromEntries(pems.map(([name]) => [name, join(folder, name)]));
    for (const [name, pem] of pems) writeFileSync(tls[name]!, pem);
    const listen = ['udp', 'tcp', 'tls'].map((transport) => `${transport}:127.0.0.1:0`);
    const { contact: nextHop } = await startPeer('sip:controlling@rail.example');
    const partners = [
      { domain: 'rail.example', nextHop, trusted: ofPartner },
      { domain: 'air.example', nextHop },
    ];
    const sip = { listen, trusted: [trusted], tls: { ...tls, trustedNames: names } };
    const { site, ben } = await startHarbour({ sip, partners }, { [HARBOUR]: [ANA, idOf('ben'), PAT, AIR] });
    return { site, ben, send: over(site.listeners.map(({ port }) => port)) };
  }

  const [LOOPBACK, ELSEWHERE] = ['127.0.0.1/32', '192.0.2.0/24'];

  it.each([
    ['UDP', overUdp],
    ['TCP', overTcp],
    ['TLS without a certificate', overTls()],
    ["TLS with another authority's certificate", overTls(createAuthority('Another').issue())],
  ])('refuses every method at every PSI from an untrusted address over %s', async (_, over) => {
    const { site, send } = await siteTrusting(ELSEWHERE, over);
    for (const method of [...SERVED, ...NOT_SERVED]) {
      for (const psi of PSIS) {
        const answer = await send(rawRequest({ method, psi }));
        expect([method, psi, answer]).toEqual([method, psi, expect.stringMatching(UNTRUSTED)]);
      }
    }
    expect(await site.node.context.store.counts()).toMatchObject({ records: 0, outbox: 0 });
  });

  it.each([
    ['a trusted address over UDP', LOOPBACK, overUdp],
    ['a trusted address over TCP', LOOPBACK, overTcp],
    ['a trusted address over TLS', LOOPBACK, overTls()],
    ['a trusted certificate', ELSEWHERE, overTls(ours.issue())],
  ])('hears %s, and then asks who the user is', async (_, trusted, over) => {
    const { ben, send } = await siteTrusting(trusted, over);
    for (const method of SERVED) expect(await send(rawRequest({ method }))).not.toMatch(UNTRUSTED);
    for (const method of NOT_SERVED) expect(statusesIn(await send(rawRequest({ method })))).toEqual([405]);
    expect((await ben.next()).info.callingUserId).toBe(idOf('ana'));

    // From names a user, and is not believed.
    for (const identity of [undefined, `<${idOf('stranger')}>`]) {
      const headers = { 'P-Asserted-Identity': identity, From: `<${idOf('ana')}>;tag=1` };
      expect(await send(rawRequest({ headers }))).toMatch(/^SIP\/2.0 404 [^]*"141 /);
    }
    expect(ben.inbox).toHaveLength(1);
  });

  it.each([
    ['a DNS name', 'core.example', true],
    ['only a URI', 'sip:core.example', true],
    ["a user's URI in that domain", 'sip:ana@core.example', false],
    ['a wildcard', '*.example', false],
    ['another name', 'handset.example', false],
  ])('with trustedNames, judges a certificate with %s', async (_, name, isHeard) => {
    const { send } = await siteTrusting(ELSEWHERE, overTls(ours.issue(name)), [], ['Core.example']);
    expect(statusesIn(await send(rawRequest()))).toEqual([isHeard ? 202 : 403]);
  });

  const from = (identity?: string) => ({ 'P-Asserted-Identity': identity && `<${identity}>` });

  function sds(psi: string, identity: string | undefined, user: string, group?: string) {
    const info = { type: group ? 'group-sds' : 'one-to-one-sds', user, group, requestUri: idOf('ben') };
    const bodies = { info, list: [idOf('ben')], signalling: sdsSignalling(freshIds()), payload: dataPayload('Hi') };
    return rawRequest({ psi: idOf(psi), parts: partsOf(bodies), headers: from(identity) });
  }

  function report(psi: string, identity: string | undefined, user?: string, sender?: string) {
    const signalling = notification(freshIds(), 'DELIVERED', sender);
    const parts = partsOf({ info: { user, requestUri: idOf('ben') }, list: [idOf('ben')], signalling });
    return rawRequest({ psi: idOf(psi), parts, headers: from(identity) });
  }

  function presence(method: string, psi: string, identity: string | undefined, user: string) {
    const parts = [infoPart({ requestUri: HARBOUR, user }), pidf(HARBOUR, user, ['client="a"'])];
    const headers = { ...from(identity), Event: 'presence', Expires: FOREVER };
    return rawRequest({ method, psi: idOf(psi), parts, headers });
  }

  function endOfAlert(psi: string, identity: string, user: string) {
    const ids = uri('mcdata-request-uri', HARBOUR) + uri('mcdata-calling-user-id', user);
    return rawRequest({
      psi: idOf(psi),
      parts: [params(`${ids}<alert-ind>false</alert-ind>`)],
      headers: from(identity),
    });
  }

  const [RAILS_GROUP, RAILS_PSI] = ['sip:yard@rail.example', 'sip:controlling@rail.example'];
  const [CORE, RAIL] = ['the core', 'the partner'];

  /** Who may send it. The others get a 403 that speaks of trust. */
  const SPEAKS: [string, () => Buffer, string[]][] = [
    ['our user sends', () => sds('mcdata', ANA, ANA), [CORE]],
    ['our user registers', () => rawRequest({ method: 'REGISTER', headers: { To: `<${ANA}>` } }), [CORE]],
    ['our user subscribes', () => presence('SUBSCRIBE', 'mcdata', ANA, ANA), [CORE]],
    ["the partner's user sends", () => sds('controlling', PAT, PAT), [CORE, RAIL]],
    ['from an identity of its IMS core', () => sds('controlling', 'sip:4711@ims.example', PAT), [CORE, RAIL]],
    ['to our user', () => sds('terminating', PAT, PAT), [CORE, RAIL]],
    ['and affiliates', () => presence('PUBLISH', 'controlling', RAILS_PSI, PAT), [CORE, RAIL]],
    ["our user, in the partner's group", () => sds('terminating', ANA, ANA, RAILS_GROUP), [CORE, RAIL]],
    ["the same, under the group's PSI", () => sds('terminating', RAILS_PSI, ANA, RAILS_GROUP), [CORE, RAIL]],
    ["the same, under a partner's user", () => sds('terminating', PAT, ANA, RAILS_GROUP), []],
    ['a copy from our own group', () => sds('terminating', PAT, PAT, HARBOUR), [CORE]],
    ["another partner's user", () => sds('controlling', AIR, AIR), [CORE]],
    ["another partner's user affiliates", () => presence('PUBLISH', 'controlling', undefined, AIR), [CORE]],
    ["another partner's user subscribes", () => presence('SUBSCRIBE', 'controlling', RAILS_PSI, AIR), []],
    ['one partner names a user of the other', () => sds('controlling', PAT, AIR), []],
    ["our user names a partner's", () => sds('controlling', ANA, PAT), []],
    ['a stranger names our user', () => sds('controlling', 'sip:eve@other.example', ANA), []],
    ['our user cancels an alert', () => endOfAlert('mcdata', ANA, ANA), [CORE]],
    ["a partner's user does so as ours", () => endOfAlert('controlling', PAT, ANA), []],
    ['nobody names our user', () => sds('controlling', undefined, ANA), [CORE]],
    ['our identity notifies', () => report('controlling', ANA), [CORE]],
    ...['controlling', 'terminating', 'iwf', 'iwf-controlling'].flatMap((psi): typeof SPEAKS => [
      [`a partner's user names ours at ${psi}`, () => sds(psi, PAT, ANA), []],
      [`notifies for ours at ${psi}`, () => report(psi, PAT, ANA), []],
      [`does so in the Sender element at ${psi}`, () => report(psi, PAT, undefined, ANA), []],
    ]),
  ];

  it.each([
    [CORE, 'address', LOOPBACK, overUdp, []],
    [RAIL, 'address', ELSEWHERE, overUdp, [LOOPBACK]],
    [RAIL, 'certificate', ELSEWHERE, overTls(ours.issue('sip:rail.example')), ['rail.example']],
  ])('believes %s, known by its %s, for its own IDs alone', async (who, _, trusted, over, ofPartner) => {
    const { send } = await siteTrusting(trusted, over, ofPartner);
    for (const [what, request, senders] of SPEAKS) {
      const answer = await send(request());
      const isDistrusted = /^SIP\/2.0 403 [^]*(partner's source|partner's IDs alone|another domain)/.test(answer);
      const isTaken = /^SIP\/2.0 (2|403 [^]*"216 )/.test(answer) || what === 'our user subscribes';
      expect([what, senders.includes(who) ? isTaken && !isDistrusted : isDistrusted]).toEqual([what, true]);
    }
  });
});
