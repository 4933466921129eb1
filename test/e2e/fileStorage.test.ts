import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { truncateSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { request, type IncomingMessage } from 'node:http';
import { request as requestOverTls } from 'node:https';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, it, jest } from '@jest/globals';
import { reachableUrl } from '../../src/roles/mediaStorage/address.js';
import { createAuthority } from '../support/certificates.js';
import { info, type Info } from '../support/octets.js';
import { ADMIN_TOKEN, cleanUp, HARBOUR, idOf, startHarbour, tempFolder } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { bearer, filesIn, get, groupWith, post, upload } from './fileTools.js';

const INFO = 'application/vnd.3gpp.mcdata-info+xml';
const FILE = 'application/octet-stream';
const headers = { 'content-type': 'multipart/mixed; boundary="b.1"' };
const oneToOne: Info = { type: 'one-to-one-fd', user: idOf('ana') };
const toHarbour: Info = { type: 'group-fd', user: idOf('ana'), requestUri: HARBOUR };

const multipart = (...parts: [type: string, content: Buffer | string][]) =>
  Buffer.concat(
    [...parts.flatMap(([type, content]) => [`--b.1\r\nContent-Type: ${type}\r\n\r\n`, content, '\r\n']), '--b.1--'].map(
      (piece) => Buffer.from(piece),
    ),
  );

/** Without a Content-Length. */
const chunked = (octets: Buffer) => new Blob([octets]).stream();

async function problem(answer: Promise<Response>) {
  const response = await answer;
  expect(response.headers.get('content-type')).toMatch('application/problem+json');
  return `${response.status} ${(await response.json()).detail}`;
}

/** An upload whose headers have gone, and whose body the test sends or withholds. */
function begin(base: string, more: Record<string, string | number>) {
  const sending = request(`${base}/files`, { method: 'POST', headers: { ...bearer('ana'), ...more }, agent: false });
  const answer = new Promise<IncomingMessage>((resolve) => sending.on('response', resolve));
  sending.on('error', () => undefined).flushHeaders();
  cleanUp(() => sending.destroy());
  return { sending, answer };
}

async function startEmptying(...given: Parameters<typeof startHarbour>) {
  const harbour = await startHarbour(...given);
  const { folder, node } = harbour.site;
  const nothingIsLeft = () =>
    waitFor(
      'no file and no record',
      async () => filesIn(folder).length + (await node.context.store.counts()).records === 0,
    );
  return { ...harbour, nothingIsLeft };
}

async function fileHandles() {
  const handle = await open(tempFolder());
  await handle.close();
  cleanUp(() => jest.restoreAllMocks());
  return Object.getPrototypeOf(handle) as typeof handle;
}

