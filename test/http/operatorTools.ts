/** An operator's day, as it goes on either store. */
import { expect } from '@jest/globals';
import type { MessagePage } from '../../src/history/story/story.js';
import { messageKey } from '../../src/procedures/keys.js';
import { freshIds, type Ids } from '../support/octets.js';
import { ADMIN_TOKEN, HARBOUR } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { startScene } from '../history/scene.js';

export const AWAY_FOR_LONG = { status: 480, headers: [['Retry-After', '300']] } as const;

/** For a service that is a process of its own. Gives what the action did. */
export async function actAt({ url }: { url: string }, ids: Ids, action: string) {
  const headers = { authorization: `Bearer ${ADMIN_TOKEN}` };
  return (await fetch(`${url}/api/v1/messages/${messageKey(ids)}/${action}`, { method: 'POST', headers })).json();
}

export async function operatorScene(input = {}) {
  const scene = await startScene(input);
  const act = async (ids: Ids, action: string, query = '') => {
    const response = await scene.api(`/messages/${messageKey(ids)}/${action}${query}`, { method: 'POST' });
    return { status: response.status, ...(await response.json()) };
  };
  /** Waits for this outcome, and holds the list's counts to what the story tells. */
  const becomes = async (ids: Ids, outcome: string) => {
    const story = await scene.until(ids, ({ summary }) => summary.outcome === outcome);
    expect(story.recipients[0]!.standing).toBe(outcome);
    expect(story.totals).toMatchObject(story.summary.counts ?? {});
    return story;
  };
  const found = async (query: string) =>
    ((await scene.get(`/messages?${query}`)) as MessagePage).messages.map(({ messageId }) => messageId);
  return { ...scene, act, becomes, found };
}

export async function findsAndClears(input = {}) {
  const { ana, ben, cy, act, becomes, found, get, until } = await operatorScene(input);
  const [refused, stuck, fine] = [freshIds(), freshIds(), freshIds()];
  ben.answer = () => ({ status: 404 });
  cy.answer = () => AWAY_FOR_LONG;
  await ana.sds(refused, { group: HARBOUR });
  await until(refused, ({ totals }) => totals.failed === 1 && totals.retrying === 1);
  await ana.sds(stuck, { to: cy.id });
  await ben.sds(fine, { to: ana.id, asks: '' });
  expect((await becomes(refused, 'failed')).summary.counts).toEqual({
    failed: 1,
    retrying: 1,
    sending: 0,
    waiting: 0,
    done: 0,
  });
  await becomes(stuck, 'retrying');
  await becomes(fine, 'done');
  for (const [query, ids] of Object.entries({
    'outcome=failed': [refused],
    'state=failed': [refused],
    'outcome=retrying&user=cy': [stuck],
    'outcome=done': [fine],
    'outcome=waiting': [],
    [`outcome=failed&id=${stuck.messageId}`]: [],
  })) {
    expect([query, await found(query)]).toEqual([query, ids.map(({ messageId }) => messageId)]);
  }
  const overview = await get('/overview');
  expect(overview).toMatchObject({ failed: 1, retrying: 1, away: 1, owed: 2, deliveryMs: {} });
  expect(overview.oldestOwedMs).toBeGreaterThan(0);
  expect((await get('/users?away=true')).users).toMatchObject([{ id: cy.id, owed: 2, awaySince: expect.any(Number) }]);

  expect(await act(stuck, 'cancel')).toMatchObject({ status: 200, cancelled: [cy.id] });
  expect((await becomes(stuck, 'failed')).recipients[0]!.text).toBe('cancelled by an operator');
  await waitFor('the sender to be told', () => ana.inbox.some(({ signalling }) => signalling[0]?.[0] === 5));

  ben.answer = cy.answer = () => ({ status: 200 });
  expect(await act(refused, 'retry')).toMatchObject({ sentAgain: [ben.id], triedNow: [cy.id] });
  expect((await becomes(refused, 'waiting')).totals.waiting).toBe(2);
  expect(ben.inbox.map(({ signalling }) => signalling)).toEqual([ben.inbox[0]!.signalling, ben.inbox[0]!.signalling]);
  for (const peer of [ben, cy]) await peer.notify(refused, 'DELIVERED', { to: ana.id, group: HARBOUR });
  await becomes(refused, 'done');
  expect(cy.inbox.every(({ info }) => info?.callingGroupId === HARBOUR)).toBe(true);
  expect(await found('outcome=failed')).toEqual([stuck.messageId]);
}
