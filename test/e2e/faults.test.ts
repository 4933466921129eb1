/** What other implementations have been seen to send or to get wrong, each with its right outcome. */
import { describe, expect, it } from '@jest/globals';
import { MEDIA_TYPE } from '../../src/codec/constants.js';
import { ASKS, dataPayload, freshIds, notification, sdsSignalling } from '../support/octets.js';
import { acceptContact, type Bodies } from '../support/peer.js';
import { HARBOUR, idOf, startHarbour, startPeer } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { get, upload } from './fileTools.js';
import { AWKWARD_IDS, write, type Form } from './forms.js';
import { exchange } from './wire.js';

const [ANA, BEN, CY] = ['ana', 'ben', 'cy'].map(idOf) as [string, string, string];

const sds = (ids = freshIds(), change: Bodies = {}): Bodies => ({
  info: { type: 'one-to-one-sds' },
  list: [BEN],
  signalling: sdsSignalling(ids),
  payload: dataPayload('Hi'),
  ...change,
});

const throughUtf8 = (octets: Buffer, readAs: BufferEncoding) => Buffer.from(octets.toString(readAs));
const inXml = (pattern: RegExp | string, by: string): Form => ({ xml: (xml) => xml.replace(pattern, by) });
const inHead = (pattern: RegExp | string, by: string): Form => ({ head: (head) => head.replace(pattern, by) });
const wholeBody = (contentType: string, octets: Buffer): Form => ({
  contentType,
  body: () => octets.toString('latin1'),
});

describe('a request that cannot be served', () => {
  const ids = {
    conversationId: 'c0ffee00-9d4e-4c5a-8f1b-a2b3c4d5e6f7',
    messageId: 'facade00-81f2-4a93-b4c5-d6e7f8091a2b',
  };
  const signalling = sdsSignalling(ids, ASKS.NOTHING);
  const xmlText = Buffer.from('<?xml version="1.0"?><SDSSignallingPayload/>');
  const ofType = (type: number) => Buffer.from(signalling).fill(type, 0, 1);

  it.each<[string, RegExp, Bodies, Form?]>([
    ['38 signalling octets as its whole body', /^403 199/, {}, wholeBody(MEDIA_TYPE.signalling, signalling)],
    ['those octets decoded as UTF-8', /^400 /, {}, wholeBody(MEDIA_TYPE.signalling, throughUtf8(signalling, 'utf8'))],
    ['signalling that was encoded as UTF-8', /^400 /, { signalling: throughUtf8(signalling, 'latin1') }],
    ['a payload that was encoded as UTF-8', /^400 /, { payload: throughUtf8(dataPayload('Überfall'), 'latin1') }],
    ['XML for signalling', /^400 .*XML/, { signalling: xmlText }],
    ['XML for a payload', /^400 .*XML/, { payload: xmlText }],
    ['protected signalling', /^403 .*encrypted or signed/, { signalling: ofType(0x41) }],
    ['authenticated signalling', /^403 .*encrypted or signed/, { signalling: ofType(0x81) }],
    ['plain text as its body', /^415 /, {}, wholeBody('text/plain', Buffer.from('Hi'))],
    ['only plain text in its multipart', /^403 199/, {}, { body: () => '--frontier\r\n\r\nHi\r\n--frontier--' }],
    ['no body', /^403 199/, {}, { body: () => '' }],
    ['a signature that is not checked here', /^415 /, {}, { contentType: 'multipart/signed;boundary=frontier' }],
    ['parts that are alternatives', /^415 /, {}, { contentType: 'multipart/alternative;boundary=frontier' }],
    ['a body that is cut short', /^400 .*closing/, {}, { body: (body) => body.slice(0, -8) }],
    ['an encrypted ID', /^403 140/, { info: { type: 'group-sds', requestUri: HARBOUR } }, inXml('Normal', 'Encrypted')],
    ['a document type declaration', /^400 .*DOCTYPE/, {}, inXml(/^/, '<!DOCTYPE a [<!ENTITY b "c">]>')],
    ['the recipient as its Request-URI', /^404 .*Request-URI/, {}, inHead('sip:mcdata@', 'sip:ben@')],
    ['its sender only in From', /^404 141/, {}, inHead(/P-Asserted.*\r\n/, '')],
    ['an identity that user=phone makes another', /^404 141/, {}, inHead(/(Identity.*)>/, '$1;user=phone>')],
    [
      'its target only in mcdata-info',
      /^403 204/,
      { info: { type: 'one-to-one-sds', requestUri: BEN }, list: undefined },
    ],
    ['no entry in its resource list', /^403 204/, { list: [] }],
    ['two entries in its resource list', /^403 204/, { list: [BEN, CY] }],
    ['a group without a scheme', /^404 /, { info: { type: 'group-sds', requestUri: HARBOUR.slice(4) } }],
  ])('with %s gets %s, leaves nothing, and the next is served', async (_, answer, change, form = {}) => {
    const { site, ana, ben } = await startHarbour();
    expect(await exchange(site.hop.port, 'udp', write(ANA, sds(ids, change), 'udp', form))).toMatch(answer);
    expect(await site.node.context.store.counts()).toMatchObject({ records: 0, outbox: 0 });
    await ana.message(sds(ids));
    expect((await ben.next()).signalling).toEqual([sdsSignalling(ids)]);
  });
});

