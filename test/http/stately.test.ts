import { once } from 'node:events';
import { request } from 'node:http';
import { describe, expect, it } from '@jest/globals';
import { createInspector, createWebSocketReceiver } from '@statelyai/inspect';
import { WebSocket } from 'ws';
import { createActor, createMachine } from 'xstate';
import { dispositionAggregation } from '../../machines/dispositionAggregation.js';
import type { Entry } from '../../src/engine/format.js';
import { messageKey } from '../../src/procedures/keys.js';
import { InspectEvents } from '../../src/history/replay/inspectEvents.js';
import { readExport } from '../../src/history/replay/exportFile.js';
import { STREAM_LIMITS } from '../../src/http/admin/statelyStreams.js';
import { freshIds } from '../support/octets.js';
import { HARBOUR, tokenOf } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { groupScene, recordedUnderOldNames, repacked, rewritten, SECRET, startScene } from '../history/scene.js';

// Never fetched: only a browser would.
const ON = { inspector: { stately: 'http://127.0.0.1:9/inspect' } };

type Scene = Awaited<ReturnType<typeof startScene>>;
type Seen = {
  type: string;
  sessionId: string;
  definition: string;
  event?: { type: string };
  snapshot?: { value: unknown };
};

async function streamUrl({ get, site }: Scene, query: string, body?: Buffer) {
  const { path } = await get(`/stately/streams${query}`, { method: 'POST', body });
  return site.url.replace('http', 'ws') + path;
}

function receive(server: string) {
  const events: Seen[] = [];
  createWebSocketReceiver({ server }).subscribe((event) => void events.push(event as Seen));
  return events;
}

async function readToEnd(url: string) {
  const events: Seen[] = [];
  const socket = new WebSocket(url).on('message', (data) => events.push(JSON.parse(String(data))));
  const [code, reason] = await once(socket, 'close');
  return { events, code, reason: String(reason) };
}

describe("the package's own receiver", () => {
  it("gets a message's past, then its steps as they happen, in the package's format", async () => {
    const scene = await groupScene(ON);
    const { ana, cy, ids, key } = scene;
    const events = receive(await streamUrl(scene, `?message=${key}`));
    const states = () =>
      events.flatMap(({ sessionId, snapshot }) => (sessionId === 'dispositionAggregation' && snapshot?.value) || []);
    await waitFor('the past', () => states().includes('collecting'));
    await cy.notify(ids, 'DELIVERED', { to: ana.id, group: HARBOUR });
    await waitFor('the news', () => states().includes('sent'));
    expect(states()).toEqual(['idle', 'collecting', 'sent']);

    const theirs: object[] = [];
    const { inspect } = createInspector({ send: (event) => void theirs.push(JSON.parse(JSON.stringify(event))) });
    createActor(dispositionAggregation, { inspect }).start();
    await waitFor("the package's events", () => theirs.length >= 3);
    for (const model of theirs as Seen[]) {
      const ours = events.find(({ type }) => type === model.type)!;
      expect(Object.keys(ours).sort()).toEqual(Object.keys(model).sort());
    }
    const { definition } = events.find(({ sessionId }) => sessionId === 'dispositionAggregation')!;
    const { states: drawn } = JSON.parse((theirs[0] as Seen).definition);
    expect(createMachine(JSON.parse(definition)).config.states).toEqual(drawn);
    expect(JSON.stringify(events)).not.toMatch(new RegExp(`${SECRET}|"(content|digest|octets)"`));
  });
});

