/** The IWF beside an MCData system in one server, through the gateway API and real SIP. */
import { randomUUID } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import { fastify } from 'fastify';
import { z } from 'zod';
import { addGatewayRoutes } from '../../src/http/gateway/routes.js';
import type { SettingsInput } from '../../src/settings/schema.js';
import { Gateway, said, undated } from '../support/gateway.js';
import { ASKS, dataPayload, fdSignalling, freshIds, notification, sdsSignalling } from '../support/octets.js';
import { ADMIN_TOKEN, GATEWAY_TOKEN, HARBOUR, idOf, startHarbour, tokenOf } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

const [SEVEN, EIGHT] = ['sip:radio-7@lmr.example', 'sip:radio-8@lmr.example'];

async function startWithRadios(input: Partial<SettingsInput> = {}, seven: object = {}) {
  const users = [SEVEN, EIGHT].map((id) => ({ id, home: 'iwf', groups: [HARBOUR], ...(id === SEVEN && seven) }));
  const harbour = await startHarbour({ ...input, users }, { [HARBOUR]: [idOf('ana'), idOf('ben'), SEVEN, EIGHT] });
  return { ...harbour, gateway: new Gateway(harbour.site.url) };
}

describe('an SDS for a radio', () => {
  it('is an event on the feed, and the radio’s notification reaches the sender', async () => {
    const { ana, gateway } = await startWithRadios();
    const ids = freshIds();
    expect((await ana.sds(ids, { to: SEVEN, data: 'Pier 4 ⚓' })).status).toBe(202);
    expect(await gateway.next()).toEqual({
      ...{ cursor: 1, type: 'sds', from: ana.id, to: SEVEN, ...ids, disposition: 'DELIVERY', text: 'Pier 4 ⚓' },
      dateTime: new Date(0x6b3cb110 * 1000).toISOString().replace('.000', ''),
      payloads: [{ contentType: 'TEXT', data: Buffer.from('Pier 4 ⚓').toString('base64') }],
    });
    for (let time = 0; time < 2; time++) {
      expect(await gateway.notify(SEVEN, ids, 'DELIVERED')).toMatchObject({
        status: 202,
        body: { ...ids, outcome: 'accepted', sipStatus: 202 },
      });
    }
    await gateway.notify(SEVEN, ids, 'READ');
    const told = await ana.next();
    expect(said(told.signalling[0])).toBe(said(notification(ids, 'DELIVERED')));
    expect(told.info).toEqual({ requestUri: ana.id, callingUserId: SEVEN });
    expect(said((await ana.next()).signalling[0])).toBe(said(notification(ids, 'READ')));
  });

  it('keeps binary payloads, and passes on a protected one whole', async () => {
    const { ana, gateway } = await startWithRadios();
    const data = Buffer.from(Array.from({ length: 256 }, (_, octet) => octet));
    await ana.sds(freshIds(), { to: SEVEN, data });
    const event = await gateway.next();
    expect(event.payloads).toEqual([{ contentType: 'BINARY', data: data.toString('base64') }]);
    expect(event).not.toHaveProperty('text');

    const payload = Buffer.from('43deadbeef', 'hex');
    await ana.message({
      info: { type: 'one-to-one-sds' },
      list: [SEVEN],
      signalling: sdsSignalling(freshIds()),
      payload,
    });
    expect((await gateway.next()).protectedPayload).toBe(payload.toString('base64'));
  });

  it('is UNDELIVERED and withdrawn when it was read but not acknowledged in time, yet can still be reported', async () => {
    const { ana, gateway } = await startWithRadios({ timers: { gateway: '1500ms' } });
    const ids = freshIds();
    const polled = gateway.call('GET', '/events?wait=20');
    await ana.sds(ids, { to: SEVEN, asks: ASKS.NOTHING });
    expect((await polled).body.events).toMatchObject([ids]);
    expect(said((await ana.next()).signalling[0])).toBe(said(notification(ids, 'UNDELIVERED')));
    expect(await gateway.peek()).toEqual([]);
    await gateway.notify(SEVEN, ids, 'DELIVERED');
    expect(said((await ana.next()).signalling[0])).toBe(said(notification(ids, 'DELIVERED')));
  });

  it('is UNDELIVERED, not cut, when its text has more characters than iwf.maxText', async () => {
    const { ana, gateway } = await startWithRadios({ iwf: { maxText: 3 } });
    const ids = freshIds();
    await ana.sds(ids, { to: SEVEN, data: 'four', asks: ASKS.NOTHING });
    expect(said((await ana.next()).signalling[0])).toBe(said(notification(ids, 'UNDELIVERED')));
    await ana.sds(freshIds(), { to: SEVEN, data: '🚢🚢🚢' });
    expect((await gateway.next()).text).toBe('🚢🚢🚢');
  });

  it('gets DISPOSITION PREVENTED BY SYSTEM when the user cannot report, and is still delivered', async () => {
    const { ana, gateway } = await startWithRadios({}, { reportsDispositions: false });
    const ids = freshIds();
    await ana.sds(ids, { to: SEVEN });
    expect(said((await ana.next()).signalling[0])).toBe(said(notification(ids, 'DISPOSITION_PREVENTED_BY_SYSTEM')));
    const event = await gateway.next();
    expect(event).toMatchObject({ type: 'sds', text: 'Hi' });
    expect(event).not.toHaveProperty('disposition');
  });

  it('gets DISPOSITION PREVENTED BY SYSTEM for each radio of a group that cannot report', async () => {
    const iwf = { groups: [{ id: HARBOUR, controlled: false, reportsDispositions: false }] };
    const { ana, ben } = await startWithRadios({ iwf, timers: { TDC1: '1h' } });
    const ids = freshIds();
    await ana.sds(ids, { group: HARBOUR });
    await ben.notify(ids, 'DELIVERED', { to: ana.id, group: HARBOUR });
    const prevented = [SEVEN, EIGHT].map((id) => notification(ids, 'DISPOSITION_PREVENTED_BY_SYSTEM', id));
    expect((await ana.next()).signalling.map(said).sort()).toEqual(
      [notification(ids, 'DELIVERED'), ...prevented].map(said),
    );
  });

  it('can hold an empty payload, or one that is not the text it claims to be', async () => {
    const { gateway } = await startWithRadios();
    for (const payload of [
      { contentType: 'BINARY', data: '' },
      { contentType: 'TEXT', data: '//4=' },
      { contentType: 'CODED_TEXT', data: 'AA==' },
    ]) {
      expect((await gateway.send({ from: EIGHT, to: SEVEN, payloads: [payload] })).status).toBe(202);
      expect((await gateway.next()).payloads).toEqual([payload]);
    }
  });

  it('cannot be a file', async () => {
    const { ana } = await startWithRadios();
    const signalling = fdSignalling(freshIds(), 'http://127.0.0.1/files/x');
    expect(
      await ana.message({ info: { type: 'one-to-one-fd' }, list: [SEVEN], signalling }, { service: 'fd' }),
    ).toMatchObject({
      status: 488,
      warning: 'the IWF does not support file distribution',
    });
  });
});

