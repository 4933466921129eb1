import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';
import { CODEC_LIMITS } from '../../src/codec/limits.js';
import type { Directory } from '../../src/directory/directory.js';
import { scratchFolder } from '../settings/folder.js';
import { VirtualClock } from '../support/virtualClock.js';
import { ANA, directoryOf, groupXml, HARBOUR, settingsOf } from './site.js';

const folder = scratchFolder();
const LOCAL = 'sip:local@mcdata.example';
let server: Server;
let xcapRoot: string;
let clock: VirtualClock;
let directory: Directory;
let requests: IncomingMessage[];
let answer: (response: ServerResponse) => void;

function answerWith(status: number, body: string | Buffer = '', headers = {}) {
  answer = (response) => response.writeHead(status, headers).end(body);
}

const named = (name: string) => ({ kind: 'found', group: { name } });

beforeEach(async () => {
  requests = [];
  answerWith(200, groupXml(HARBOUR, [ANA], 'first'), { etag: '"1"' });
  server = createServer((request, response) => {
    requests.push(request);
    answer(response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  xcapRoot = `http://127.0.0.1:${(server.address() as AddressInfo).port}/xcap/`;
  folder.write('local.xml', groupXml(LOCAL));
  clock = new VirtualClock();
  directory = await directoryOf({ groups: { directory: '.', server: { xcapRoot, token: 'gms' } } }, folder.path, clock);
});

afterEach(async () => {
  server.closeAllConnections();
  await new Promise((resolve) => server.close(resolve));
});

describe('the group management server', () => {
  it('is asked once for many waiters, and then the cache answers at once', async () => {
    const lookups = await Promise.all(Array.from({ length: 50 }, async () => directory.group(HARBOUR)));
    expect(lookups).toMatchObject(Array(50).fill(named('first')));
    expect(directory.group(HARBOUR)).toMatchObject(named('first'));
    expect(requests.map(({ url, headers }) => [url, headers.authorization])).toEqual([
      ['/xcap/org.openmobilealliance.groups/global/byGroupID/sip%3Aharbour%40mcdata.example', 'Bearer gms'],
    ]);
  });

  it('is not asked for a group of the folder, or for what is no ID', () => {
    expect(directory.group(LOCAL)).toMatchObject({ kind: 'found' });
    expect(directory.group('..')).toEqual({ kind: 'unknown' });
  });

  it('confirms, replaces and withdraws a cached document', async () => {
    await directory.group(HARBOUR);
    await clock.advance(60_000);
    answerWith(304);
    expect(await directory.group(HARBOUR)).toMatchObject(named('first'));
    expect(directory.group(HARBOUR)).toMatchObject(named('first'));

    await clock.advance(60_000);
    answerWith(200, groupXml(HARBOUR, [ANA], 'second'), { etag: '"2"' });
    expect(await directory.group(HARBOUR)).toMatchObject(named('second'));

    await clock.advance(60_000);
    answerWith(404);
    expect(await directory.group(HARBOUR)).toEqual({ kind: 'unknown' });
    expect(requests.map(({ headers }) => headers['if-none-match'])).toEqual([undefined, '"1"', '"1"', '"2"']);
  });

  it('is asked again for an unknown group after five seconds', async () => {
    answerWith(404);
    await directory.group(HARBOUR);
    expect(directory.group(HARBOUR)).toEqual({ kind: 'unknown' });
    await clock.advance(5000);
    answerWith(200, groupXml());
    expect(await directory.group(HARBOUR)).toMatchObject({ kind: 'found' });
  });

  it.each([
    ['answered 401', 403, () => answerWith(401)],
    ['answered 503', 503, () => answerWith(503)],
    ['answered 429', 503, () => answerWith(429)],
    ['answered 302', 502, () => answerWith(302, '', { location: '/elsewhere' })],
    ['answered 304', 502, () => answerWith(304)],
    ['cannot be read', 502, () => answerWith(200, '<html>')],
    ['another group', 502, () => answerWith(200, groupXml(LOCAL))],
    ['over the size limit', 502, () => answerWith(200, Buffer.alloc(CODEC_LIMITS.groupDocumentOctets + 1))],
    ['cannot be reached', 502, () => void (answer = (response) => response.destroy())],
  ])('fails with "%s" as %d, and the failure is not cached', async (reason, status, arrange) => {
    arrange();
    expect(await directory.group(HARBOUR)).toEqual({ kind: 'failed', status, reason: expect.stringContaining(reason) });
    expect(requests).toHaveLength(1);
    answerWith(200, groupXml());
    expect(await directory.group(HARBOUR)).toMatchObject({ kind: 'found' });
  });

  it('times out in the middle of a body', async () => {
    answer = (response) => response.write('<group');
    const lookup = directory.group(HARBOUR);
    await once(server, 'request');
    await clock.advance(5000);
    expect(await lookup).toMatchObject({ kind: 'failed', status: 504 });
  });

  it('may be down for an hour before a cached group stops', async () => {
    await directory.group(HARBOUR);
    answerWith(503);
    await clock.advance(59 * 60_000);
    expect(await directory.group(HARBOUR)).toMatchObject(named('first'));
    await clock.advance(60_000);
    expect(await directory.group(HARBOUR)).toMatchObject({ kind: 'failed', status: 503 });
  });

  it.each([408, 429])('may answer %d, and the cached group serves', async (status) => {
    await directory.group(HARBOUR);
    answerWith(status);
    await clock.advance(60_000);
    expect(await directory.group(HARBOUR)).toMatchObject(named('first'));
    expect(requests).toHaveLength(2);
  });

  it('is asked again after a reload, and may be away then', async () => {
    const reload = (server: object) => directory.reload(settingsOf({ groups: { server: { xcapRoot, ...server } } }));
    await directory.group(HARBOUR);
    answerWith(200, groupXml(HARBOUR, [ANA], 'second'));
    await reload({ token: 'new' });
    expect(await directory.group(HARBOUR)).toMatchObject(named('second'));
    expect(requests.at(-1)!.headers.authorization).toBe('Bearer new');

    answer = (response) => response.destroy();
    await reload({});
    expect(await directory.group(HARBOUR)).toMatchObject(named('second'));
    await reload({ xcapRoot: `${xcapRoot}another` });
    expect(await directory.group(HARBOUR)).toMatchObject({ kind: 'failed', status: 502 });
  });

  it('is reached at a port that browsers avoid', async () => {
    await new Promise((closed) => server.close(closed));
    for (const port of [5060, 5061, 6000, 6566, 6697, 10080]) {
      xcapRoot = `http://127.0.0.1:${port}`;
      if (await once(server.listen(port, '127.0.0.1'), 'listening').catch(() => false)) break;
    }
    expect(server.listening).toBe(true);
    directory = await directoryOf({ groups: { server: { xcapRoot } } });
    expect(await directory.group(HARBOUR)).toMatchObject(named('first'));
  });

  it('stops a cached group at once by refusing us', async () => {
    await directory.group(HARBOUR);
    answerWith(403);
    await clock.advance(60_000);
    expect(await directory.group(HARBOUR)).toMatchObject({ kind: 'failed', status: 403 });
  });

  it('is asked for at most 256 groups at a time', async () => {
    answer = () => undefined;
    const waiting = Array.from({ length: 256 }, async (_, n) => directory.group(`sip:g${n}@mcdata.example`));
    expect(directory.group(HARBOUR)).toMatchObject({ kind: 'failed', status: 500 });
    await clock.advance(5000);
    expect(await Promise.all(waiting)).toMatchObject(Array(256).fill({ status: 504 }));
  });
});