describe('a stream', () => {
  it('replays the chosen machines of an exported file, and ends', async () => {
    const scene = await groupScene(ON);
    const file = await scene.exported(scene.ids);
    const { events, code } = await readToEnd(await streamUrl(scene, '?machine=deliveryRetry', file));
    expect([code, ...events.map(({ type, event, snapshot }) => [type, event?.type, snapshot?.value])]).toEqual([
      1000,
      ['@xstate.actor', undefined, 'trying'],
      ['@xstate.event', 'send.failed', undefined],
      ['@xstate.snapshot', 'send.failed', 'queued'],
    ]);
    const withGap = rewritten(file, ({ rows }) => rows.pop());
    const ending = await readToEnd(await streamUrl(scene, '', withGap));
    expect(ending).toMatchObject({ code: 1011, reason: 'step 4 is missing from the journal' });
  });

  it('ends when the message is forgotten', async () => {
    const scene = await startScene({ ...ON, timers: { retention: '10ms' } });
    const ids = freshIds();
    const url = new Promise<string>((resolve) => {
      scene.ben.answer = async () => (resolve(await streamUrl(scene, `?message=${messageKey(ids)}`)), { status: 200 });
    });
    await scene.ana.sds(ids, { to: scene.ben.id });
    expect(await readToEnd(await url)).toMatchObject({ code: 1000, reason: 'the message is past its retention' });
  });

  it("cuts a large group's lists", async () => {
    const { ids, key, exported } = await groupScene();
    const [first] = readExport(await exported(ids)).rows;
    const entry = repacked<Entry & { event: { addressees: string[] } }>(first!.entry, ({ event, results }) => {
      results.find(([kind]) => kind === 'send')![2] = 10_000;
      event.addressees = Array.from({ length: 10_000 }, (_, index) => `sip:unit-${index}@mcdata.example`);
    });
    const snapshot = JSON.stringify(new InspectEvents(key).of({ seq: 1, entry }).at(-1));
    expect(snapshot).toContain('… 9980 more');
    expect(snapshot.length).toBeLessThan(16_000);
  });

  it("ends at a step where today's machines differ from the record", async () => {
    const scene = await groupScene(ON);
    const url = await streamUrl(scene, '', recordedUnderOldNames(await scene.exported(scene.ids)));
    expect((await readToEnd(url)).code).toBe(1011);
  });

  it('opens once for each ticket, and never without one', async () => {
    const scene = await groupScene(ON);
    const url = await streamUrl(scene, '', await scene.exported(scene.ids));
    await expect(readToEnd(url.slice(0, -1))).rejects.toThrow('403');
    expect((await readToEnd(url)).code).toBe(1000);
    await expect(readToEnd(url)).rejects.toThrow('403');
  });

  it('is refused with the cause, and past the limit', async () => {
    const { key, get } = await groupScene(ON);
    const ask = (query: string, body?: string) => get(`/stately/streams${query}`, { method: 'POST', body });
    expect(await ask('')).toMatchObject({ status: 400, detail: expect.stringContaining('either') });
    expect(await ask(`?message=${key}&machine=x`)).toMatchObject({ detail: expect.stringContaining('sdsRelay, ') });
    expect(await ask(`?message=${messageKey(freshIds())}`)).toMatchObject({ status: 404 });
    expect(await ask('', 'text')).toMatchObject({ status: 422 });
    for (let count = 0; count < STREAM_LIMITS.streams; count++)
      expect((await ask(`?message=${key}`)).path).toBeDefined();
    expect(await ask(`?message=${key}`)).toMatchObject({ status: 503 });
  });

  it('is off, with its page, unless the settings ask for it', async () => {
    const { site, key, get } = await groupScene();
    const answer = await get(`/stately/streams?message=${key}`, { method: 'POST' });
    expect(answer).toMatchObject({ status: 404, detail: expect.stringContaining('set inspector.stately') });
    expect((await fetch(`${site.url}/inspector/stately`)).status).toBe(404);
  });
});

it('leaves alone a request that offers HTTP/2 in its Upgrade header', async () => {
  const { site } = await startScene(ON);
  const headers = { authorization: `Bearer ${tokenOf('ana')}`, connection: 'Upgrade', upgrade: 'h2c' };
  const [response] = await once(request(`${site.url}/files`, { method: 'POST', headers }).end('a chart'), 'response');
  response.destroy();
  const stored = await fetch(response.headers.location, { headers: { authorization: headers.authorization } });
  expect(await stored.text()).toBe('a chart');
});