describe('an SDS from a radio', () => {
  it('is built as the tables say, and its notification is an event', async () => {
    const { ben, gateway } = await startWithRadios();
    const [ids, inReplyTo] = [freshIds(), randomUUID()];
    const data = Buffer.from('00ff0d0a', 'hex');
    const payloads = [{ contentType: 'BINARY', data: data.toString('base64') }];
    const sent = await gateway.send({
      from: SEVEN,
      to: ben.id,
      payloads,
      disposition: 'READ',
      inReplyTo,
      applicationId: 9,
      ...ids,
    });
    expect(sent).toMatchObject({ status: 202, body: { ...ids, outcome: 'accepted', sipStatus: 202 } });
    const copy = await ben.next();
    expect(undated(copy.signalling[0], 1)).toBe(undated(sdsSignalling(ids, `21${inReplyTo}2209${ASKS.READ}`), 1));
    expect(copy.payload).toEqual(dataPayload(data));
    expect(copy.info).toMatchObject({ callingUserId: SEVEN, controllerPsi: 'sip:iwf-controlling@mcdata.example' });
    expect(copy.request.headers.get('p-asserted-identity')).toBe('<sip:iwf@mcdata.example>');

    await ben.notify(ids, 'READ', { to: SEVEN });
    expect(await gateway.next()).toMatchObject({
      type: 'notification',
      from: ben.id,
      to: SEVEN,
      ...ids,
      disposition: 'READ',
    });
  });

  it.each([
    ['the MCData system', []],
    ['the IWF', [{ id: HARBOUR }]],
  ])('reaches a mixed group that %s controls, and each member’s notification is an event', async (_, groups) => {
    const { ana, ben, gateway } = await startWithRadios({ iwf: { groups }, timers: { TDC1: '1h' } });
    await gateway.send({ from: SEVEN, group: HARBOUR, text: 'Hi', disposition: 'DELIVERY' });
    const copy = await gateway.next();
    expect(copy).toMatchObject({ type: 'sds', from: SEVEN, to: EIGHT, group: HARBOUR, text: 'Hi' });
    expect((await ana.next()).info.controllerPsi).toBe(`sip:${groups.length ? 'iwf-' : ''}controlling@mcdata.example`);
    await ana.notify(copy, 'DELIVERED', { to: SEVEN, group: HARBOUR });
    await gateway.notify(EIGHT, copy, 'DELIVERED');
    expect(await gateway.peek()).toEqual([]);
    await ben.notify(copy, 'DELIVERED', { to: SEVEN, group: HARBOUR });
    for (const from of [ana.id, EIGHT, ben.id]) {
      expect(await gateway.next()).toMatchObject({ type: 'notification', from, to: SEVEN, group: HARBOUR });
    }
  });

  it('is delivered once however often it is sent, also after a restart, and its IDs serve no other', async () => {
    const { ben, gateway, restart } = await startWithRadios();
    const message = { from: SEVEN, to: ben.id, text: 'Once', messageId: randomUUID().toUpperCase() };
    const [first, second] = await Promise.all([gateway.send(message), gateway.send(message)]);
    expect(first).toMatchObject({ status: 202, body: { messageId: message.messageId.toLowerCase() } });
    expect(second.body).toEqual(first.body);
    await ben.next();
    gateway.url = (await restart()).url;
    expect((await gateway.send({ ...message, group: null })).body).toEqual(first.body);
    for (const change of [{ text: 'Twice' }, { to: EIGHT }, { from: EIGHT }, { disposition: 'READ' }]) {
      expect((await gateway.send({ ...message, ...change })).status).toBe(409);
    }
    await gateway.send({ from: SEVEN, to: ben.id, text: 'Next' });
    expect((await ben.next()).payload).toEqual(dataPayload('Next'));
  });

  it('cannot take the IDs of a message that came by SIP', async () => {
    const { ana, ben, gateway } = await startWithRadios();
    const ids = freshIds();
    await ana.sds(ids, { to: ben.id });
    expect((await gateway.send({ from: SEVEN, to: ben.id, text: 'Hi', ...ids })).status).toBe(409);
  });

  it('is refused with the SIP status and warning, and can be corrected under the same IDs', async () => {
    const { ben, gateway } = await startWithRadios();
    const message = { from: SEVEN, text: 'Hi', ...freshIds() };
    const refused = await gateway.send({ ...message, group: idOf('nowhere') });
    expect(refused).toMatchObject({
      status: 404,
      body: { sipStatus: 404, warning: '113 group document does not exist' },
    });
    expect(refused.headers.get('content-type')).toMatch(/^application\/problem\+json/);
    expect((await gateway.send({ ...message, to: ben.id })).status).toBe(202);
    expect((await ben.next()).info.requestType).toBe('one-to-one-sds');
  });

  it("passes the checks of the radio's profile", async () => {
    const { ana, ben, gateway } = await startWithRadios({}, { sendsTo: [idOf('ana')], maxOneToOne: 2 });
    const warningFor = async (message: object) =>
      (await gateway.send({ from: SEVEN, text: 'Hi', ...message })).body.warning;
    expect(await warningFor({ to: ben.id })).toMatch(/^229 /);
    expect(await warningFor({ to: ana.id, text: 'Hi!' })).toMatch(/^202 /);
    expect(await warningFor({ group: 'sip:crew@elsewhere.example' })).toMatch(/^142 /);
  });
});

