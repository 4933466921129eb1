/** The limits at their real values, against a process whose heap is capped. Needs Linux and 4,096 open files. */
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { MEDIA_TYPE } from '../../src/codec/constants.js';
import { CODEC_LIMITS } from '../../src/codec/limits.js';
import { HTTP_LIMITS } from '../../src/http/app.js';
import { SIP_LIMITS } from '../../src/sip/limits.js';
import type { Part } from '../../src/sip/message/mime.js';
import { tcpClient } from '../sip/sockets.js';
import { harbourProcess } from '../support/harbourProcess.js';
import { freshIds, info } from '../support/octets.js';
import { mcdata, writeConfig } from '../support/process.js';
import { rawRequest, sdsParts, statusesIn } from '../support/rawRequest.js';
import { GATEWAY_TOKEN, HARBOUR, idOf, settingsFor, writeGroups } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

const MEMORY_CAP = ['--max-old-space-size=192'];

async function capped() {
  const crew = await harbourProcess();
  const server = await crew.start(MEMORY_CAP);
  const tcpPort = Number((server.logged.find(({ msg }) => msg === 'ready')!.sip as string[])[1]!.split(':').at(-1));
  const stillServes = async () => expect((await crew.ana.sds(freshIds(), { to: crew.cy.id })).status).toBe(202);
  return { ...crew, server, tcpPort, httpPort: Number(new URL(server.url).port), stillServes };
}

async function statusOf(port: number, bytes: Buffer) {
  const peer = await tcpClient(port);
  peer.socket.write(bytes);
  const status = await waitFor('an answer', () => statusesIn(peer.heard)[0]);
  peer.socket.destroy();
  return status;
}

const filler = (octets = 1): Part => ({ type: 'text/plain', body: Buffer.alloc(octets, 'x') });
const withParts = (...more: Part[]) => rawRequest({ parts: [...sdsParts(), ...more] });
const headOf = (bytes: Buffer) => bytes.subarray(0, bytes.indexOf('\r\n\r\n') + 4);
const FIXED = { Via: 'SIP/2.0/TCP 127.0.0.1;branch=z9hG4bKfixed', 'Call-ID': 'fixed' };

/** Each makes a valid SDS that has exactly `count` of what the limit counts. */
const SHAPES: [string, number, number, (count: number) => Buffer][] = [
  [
    'octets in a message',
    SIP_LIMITS.messageBytes,
    513,
    (count) => {
      const padded = (octets: number) => rawRequest({ parts: [...sdsParts(), filler(octets)], headers: FIXED });
      return padded(100_000 + count - padded(100_000).length);
    },
  ],
  [
    'octets in its head',
    SIP_LIMITS.headBytes,
    513,
    (count) => {
      const padded = (octets: number) => rawRequest({ headers: { ...FIXED, Subject: 'x'.repeat(octets) } });
      return padded(count - headOf(padded(0)).length);
    },
  ],
  [
    'headers',
    SIP_LIMITS.headers,
    513,
    (count) => {
      const present = headOf(rawRequest()).toString().trim().split('\r\n').length - 1;
      const more = Array.from({ length: count - present }, (_, index) => [`X-${index}`, 'x']);
      return rawRequest({ headers: Object.fromEntries(more) });
    },
  ],
  ['parts', SIP_LIMITS.parts, 413, (count) => withParts(...Array.from({ length: count - 4 }, () => filler()))],
  [
    'multipart bodies inside each other',
    SIP_LIMITS.multipartDepth,
    413,
    (count) => {
      let part = filler();
      for (let depth = 1; depth < count; depth++) {
        const body = `--b${depth}\r\nContent-Type: ${part.type}\r\n\r\n${Buffer.from(part.body)}\r\n--b${depth}--\r\n`;
        part = { type: `multipart/mixed;boundary=b${depth}`, body: Buffer.from(body) };
      }
      return withParts(part);
    },
  ],
  [
    'levels of XML',
    CODEC_LIMITS.xmlDepth,
    413,
    (count) => {
      const nested = '<anyExt>'.repeat(count - 2) + '</anyExt>'.repeat(count - 2);
      const body = Buffer.from(`${info({ type: 'one-to-one-sds' })}`.replace('</mcdata-Params>', `${nested}$&`));
      return rawRequest({
        parts: sdsParts().map((part) => (part.type === MEDIA_TYPE.info ? { ...part, body } : part)),
      });
    },
  ],
];

