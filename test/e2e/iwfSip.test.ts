/** The IWF's SIP, as a scripted MCData system sees it. */
import { describe, expect, it } from '@jest/globals';
import { MEDIA_TYPE } from '../../src/codec/constants.js';
import { readResourceLists } from '../../src/codec/documents/resourceLists.js';
import type { SettingsInput } from '../../src/settings/schema.js';
import { writeParts } from '../../src/sip/message/mime.js';
import { Gateway, said, undated } from '../support/gateway.js';
import {
  ASKS,
  dataPayload,
  fdSignalling,
  freshIds,
  notification,
  sdsSignalling,
  type Ids,
  type Info,
} from '../support/octets.js';
import { acceptContact, partsOf, type Received } from '../support/peer.js';
import { HARBOUR, idOf, startPeer, startSite } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

const [SEVEN, EIGHT, PATROL] = ['sip:radio-7@lmr.example', 'sip:radio-8@lmr.example', 'sip:patrol@lmr.example'];
const [IWF, IWF_CONTROLLING] = ['sip:iwf@lmr.example', 'sip:iwf-controlling@lmr.example'];
const [ANA, BEN, CONTROLLING] = [idOf('ana'), idOf('ben'), idOf('controlling')];

async function startIwf(input: Partial<SettingsInput> = {}) {
  const [system, other] = await Promise.all([startPeer(CONTROLLING), startPeer('sip:controlling@other.example')]);
  const site = await startSite(
    {
      domain: 'lmr.example',
      users: [{ id: SEVEN, home: 'iwf' }, { id: EIGHT, home: 'iwf' }, { id: 'sip:desk@lmr.example' }],
      partners: [
        { domain: 'mcdata.example', nextHop: system.contact },
        { domain: 'other.example', nextHop: other.contact },
      ],
      groups: { affiliation: 'all-members' },
      iwf: { groups: [{ id: PATROL }] },
      ...input,
    },
    { [PATROL]: [ANA, BEN, SEVEN, EIGHT] },
  );
  Object.assign(system, { server: site.hop, psi: IWF });
  const deliver = (ids: Ids, info: Info = {}, elements = ASKS.DELIVERY) =>
    system.message({
      info: { type: 'one-to-one-sds', requestUri: SEVEN, user: ANA, ...info },
      signalling: sdsSignalling(ids, elements),
      payload: dataPayload('Hi'),
    });
  return { site, system, other, deliver, gateway: new Gateway(site.url) };
}

const listIn = ({ parts }: Received) =>
  readResourceLists(parts.find(({ type }) => type === MEDIA_TYPE.resourceLists)!.body);

function expectHeaders({ request: { uri, method, headers } }: Received, to: string, asserted: string) {
  expect([method, uri, headers.get('p-asserted-identity')]).toEqual(['MESSAGE', to, `<${asserted}>`]);
  expect(headers.get('p-asserted-service')).toBe('urn:urn-7:3gpp-service.ims.icsi.mcdata.sds');
  expect(headers.all('accept-contact')).toEqual(acceptContact('sds').map(([, value]) => value));
}

