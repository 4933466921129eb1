import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { parse } from 'csv-parse/sync';
import type { SettingsInput } from '../../src/settings/schema.js';
import { fromClient, register } from '../e2e/coreTools.js';
import { textsOf } from '../e2e/deliveryTools.js';
import { get, offer, upload } from '../e2e/fileTools.js';
import { actAt, AWAY_FOR_LONG } from '../http/operatorTools.js';
import { freePort } from '../support/kamailio.js';
import { freshIds, notification, type Ids } from '../support/octets.js';
import type { Peer } from '../support/peer.js';
import { startPostgres, type Postgres } from '../support/postgres.js';
import { mcdata, serve, writeConfig } from '../support/process.js';
import {
  ADMIN_TOKEN,
  cleanUp,
  HARBOUR,
  harbourCrew,
  idOf,
  settingsFor,
  tempFolder,
  tokenOf,
  writeGroups,
  type Groups,
} from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

let postgres: Postgres;
beforeAll(async () => void (postgres = await startPostgres()));
afterAll(() => postgres.close());

/** Identical nodes but for their ports, started together on an empty database. */
async function startCluster(size: number, given: Partial<SettingsInput>, groups: Groups, folder = tempFolder()) {
  const store = given.store ?? (await postgres.createDatabase());
  writeGroups(folder, groups);
  const starting = Array.from({ length: size }, async (_, index) => {
    const sip = { listen: [`udp:127.0.0.1:${await freePort()}`] };
    const config = writeConfig(folder, settingsFor({ ...given, store, sip }), `node-${index}.yaml`);
    const node = { ...(await serve(config)), start: async () => void Object.assign(node, await serve(config)) };
    cleanUp(() => node.kill());
    return node;
  });
  await Promise.allSettled(starting);
  return Promise.all(starting);
}

type Node = Awaited<ReturnType<typeof startCluster>>[number];

const asAdmin = { authorization: `Bearer ${ADMIN_TOKEN}` };
const via = (node: Node, peer: Peer) => Object.assign(peer, { server: node.hop });
const readiness = async (node: Node) => (await fetch(`${node.url}/readyz`)).status;

