/** The media plane with peers that share no code with it: raw sockets, other implementations' habits and their samples. */
import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import type { SettingsInput } from '../../src/settings/schema.js';
import { harbourProcess } from '../support/harbourProcess.js';
import { dataPayload, freshIds, notification, sdsSignalling } from '../support/octets.js';
import {
  ACCEPT_CONTACT,
  headerIn,
  inviteBody,
  MIXED,
  multipart,
  OWN_PATH,
  pathIn,
  PAYLOAD,
  rawAgent,
  RawMsrp,
  sdp,
  SIGNALLING,
  text,
} from '../support/rawMedia.js';
import { describeWithSamples, sample } from '../support/samples.js';
import { ADMIN_TOKEN, GATEWAY_TOKEN, HARBOUR, idOf, startPeer, startSite, writeGroups } from '../support/site.js';
import { pause, waitFor } from '../support/waitFor.js';

const [ANA, BEN, RADIO, PAT] = [idOf('ana'), idOf('ben'), idOf('radio'), 'sip:pat@rail.example'];
const MSRP = { listen: ['tcp:127.0.0.1:0'] };
const OCTETS = Buffer.from(Array.from({ length: 5000 }, (_, at) => at % 256));
const TO_BEN = inviteBody(sdp(OWN_PATH, 'actpass'), { type: 'one-to-one-sds' }, BEN);

function anSds(data: string | Buffer = OCTETS, elements?: string) {
  const ids = freshIds();
  const [signalling, payload] = [text(sdsSignalling(ids, elements)), text(dataPayload(data))];
  return { ids, signalling, payload, whole: multipart({ [SIGNALLING]: signalling, [PAYLOAD]: payload }) };
}

const chunk = (range: string, type = MIXED, id = 'message1') => [
  `Message-ID: ${id}`,
  `Byte-Range: ${range}`,
  `Content-Type: ${type}`,
];

type Agent = Awaited<ReturnType<typeof rawAgent>>;

async function open(agent: Agent, body = TO_BEN) {
  const call = await agent.invite(body);
  const path = pathIn(call.response);
  const msrp = await RawMsrp.to(path);
  return { ...call, path, msrp, send: (whole: string) => msrp.send(path, chunk(`1-*/${whole.length}`), whole) };
}

async function start(input: Partial<SettingsInput> = {}) {
  const [ana, ben] = [await rawAgent(ANA), await rawAgent(BEN)];
  const users = [
    ...[ana, ben].map(({ id, contact }) => ({ id, contact, groups: [HARBOUR] })),
    { id: RADIO, home: 'iwf' as const },
  ];
  const site = await startSite({ msrp: MSRP, users, ...input }, { [HARBOUR]: [ANA, BEN] });
  ana.serverPort = ben.serverPort = site.hop.port;
  const counts = () => site.node.context.store.counts();
  return { site, ana, ben, counts };
}

