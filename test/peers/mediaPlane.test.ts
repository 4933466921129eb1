/** The media plane against SIPp, Kamailio's MSRP relay and tshark, and on PostgreSQL. */
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from '@jest/globals';
import { freePort, startKamailio } from '../support/kamailio.js';
import { harbourProcess } from '../support/harbourProcess.js';
import { dataPayload, freshIds, sdsSignalling } from '../support/octets.js';
import { startPostgres } from '../support/postgres.js';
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
import { sippIn } from '../support/sipp.js';
import { cleanUp, idOf, startSite, tempFolder } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

const run = promisify(execFile);
const [ANA, BEN] = [idOf('ana'), idOf('ben')];
const MSRP = { listen: ['tcp:127.0.0.1:0'] };
const payload = text(dataPayload(Buffer.from(Array.from({ length: 60_000 }, (_, at) => at % 256))));
const anSds = (data = payload) => multipart({ [SIGNALLING]: text(sdsSignalling(freshIds())), [PAYLOAD]: data });

async function sendInChunks(msrp: RawMsrp, to: string, whole: string, from?: string) {
  for (let at = 0; at < whole.length; at += 2048) {
    const piece = whole.slice(at, at + 2048);
    const headers = [
      'Message-ID: whole',
      `Byte-Range: ${at + 1}-${at + piece.length}/${whole.length}`,
      `Content-Type: ${MIXED}`,
    ];
    expect(await msrp.send(to, headers, piece, at + 2048 < whole.length ? '+' : '$', from)).toMatch(/^200/);
  }
}

async function startAgents() {
  const [ana, ben] = [await rawAgent(ANA), await rawAgent(BEN)];
  return { ana, ben, input: { msrp: MSRP, users: [ana, ben].map(({ id, contact }) => ({ id, contact })) } };
}

const sippSends = (message: string, attributes = '') =>
  `<send ${attributes}><![CDATA[\n${message.replaceAll('\r', '')}\n]]></send>`;
const ANSWER = ['SIP/2.0 200 OK', '[last_Via:]', '[last_From:]', '[last_Call-ID:]', '[last_CSeq:]'].join('\n');
const TAKES_BYE = `<recv request="BYE"/>${sippSends(`${ANSWER}\n[last_To:]\nContent-Length: 0`)}`;

it('SIPp invites, is invited, and gets a BYE in both roles', async () => {
  const [sender, recipient, port] = [await RawMsrp.listen(), await RawMsrp.listen(), await freePort()];
  const [from, to] = ['sip:ana@partner.example', 'sip:ben@partner.example'];
  const site = await startSite({
    msrp: MSRP,
    partners: [{ domain: 'partner.example', nextHop: `sip:127.0.0.1:${port};transport=udp` }],
  });
  const dialog = (method: string, tag = '') =>
    [
      `${method} sip:controlling@mcdata.example SIP/2.0`,
      'Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]',
      `From: <${from}>;tag=sipp`,
      `To: <sip:controlling@mcdata.example>${tag}`,
      'Call-ID: [call_id]',
      `CSeq: 1 ${method}`,
      'Contact: <sip:sipp@[local_ip]:[local_port]>',
    ].join('\n');
  const body = inviteBody(sdp(sender.path, 'passive'), { type: 'one-to-one-sds', user: from }, to);
  const inviting = [
    sippSends(
      [dialog('INVITE'), ...ACCEPT_CONTACT, `Content-Type: ${MIXED}`, 'Content-Length: [len]', '', body].join('\n'),
      'retrans="500"',
    ),
    '<recv response="100" optional="true"/><recv response="200"/>',
    sippSends(`${dialog('ACK', '[peer_tag_param]')}\nContent-Length: 0`),
    TAKES_BYE,
  ];
  const accepting = [
    ANSWER,
    '[last_To:];tag=sipp',
    'Contact: <sip:sipp@[local_ip]:[local_port]>',
    'Content-Type: application/sdp',
    'Content-Length: [len]',
    '',
    sdp(recipient.path, 'passive'),
  ];
  const invited = [
    '<recv request="INVITE"/>',
    sippSends(accepting.join('\n'), 'retrans="500"'),
    '<recv request="ACK"/>',
    TAKES_BYE,
  ];

  const folder = tempFolder();
  const sipp = sippIn(folder);
  async function media() {
    const connection = await sender.first();
    const greeting = await waitFor('the empty SEND', () => connection.frames[0]);
    await sendInChunks(connection, headerIn(greeting.whole, 'From-Path')!, anSds(), sender.path);
    expect(await (await recipient.first()).take()).toContain(payload);
  }
  await Promise.all([
    sipp('invited', invited.join('\n'), '-p', String(port), '-m', '1'),
    sipp('inviting', inviting.join('\n'), '-p', String(await freePort()), '-m', '1', `127.0.0.1:${site.hop.port}`),
    media(),
  ]);
  expect(readFileSync(join(folder, 'invited.log'), 'latin1')).toMatch(
    /INVITE sip:terminating@partner.example [^]*;isfocus[^]*transmission succeeded/,
  );
});

