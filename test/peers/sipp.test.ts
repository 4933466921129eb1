/** SIPp as a partner's server: it shares no code with this one, and what it received is read from its own trace. */
import { createSocket } from 'node:dgram';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { dataPayload, info, notification, resourceList, sdsSignalling } from '../support/octets.js';
import { sippIn } from '../support/sipp.js';
import { startSite, tempFolder } from '../support/site.js';

const [ANA, BEN] = ['sip:ana@partner.example', 'sip:ben@partner.example'];
const ids = {
  conversationId: '000a0d41-0d0a-2d2d-8444-555555555500',
  messageId: 'aaaaaaaa-bbbb-4ccc-9ddd-eeeeeeee0d0a',
};
const signalling = sdsSignalling(ids, '83');
const payload = dataPayload(Buffer.from(Array.from({ length: 256 }, (_, octet) => octet)));
const delivered = notification(ids, 'DELIVERED_AND_READ', BEN);

const escaped = (octets: Buffer) => octets.toString('hex').replace(/../g, '\\x$&');

function multipart(parts: Record<string, Buffer>) {
  const pieces = Object.entries(parts).flatMap(([type, body]) => [
    `--sipp\r\nContent-Type: application/${type}\r\n\r\n`,
    body,
    '\r\n',
  ]);
  return Buffer.concat([...pieces, '--sipp--'].map((piece) => Buffer.from(piece)));
}

/** SIPp ends the body with CRLF, and cannot count escaped octets, so the length is given. */
const sending = (cseq: number, body: Buffer) => `
  <send retrans="500"><![CDATA[
    MESSAGE sip:controlling@mcdata.example SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:mcdata@partner.example>;tag=sipp
    To: <sip:controlling@mcdata.example>
    Call-ID: [call_id]
    CSeq: ${cseq} MESSAGE
    Max-Forwards: 70
    Accept-Contact: *;+g.3gpp.mcdata.sds;require;explicit
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata.sds";require;explicit
    P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcdata.sds
    P-Asserted-Identity: <sip:user@ims.partner.example>
    Content-Type: multipart/mixed;boundary=sipp
    Content-Length: ${body.length + 2}

    ${escaped(body)}
  ]]></send>
  <recv response="202"/>`;

const PARTICIPATING =
  sending(
    1,
    multipart({
      'vnd.3gpp.mcdata-info+xml': info({ type: 'one-to-one-sds', user: ANA }),
      'resource-lists+xml': resourceList(BEN),
      'vnd.3gpp.mcdata-signalling': signalling,
      'vnd.3gpp.mcdata-payload': payload,
    }),
  ) +
  sending(
    2,
    multipart({
      'vnd.3gpp.mcdata-info+xml': info({ user: BEN }),
      'resource-lists+xml': resourceList(ANA),
      'vnd.3gpp.mcdata-signalling': delivered,
    }),
  );

const TERMINATING = `
  <recv request="MESSAGE"><action>
    <ereg regexp="^MESSAGE sip:terminating@partner.example " search_in="msg" check_it="true" assign_to="line"/>
    <log message="[$line]"/>
  </action></recv>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=sipp
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>`;

async function bound() {
  const socket = createSocket('udp4');
  await new Promise<void>((resolve) => socket.bind(0, '127.0.0.1', resolve));
  return socket;
}

/** SIPp's own trace stops at the first NUL, so the octets that it is handed are copied on their way to it. */
async function tapTo(port: number) {
  const [socket, seen] = [await bound(), [] as Buffer[]];
  let serverPort = 0;
  socket.on('message', (octets, from) => {
    if (from.port !== port) [serverPort] = [from.port, seen.push(octets)];
    socket.send(octets, from.port === port ? serverPort : port, '127.0.0.1');
  });
  return { socket, seen };
}

async function freePort() {
  const socket = await bound();
  const { port } = socket.address();
  socket.close();
  return port;
}

it('SIPp sends an SDS and its notification, and receives both relays with the octets unchanged', async () => {
  const folder = tempFolder();
  const sipp = sippIn(folder);
  const port = await freePort();
  const tap = await tapTo(port);
  try {
    const nextHop = `sip:127.0.0.1:${tap.socket.address().port};transport=udp`;
    const site = await startSite({ partners: [{ domain: 'partner.example', nextHop }] });
    // Each exits with 0 only if every call went as its scenario says.
    await Promise.all([
      sipp('terminating', TERMINATING, '-p', String(port), '-m', '2'),
      sipp('participating', PARTICIPATING, '-p', String(await freePort()), '-m', '1', `127.0.0.1:${site.hop.port}`),
    ]);
  } finally {
    tap.socket.close();
  }

  const trace = readFileSync(join(folder, 'terminating.log'), 'latin1');
  const part = (type: string, octets: Buffer) => `mcdata-${type}\r\n\r\n${octets.toString('latin1')}\r\n--`;
  for (const [to, ...parts] of [
    [BEN, part('signalling', signalling), part('payload', payload)],
    [ANA, part('signalling', delivered)],
  ]) {
    const relay = tap.seen.find((octets) => octets.includes(`<mcdata-request-uri type="Normal"><mcdataURI>${to}<`))!;
    for (const each of parts) expect(relay.toString('latin1')).toContain(each);
    expect(trace).toContain(`received [${relay.length}] bytes`);
  }
});