describe('a standalone SDS', () => {
  it('is answered and passed on with the headers and SDP of the standard', async () => {
    const { ana, ben } = await start();
    const offer = sdp(
      OWN_PATH,
      'actpass',
      'a=key-mgmt:mikey AQEF',
      'm=audio 4000 RTP/AVP 0',
      'm=video 4002 RTP/AVP 96',
    );
    const call = await ana.invite(inviteBody(offer, { type: 'one-to-one-sds' }, BEN), {
      headers: [...ACCEPT_CONTACT, 'Supported: timer', 'Session-Expires: 600'],
    });
    expect(headerIn(call.response, 'Contact')).toMatch(/;\+g\.3gpp\.mcdata\.sds;\+g\.3gpp\.icsi-ref=".*";isfocus$/);
    expect(['Require', 'Session-Expires'].map((name) => headerIn(call.response, name))).toEqual([
      'timer',
      '600;refresher=uac',
    ]);
    expect(call.response).toMatch(
      /a=recvonly\r\n[^]*a=setup:passive\r\nm=audio 9 RTP\/AVP 0\r\na=inactive\r\nm=video 0 /,
    );

    const [sds, path] = [anSds(), pathIn(call.response)];
    const msrp = await RawMsrp.to(path);
    const { length } = sds.whole;
    expect(await msrp.send(path, chunk(`3001-${length}/${length}`), sds.whole.slice(3000))).toBe('200 OK');
    expect(await msrp.send(path, chunk(`1-3000/${length}`), sds.whole.slice(0, 3000), '+')).toBe('200 OK');
    const { invite, body, msrp: bens } = await ben.receive();
    expect(body).toContain(`${sds.signalling}\r\n`);
    expect(body).toContain(`${sds.payload}\r\n`);
    expect(Math.max(...bens.frames.map((frame) => frame.body?.length ?? 0))).toBe(2048);
    expect(invite).toMatch(/a=sendonly\r\n[^]*a=setup:actpass\r\na=key-mgmt:mikey AQEF\r\n/);
    expect(['Referred-By', 'P-Asserted-Identity'].map((name) => headerIn(invite, name))).toEqual([
      `<${ANA}>`,
      '<sip:controlling@mcdata.example>',
    ]);
    expect(headerIn(invite, 'Contact')).toMatch(/;isfocus$/);
    expect(headerIn(await ben.next(/^BYE/), 'Reason')).toBe('SIP;cause=200;text="transmission succeeded"');
  });

  it('may come as two messages with one short ID, ask for a REPORT, and leave the BYE to us', async () => {
    const { ana, ben } = await start();
    const [{ msrp, path }, sds] = [await open(ana), anSds(Buffer.alloc(40_000, 7))];
    const asking = (range: string, type: string) => ['Success-Report: yes', ...chunk(range, type, 'm1')];
    const { signalling, payload } = sds;
    expect(await msrp.send(path, chunk('1-0/0', 'text/plain'), '')).toBe('200 OK');
    await msrp.send(path, asking(`1-${signalling.length}/${signalling.length}`, SIGNALLING), signalling);
    await msrp.send(path, asking(`1-16384/${payload.length}`, PAYLOAD), payload.slice(0, 16_384), '+');
    await msrp.send(path, asking(`16385-${payload.length}/${payload.length}`, PAYLOAD), payload.slice(16_384));
    expect((await ben.receive()).body).toContain(payload);
    await ana.next(/^BYE/);
    const reports = msrp.frames.filter(({ what }) => what === 'REPORT');
    expect(reports.map(({ whole }) => [headerIn(whole, 'Byte-Range'), headerIn(whole, 'Status')])).toEqual(
      [signalling, payload].map(({ length }) => [`1-${length}/${length}`, '000 200 OK']),
    );
  });

  it('is tried again after 486, and sent to a passive recipient only at its own address', async () => {
    const { ana, ben, site } = await start();
    const sds = anSds();
    await (await open(ana)).send(sds.whole);
    ben.respond(await ben.next(/^INVITE/), '486 Busy Here');
    const passive = await RawMsrp.listen();
    ben.respond(await ben.next(/^INVITE/), '200 OK', sdp(passive.path.replace('127.0.0.1', '127.0.0.2'), 'passive'));
    expect(headerIn(await ben.next(/^BYE/), 'Reason')).toContain('cause=480');
    await waitFor('the reason in the log', () => JSON.stringify(site.logged).includes('msrp.connectTo'));
    site.node.context.engine.hear(BEN);
    ben.respond(await ben.next(/^INVITE/), '200 OK', sdp(passive.path, 'passive'));
    expect(await (await passive.first()).take()).toContain(sds.payload);
  });

  it('is not sent twice because its recipient is heard while it is under way', async () => {
    const { ana, ben, site, counts } = await start();
    await (await open(ana)).send(anSds().whole);
    const invite = await ben.next(/^INVITE/);
    ben.respond(invite, '200 OK', sdp(OWN_PATH, 'active'));
    const msrp = await RawMsrp.to(pathIn(invite));
    await msrp.send(pathIn(invite), ['Message-ID: bind']);
    // Ana gets her BYE after 2 s, which is long enough for an unanswered try to be repeated.
    const hearing = setInterval(() => site.node.context.engine.hear(BEN), 100);
    await ana.next(/^BYE/).finally(() => clearInterval(hearing));
    await msrp.take();
    await waitFor('nothing to be owed', async () => (await counts()).outbox === 0);
    expect(new Set(ben.heard.filter((each) => each.startsWith('INVITE'))).size).toBe(1);
  });

  it('reaches a radio through the feed', async () => {
    const { ana, site } = await start();
    const { send } = await open(ana, inviteBody(sdp(OWN_PATH, 'actpass'), { type: 'one-to-one-sds' }, RADIO));
    expect(await send(anSds('Slack water').whole)).toBe('200 OK');
    const feed = async () =>
      (await fetch(`${site.url}/iwf/v1/events`, { headers: { authorization: `Bearer ${GATEWAY_TOKEN}` } })).text();
    await waitFor('the SDS on the feed', async () => (await feed()).includes('Slack water'));
  });

  it('leaves nothing if it is refused, abandoned or cut off', async () => {
    const { ana, counts } = await start();
    const { whole } = anSds();
    const first = await open(ana);
    expect(await first.msrp.send(first.path, chunk('1-5/5', 'text/plain'), 'Hello')).toMatch(/^415/);
    expect(await first.msrp.send(first.path, chunk('1-5/2000000'), 'Hello', '+')).toMatch(/^403 .*at most/);
    expect(await first.msrp.send(first.path, chunk('x', MIXED, 'other'), 'Hello')).toMatch(/^400/);
    expect(await first.msrp.send(first.path.replace(';tcp', 'x;tcp'), chunk('1-*/*'), whole)).toMatch(/^481/);
    expect(await (await RawMsrp.to(first.path)).send(first.path, chunk('1-*/*'), whole)).toMatch(/^506/);
    const forged = anSds('Hi', `51${BEN.length.toString(16).padStart(4, '0')}${Buffer.from(BEN).toString('hex')}`);
    expect(await (await open(ana)).send(forged.whole)).toMatch(/^403 the Sender/);
    expect(await (await open(ana)).send(multipart({ [SIGNALLING]: 'junk', [PAYLOAD]: 'junk' }))).toMatch(/^40[03]/);
    const abandoned = await open(ana);
    await abandoned.msrp.send(abandoned.path, chunk('1-*/*'), whole, '#');
    const cut = await open(ana);
    await cut.msrp.send(cut.path, chunk('1-*/*'), whole, '+');
    cut.msrp.socket.destroy();
    await ana.next(new RegExp(`^BYE[^]*${headerIn(cut.response, 'Call-ID')}`));
    expect(await counts()).toMatchObject({ records: 0, outbox: 0 });
  });
});