describe('an upload', () => {
  const octets = Buffer.concat([randomBytes(300_000), Buffer.from('\r\n--b.1x\r\n\r')]);
  const form = new FormData();
  form.set('file', new Blob([octets], { type: 'text/html' }), '../../index.html');

  it.each([
    ['the file alone', () => octets, {}],
    ['the file alone, without a length', () => chunked(octets), { 'content-type': 'application/json' }],
    ['mcdata-info, then the file', () => multipart([INFO, info(oneToOne)], [FILE, octets]), headers],
    ['the file, then mcdata-info', () => chunked(multipart([FILE, octets], [INFO, info(toHarbour)])), headers],
    ['a form, whose file name and type are dropped', () => form, {}],
  ])('may be %s', async (_, body, headers) => {
    const { site } = await startHarbour();
    const url = await upload(site.url, 'ana', body(), { headers });
    expect(url).toBe(`${site.url}/files/${filesIn(site.folder)[0]}`);
    const got = await get(url, 'ana');
    expect(got.body.equals(octets)).toBe(true);
    expect(Object.fromEntries(got.headers)).toMatchObject({
      'content-type': FILE,
      'content-disposition': 'attachment',
      'x-content-type-options': 'nosniff',
      'content-security-policy': "default-src 'none'; sandbox",
    });
  });

  it('may be empty', async () => {
    const { site } = await startHarbour();
    expect(await get(await upload(site.url, 'ana', ''), 'ana')).toMatchObject({ status: 200, body: Buffer.alloc(0) });
  });

  it('is synced, and so is its folder, before its record says that it is stored', async () => {
    const { site } = await startHarbour();
    const events: string[] = [];
    const handles = await fileHandles();
    const { sync } = handles;
    jest.spyOn(handles, 'sync').mockImplementation(async function (this: typeof handles) {
      await sync.call(this);
      events.push((await this.stat()).isDirectory() ? 'folder synced' : 'file synced');
    });
    site.node.context.engine.on('step', ({ step }) => events.push(`${step.input.event.type} committed`));
    await upload(site.url, 'ana');
    expect(events).toEqual(['ue.upload committed', 'file synced', 'folder synced', 'upload.synced committed']);
  });

  it("needs a user's token, and a user who may send", async () => {
    const { site, nothingIsLeft } = await startEmptying(
      { users: [{ id: idOf('cy'), transmit: false }] },
      { [HARBOUR]: [idOf('ana')] },
    );
    for (const authorization of ['', 'Bearer wrong', `Bearer ${ADMIN_TOKEN}`]) {
      expect(await problem(post(site.url, 'ana', octets, { headers: { authorization } }))).toMatch(/^401/);
    }
    expect(await problem(post(site.url, 'cy', octets))).toBe('403 200 user not authorised to transmit data');
    expect(await problem(post(site.url, 'ben', octets, { query: `?group=${HARBOUR}` }))).toMatch('403 116');
    expect(await problem(post(site.url, 'ben', octets, { query: '?group=sip:no@mcdata.example' }))).toMatch('403 113');
    const asAna = multipart([FILE, octets], [INFO, info(oneToOne)]);
    expect(await problem(post(site.url, 'ben', asAna, { headers }))).toMatch('403 mcdata-calling-user-id');
    expect(site.node.context.refusals.recent[0]).toMatchObject({ machine: 'storedFile', check: 'claimsAnotherUser' });
    await nothingIsLeft();
  });

  it('is refused with its cause when it is malformed, and leaves nothing', async () => {
    const { site, nothingIsLeft } = await startEmptying();
    const file: [string, string] = [FILE, 'x'];
    const bodies: [string, Buffer][] = [
      ['400 the multipart body has no closing boundary', multipart([FILE, octets]).subarray(0, -3)],
      ['400 the multipart body has no part for the file', multipart([INFO, info(oneToOne)])],
      ['400 an upload has one file part', multipart(file, file)],
      ['400 the mcdata-info part:', multipart([FILE, ''], [INFO, '<mcdata-info></mcdata-info>\r\nthe file'])],
      ['400 the mcdata-info part has more than 32768', multipart([INFO, ' '.repeat(32_769)], file)],
      ['400 request-type', multipart([INFO, info({ type: 'group-sds' })], file)],
      ['400 a group-fd upload names its group', multipart([INFO, info({ type: 'group-fd' })], file)],
      ['415 message/external-body', multipart(['message/external-body; access-type=URL', ''])],
      [
        '415 a part has a Content-Transfer-Encoding',
        multipart([`${FILE}\r\nContent-Transfer-Encoding: base64`, 'eA==']),
      ],
    ];
    for (const [cause, body] of bodies) expect(await problem(post(site.url, 'ana', body, { headers }))).toMatch(cause);
    expect(await problem(post(site.url, 'ana', 'x', { headers: { 'content-encoding': 'gzip' } }))).toMatch(/^415/);
    expect(await problem(post(site.url, 'ana', 'x', { query: '?group=a&group=b' }))).toMatch(/^400/);
    await nothingIsLeft();
  });

  it('gets 413 one octet past the limit for what it is for, in every form', async () => {
    const { site } = await startHarbour(
      { files: { maxSize: 3000, maxOneToOne: 1000 } },
      { [HARBOUR]: groupWith('on-network-max-data-size-for-FD', 2000), 'sip:all@mcdata.example': [idOf('ana')] },
    );
    let stored = 0;
    for (const [limit, group] of [[1000], [2000, HARBOUR], [3000, 'sip:all@mcdata.example']] as [number, string?][]) {
      const about = info(group ? { ...toHarbour, requestUri: group } : oneToOne);
      const query = group ? `?group=${group}` : '';
      const forms = [
        (file: Buffer) => post(site.url, 'ana', file, { query }),
        (file: Buffer) => post(site.url, 'ana', chunked(file), { query }),
        (file: Buffer) => post(site.url, 'ana', multipart([FILE, file]), { query, headers }),
        (file: Buffer) => post(site.url, 'ana', multipart([INFO, about], [FILE, file]), { headers }),
        (file: Buffer) => post(site.url, 'ana', multipart([FILE, file], [INFO, about]), { headers }),
      ];
      for (const send of forms) {
        expect((await send(Buffer.alloc(limit))).status).toBe(201);
        expect(await problem(send(Buffer.alloc(limit + 1)))).toMatch('413 the file is larger than');
        expect(filesIn(site.folder)).toHaveLength(++stored);
      }
    }
  });

  it('is refused by its Content-Length before its body is asked for', async () => {
    const { site } = await startHarbour({ files: { maxSize: '1 MB', quota: '1 MB' } });
    await upload(site.url, 'ana');
    const cases = [
      [413, { 'content-length': 1_000_001 }],
      [413, { 'content-length': 2_000_000, ...headers }],
      [507, { 'content-length': 1_000_000 }],
      [401, { 'content-length': 1, authorization: '' }],
    ] as const;
    for (const [status, more] of cases) {
      const { sending, answer } = begin(site.url, { expect: '100-continue', ...more });
      let wasInvited = false;
      sending.on('continue', () => (wasInvited = true));
      expect([(await answer).statusCode, wasInvited]).toEqual([status, false]);
    }
    const { sending, answer } = begin(site.url, { expect: '100-continue', 'content-length': 1 });
    sending.on('continue', () => sending.end('x'));
    expect((await answer).statusCode).toBe(201);
  });

  it('is cut off at the limit when it has no end', async () => {
    const { site, nothingIsLeft } = await startEmptying({ files: { maxSize: 1000 } });
    const { sending, answer } = begin(site.url, { connection: 'keep-alive' });
    sending.write(Buffer.alloc(1001));
    expect((await answer).statusCode).toBe(413);
    await nothingIsLeft();
  });

  it('hears its refusal although it is still sending', async () => {
    const { site } = await startHarbour({ files: { maxSize: 1000 } });
    const large = Buffer.alloc(20_000_000);
    for (const body of [large, chunked(large)]) expect(await problem(post(site.url, 'ana', body))).toMatch(/^413/);
  });

  it('hears its refusal when it asked to close the connection, and reads only after sending', async () => {
    const { site } = await startHarbour({ files: { maxSize: 1000 } });
    const { sending, answer } = begin(site.url, { connection: 'close', 'content-length': 20_000_000 });
    sending.once('socket', (socket) => socket.once('connect', () => socket.pause()));
    await Promise.all([
      once(sending.end(Buffer.alloc(20_000_000)), 'finish').then(() => sending.socket!.resume()),
      answer,
    ]);
    expect((await answer).statusCode).toBe(413);
  });

  it('leaves nothing when its connection breaks, and gives back its room', async () => {
    const { site, nothingIsLeft } = await startEmptying({ files: { quota: 1000 } });
    const { sending } = begin(site.url, { 'content-length': 1000 });
    sending.write('half');
    await waitFor('the file to be begun', () => filesIn(site.folder).length === 1);
    expect((await get(`${site.url}/files/${filesIn(site.folder)[0]}`, 'ana')).status).toBe(404);
    expect(await problem(post(site.url, 'ana', 'x'))).toMatch(/^507/);
    sending.destroy();
    await nothingIsLeft();
    await upload(site.url, 'ana', Buffer.alloc(1000));
    expect(site.logged.filter(({ level }) => level === 'error')).toEqual([]);
  });

  it('takes no room from others with a size that it only announces', async () => {
    const { site } = await startHarbour({ files: { quota: 1000 } });
    const { sending, answer } = begin(site.url, { 'content-length': 1000 });
    sending.write('x');
    await waitFor('the file to be begun', () => filesIn(site.folder).length === 1);
    await upload(site.url, 'ben', Buffer.alloc(900));
    sending.end(Buffer.alloc(999));
    expect((await answer).statusCode).toBe(507);
  });

  it('leaves half of the quota to the other users, also after a restart', async () => {
    const { site, restart } = await startHarbour({ files: { maxSize: 400, quota: 1000 } });
    await upload(site.url, 'ana', Buffer.alloc(400));
    const again = await restart();
    expect(await problem(post(again.url, 'ana', Buffer.alloc(101)))).toMatch(/^507 .*files\.userQuota/);
    await upload(again.url, 'ben', Buffer.alloc(400));
  });

  it('gets 507 past the quota, among concurrent uploads and after a restart', async () => {
    const { site, restart } = await startHarbour({ files: { quota: 3500 } });
    const answers = await Promise.all(Array.from({ length: 8 }, () => post(site.url, 'ana', Buffer.alloc(1000))));
    expect(answers.map(({ status }) => status).sort()).toEqual([201, 201, 201, 507, 507, 507, 507, 507]);
    const again = await restart();
    expect(await problem(post(again.url, 'ana', chunked(Buffer.alloc(501))))).toMatch(/^507 .*files\.quota/);
    await upload(again.url, 'ana', Buffer.alloc(500));
  });

  it.each(['write', 'sync'] as const)('gets 507 when the disk is found full by a %s', async (call) => {
    const { site, nothingIsLeft } = await startEmptying();
    const full = Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
    jest.spyOn(await fileHandles(), call).mockRejectedValueOnce(full as never);
    expect(await problem(post(site.url, 'ana', octets))).toMatch(/^507 .*disk is full/);
    await nothingIsLeft();
    await upload(site.url, 'ana', octets);
  });

  it('is removed when no request offers it', async () => {
    const { site, nothingIsLeft } = await startEmptying({ timers: { unusedFile: '2s' } });
    const url = await upload(site.url, 'ana');
    await nothingIsLeft();
    expect((await get(url, 'ana')).status).toBe(404);
  });
});