describe('two nodes', () => {
  async function harbour(given: Partial<SettingsInput> = {}) {
    const { input, groups, ...crew } = await harbourCrew(given);
    const [one, other] = (await startCluster(2, input, groups)) as [Node, Node];
    return { ...crew, one, other };
  }

  it("move a dead node's delivery and TDC1 to the other within 10 s", async () => {
    const { ana, ben, cy, one, other } = await harbour({ timers: { TDC1: '3s' } });
    const ids = freshIds();
    cy.answer = () => new Promise(() => undefined);
    await via(one, ana).sds(ids, { group: HARBOUR });
    await Promise.all([ben.next(), cy.next()]);
    await via(one, ben).notify(ids, 'DELIVERED', { to: ana.id, group: HARBOUR });

    await one.kill();
    const killedAt = Date.now();
    cy.answer = () => ({ status: 200 });
    await cy.restart();
    const [again, aggregate] = await Promise.all([cy.next(), ana.next()]);

    expect(again.request.headers.get('via')).toContain(`:${other.hop.port}`);
    expect(again.request.headers.get('call-id')).toBe(cy.inbox[0]!.request.headers.get('call-id'));
    expect(aggregate.signalling).toEqual([notification(ids, 'DELIVERED')]);
    expect(Math.max(again.at, aggregate.at) - killedAt).toBeLessThan(10_000);
  });

  it('answer 500 with Retry-After and fail /readyz while the database is away, and recover', async () => {
    const { ana, ben, one, other } = await harbour();
    const ids = freshIds();
    await postgres.stop();
    try {
      const { status, response } = await via(one, ana).sds(ids, { to: ben.id });
      expect([status, response.headers.get('retry-after')]).toEqual([500, '1']);
      for (const node of [one, other]) await waitFor('/readyz to fail', async () => (await readiness(node)) === 503);
    } finally {
      await postgres.start();
    }
    for (const node of [one, other]) await waitFor('/readyz to pass', async () => (await readiness(node)) === 200);
    expect(ben.inbox).toEqual([]);
    expect((await via(other, ana).sds(ids, { to: ben.id })).status).toBe(202);
    await ben.next();
  });

  it('share a file, its request and its history', async () => {
    const publicUrl = 'http://files.mcdata.example';
    const { ana, ben, one, other } = await harbour({ http: { publicUrl } });
    const ids = freshIds();
    const url = await upload(one.url, 'ana', 'tide tables');
    expect((await offer(via(other, ana), ids, url, { to: ben.id })).status).toBe(202);
    await ben.next();

    for (const node of [one, other]) {
      expect((await get(url.replace(publicUrl, node.url), 'ben')).body.toString()).toBe('tide tables');
      expect((await get(url.replace(publicUrl, node.url), 'cy')).status).toBe(403);
      const story = await fetch(`${node.url}/api/v1/messages/${ids.messageId}/${ids.conversationId}`, {
        headers: asAdmin,
      });
      expect([story.status, await story.text()]).toEqual([200, expect.stringContaining(ben.id)]);
    }
  });

  it('share a third-party REGISTER, which starts the backlog, and its end', async () => {
    const { ana, ben, one, other } = await harbour({ users: [{ id: idOf('ben'), bound: false }] });
    await via(one, ana).sds(freshIds(), { to: ben.id });
    await register(other, ben.id, 600, fromClient(tokenOf('ben')));
    await ben.next();
    await via(one, ana).sds(freshIds(), { group: HARBOUR });
    expect((await ben.next()).info.callingGroupId).toBe(HARBOUR);
    expect((await via(other, ben).sds(freshIds(), { to: ana.id })).status).toBe(202);
    await register(one, ben.id, 0);
    expect((await via(other, ben).sds(freshIds(), { to: ana.id })).warning).toMatch(/^141 /);
  });

  it("let an operator cancel and retry the other's messages, and audit them", async () => {
    const { ana, ben, one, other } = await harbour();
    const [cancelled, retried] = [freshIds(), freshIds()];
    ben.answer = () => AWAY_FOR_LONG;
    await via(one, ana).sds(cancelled, { to: ben.id, data: 'cancelled' });
    await via(one, ana).sds(retried, { to: ben.id, data: 'retried', asks: '' });
    const audited = (node: Node, ...outcomes: string[]) =>
      waitFor(`the audit to say ${outcomes.join()}`, async () => {
        const trail = await fetch(`${node.url}/api/v1/audit?since=0`, { headers: asAdmin });
        const rows = parse(await trail.text(), { columns: true }) as Record<string, string>[];
        const outcomeOf = ({ messageId }: Ids) => rows.find((row) => row.messageId === messageId)?.outcome;
        return rows.length === 2 && [cancelled, retried].map(outcomeOf).join() === outcomes.join();
      });
    await audited(other, 'retrying', 'retrying');
    expect(await actAt(other, cancelled, 'cancel')).toMatchObject({ cancelled: [ben.id] });
    expect((await ana.next()).signalling[0]!.toString('hex', 0, 2)).toBe('0501');

    ben.answer = () => ({ status: 200 });
    expect(await actAt(other, retried, 'retry')).toMatchObject({ triedNow: [ben.id] });
    await audited(one, 'failed', 'done');
    expect(await actAt(one, cancelled, 'retry')).toMatchObject({ sentAgain: [ben.id] });
    await audited(other, 'waiting', 'done');
    expect(textsOf(ben.inbox)).toEqual(['cancelled', 'retried', 'cancelled']);
  });

  it('take over an embedded store by move-store, with its TDC1 running', async () => {
    const { ana, ben, input, groups } = await harbourCrew({ timers: { TDC1: '6s' } });
    const folder = tempFolder();
    const [alone] = (await startCluster(1, { ...input, store: './data' }, groups, folder)) as [Node];
    const ids = freshIds();
    await via(alone, ana).sds(ids, { group: HARBOUR });
    const notifiedAt = Date.now();
    await via(alone, ben).notify(ids, 'DELIVERED', { to: ana.id, group: HARBOUR });
    await alone.kill();
    expect(ana.inbox).toEqual([]);

    const store = await postgres.createDatabase();
    expect(await mcdata(['move-store', '--from', join(folder, 'data'), '--to', store])).toMatchObject({ code: 0 });
    await startCluster(2, { ...input, store }, groups);

    const aggregate = await ana.next();
    expect(aggregate.signalling).toEqual([notification(ids, 'DELIVERED')]);
    expect(aggregate.at).toBeGreaterThanOrEqual(notifiedAt + 6000);
  });
});
