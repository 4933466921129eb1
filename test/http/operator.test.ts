/** What an operator sees and does, through the admin API, the commands and the metrics. */
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { findMessages } from '../../src/history/search.js';
import { messageKey } from '../../src/procedures/keys.js';
import { openReader } from '../../src/store/open.js';
import { affiliate, authorise, PHONE } from '../e2e/affiliationTools.js';
import { silence } from '../e2e/deliveryTools.js';
import { run } from '../history/scene.js';
import { Gateway } from '../support/gateway.js';
import { freshIds } from '../support/octets.js';
import { shiftTime } from '../support/shiftTime.js';
import { ADMIN_TOKEN, HARBOUR, idOf, startSite, tempFolder, tokenOf } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { AWAY_FOR_LONG, findsAndClears, operatorScene } from './operatorTools.js';

const RADIO = 'sip:radio-7@lmr.example';
const READ_TOKEN = 'read-token-for-tests';

describe('outcomes', () => {
  it('lead to the failed and the stuck, which can be sent again, tried now and cancelled', () => findsAndClears());

  it('of a released store are worked out by readers, and stored by the service', async () => {
    const folder = tempFolder();
    const location = join(folder, 'data');
    cpSync(new URL('../fixtures/format-1/store', import.meta.url), location, { recursive: true });
    const reader = await openReader(location);
    const { summaries } = await findMessages(reader, { limit: 50 }, Infinity);
    const { outcome: oldest } = summaries.at(-1)!;
    const alike = await findMessages(reader, { outcome: oldest, limit: 50 }, Infinity);
    await reader.close();
    expect(summaries.map(({ outcome }) => outcome)).not.toContain(undefined);
    expect(alike.summaries).toEqual(summaries.filter(({ outcome }) => outcome === oldest));
    expect(alike.summaries.length).toBeLessThan(summaries.length);

    const shift = Math.max(...summaries.map(({ updatedAt }) => updatedAt)) - Date.now();
    shiftTime(() => shift);
    const { node, logged } = await startSite({}, {}, folder);
    await waitFor('the outcomes', () => logged.some(({ msg }) => String(msg).startsWith('stored the outcomes')));
    expect((await node.context.store.search({ outcome: 'none', limit: 50 })).summaries).toEqual([]);
  });
});

describe('actions', () => {
  it('cancel a copy that has no answer yet, for one member alone, and show in the history', async () => {
    const { ana, ben, cy, act, becomes, restart, site } = await operatorScene();
    const ids = freshIds();
    ben.answer = cy.answer = silence;
    await ana.sds(ids, { group: HARBOUR });
    await becomes(ids, 'sending');
    expect(await act(ids, 'cancel', '?user=ben')).toMatchObject({ cancelled: [ben.id] });
    const { summary, steps } = await becomes(ids, 'failed');
    expect(summary.counts).toMatchObject({ failed: 1, sending: 1 });
    expect(steps.map(({ text }) => text)).toContain(`an operator cancels the message to ${ben.id}`);
    await act(ids, 'cancel');
    await site.stop();
    expect(await (await restart()).node.context.store.owedTo([ben.id, cy.id])).toEqual([0, 0]);
  });

  it("take a message off a gateway's feed, and put it back", async () => {
    const { site, ana, act, becomes, until } = await operatorScene({ users: [{ id: RADIO, home: 'iwf' }] });
    const [ids, gateway] = [freshIds(), new Gateway(site.url)];
    await ana.sds(ids, { to: RADIO });
    await until(ids, ({ summary }) => summary.state.includes('remembered'));
    expect(await act(ids, 'cancel', '?user=radio-7')).toMatchObject({ cancelled: [RADIO] });
    await ana.next();
    await becomes(ids, 'failed');
    expect(await act(ids, 'retry')).toMatchObject({ sentAgain: [RADIO] });
    expect(await gateway.next()).toMatchObject({ ...ids, type: 'sds' });
    await gateway.notify(RADIO, ids, 'DELIVERED');
    await becomes(ids, 'done');
    await ana.next();
  });

  it('say why when there is nothing to do, and never take a missing name for everyone', async () => {
    const { ana, ben, api, act, becomes } = await operatorScene();
    const ids = freshIds();
    await ana.sds(ids, { to: ben.id });
    const { seq } = await becomes(ids, 'waiting');
    expect(await act(ids, 'retry')).toMatchObject({
      status: 409,
      detail: expect.stringContaining('nothing has failed'),
    });
    expect(await act(ids, 'cancel')).toMatchObject({ status: 409, detail: expect.stringContaining('has arrived') });
    expect(await act(ids, 'cancel', '?user=cy')).toMatchObject({
      status: 404,
      detail: expect.stringContaining('not a recipient'),
    });
    expect(await act(ids, 'cancel', '?user=')).toMatchObject({ status: 400 });
    expect(await act(freshIds(), 'retry')).toMatchObject({ status: 404 });
    expect((await api(`/messages/${messageKey(ids)}/cancel`, { method: 'POST', body: '{"user":"cy"}' })).status).toBe(
      400,
    );
    expect((await becomes(ids, 'waiting')).seq).toBe(seq);
  });

  it('are commands too', async () => {
    const { site, ana, cy, config, becomes } = await operatorScene();
    const ids = freshIds();
    const command = (action: string) =>
      run(action, ids.messageId.slice(0, 8), '-c', config, '--url', site.url, '--user', 'cy');
    cy.answer = () => AWAY_FOR_LONG;
    await ana.sds(ids, { to: cy.id });
    await becomes(ids, 'retrying');
    expect((await run('users', '--away', '-c', config)).output).toMatch(/sip:cy\S+ .* 20\d\d-\S+ \S+ +1 /);
    expect((await command('cancel')).output).toContain(`Cancelled: ${cy.id}`);
    expect((await run('ls', '--outcome', 'failed', '-c', config)).output).toMatch(
      new RegExp(`^failed .*${ids.messageId}`, 'm'),
    );
    expect((await command('cancel')).error).toContain('nothing is still owed');
    cy.answer = () => ({ status: 200 });
    expect((await command('retry')).output).toContain(`Sent again: ${cy.id}`);
    await becomes(ids, 'waiting');
    await site.stop();
    expect((await command('retry')).error).toMatch(/cannot reach the service .* Start the service/);
  });

  it('are closed to the read-only token, which can look at everything', async () => {
    const { site, ana, ben, becomes } = await operatorScene({ http: { readToken: READ_TOKEN } });
    const ids = freshIds();
    ben.answer = () => ({ status: 404 });
    await ana.sds(ids, { to: ben.id });
    await becomes(ids, 'failed');
    const status = async (path: string, method = 'GET') =>
      (await fetch(site.url + path, { method, headers: { authorization: `Bearer ${READ_TOKEN}` } })).status;
    const message = `/api/v1/messages/${messageKey(ids)}`;
    for (const path of [message, '/api/v1/overview', '/api/v1/users', '/api/v1/groups', '/metrics', '/inspector']) {
      expect([path, await status(path)]).toEqual([path, 200]);
    }
    expect([await status(`${message}/retry`, 'POST'), await status(`${message}/cancel`, 'POST')]).toEqual([403, 403]);
    expect(ben.inbox).toHaveLength(1);
  });
});