it("an SDS passes through Kamailio's MSRP relay on its way in and out", async () => {
  const port = await freePort();
  const config = `#!KAMAILIO
    children = 1
    tcp_children = 1
    tcp_accept_no_cl = yes
    tcp_rd_buf_size = 262144
    tcp_conn_wq_max = 1048576
    listen = udp:127.0.0.1:${port}
    listen = tcp:127.0.0.1:${port}
    loadmodule "sl.so"
    loadmodule "pv.so"
    loadmodule "msrp.so"
    request_route { sl_send_reply("200", "OK"); }
    event_route[msrp:frame-in] {
      if (msrp_is_reply()) exit;
      msrp_reply("200", "OK");
      msrp_relay();
    }`;
  cleanUp((await startKamailio({ config, port })).stop);
  const relay = `msrp://127.0.0.1:${port}/relay;tcp`;
  const { ana, ben, input } = await startAgents();
  ana.serverPort = ben.serverPort = (await startSite(input)).hop.port;

  const { response } = await ana.invite(
    inviteBody(sdp(`${relay} ${OWN_PATH}`, 'actpass'), { type: 'one-to-one-sds' }, BEN),
  );
  await sendInChunks(await RawMsrp.to(relay), `${relay} ${pathIn(response)}`, anSds());
  const behindRelay = await RawMsrp.listen();
  ben.respond(await ben.next(/^INVITE/), '200 OK', sdp(`${relay} ${behindRelay.path}`, 'passive'));
  const bens = await behindRelay.first();
  expect(await bens.take()).toContain(payload);
  expect(headerIn(bens.frames[1]!.whole, 'From-Path')).toMatch(`${relay} msrp://`);
  expect(await ben.next(/^BYE/)).toContain('transmission succeeded');
});

it('tshark decodes the frames, the INVITE and the SDP that the server wrote', async () => {
  const { ana, ben, input } = await startAgents();
  ana.serverPort = ben.serverPort = (await startSite(input)).hop.port;
  const path = pathIn(
    (await ana.invite(inviteBody(sdp(OWN_PATH, 'actpass'), { type: 'one-to-one-sds' }, BEN))).response,
  );
  const anas = await RawMsrp.to(path);
  await anas.send(
    path,
    ['Message-ID: whole', 'Success-Report: yes', `Content-Type: ${MIXED}`],
    anSds(text(dataPayload('Hi'))),
  );
  const { invite, msrp: bens, body } = await ben.receive();

  // Capturing needs privileges, so what the peers received is put into packets. tshark reads one frame from each.
  async function decoded(packets: string[], transport: string[], options: string[], fields: string[]) {
    const [dump, capture] = ['dump', 'capture'].map((name) => join(tempFolder(), name)) as [string, string];
    writeFileSync(
      dump,
      packets.map((packet) => `0000 ${Buffer.from(packet, 'latin1').toString('hex').replace(/../g, '$& ')}\n`).join(''),
    );
    await run('text2pcap', [...transport, dump, capture]);
    const { stdout } = await run('tshark', [
      '-n',
      '-r',
      capture,
      ...options,
      '-T',
      'fields',
      ...[...fields, '_ws.malformed'].flatMap((field) => ['-e', field]),
    ]);
    return stdout
      .trimEnd()
      .split('\n')
      .map((line) => line.trim().split(/\t+/));
  }
  const frames = [...anas.frames, ...bens.frames].map(({ whole }) => whole);
  const fields = ['msrp.method', 'msrp.status.code', 'msrp.byte.range', 'mime_multipart.header.content-type'];
  expect(await decoded(frames, ['-T', '2855,2855'], ['-d', 'tcp.port==2855,msrp'], fields)).toEqual([
    ['200'],
    ['REPORT', expect.stringMatching(/^1-(\d+)\/\1$/)],
    ['200'],
    ['SEND', `1-${body.length}/${body.length}`, `${SIGNALLING},${PAYLOAD}`],
  ]);
  expect(await decoded([invite], ['-u', '5060,5060'], [], ['sip.Method', 'sdp.media.proto'])).toEqual([
    ['INVITE', 'TCP/MSRP'],
  ]);
});

it('on PostgreSQL, another node delivers what a killed one had answered in a session', async () => {
  const postgres = await startPostgres();
  cleanUp(() => postgres.close());
  const { ana, ben, input } = await startAgents();
  const harbour = await harbourProcess({ ...input, store: await postgres.createDatabase() });
  const [first, second] = [await harbour.start(), await harbour.start()];
  ana.serverPort = ben.serverPort = first.hop.port;
  const calling = ana.invite(inviteBody(sdp(OWN_PATH, 'actpass'), { type: 'one-to-one-sds-session' }, BEN));
  const invite = await ben.next(/^INVITE/);
  ben.respond(invite, '200 OK', sdp(OWN_PATH, 'active'));
  await (await RawMsrp.to(pathIn(invite))).send(pathIn(invite), ['Message-ID: bind']);
  const path = pathIn((await calling).response);
  await sendInChunks(await RawMsrp.to(path), path, anSds());
  await first.kill();

  ben.serverPort = second.hop.port;
  const standalone = await ben.receive();
  expect(standalone.invite).toContain('>one-to-one-sds<');
  expect(standalone.body).toContain(payload);
});