describe('a file', () => {
  type Started = Awaited<ReturnType<typeof start>>;
  const FILE = 'application/vnd.3gpp.mcdata-file';
  const CONTENT = 'tide '.repeat(30_000);
  const hashOf = (algorithm: string, content: string) =>
    createHash(algorithm.replace('-', '')).update(content).digest('hex').toUpperCase().match(/../g)!.join(':');

  async function sendFile(ana: Agent, hash = '') {
    const ids = freshIds();
    const signalling = Buffer.from(sdsSignalling(ids, ''));
    signalling[0] = 0x02;
    const offer = sdp(OWN_PATH, 'actpass', `a=file-selector:name:"tides" size:${CONTENT.length} ${hash}`);
    const { response } = await ana.invite(
      inviteBody(offer, { type: 'group-fd', requestUri: HARBOUR }, undefined, signalling),
      {
        headers: ACCEPT_CONTACT.map((header) => header.replace('.sds', '.fd')),
      },
    );
    const path = pathIn(response);
    return { ids, verdict: await (await RawMsrp.to(path)).send(path, chunk('1-*/*', FILE), CONTENT) };
  }

  it.each(['sha-1', 'sha-256'])('leaves nothing unless it has the %s hash of its selector', async (algorithm) => {
    const { ana, ben, site, counts } = await start();
    const wrong = await sendFile(ana, `hash:${algorithm}:${hashOf(algorithm, 'another file')}`);
    expect(wrong.verdict).toBe('400 the file does not have the hash in a=file-selector');
    await waitFor('nothing to be owed', async () => (await counts()).outbox === 0);
    expect([readdirSync(site.settings.files.directory), ben.heard]).toEqual([[], []]);
    expect((await sendFile(ana, `hash:${algorithm}:${hashOf(algorithm, CONTENT)}`)).verdict).toBe('200 OK');
    expect((await ben.receive()).body).toBe(CONTENT);
  });

  it('is taken with a hash that cannot be checked', async () => {
    const { ana } = await start();
    for (const hash of ['hash:whirl-9:AB:CD', 'hash:sha-1:00'])
      expect((await sendFile(ana, hash)).verdict).toBe('200 OK');
  });

  const cancel = ({ site }: Started, { messageId, conversationId }: ReturnType<typeof freshIds>) =>
    fetch(`${site.url}/api/v1/messages/${messageId}/${conversationId}/cancel`, {
      method: 'POST',
      headers: { authorization: `Bearer ${ADMIN_TOKEN}` },
    });
  const removeBen = ({ site }: Started) => (writeGroups(site.folder, { [HARBOUR]: [ANA] }), site.reload(site.settings));

  it.each([
    ['an operator cancels it', {}, cancel],
    ['its recipient leaves the group', {}, removeBen],
    ['it expires', { timers: { TDC2: '3s' } }, () => undefined],
  ])('stops on its way when %s', async (_, input, withdraw) => {
    const started = await start(input);
    const { ana, ben, counts } = started;
    const { ids } = await sendFile(ana);
    const invite = await ben.next(/^INVITE/);
    ben.respond(invite, '200 OK', sdp(OWN_PATH, 'active'));
    const msrp = await RawMsrp.to(pathIn(invite));
    await msrp.send(pathIn(invite), ['Message-ID: bind']);
    await waitFor('the first chunk', () => msrp.frames.some(({ what }) => what === 'SEND'));
    await withdraw(started, ids);
    expect(headerIn(await ben.next(/^BYE/), 'Reason')).toContain('transmission failed');
    await waitFor('nothing to be owed', async () => (await counts()).outbox === 0);
    expect(new Set(ben.heard.filter((each) => each.startsWith('INVITE'))).size).toBe(1);
  });

  it('stops ringing when it is cancelled, and not before', async () => {
    const started = await start();
    const { ana, ben } = started;
    const { ids } = await sendFile(ana);
    ben.respond(await ben.next(/^INVITE/), '180 Ringing');
    await pause(2500);
    expect(ben.heard.filter((each) => each.startsWith('CANCEL'))).toEqual([]);
    await cancel(started, ids);
    await ben.next(/^CANCEL/);
  });
});

