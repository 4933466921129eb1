import { once } from 'node:events';
import { request } from 'node:http';
import { describe, expect, it } from '@jest/globals';
import { messageKey } from '../../src/procedures/keys.js';
import type { MessagePage } from '../../src/history/story/story.js';
import { ADMIN_LIMITS } from '../../src/http/admin/routes.js';
import { freshIds } from '../support/octets.js';
import { ADMIN_TOKEN, HARBOUR, idOf } from '../support/site.js';
import { pause } from '../support/waitFor.js';
import { groupScene, rewritten, SECRET, standings, startScene } from '../history/scene.js';

const keysOf = ({ messages }: MessagePage) => messages.map(({ key }) => key);

describe('GET /api/v1/messages', () => {
  it('finds by ID, user, group, state and time', async () => {
    const { ana, ben, ids, key, get, until } = await groupScene();
    await pause(2);
    const direct = freshIds();
    await ben.sds(direct, { to: ana.id, asks: '' });
    const { summary } = await until(direct, ({ summary }) => summary.state.endsWith('settled'));
    const other = messageKey(direct);

    for (const [query, found] of Object.entries({
      '': [other, key],
      'user=&id=': [other, key],
      [`id=${ids.messageId.toUpperCase()}`]: [key],
      [`id=${direct.conversationId}`]: [other],
      [`id=${ids.messageId.slice(0, 8)}`]: [key],
      [`id=${key}`]: [key],
      'user=cy': [key],
      [`user=${idOf('ben')}`]: [other, key],
      'user=ben&state=settled': [other],
      "user=x' OR 1=1--": [],
      'group=harbour@mcdata.example': [key],
      'state=accepted.delivering': [key],
      [`since=${summary.createdAt}`]: [other],
      [`until=${new Date(summary.createdAt - 1).toISOString()}`]: [key],
    })) {
      expect([query, keysOf(await get(`/messages?${query}`))]).toEqual([query, found]);
    }
    expect(summary).toMatchObject({ ...direct, service: 'sds', sender: ben.id, target: ana.id, isGroup: false });
  });

  it.each(['', '&id=abc'])('gives each message once, newest first, in pages (%s)', async (filter) => {
    const { ana, ben, get } = await startScene();
    const wanted = [];
    for (let count = 0; count < 14; count++) {
      const ids = { conversationId: `0${freshIds().conversationId.slice(1)}`, messageId: '' };
      ids.messageId = (count % 2 ? 'abc' : '123') + freshIds().messageId.slice(3);
      await ana.sds(ids, { to: ben.id });
      if (!filter || count % 2) wanted.unshift(messageKey(ids));
    }
    const pages = [];
    for (let next: number | string | undefined = ''; next !== undefined;) {
      const page: MessagePage = await get(`/messages?limit=3&before=${next}${filter}`);
      pages.push(keysOf(page));
      next = page.next;
    }
    expect(pages.flat()).toEqual(wanted);
    expect(pages[0]).toHaveLength(3);
  });

  it('names the parameter that is wrong', async () => {
    const { api } = await startScene();
    for (const [query, detail] of [
      ['limit=501', '"limit" must be a whole number, from 1 to 500'],
      ['before=-1', '"before" must be a whole number'],
      ['since=yesterday', '"since" must be milliseconds since 1970'],
      ['until=2026-02-31', '"until" must be'],
      ['user=a&user=b', '"user" must be given once'],
      [`user=${'a'.repeat(2049)}`, 'longer than 2048'],
      ['sender=ana', '"sender" is not a parameter of this route; it takes id, user'],
    ]) {
      const response = await api(`/messages?${query}`);
      expect(response.headers.get('content-type')).toContain('application/problem+json');
      expect(await response.json()).toMatchObject({ status: 400, detail: expect.stringContaining(detail!) });
    }
  });
});

