import { request } from 'node:http';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { openReader } from '../../src/store/open.js';
import { freshIds } from '../support/octets.js';
import { serve, writeConfig } from '../support/process.js';
import { checkReplayAfter, cleanUp, harbourCrew, settingsFor, tempFolder, writeGroups } from '../support/site.js';
import { pause, waitFor } from '../support/waitFor.js';
import { availableUntil, bearer, expiryNotice, filesIn, get, offer, upload } from './fileTools.js';

const PUBLIC_URL = 'https://files.mcdata.example';
const DAY = 86_400_000;

async function startProcess(timers = {}) {
  const folder = tempFolder();
  const { ana, ben, input, groups } = await harbourCrew({ timers, http: { publicUrl: PUBLIC_URL } });
  writeGroups(folder, groups);
  const config = writeConfig(folder, settingsFor(input));
  checkReplayAfter(join(folder, 'data'));
  const start = async (nodeOptions: string[] = []) => {
    const server = await serve(config, nodeOptions);
    cleanUp(() => server.kill());
    ana.server = server.hop;
    return { ...server, fetch: (url: string) => get(url.replace(PUBLIC_URL, server.url), 'ana') };
  };
  return { folder, ana, ben, start, first: await start() };
}

/** Offers Ben a file for `ms`, and kills the server. A request that is sent again keeps its Call-ID. */
async function offerAndKill(ms: number) {
  const { first, ana, ben, ...rest } = await startProcess();
  const [ids, url] = [freshIds(), await upload(first.url, 'ana', 'chart')];
  const deadline = Date.now() + ms;
  expect((await offer(ana, ids, url, { to: ben.id, metadata: availableUntil(deadline) })).status).toBe(202);
  await first.kill();
  const notices = () => ben.inbox.filter(({ signalling }) => signalling[0]![0] === 0x09);
  const expired = async () => {
    await waitFor('the notice, and the file to go', () => notices().length > 0 && filesIn(rest.folder).length === 0);
    expect(notices()[0]!.signalling[0]!.toString('hex')).toEqual(expiryNotice(ids));
    return notices()[0]!;
  };
  const noticesSent = () => new Set(notices().map(({ request }) => request.headers.get('call-id'))).size;
  return { ...rest, ids, url, deadline, expired, noticesSent };
}

async function readStore<Value>(
  folder: string,
  read: (reader: Awaited<ReturnType<typeof openReader>>) => Promise<Value>,
) {
  const reader = await openReader(join(folder, 'data'));
  return read(reader).finally(() => reader.close());
}

/** Starts Node with its calendar this far ahead. */
const ahead = (ms: number) => ['--import', `data:text/javascript,const {now}=Date;Date.now=()=>now()+${ms}`];

describe('TDC2 across kill -9', () => {
  it('keeps its deadline, and fires once', async () => {
    const { start, folder, ids, deadline, expired, noticesSent } = await offerAndKill(4000);
    const summary = await readStore(folder, (store) => store.summary(`${ids.messageId}/${ids.conversationId}`));
    expect(summary?.dueAt).toBe(deadline);
    const second = await start();
    expect((await expired()).at).toBeGreaterThanOrEqual(deadline);
    await second.kill();
    await start();
    await waitFor('nothing to be owed', async () => (await readStore(folder, (store) => store.counts())).outbox === 0);
    expect(noticesSent()).toBe(1);
  });

  it('waits out 30 days, and fires at the start when it is overdue', async () => {
    const { start, url, expired, noticesSent } = await offerAndKill(30 * DAY);
    for (const days of [0, 29.9]) {
      const server = await start(ahead(days * DAY));
      await pause(300);
      expect([(await server.fetch(url)).body.toString(), noticesSent()]).toEqual(['chart', 0]);
      await server.kill();
    }
    await start(ahead(31 * DAY));
    await expired();
  });
});

describe('kill -9 during an upload', () => {
  it('leaves no file and no record, and spares a file that a request holds', async () => {
    const { first, start, folder, ana, ben } = await startProcess();
    const url = await upload(first.url, 'ana', 'chart');
    await offer(ana, freshIds(), url, { to: ben.id });
    await upload(first.url, 'ana', 'never offered');
    const sending = request(`${first.url}/files`, { method: 'POST', headers: bearer('ana') });
    sending.on('error', () => undefined).write('half');
    await waitFor('the third file to be begun', () => filesIn(folder).length === 3);
    await first.kill();

    const second = await start(ahead(DAY / 12));
    await waitFor('only the request and its file to be left', async () => {
      return (await readStore(folder, (store) => store.counts())).records === 2;
    });
    expect(filesIn(folder)).toEqual([url.slice(-36)]);
    expect((await second.fetch(url)).body.toString()).toBe('chart');
  });
});