describe('an SDS', () => {
  it('is unchanged, as is its notification, whatever octets its IDs hold or end in', async () => {
    const { ana, ben } = await startHarbour();
    for (const ids of AWKWARD_IDS) {
      // Without optional elements, the Message ID ends the part.
      const signalling = sdsSignalling(ids, ASKS.NOTHING);
      await ana.message(sds(ids, { signalling }));
      expect((await ben.next()).signalling).toEqual([signalling]);
      await ben.notify(ids, 'DELIVERED', { to: ANA });
      expect((await ana.next()).signalling).toEqual([notification(ids, 'DELIVERED')]);
    }
  });

  it.each([
    ['a time of 0', (octets: Buffer) => octets.fill(0, 1, 6)],
    ['the last time that 40 bits hold', (octets: Buffer) => octets.fill(0xff, 1, 6)],
    ['an optional element twice', (octets: Buffer) => Buffer.concat([octets, Buffer.of(0x22, 1, 0x22, 2)])],
    ['an optional element that is not known', (octets: Buffer) => Buffer.concat([octets, Buffer.of(0x7f, 0, 1, 9)])],
  ])('is relayed unchanged, and remembered, with %s', async (_, change) => {
    const { ana, ben } = await startHarbour();
    const ids = freshIds();
    const signalling = change(sdsSignalling(ids));
    expect((await ana.message(sds(ids, { signalling }))).status).toBe(202);
    expect((await ben.next()).signalling).toEqual([signalling]);
    expect((await ben.notify(ids, 'DELIVERED', { to: ANA })).status).toBe(202);
  });

  it('needs no Accept-Contact, and goes on with both and with P-Asserted-Service', async () => {
    const { ana, ben } = await startHarbour();
    expect((await ana.message(sds(), { headers: [] })).status).toBe(202);
    const { headers } = (await ben.next()).request;
    expect(headers.lines.filter(([name]) => name === 'Accept-Contact')).toEqual(acceptContact('sds'));
    expect(headers.get('p-asserted-service')).toBe('urn:urn-7:3gpp-service.ims.icsi.mcdata.sds');
  });

  it('is measured by its payload data, after any transfer encoding is undone', async () => {
    const { site } = await startHarbour({ sds: { maxOneToOne: 10 } });
    const inBase64: Form = {
      parts: (parts) =>
        parts.map(({ headers, content }) => ({
          headers: `${headers}Content-Transfer-Encoding: base64\r\n`,
          content: btoa(content),
        })),
    };
    const send = (size: number) =>
      exchange(
        site.hop.port,
        'udp',
        write(ANA, sds(freshIds(), { payload: dataPayload('x'.repeat(size)) }), 'udp', inBase64),
      );
    expect([await send(10), await send(11)]).toEqual(['202', expect.stringMatching(/^403 218/)]);
  });

  it('is served at an identity that has no user part', async () => {
    const { ana, ben } = await startHarbour({ psi: { participating: 'sip:mcdata.example' } });
    expect((await ana.message(sds(), { psi: 'sip:MCData.example;transport=udp' })).status).toBe(202);
    expect((await ben.next()).info.callingUserId).toBe(ANA);
  });

  it('comes from the user whose listed identity has that very parameter', async () => {
    const handset = await startPeer(`${ANA};gr=spare`);
    const { site, ben } = await startHarbour({ users: [{ id: idOf('dee'), identity: handset.id }] });
    handset.server = site.hop;
    await handset.message(sds());
    expect((await ben.next()).info.callingUserId).toBe(idOf('dee'));
  });

  it('reaches a group whose ID is a tel URI without a number', async () => {
    const { ana, ben } = await startHarbour({ groups: { affiliation: 'all-members' } }, { 'tel:Pilots': [ANA, BEN] });
    expect((await ana.sds(freshIds(), { group: 'tel:Pilots' })).status).toBe(202);
    expect((await ben.next()).info.callingGroupId).toBe('tel:Pilots');
  });

  it('is refused by a group of nobody and by one of its sender alone', async () => {
    const groups = { [idOf('none')]: [], [idOf('one')]: [ANA] };
    const { ana } = await startHarbour({ groups: { affiliation: 'all-members' } }, groups);
    expect((await ana.sds(freshIds(), { group: idOf('none') })).warning).toMatch(/^116 /);
    expect((await ana.sds(freshIds(), { group: idOf('one') })).warning).toMatch(/^198 /);
  });

  it('is not guessed to be for a user when its target has no scheme', async () => {
    const { ana, ben } = await startHarbour();
    const ids = freshIds();
    await ana.sds(ids, { to: BEN.slice(4) });
    expect((await ana.next()).signalling[0]!.toString('hex')).toMatch(/^0501/);
    expect(ben.inbox).toEqual([]);
  });
});