it('a session goes on after refused messages that their sender never ends', async () => {
  const { ana, ben } = await start();
  const opening = open(ana, inviteBody(sdp(OWN_PATH, 'actpass'), { type: 'one-to-one-sds-session' }, BEN));
  const invite = await ben.next(/^INVITE/);
  ben.respond(invite, '200 OK', sdp(OWN_PATH, 'active'));
  await (await RawMsrp.to(pathIn(invite))).send(pathIn(invite), ['Message-ID: bind']);
  const { msrp, path, send } = await opening;
  for (const id of [...Array.from({ length: 20 }, (_, n) => `large${n}`), 'message1']) {
    expect(await msrp.send(path, chunk('1-5/2000000', MIXED, id), 'Hello', '+')).toMatch(/^403/);
  }
  expect(await send(anSds('Hi').whole)).toBe('200 OK');
});

describe('an INVITE', () => {
  it('is refused without an MSRP stream, its tags or a focus', async () => {
    const { ana } = await start({ partners: [{ domain: 'rail.example', nextHop: 'sip:127.0.0.1:9' }] });
    const outcome = async (made: ReturnType<Agent['invite']>) =>
      `${(await made).status} ${headerIn((await made).response, 'Warning')}`;
    expect(await outcome(ana.invite(TO_BEN.replace('m=message 9 TCP/MSRP *', 'm=message TCP/MSRP')))).toMatch(
      /^488 .*malformed m=/,
    );
    expect(await outcome(ana.invite(TO_BEN.replace('a=path:msrp', 'a=path:http')))).toMatch(/^488 .*a=path/);
    expect(await outcome(ana.invite(TO_BEN, { headers: ACCEPT_CONTACT.slice(1) }))).toMatch(/^403 .*feature tag/);
    expect(await outcome(ana.invite(TO_BEN, { psi: idOf('nobody') }))).toMatch(/^404/);

    const pat = Object.assign(await rawAgent(PAT), { serverPort: ana.serverPort });
    const naming = (user: string) =>
      inviteBody(sdp(OWN_PATH, 'actpass'), { type: 'one-to-one-sds', user, requestUri: BEN }, BEN);
    expect(await outcome(pat.invite(naming(PAT), { psi: idOf('terminating') }))).toMatch(/^403 .*"104 /);
    for (const psi of ['controlling', 'terminating'].map(idOf)) {
      expect(await outcome(pat.invite(naming(ANA), { psi }))).toMatch(/^403 .*another domain/);
    }
  });

  it('is refused with 405 without msrp.listen', async () => {
    expect((await (await start({ msrp: {} })).ana.invite(TO_BEN)).status).toBe(405);
  });
});

it('kill -9 after the last 200 loses nothing', async () => {
  const [ana, ben] = [await rawAgent(ANA), await rawAgent(BEN)];
  const harbour = await harbourProcess({ msrp: MSRP, users: [ana, ben].map(({ id, contact }) => ({ id, contact })) });
  const first = await harbour.start();
  ana.serverPort = first.hop.port;
  const sds = anSds();
  expect(await (await open(ana)).send(sds.whole)).toBe('200 OK');
  await first.kill();
  ben.heard.length = 0;
  ben.serverPort = (await harbour.start()).hop.port;
  expect((await ben.receive()).body).toContain(sds.payload);
});

describeWithSamples("OpenMCX's transfers", () => {
  const [ALICE, BOB] = ['sip:alice.mcdata@mcx.test', 'sip:bob.mcdata@mcx.test'];

  async function play(name: string, frames: number) {
    const [alice, bob] = [await rawAgent('sip:alice@mcx.test'), await rawAgent('sip:bob@mcx.test')];
    const users = [
      { id: ALICE, identity: alice.id, contact: alice.contact },
      { id: BOB, identity: bob.id, contact: bob.contact },
    ];
    const site = await startSite({ domain: 'mcx.test', msrp: MSRP, users });
    alice.serverPort = bob.serverPort = site.hop.port;
    const { response, bye } = await alice.call(text(sample(`media-plane/${name}.sip`)));
    expect(response).toMatch(/^SIP\/2.0 200 [^]*a=recvonly[^]*a=setup:passive/);
    const msrp = await RawMsrp.to(pathIn(response));
    msrp.write(
      text(sample(`media-plane/${name}.msrp`)).replaceAll('msrp://10.0.0.1:2855/serversess;tcp', pathIn(response)),
    );
    await waitFor('the responses', () => msrp.frames.length === frames);
    msrp.socket.end();
    expect(['200', '481']).toContain(await bye());
    const received = await bob.receive();
    expect(msrp.frames.map(({ what }) => what)).toEqual(Array(frames).fill('200 OK'));
    return { site, alice, response, ...received };
  }

  it('relays its SDS, and the notification by MESSAGE', async () => {
    const { site, alice, body } = await play('openmcx-sds', 3);
    const ids = {
      conversationId: '11111111-2222-4333-8444-555555555555',
      messageId: 'aaaaaaaa-bbbb-4ccc-9ddd-eeeeeeeeeeee',
    };
    for (const part of [sdsSignalling(ids), dataPayload('x'.repeat(3000))])
      expect(body).toContain(`\r\n\r\n${text(part)}\r\n`);
    const bob = Object.assign(await startPeer('sip:bob@mcx.test'), { server: site.hop, psi: 'sip:mcdata@mcx.test' });
    expect((await bob.notify(ids, 'DELIVERED', { to: ALICE })).status).toBe(202);
    expect(await alice.next(/^MESSAGE/)).toContain(text(notification(ids, 'DELIVERED')));
  });

  it('relays its file, with the selector untouched', async () => {
    const { response, invite, body } = await play('openmcx-fd', 4);
    const [selector, transferId] = text(sample('media-plane/openmcx-fd.sip')).match(
      /^a=file-(selector|transfer-id).*/gm,
    )!;
    for (const message of [response, invite]) expect(message).toContain(`${selector}\r\n${transferId}\r\n`);
    expect(invite).toContain('\xee\xee\xa1\r\n');
    const hash = createHash('sha256').update(body, 'latin1').digest('hex').toUpperCase();
    expect(selector).toContain(`size:${body.length} hash:sha-256:${hash.match(/../g)!.join(':')}`);
  });
});