describe('a download', () => {
  it('needs the token of a user who may have the file', async () => {
    const { site } = await startHarbour();
    const url = await upload(site.url, 'ana');
    for (const method of ['GET', 'HEAD']) {
      const statusOf = async (target: string, name: string) => (await get(target, name, {}, method)).status;
      expect(await Promise.all(['ana', 'ben', 'nobody'].map((name) => statusOf(url, name)))).toEqual([200, 403, 401]);
      for (const id of [randomUUID(), '..%2Fmcdata.db'])
        expect(await statusOf(`${site.url}/files/${id}`, 'ana')).toBe(404);
    }
  });

  it('serves one range, and the whole file for a Range that it may ignore', async () => {
    const { site } = await startHarbour();
    const url = await upload(site.url, 'ana', '0123456789');
    const head = await get(url, 'ana', { range: 'bytes=0-1' }, 'HEAD');
    expect(Object.fromEntries(head.headers)).toMatchObject({ 'content-length': '10', 'accept-ranges': 'bytes' });
    const whole = [200, null, '0123456789'];
    const beyond = [416, 'bytes */10', expect.stringContaining('the file has 10 octets')];
    const cases: [string, unknown[], string?][] = [
      ['bytes=2-4', [206, 'bytes 2-4/10', '234']],
      ['bytes=0-0', [206, 'bytes 0-0/10', '0']],
      ['bytes=7-', [206, 'bytes 7-9/10', '789'], head.headers.get('etag')!],
      ['bytes=7-99999999999999999999', [206, 'bytes 7-9/10', '789']],
      ['bytes=-2', [206, 'bytes 8-9/10', '89']],
      ['bytes=-20', [206, 'bytes 0-9/10', '0123456789']],
      ['bytes=10-', beyond],
      ['bytes=-0', beyond],
      ['bytes=7-', whole, '"another"'],
      ['bytes=4-2', whole],
      ['bytes=0-1,4-5', whole],
      ['pages=1-2', whole],
    ];
    for (const [range, expected, ifRange] of cases) {
      const { status, headers, body } = await get(url, 'ana', { range, ...(ifRange && { 'if-range': ifRange }) });
      expect([range, status, headers.get('content-range'), body.toString()]).toEqual([range, ...expected]);
    }
  });

  it('does not pass off a shortened file as whole', async () => {
    const { site } = await startHarbour();
    const url = await upload(site.url, 'ana');
    truncateSync(join(site.settings.files.directory, filesIn(site.folder)[0]!), 3);
    expect((await get(url, 'ana')).status).toBe(404);
    expect(site.logged.at(-1)).toMatchObject({ level: 'warn', found: 3 });
  });
});