describe('the participating IWF', () => {
  it('builds each of the five notifications as 6.2.3.1, 12.2.1.2 and 312.2.2.1 say', async () => {
    const { system, deliver, gateway } = await startIwf();
    for (const type of [
      'UNDELIVERED',
      'DELIVERED',
      'READ',
      'DELIVERED_AND_READ',
      'DISPOSITION_PREVENTED_BY_SYSTEM',
    ] as const) {
      const ids = freshIds();
      expect((await deliver(ids)).status).toBe(200);
      const before = Math.floor(Date.now() / 1000);
      await gateway.notify(SEVEN, ids, type);
      const sent = await system.next();
      expectHeaders(sent, CONTROLLING, IWF);
      expect(sent.signalling.map(said)).toEqual([said(notification(ids, type))]);
      expect(sent.signalling[0]!.readUIntBE(2, 5)).toBeGreaterThanOrEqual(before);
      expect(sent.signalling[0]!.readUIntBE(2, 5)).toBeLessThanOrEqual(sent.at / 1000);
      expect([listIn(sent), sent.info]).toEqual([[ANA], { callingUserId: SEVEN, controllerPsi: CONTROLLING }]);
    }
  });

  it('echoes the Application ID or the Extended application ID', async () => {
    const { system, deliver, gateway } = await startIwf();
    for (const [elements, echoed, shown] of [
      ['220981', '2209', { applicationId: 9 }],
      ['817d000401617669', '7d000401617669', { extendedApplicationId: { contentType: 'TEXT', data: 'YXZp' } }],
    ] as const) {
      const ids = freshIds();
      await deliver(ids, {}, elements);
      expect(await gateway.next()).toMatchObject(shown);
      await gateway.notify(SEVEN, ids, 'DELIVERED');
      expect(said((await system.next()).signalling[0])).toBe(said(notification(ids, 'DELIVERED')) + echoed);
    }
  });

  it("names the group, and the radio, in a group's notification", async () => {
    const { system, deliver, gateway } = await startIwf();
    const ids = freshIds();
    await deliver(ids, { type: 'group-sds', group: HARBOUR });
    await gateway.notify(SEVEN, ids, 'READ');
    const sent = await system.next();
    expect([listIn(sent), sent.info.callingGroupId]).toEqual([[ANA], HARBOUR]);
    expect(said(sent.signalling[0])).toBe(said(notification(ids, 'READ', SEVEN)));
  });

  it('honours mcdata-controller-psi only when it names a configured function', async () => {
    const { system, other, deliver, gateway } = await startIwf();
    for (const [controller, reached] of [
      [other.id, other],
      [`sip:controlling@127.0.0.1:${other.port}`, system],
    ] as const) {
      const ids = freshIds();
      await deliver(ids, { controller });
      await gateway.notify(SEVEN, ids, 'DELIVERED');
      expect((await reached.next()).request.uri).toBe(reached.id);
    }
    expect(other.inbox).toHaveLength(1);
  });

  it("sends a radio's group SDS to the group's owner, with a client ID", async () => {
    const { system, gateway } = await startIwf();
    const ids = freshIds();
    await gateway.send({ from: SEVEN, group: HARBOUR, text: 'Hi', disposition: 'DELIVERY', ...ids });
    const sent = await system.next();
    expectHeaders(sent, CONTROLLING, IWF);
    const clientId = expect.stringMatching(/^urn:uuid:/);
    expect(sent.info).toEqual({ requestType: 'group-sds', requestUri: HARBOUR, callingUserId: SEVEN, clientId });
    expect([undated(sent.signalling[0], 1), sent.payload]).toEqual([undated(sdsSignalling(ids), 1), dataPayload('Hi')]);
  });

  it("affiliates a radio to a partner's group, and takes it out again", async () => {
    const { system, gateway } = await startIwf({ groups: {} });
    const published = (expires: string) =>
      waitFor('the PUBLISH', () =>
        system.inbox.find(({ request }) => request.method === 'PUBLISH' && request.headers.get('expires') === expires),
      );
    expect((await gateway.affiliate(SEVEN, [HARBOUR])).body).toMatchObject({ groups: [{ group: HARBOUR }] });
    const { request, info } = await published('4294967295');
    expect([request.uri, request.headers.get('p-asserted-identity')]).toEqual([CONTROLLING, `<${IWF}>`]);
    expect(info).toEqual({ requestUri: HARBOUR, callingUserId: SEVEN });
    expect((await gateway.affiliate(SEVEN, [])).body).toEqual({ groups: [] });
    expect((await published('0')).info).toEqual(info);
  });

  it('gives the gateway the final answer, 2xx or not', async () => {
    const { system, deliver, gateway } = await startIwf();
    for (const [sipStatus, status] of [
      [200, 202],
      [202, 202],
      [403, 403],
      [415, 422],
      [501, 502],
      [603, 422],
    ] as const) {
      const ids = freshIds();
      await deliver(ids);
      system.answer = () => ({ status: sipStatus });
      expect(await gateway.notify(SEVEN, ids, 'READ')).toMatchObject({ status, body: { ...ids, sipStatus } });
    }
  });

  it('says pending when the answer is late, and puts that answer on the feed', async () => {
    const { system, gateway } = await startIwf();
    let answer = () => {};
    const headers = [['Warning', '399 mcdata.example "116 user is not part of the MCData group"']] as const;
    system.answer = () => new Promise((resolve) => (answer = () => resolve({ status: 403, headers })));
    const ids = freshIds();
    expect((await gateway.send({ from: SEVEN, group: HARBOUR, text: 'Hi', ...ids })).body).toEqual({
      ...ids,
      outcome: 'pending',
    });
    answer();
    expect(await gateway.next()).toEqual({
      ...{ cursor: 1, type: 'answer', to: SEVEN, ...ids, outcome: 'refused', sipStatus: 403 },
      warning: '116 user is not part of the MCData group',
    });
  });

  it('answers 200 for its user, and 404 for anyone else', async () => {
    const { system, deliver, gateway } = await startIwf();
    const ids = freshIds();
    const notify = (requestUri: string) =>
      system.message({ info: { requestUri, user: ANA }, signalling: notification(ids, 'READ') });
    for (const requestUri of ['sip:radio-9@lmr.example', 'sip:desk@lmr.example']) {
      expect([(await deliver(ids, { requestUri })).status, (await notify(requestUri)).status]).toEqual([404, 404]);
    }
    expect([(await notify(SEVEN)).status, (await notify(SEVEN)).status]).toEqual([200, 200]);
    expect(await gateway.peek()).toMatchObject([
      { type: 'notification', from: ANA, to: SEVEN, ...ids, disposition: 'READ' },
    ]);
  });

  it('keeps every notification of an aggregate that names nobody, also when its parts are equal', async () => {
    const { site, system, gateway } = await startIwf();
    const signalling = Array(2).fill(notification(freshIds(), 'DELIVERED'));
    const body = writeParts(partsOf({ info: { requestUri: SEVEN, group: HARBOUR }, signalling }));
    for (const [callId, cseq] of [
      ['first', 1],
      ['second', 1],
      ['first', 2],
    ] as const) {
      const request = { method: 'MESSAGE', uri: IWF, to: IWF, from: CONTROLLING, fromTag: 'a', callId, cseq };
      const branch = `z9hG4bK${callId}${cseq}`;
      const outcome = await system['endpoint'].send(
        { ...request, branch, headers: acceptContact('sds'), ...body },
        site.hop,
      );
      expect(outcome).toMatchObject({ response: { status: 200 } });
    }
    expect((await gateway.peek()).map(({ from, group }) => [from, group])).toEqual(Array(4).fill([undefined, HARBOUR]));
  });
});