describe('the story of a message', () => {
  it('gives recipients worst first, machines, timers and steps', async () => {
    const { ana, ben, cy, ids, story } = await groupScene();
    const told = await story(ids);
    expect(standings(told)).toEqual([
      [
        cy.id,
        'retrying',
        'not reached: 480 (Temporarily Unavailable) after 1 try; the recipient is away, and the message waits',
      ],
      [ben.id, 'done', 'reported DELIVERED'],
    ]);
    expect(told.recipients[0]!.waitsUntil).toBe(told.timers[0]!.dueAt);
    expect(told.instances.map(({ machine, state, party }) => [machine, state, party])).toEqual([
      ['sdsRelay', 'accepted.delivering', undefined],
      ['dispositionAggregation', 'collecting', undefined],
      ['deliveryRetry', 'queued', cy.id],
    ]);
    const { at } = told.steps[3]!;
    expect(told.timers.map(({ name }) => name)).toEqual(['delivery', 'TDC1']);
    expect(told.timers[1]).toMatchObject({ startedAt: at, dueAt: at + 3_600_000 });
    expect(told.steps.flatMap(({ arrows }) => arrows.map(({ from, to, label }) => [from.id, label, to.id]))).toEqual([
      [ana.id, 'SDS', 'server'],
      ['server', 'SDS', ben.id],
      ['server', 'SDS', cy.id],
      [ben.id, '200', 'server'],
      [cy.id, '480', 'server'],
      [ben.id, 'DELIVERED', 'server'],
    ]);
  });

  it('pages its steps, goes back to any of them, and narrows to one user', async () => {
    const { ben, cy, ids, story } = await groupScene();
    const whole = await story(ids);
    const first = await story(ids, '?limit=3');
    const rest = await story(ids, `?limit=3&afterSeq=${first.next}`);
    expect([[...first.steps, ...rest.steps], rest.next]).toEqual([whole.steps, undefined]);

    const earlier = await story(ids, '?atSeq=2&limit=0');
    expect(earlier).toMatchObject({ seq: 2, steps: [], timers: [], totals: { sending: 1, waiting: 1, done: 0 } });
    expect((await story(ids, '?skip=1')).recipients.map(({ id }) => id)).toEqual([ben.id]);
    const ofBen = await story(ids, '?user=ben');
    expect(ofBen.steps.map(({ seq }) => seq)).toEqual([1, 2, 4]);
    expect(JSON.stringify(ofBen.recipients)).not.toContain(cy.id);
    expect((await story(ids, '?user=dee')).notRecipient).toContain('not an affiliated member');
  });

  it('cuts the lists of a large group, and keeps what serves everyone', async () => {
    const members = Array.from({ length: ADMIN_LIMITS.listed + 10 }, (_, index) => idOf(`unit-${index}`));
    const users = members.map((id) => ({ id, groups: [HARBOUR], home: 'iwf' as const }));
    const { ana, ben, story, until } = await startScene(
      { users },
      { [HARBOUR]: [idOf('ana'), idOf('ben'), ...members] },
    );
    const ids = freshIds();
    await ana.sds(ids, { group: HARBOUR });
    await until(ids, ({ summary }) => summary.state.includes('remembered'));
    await ben.notify(ids, 'DELIVERED', { to: ana.id, group: HARBOUR });

    const { recipients, instances, timers, totals, steps } = await story(ids, '?limit=1');
    expect([recipients.length, instances.length, timers.length]).toEqual([500, 500, 500]);
    expect(totals).toMatchObject({ recipients: 511, sending: 510, done: 1 });
    expect(timers.map(({ name }) => name)).toContain('TDC1');
    expect(instances[1]!.machine).toBe('dispositionAggregation');
    expect(steps[0]).toMatchObject({ isCut: true, arrows: [{}, { label: 'SDS to 511 recipients' }] });
    expect((await story(ids, '?skip=500&limit=0')).recipients).toHaveLength(11);
  });

  it('answers a long poll at the next step, and refuses one poll too many', async () => {
    const { ana, cy, ids, key, api } = await groupScene();
    const polls = Array.from({ length: ADMIN_LIMITS.longPolls + 1 }, () => api(`/messages/${key}?afterSeq=4&wait=60`));
    expect((await Promise.race(polls)).status).toBe(503);
    await cy.notify(ids, 'DELIVERED', { to: ana.id, group: HARBOUR });
    const answers = await Promise.all(polls.map(async (poll) => (await poll).json()));
    expect(answers.filter(({ steps }) => steps?.[0].text === `${cy.id} reports DELIVERED`)).toHaveLength(128);
  });

  it('is 404 for IDs that no message has', async () => {
    const { get } = await startScene();
    for (const path of [messageKey(freshIds()), `${messageKey(freshIds())}/export`, 'x/%3Cb%3E']) {
      expect(await get(`/messages/${path}`)).toMatchObject({
        status: 404,
        detail: expect.stringContaining('retention'),
      });
    }
  });
});

describe('exports', () => {
  it('tell the same story as the store, and neither holds content', async () => {
    const { ids, story, exported, get } = await groupScene();
    const [file, live] = [await exported(ids), await story(ids)];
    expect(await get('/replay', { method: 'POST', body: file })).toEqual({ ...live, now: expect.any(Number) });
    expect([file.includes(SECRET), JSON.stringify(live).includes(SECRET)]).toEqual([false, false]);
  });

  it('get a plain error when they cannot be read, and are told as far as they go', async () => {
    const { ids, exported, get } = await groupScene();
    const file = await exported(ids);
    const post = (body?: Buffer) => get('/replay', { method: 'POST', body });
    expect(await post()).toMatchObject({ status: 422, detail: 'this is not a file that "mcdata export" wrote' });
    expect(await post(file.subarray(0, 500))).toMatchObject({
      status: 422,
      detail: expect.stringContaining('cut short'),
    });
    const withGap = await post(rewritten(file, ({ rows }) => rows.splice(2, 1)));
    expect(withGap).toMatchObject({ seq: 2, steps: [{}, {}], fault: 'step 3 is missing from the journal' });
  });

  it('are refused by their stated length when too large', async () => {
    const { site } = await startScene();
    const headers = { authorization: `Bearer ${ADMIN_TOKEN}`, 'content-length': ADMIN_LIMITS.exportOctets + 1 };
    const sent = request(`${site.url}/api/v1/replay`, { method: 'POST', headers });
    sent.flushHeaders();
    const [response] = await once(sent, 'response');
    sent.destroy();
    expect(response.statusCode).toBe(413);
  });
});

it('lists a refusal with the check that failed', async () => {
  const { ana, ben, get } = await startScene();
  const ids = freshIds();
  await ben.notify(ids, 'DELIVERED', { to: ana.id });
  const [refusal] = (await get('/refusals')).refusals;
  expect(refusal).toMatchObject({ ...ids, status: 403, clause: '12.2.3 5', machine: 'sdsRelay', from: ben.id });
});