describe('the address of the storage', () => {
  it('is HTTPS when http.tls is set', async () => {
    const { ca, issue } = createAuthority();
    const tls = { key: join(tempFolder(), 'key.pem'), cert: join(tempFolder(), 'cert.pem') };
    const { key, cert } = issue();
    writeFileSync(tls.key, key);
    writeFileSync(tls.cert, cert);
    const { site } = await startHarbour({ http: { tls } });
    const ask = async (url: string, method: string, body?: string) => {
      const [response] = await once(requestOverTls(url, { method, ca, headers: bearer('ana') }).end(body), 'response');
      return text(response);
    };
    const { url } = JSON.parse(await ask(`${site.url}/files`, 'POST', 'secret'));
    expect(url).toMatch(/^https:\/\/127\.0\.0\.1:/);
    expect(await ask(url, 'GET')).toBe('secret');
  });

  it('is http.publicUrl when that is set', async () => {
    const { site } = await startHarbour({ http: { publicUrl: 'https://mcdata.example/site/' } });
    expect(await upload(site.url, 'ana')).toBe(`https://mcdata.example/site/files/${filesIn(site.folder)[0]}`);
  });

  it('names this machine in place of a wildcard', () => {
    expect(['http://0.0.0.0:80', 'https://[::]:80', 'http://10.0.0.0:80', 'http://[::1]:80'].map(reachableUrl)).toEqual(
      [`http://${hostname()}:80`, `https://${hostname()}:80`, 'http://10.0.0.0:80', 'http://[::1]:80'],
    );
  });
});