describe('both roles', () => {
  it('answer 500 with Retry-After, and the gateway API 503, when nothing can be stored', async () => {
    const { site, system, deliver, gateway } = await startIwf();
    await site.node.context.engine.stop(0);
    const bodies = {
      info: { requestUri: SEVEN, user: ANA },
      list: [SEVEN],
      signalling: notification(freshIds(), 'READ'),
    };
    const answers = [
      await deliver(freshIds()),
      await system.message(bodies),
      await system.message(bodies, { psi: IWF_CONTROLLING }),
    ];
    expect(answers.map(({ status, response }) => [status, response.headers.get('retry-after')])).toEqual(
      Array(3).fill([500, '1']),
    );
    const { status, headers } = await gateway.send({ from: SEVEN, to: ANA, text: 'Hi' });
    expect([status, headers.get('retry-after')]).toEqual([503, '1']);
  });

  it('refuse a file', async () => {
    const { system } = await startIwf();
    const signalling = fdSignalling(freshIds(), 'http://127.0.0.1/files/x');
    for (const [psi, info] of [
      [IWF, { type: 'one-to-one-fd', requestUri: SEVEN, user: ANA }],
      [IWF_CONTROLLING, { type: 'group-fd', requestUri: PATROL, user: ANA }],
    ] as const) {
      const warning = 'the IWF does not support file distribution';
      expect(await system.message({ info, signalling }, { psi, service: 'fd' })).toMatchObject({
        status: 488,
        warning,
      });
    }
  });
});