describe('the feed', () => {
  async function startWithEvents(count: number, data = 'Hi') {
    const started = await startWithRadios();
    for (let n = 0; n < count; n++) await started.gateway.send({ from: EIGHT, to: SEVEN, text: data });
    await waitFor('the events', async () => (await started.site.node.context.store.counts()).feed === count);
    const cursors = async (query = '') =>
      ((await started.gateway.call('GET', `/events${query}`)).body.events as { cursor: number }[]).map(
        ({ cursor }) => cursor,
      );
    return { ...started, cursors };
  }

  it('gives events again until they are acknowledged, by `after` or by themselves', async () => {
    const { gateway, cursors } = await startWithEvents(4);
    expect(await cursors('?after=0&limit=3')).toEqual([1, 2, 3]);
    expect(await cursors('?after=1')).toEqual([2, 3, 4]);
    expect(await cursors()).toEqual([2, 3, 4]);
    expect((await gateway.ack(3)).status).toBe(204);
    expect(await cursors()).toEqual([4]);
    expect(await cursors('?after=4&wait=0.05')).toEqual([]);
  });

  it('refuses a cursor that it never gave, and acknowledges nothing', async () => {
    const { gateway, cursors } = await startWithEvents(1);
    expect(await gateway.call('GET', '/events?after=500')).toMatchObject({
      status: 409,
      body: { detail: "this feed's last cursor is 1, not 500; read again from 0" },
    });
    expect(await cursors()).toEqual([1]);
  });

  it('ends a page at a mebibyte', async () => {
    const { cursors } = await startWithEvents(9, 'x'.repeat(60_000));
    expect(await cursors()).toHaveLength(8);
  });

  it('streams as server-sent events, and Last-Event-ID acknowledges', async () => {
    const { site, gateway, cursors } = await startWithEvents(2);
    const headers = { authorization: `Bearer ${GATEWAY_TOKEN}`, accept: 'text/event-stream', 'last-event-id': '1' };
    const response = await fetch(`${site.url}/iwf/v1/events`, { headers });
    expect(response.headers.get('content-type')).toBe('text/event-stream');
    await gateway.send({ from: EIGHT, to: SEVEN, text: 'Two\n\nid: 9' });
    let text = '';
    for await (const piece of response.body!.pipeThrough(new TextDecoderStream())) {
      if (/^id: 3\n.*\n\n/m.test((text += piece))) break;
    }
    const events = [...text.matchAll(/^id: (\d+)\ndata: (.*)$/gm)].map(([, id, data]) => [id, JSON.parse(data!).text]);
    expect(events).toEqual([
      ['2', 'Hi'],
      ['3', 'Two\n\nid: 9'],
    ]);
    expect(await cursors()).toEqual([2, 3]);
  });

  it('has room for 64 readers, and for others when those have left', async () => {
    const { site, gateway } = await startWithRadios();
    const headers = { authorization: `Bearer ${GATEWAY_TOKEN}`, accept: 'text/event-stream' };
    const streams = await Promise.all(
      Array.from({ length: 64 }, () => fetch(`${site.url}/iwf/v1/events`, { headers })),
    );
    const refused = await gateway.call('GET', '/events');
    expect([refused.status, refused.headers.get('retry-after')]).toEqual([503, '1']);
    await Promise.all(streams.map(({ body }) => body!.cancel()));
    await waitFor('room', async () => (await gateway.call('GET', '/events')).status === 200);
  });
});