describe('under a memory cap', () => {
  it('a SIP request is taken at each limit of its shape, and refused one past it', async () => {
    const { tcpPort, stillServes } = await capped();
    for (const [what, limit, refusal, shaped] of SHAPES) {
      const statuses = [await statusOf(tcpPort, shaped(limit)), await statusOf(tcpPort, shaped(limit + 1))];
      expect([what, ...statuses]).toEqual([what, 202, refusal]);
    }
    await stillServes();
  });

  it('a request that announces a gigabyte is refused before its body comes', async () => {
    const { tcpPort } = await capped();
    expect(await statusOf(tcpPort, headOf(rawRequest({ headers: { 'Content-Length': '1000000000' } })))).toBe(513);
  });

  it('an HTTP body or head past its limit is refused', async () => {
    const { server, stillServes } = await capped();
    const headers = { authorization: `Bearer ${GATEWAY_TOKEN}`, 'content-type': 'application/json' };
    const post = async (octets: number) =>
      (await fetch(`${server.url}/iwf/v1/events/ack`, { method: 'POST', headers, body: '{"cursor":0}'.padEnd(octets) }))
        .status;
    expect([await post(HTTP_LIMITS.bodyOctets), await post(HTTP_LIMITS.bodyOctets + 1)]).toEqual([204, 413]);
    expect((await fetch(`${server.url}/healthz`, { headers: { 'x-long': 'x'.repeat(16 * 1024) } })).status).toBe(431);
    await stillServes();
  });

  it('connections are closed one past each limit, and slow senders lose theirs', async () => {
    const { tcpPort, httpPort, stillServes } = await capped();
    const { connectionsPerAddress, incomingConnections } = SIP_LIMITS;
    const isClosedAtOnce = async (port: number, from: string) => {
      const peer = await tcpClient(port, from);
      peer.socket.write(port === tcpPort ? '\r\n\r\n' : 'GET /healthz HTTP/1.1\r\nHost: a\r\n\r\n');
      await waitFor('an answer, or the end', () => peer.heard || peer.closed);
      return peer.heard === '';
    };

    // Each holds a message that lacks its last octet.
    const unfinished = withParts(filler(16 * 1024)).subarray(0, -1);
    const slow = [];
    for (let count = 0; count < incomingConnections; count++) {
      if (count === connectionsPerAddress) expect(await isClosedAtOnce(tcpPort, '127.0.0.1')).toBe(true);
      slow.push(await tcpClient(tcpPort, `127.0.0.${1 + Math.floor(count / connectionsPerAddress)}`));
      slow.at(-1)!.socket.write(unfinished);
    }
    expect(await isClosedAtOnce(tcpPort, '127.0.0.200')).toBe(true);
    expect(slow.filter(({ closed }) => closed)).toEqual([]);

    for (let count = 0; count < HTTP_LIMITS.connections; count++) {
      slow.push(await tcpClient(httpPort));
      slow.at(-1)!.socket.write('GET /healthz HTTP/1.1\r\n');
    }
    expect(await isClosedAtOnce(httpPort, '127.0.0.1')).toBe(true);
    await stillServes();

    await waitFor('the slow senders to be closed', () => slow.every(({ closed }) => closed), 90_000);
    expect([await isClosedAtOnce(tcpPort, '127.0.0.1'), await isClosedAtOnce(httpPort, '127.0.0.1')]).toEqual([
      false,
      false,
    ]);
  }, 180_000);

  it('a burst longer than every queue is answered whole, with 202 or with 500 and Retry-After', async () => {
    const { tcpPort, stillServes, ben } = await capped();
    ben.answer = () => new Promise(() => undefined);
    const burst = SIP_LIMITS.openServerTransactions + 1;
    const peers = await Promise.all(Array.from({ length: 32 }, () => tcpClient(tcpPort)));
    const requests = Array.from({ length: burst }, () => rawRequest());
    requests.forEach((bytes, index) => peers[index % peers.length]!.socket.write(bytes));

    const heard = () => peers.map((peer) => peer.heard).join('');
    await waitFor('every answer', () => statusesIn(heard()).length >= burst, 120_000);
    const refused = statusesIn(heard()).filter((status) => status !== 202);
    expect(new Set(refused)).toEqual(new Set([500]));
    expect(heard().match(/^Retry-After: /gm)).toHaveLength(refused.length);
    await waitFor('recovery', () => stillServes().then(Object, () => false), 60_000);
  }, 240_000);

  it('the largest group is served, and a larger one is named as the fault', async () => {
    const units = (count: number) => Array.from({ length: count - 1 }, (_, unit) => `sip:unit-${unit}@partner.example`);
    const given = { groups: { affiliation: 'all-members' } };
    const { ana, cy, folder, config, start, input } = await harbourProcess(given);
    const partners = [{ domain: 'partner.example', nextHop: cy.contact }];
    writeConfig(folder, settingsFor({ ...input, partners }));

    writeGroups(folder, { [HARBOUR]: [idOf('ana'), ...units(CODEC_LIMITS.groupMembers + 1)] });
    const { code, stdout, stderr } = await mcdata(['check', '--config', config]);
    expect([code, stdout + stderr]).toEqual([1, expect.stringContaining(join('groups', '0.xml'))]);
    expect(stdout + stderr).toMatch(/20,?000/);

    writeGroups(folder, { [HARBOUR]: [idOf('ana'), ...units(CODEC_LIMITS.groupMembers)] });
    const reached = new Set();
    cy.answer = ({ info: { requestUri } }) => (reached.add(requestUri), (cy.inbox.length = 0), { status: 200 });
    await start(MEMORY_CAP);
    expect((await ana.sds(freshIds(), { group: HARBOUR })).status).toBe(202);
    await waitFor('every member', () => reached.size === CODEC_LIMITS.groupMembers - 1, 200_000);
  }, 300_000);
});