it('lists people with their clients and groups, in pages, and counts who is affiliated', async () => {
  const crowd = Array.from({ length: 20 }, (_, index) => ({ id: idOf(`unit-${(index * 7) % 20}`) }));
  const { ben, get } = await operatorScene({ users: [{ id: idOf('ben'), bound: false, groups: [] }, ...crowd] });
  expect((await get('/users?find=be')).users).toEqual([
    { id: ben.id, binding: 'none', clients: [], groups: [], owed: 0 },
  ]);
  expect((await get('/groups')).groups).toMatchObject([{ id: HARBOUR, members: 3, affiliated: 2 }]);
  await authorise(ben, tokenOf('ben'));
  await affiliate(ben, [HARBOUR]);
  await waitFor('the affiliation', async () => (await get('/groups')).groups[0].affiliated === 3);
  expect((await get('/users?group=harbour')).users).toMatchObject([
    { binding: 'settings', groups: [HARBOUR] },
    { binding: 'authorised', clients: [{ client: PHONE, identity: ben.id, groups: [HARBOUR] }] },
    { binding: 'settings' },
  ]);

  const listed: string[] = [];
  for (let after: string | undefined = ''; after !== undefined;) {
    const { users, next } = await get(`/users?limit=2&after=${after}`);
    listed.push(...users.map(({ id }: { id: string }) => id));
    after = next;
  }
  expect(listed).toEqual([...['ana', 'ben', 'cy'].map(idOf), ...crowd.map(({ id }) => id)].sort());
  expect(await get('/users?group=harbor')).toMatchObject({ status: 404 });
});

it('shows in its metrics that eight messages wait, and how long they took', async () => {
  const { site, ana, cy, act, becomes } = await operatorScene();
  const metrics = async () => {
    const response = await fetch(`${site.url}/metrics`, { headers: { authorization: `Bearer ${ADMIN_TOKEN}` } });
    return Object.fromEntries(
      Array.from((await response.text()).matchAll(/^mcdata_(\w+) (.*)/gm), ([, name, value]) => [name, Number(value)]),
    );
  };
  cy.answer = () => AWAY_FOR_LONG;
  const messages = Array.from({ length: 8 }, freshIds);
  for (const ids of messages) await ana.sds(ids, { to: cy.id });
  for (const ids of messages) await becomes(ids, 'retrying');
  const waiting = await metrics();
  expect(waiting).toMatchObject({
    owed_requests: 8,
    users_away: 1,
    messages_retrying: 8,
    messages_accepted_total: 8,
    delivery_seconds_count: 0,
  });
  expect(waiting.owed_oldest_age_seconds).toBeGreaterThan(0);

  cy.answer = () => ({ status: 200 });
  await act(messages[7]!, 'retry');
  for (const ids of messages) await becomes(ids, 'waiting');
  const after = await metrics();
  expect(after).toMatchObject({
    owed_requests: 0,
    owed_oldest_age_seconds: 0,
    users_away: 0,
    delivery_seconds_count: 8,
  });
  expect(after.delivery_seconds_sum).toBeGreaterThan(waiting.owed_oldest_age_seconds);
});