describe('the gateway API', () => {
  it('opens to its own token alone, and acts only for users homed in the IWF', async () => {
    const { ana, ben, gateway } = await startWithRadios();
    for (const token of ['', ADMIN_TOKEN, tokenOf('ana')]) {
      for (const route of [
        'GET /events',
        'POST /events/ack',
        'POST /messages',
        'POST /notifications',
        'GET /affiliations',
        'PUT /affiliations',
        'GET /openapi.json',
      ]) {
        const [method, path] = route.split(' ') as [string, string];
        expect((await gateway.call(method, path, undefined, token)).status).toBe(401);
      }
    }
    const ids = freshIds();
    await ana.sds(ids, { to: ben.id });
    expect((await gateway.send({ from: ana.id, to: ben.id, text: 'Hi' })).status).toBe(403);
    expect((await gateway.notify(ben.id, ids, 'READ')).status).toBe(403);
    expect((await gateway.affiliate(ben.id, [])).status).toBe(403);
    expect((await gateway.call('GET', `/affiliations?user=${ben.id}`)).status).toBe(403);
    expect(await gateway.notify(SEVEN, ids, 'READ')).toMatchObject({
      status: 403,
      body: { warning: '216 unable to correlate the disposition notification' },
    });
  });

  it('names what is wrong with a request', async () => {
    const { gateway } = await startWithRadios();
    const faults: [object, number, RegExp][] = [
      [{ from: undefined }, 400, /^from: is required/],
      [{ to: 'radio-8' }, 400, /^to: expected a URI/],
      [{ to: 'sip:a@b\r\nX: y' }, 400, /^to: expected a URI/],
      [{ group: HARBOUR }, 400, /either "to" or "group"/],
      [{ text: undefined }, 400, /either "text" or "payloads"/],
      [{ text: '\ud83d' }, 400, /^text: half of a surrogate pair/],
      [{ messageID: randomUUID() }, 400, /messageID/],
      [{ messageId: '7' }, 400, /^messageId: expected a UUID/],
      [{ disposition: 'DELIVERED' }, 400, /^disposition: .*DELIVERY_AND_READ/],
      [{ text: undefined, payloads: [{ contentType: 'BINARY', data: '*' }] }, 400, /^payloads.0.data: expected base64/],
      [{ text: undefined, payloads: Array(256).fill({ contentType: 'TEXT', data: 'eA==' }) }, 400, /^payloads: .*255/],
      [{ to: `sip:${'x'.repeat(512)}@lmr.example` }, 400, /^to: .*512/],
      [{ applicationId: 1, extendedApplicationId: { contentType: 'TEXT', data: 'eA==' } }, 400, /at most one of/],
      [{ text: 'x'.repeat(65_535) }, 413, /the most is 65535/],
      [{ text: 'x'.repeat(300_000) }, 413, /too large/],
    ];
    for (const [change, status, detail] of faults) {
      const answer = await gateway.send({ from: SEVEN, to: EIGHT, text: 'Hi', ...change });
      expect(answer).toMatchObject({ status, body: { status, detail: expect.stringMatching(detail) } });
    }
    expect((await gateway.call('POST', '/messages', [])).body.detail).toMatch(/JSON object/);
    expect((await gateway.call('GET', '/events?after=x')).body.detail).toMatch(/^after: /);
    expect(await gateway.peek()).toEqual([]);
  });

  it('has exactly the routes that its OpenAPI document describes', async () => {
    const { site, gateway } = await startWithRadios();
    const routes: string[] = [];
    const app = fastify({ exposeHeadRoutes: false });
    app.addHook('onRoute', ({ method, url }) => void routes.push(`${method} ${url}`));
    addGatewayRoutes(app, site.node.context, site.node.iwf);
    await app.ready();
    const { paths, servers } = (await gateway.call('GET', '/openapi.json')).body;
    const described = Object.entries(paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => `${method.toUpperCase()} ${servers[0].url}${path}`),
    );
    expect(described.sort()).toEqual(routes.sort());
    expect(routes).toHaveLength(10);
  });

  it('takes the bodies, and gives the replies, that its OpenAPI document describes', async () => {
    const { gateway } = await startWithRadios();
    const { paths, components } = (await gateway.call('GET', '/openapi.json')).body;
    const schemaOf = ({ schema }) => z.fromJSONSchema(components.schemas[schema.$ref.split('/').at(-1)]);
    const ids = freshIds();
    const message = { from: EIGHT, to: SEVEN, text: 'Hi', ...ids };
    const exchanges: [string, object | undefined, number][] = [
      ['POST /messages', message, 202],
      ['GET /events?wait=20', undefined, 200],
      ['POST /messages', { ...message, text: 'Other' }, 409],
      ['POST /messages', { ...message, colour: 'red' }, 400],
      ['POST /notifications', { from: SEVEN, ...ids, disposition: 'READ' }, 202],
      ['POST /notifications', { from: EIGHT, ...ids, disposition: 'READ' }, 403],
      ['POST /notifications', { from: SEVEN, ...ids }, 400],
      ['POST /events/ack', { cursor: 99 }, 409],
      ['POST /events/ack', { cursor: -1 }, 400],
      ['PUT /affiliations', { user: SEVEN, groups: [HARBOUR] }, 200],
      ['PUT /affiliations', { user: SEVEN, groups: Array(257).fill(HARBOUR) }, 400],
      [`GET /affiliations?user=${SEVEN}`, undefined, 200],
    ];
    for (const [route, body, status] of exchanges) {
      const [method, path] = route.split(' ') as [string, string];
      const { requestBody, responses } = paths[path.split('?')[0]!][method.toLowerCase()];
      const reply = await gateway.call(method, path, body);
      expect([route, reply.status]).toEqual([route, status]);
      if (body) expect(schemaOf(requestBody.content['application/json']).safeParse(body).success).toBe(status !== 400);
      schemaOf(responses[status].content[reply.headers.get('content-type')!.split(';')[0]!]).parse(reply.body);
    }
  });

  it("replaces a radio's groups, and says which were refused", async () => {
    const { ana, gateway, restart } = await startWithRadios();
    expect(await gateway.groupsOf(SEVEN)).toEqual([{ group: HARBOUR, status: 'affiliated' }]);
    expect((await gateway.affiliate(SEVEN, [idOf('nowhere')])).body).toEqual({
      groups: [{ group: idOf('nowhere'), status: 'refused' }],
    });
    gateway.url = (await restart()).url;
    expect((await gateway.send({ from: SEVEN, group: HARBOUR, text: 'Hi' })).body.warning).toMatch(/^120 /);
    await ana.sds(freshIds(), { group: HARBOUR });
    expect((await gateway.next()).to).toBe(EIGHT);
    await gateway.affiliate(SEVEN, [HARBOUR]);
    await gateway.send({ from: EIGHT, group: HARBOUR, text: 'Welcome back' });
    expect(await gateway.next()).toMatchObject({ to: SEVEN, text: 'Welcome back' });
  });
});