describe("a recipient's answer", () => {
  it.each([
    [200, 'reached', undefined],
    [202, 'reached', undefined],
    [299, 'reached', undefined],
    [404, 'abandoned', undefined],
    [403, 'abandoned', '399 mcx "141 user unknown"'],
    [480, 'waiting', 'not a warning'],
  ])('of %i leaves the delivery %s (Warning: %s)', async (status, state, warning) => {
    const { site, ana, ben } = await startHarbour();
    const seen: string[] = [];
    site.node.context.engine.on('step', ({ step }) => seen.push(step.input.event.type + JSON.stringify(step.results)));
    ben.answer = () => ({ status, headers: warning ? [['Warning', warning]] : [] });
    await ana.sds(freshIds(), { to: BEN });
    expect(await waitFor('the outcome', () => seen[1])).toContain(state);
  });

  it('may come after its DELIVERED', async () => {
    const { ana, ben } = await startHarbour();
    const ids = freshIds();
    const reporting = ben.next().then(() => ben.notify(ids, 'DELIVERED', { to: ANA }));
    ben.answer = () => reporting.then(() => ({ status: 200 }));
    await ana.sds(ids, { to: BEN });
    expect((await reporting).status).toBe(202);
    expect((await ana.next()).signalling).toEqual([notification(ids, 'DELIVERED')]);
  });

  it('of 415, and a MESSAGE of another type from it, harm no other recipient', async () => {
    const { ana, ben, cy } = await startHarbour();
    const ids = freshIds();
    ben.answer = () => ({ status: 415 });
    await ana.sds(ids, { group: HARBOUR });
    await Promise.all([ben.next(), cy.next()]);
    expect((await ben.request('MESSAGE', [{ type: 'message/cpim', body: Buffer.from('?') }], [])).status).toBe(415);
    await cy.notify(ids, 'DELIVERED', { to: ANA, group: HARBOUR });
    const types = (await ana.next()).signalling.map((octets) => octets.toString('hex', 0, 2));
    expect([types.sort(), ben.inbox.length]).toEqual([['0501', '0502'], 1]);
  });
});

