import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { describe, expect, it } from '@jest/globals';
import { writeGroupDocument } from '../../src/codec/documents/groupDocument.js';
import { freshIds, notification } from '../support/octets.js';
import { cleanUp, HARBOUR, idOf, startHarbour } from '../support/site.js';
import { pause } from '../support/waitFor.js';
import { affiliate, allSent, outcome, reachedBy } from './affiliationTools.js';

const TUGS = 'sip:tugs@mcdata.example';

const serving = (etag: string, names: string[]) => (response: ServerResponse) =>
  void (response.req.headers['if-none-match'] === etag
    ? response.writeHead(304).end()
    : response.writeHead(200, { etag }).end(writeGroupDocument({ id: TUGS, members: names.map(idOf) })));

/** The settings affiliate Ana and Ben to a group that only the group management server knows. */
async function withGroupServer(settings = {}) {
  const gms = { answer: serving('"1"', ['ana', 'ben', 'cy']), asked: [] as (string | undefined)[] };
  const server = createServer((request, response) => {
    gms.asked.push(request.headers['if-none-match']);
    gms.answer(response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cleanUp(() => server.close().closeAllConnections());
  const xcapRoot = `http://127.0.0.1:${(server.address() as AddressInfo).port}/xcap`;
  const users = ['ana', 'ben'].map((name) => ({ id: idOf(name), groups: [HARBOUR, TUGS] }));
  return { gms, ...(await startHarbour({ users, groups: { server: { xcapRoot, ...settings } } })) };
}

describe('a group of the group management server', () => {
  it('is fetched once for many requests, and can be affiliated to', async () => {
    const { gms, site, ana, ben, cy } = await withGroupServer();
    const answers = await Promise.all(Array.from({ length: 10 }, () => ana.sds(freshIds(), { group: TUGS })));
    expect(answers.map(outcome)).toEqual(Array(10).fill('202'));
    await affiliate(cy, [TUGS]);
    expect(await reachedBy(site, ana, TUGS, [ben, cy])).toEqual([ben, cy]);
    expect(gms.asked).toHaveLength(1);
  });

  it('is revalidated by its ETag, and a change takes effect', async () => {
    const { gms, site, ana, ben } = await withGroupServer({ revalidate: '20ms' });
    for (let round = 0; round < 2; round++) {
      expect(await reachedBy(site, ana, TUGS, [ben])).toEqual([ben]);
      await pause(30);
    }
    gms.answer = serving('"2"', ['ben']);
    expect(await reachedBy(site, ana, TUGS, [ben])).toBe('403/116');
    // A copy that leaves late has the document revalidated too.
    expect(gms.asked.join()).toMatch(/^(,"1"){2,}$/);
  });

  it('still gets what was owed to a member while the server is failing', async () => {
    const { gms, site, ana, ben } = await withGroupServer({ revalidate: '0ms' });
    ben.answer = () => {
      gms.answer = (response) => void response.writeHead(403).end();
      return { status: ben.inbox.length > 1 ? 200 : 480 };
    };
    await ana.sds(freshIds(), { group: TUGS });
    await allSent(site);
    expect([ben.inbox.length, ana.inbox]).toEqual([2, []]);
  });

  it.each([
    ['404/113', 404],
    ['403/114', 401],
    ['500/114', 503],
    ['504/114', undefined],
  ])(
    "refuses a group that the server does not give, and the folder's groups go on: %s for %s",
    async (expected, status) => {
      const { gms, site, ana, ben } = await withGroupServer(status ? {} : { timeout: '100ms' });
      gms.answer = (response) => void (status && response.writeHead(status).end());
      expect(await reachedBy(site, ana, TUGS, [ben])).toBe(expected);
      expect(await reachedBy(site, ana, HARBOUR, [ben])).toEqual([ben]);
    },
  );

  it('is fetched for a notification when it is not cached', async () => {
    const { gms, ana, ben, restart } = await withGroupServer();
    const ids = freshIds();
    await ana.sds(ids, { group: TUGS });
    await ben.next();
    await restart();
    const notify = async () => outcome(await ben.notify(ids, 'DELIVERED', { to: ana.id, group: TUGS }));
    gms.answer = (response) => void response.writeHead(500).end();
    expect(await notify()).toBe('500/114');
    gms.answer = serving('"1"', ['ana', 'ben']);
    expect(await notify()).toBe('202');
    expect((await ana.next()).signalling).toEqual([notification(ids, 'DELIVERED')]);
  });
});
