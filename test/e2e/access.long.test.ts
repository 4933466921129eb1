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
import { freshIds } from '../support/octets.js';
import { rawRequest, statusesIn } from '../support/rawRequest.js';
import { ADMIN_TOKEN, GATEWAY_TOKEN, idOf, startHarbour, tempFolder, tokenOf } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { offer, upload } from './fileTools.js';

const RADIO = 'sip:radio-7@lmr.example';

describe('HTTP', () => {
  const CREDENTIALS = {
    nothing: undefined,
    empty: 'Bearer ',
    unknown: 'Bearer not-a-token-of-this-site',
    truncated: `Bearer ${ADMIN_TOKEN.slice(0, -1)}`,
    basic: `Basic ${ADMIN_TOKEN}`,
    admin: `Bearer ${ADMIN_TOKEN}`,
    gateway: `Bearer ${GATEWAY_TOKEN}`,
    uploader: `Bearer ${tokenOf('ana')}`,
    recipient: `Bearer ${tokenOf('ben')}`,
    otherUser: `Bearer ${tokenOf('cy')}`,
  };
  const ANYONE = Object.keys(CREDENTIALS);

  /** Who gets in. A GET stands for its HEAD too. */
  const ADMITS: Record<string, string[]> = {
    'GET /healthz': ANYONE,
    'GET /readyz': ANYONE,
    'GET /metrics': ['admin'],
    'POST /files': ['uploader', 'recipient', 'otherUser'],
    'GET /files/:id': ['uploader', 'recipient'],
    'GET /api/v1/messages': ['admin'],
    'GET /api/v1/messages/:messageId/:conversationId': ['admin'],
    'GET /api/v1/messages/:messageId/:conversationId/export': ['admin'],
    'POST /api/v1/replay': ['admin'],
    'GET /api/v1/refusals': ['admin'],
    'POST /api/v1/stately/streams': ['admin'],
    'GET /inspector': ['admin'],
    'GET /inspector/charts/:machine': ['admin'],
    'GET /inspector/stately': ANYONE,
    'GET /inspector/stately.js': ANYONE,
    'POST /iwf/v1/messages': ['gateway'],
    'POST /iwf/v1/notifications': ['gateway'],
    'GET /iwf/v1/events': ['gateway'],
    'POST /iwf/v1/events/ack': ['gateway'],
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
    const found = await admitted({ inspector: { stately: true } });
    expect(found).toEqual(found.map(([route]) => [route, ADMITS[route]]));
    expect(new Set(found.map(([route]) => route))).toEqual(new Set(Object.keys(ADMITS)));
  });

  it('keeps a route closed while its token is not set', async () => {
    const found = await admitted({ http: { adminToken: undefined }, iwf: { token: undefined } });
    const without = (names: string[]) => (names === ANYONE ? names : names.filter((n) => !/admin|gateway/.test(n)));
    expect(found).toEqual(found.map(([route]) => [route, without(ADMITS[route]!)]));
  });
});

describe('SIP', () => {
  const ours = createAuthority();
  const PSIS = ['mcdata', 'terminating', 'controlling', 'iwf', 'iwf-controlling'].map(idOf);
  const SERVED = ['MESSAGE', 'PUBLISH', 'SUBSCRIBE', 'NOTIFY', 'OPTIONS', 'CANCEL'];
  const NOT_SERVED = ['INVITE', 'REGISTER', 'BYE', 'INFO', 'REFER', 'UPDATE', 'PRACK'];
  const UNTRUSTED = /^SIP\/2.0 403 [^]*not trusted/;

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

  async function siteTrusting(trusted: string, over: (ports: number[]) => Send) {
    const folder = tempFolder();
    const pems = Object.entries({ ...ours.issue(), ca: ours.ca });
    const tls = Object.fromEntries(pems.map(([name]) => [name, join(folder, name)]));
    for (const [name, pem] of pems) writeFileSync(tls[name]!, pem);
    const listen = ['udp', 'tcp', 'tls'].map((transport) => `${transport}:127.0.0.1:0`);
    const { site, ben } = await startHarbour({ sip: { listen, trusted: [trusted], tls } });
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
    expect(await site.node.site.store.counts()).toMatchObject({ records: 0, outbox: 0 });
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
});