describe('the controlling IWF', () => {
  /** Ana has sent to the patrol, and Ben and both radios have their copies. */
  async function startWithPatrolSds(input: Partial<SettingsInput>) {
    const started = await startIwf(input);
    const { system, gateway } = started;
    const ids = freshIds();
    system.psi = IWF_CONTROLLING;
    expect((await system.sds(ids, { group: PATROL, user: ANA })).status).toBe(202);
    expect((await system.next()).info).toMatchObject({ requestUri: BEN, controllerPsi: IWF_CONTROLLING });
    expect([(await gateway.next()).to, (await gateway.next()).to].sort()).toEqual([SEVEN, EIGHT]);
    return { ...started, ids, fromBen: { to: ANA, group: PATROL, user: BEN } };
  }

  it('refuses a notification without the SDS ICSI, without one target, without a message, and from a stranger', async () => {
    const { system, ids, fromBen } = await startWithPatrolSds({});
    const bodies = { info: { user: BEN, group: PATROL }, list: [ANA], signalling: notification(ids, 'READ') };
    const answers = [
      await system.message(bodies, { headers: acceptContact('fd') }),
      await system.message({ ...bodies, list: undefined }),
      await system.message({ ...bodies, list: [ANA, BEN] }),
      await system.notify(freshIds(), 'READ', fromBen),
      await system.notify(ids, 'READ', { ...fromBen, user: idOf('cy') }),
    ];
    expect(answers.map(({ status, warning }) => `${status} ${warning}`)).toEqual([
      '403 undefined',
      '403 145 unable to determine called party',
      '403 145 unable to determine called party',
      '403 216 unable to correlate the disposition notification',
      '403 116 user is not part of the MCData group',
    ]);
  });

  it('sends one aggregate of LMR and MCData members by SIP when all have reported', async () => {
    const { system, gateway, ids, fromBen } = await startWithPatrolSds({ timers: { TDC1: '1h' } });
    expect((await gateway.notify(SEVEN, ids, 'READ')).body).toMatchObject({ outcome: 'accepted', sipStatus: 202 });
    expect((await system.notify(ids, 'DELIVERED', fromBen)).status).toBe(202);
    await gateway.notify(EIGHT, ids, 'UNDELIVERED');
    const aggregate = await system.next();
    expectHeaders(aggregate, idOf('terminating'), IWF_CONTROLLING);
    expect(aggregate.info).toEqual({ requestUri: ANA, callingGroupId: PATROL });
    expect(aggregate.signalling[1]).toEqual(notification(ids, 'DELIVERED'));
    expect(aggregate.signalling.map(said)).toEqual(
      [notification(ids, 'READ', SEVEN), notification(ids, 'DELIVERED'), notification(ids, 'UNDELIVERED', EIGHT)].map(
        said,
      ),
    );
  });

  it('sends what it has when TDC1 expires, and a late notification singly', async () => {
    const { system, gateway, ids } = await startWithPatrolSds({ timers: { TDC1: '100ms' } });
    for (const [radio, asserted] of [
      [SEVEN, IWF_CONTROLLING],
      [EIGHT, IWF],
    ] as const) {
      await gateway.notify(radio, ids, 'READ');
      const sent = await system.next();
      expectHeaders(sent, idOf('terminating'), asserted);
      expect(sent.signalling.map(said)).toEqual([said(notification(ids, 'READ', radio))]);
    }
  });

  it('relays each at once, with the identity that it came with, when aggregation is off', async () => {
    const { system, ids, fromBen } = await startWithPatrolSds({
      timers: { TDC1: '1h' },
      dispositions: { aggregate: false },
    });
    await system.notify(ids, 'READ', fromBen);
    const sent = await system.next();
    expectHeaders(sent, idOf('terminating'), system.id);
    expect(sent.signalling).toEqual([notification(ids, 'READ')]);
  });
});