describe('a notification', () => {
  it('needs no mcdata-info between two users', async () => {
    const { ana, ben } = await startHarbour();
    const ids = freshIds();
    await ana.sds(ids, { to: BEN });
    expect((await ben.message({ list: [ANA], signalling: notification(ids, 'READ') })).status).toBe(202);
    expect((await ana.next()).info).toEqual({ requestUri: ANA, callingUserId: BEN });
  });

  it("is known by a partner's asserted identity, whatever parameters that has", async () => {
    const partner = await startPeer('sip:pat@partner.example;cpc=ordinary');
    const { site, ana } = await startHarbour({ partners: [{ domain: 'partner.example', nextHop: partner.contact }] });
    partner.server = site.hop;
    const ids = freshIds();
    await ana.sds(ids, { to: 'sip:pat@partner.example' });
    const bodies = { list: [ANA], signalling: notification(ids, 'READ') };
    expect((await partner.message(bodies, { psi: 'sip:controlling@mcdata.example' })).status).toBe(202);
    expect((await ana.next()).info.callingUserId).toBe('sip:pat@partner.example');
  });

  it('is kept, and tried again, while the sender cannot be reached', async () => {
    const { ana, ben, cy } = await startHarbour();
    const ids = freshIds();
    ana.answer = () => ({ status: ana.inbox.length === 1 ? 480 : 200 });
    await ana.sds(ids, { group: HARBOUR });
    for (const peer of [ben, cy]) await peer.notify(ids, 'DELIVERED', { to: ANA, group: HARBOUR, sender: peer.id });
    const aggregate = [BEN, CY].map((id) => notification(ids, 'DELIVERED', id));
    expect([(await ana.next()).signalling, (await ana.next()).signalling]).toEqual([aggregate, aggregate]);
  });

  it('is not lost when the sender takes only one in each MESSAGE, and names who gave it when asked to', async () => {
    const { ana, ben, cy } = await startHarbour({ dispositions: { addSenderId: true } });
    const ids = freshIds();
    ana.answer = ({ signalling }) => ({ status: signalling.length > 1 ? 413 : 200 });
    await ana.sds(ids, { group: HARBOUR });
    for (const peer of [ben, cy]) await peer.notify(ids, 'DELIVERED', { to: ANA, group: HARBOUR });
    const [fromBen, fromCy] = [BEN, CY].map((id) => notification(ids, 'DELIVERED', id));
    const told = [await ana.next(), await ana.next(), await ana.next()];
    expect(told.map(({ signalling }) => signalling)).toEqual([[fromBen, fromCy], [fromBen], [fromCy]]);
  });

  it("reaches the user whole in a partner's aggregate, which names no calling user", async () => {
    const partner = await startPeer('sip:controlling@partner.example');
    const { site, ana } = await startHarbour({ partners: [{ domain: 'partner.example', nextHop: partner.contact }] });
    partner.server = site.hop;
    const ids = freshIds();
    const signalling = ['pat', 'quin'].map((name) => notification(ids, 'READ', `sip:${name}@partner.example`));
    const info = { requestUri: ANA, group: 'sip:coastguard@partner.example' };
    expect((await partner.message({ info, signalling }, { psi: 'sip:terminating@mcdata.example' })).status).toBe(200);
    expect((await ana.next()).signalling).toEqual(signalling);
  });
});

describe('a bare upload', () => {
  it('may have query parameters that mean nothing here', async () => {
    const { site } = await startHarbour();
    const query = '?name=..%2Ftide%20table.png&type=image%2Fpng&to=tel%3A%2B15550100';
    const url = await upload(site.url, 'ana', 'a chart', {
      query,
      headers: { 'content-type': 'application/octet-stream' },
    });
    expect(String((await get(url, 'ana')).body)).toBe('a chart');
  });
});
