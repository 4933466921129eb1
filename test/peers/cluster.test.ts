import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import type { SettingsInput } from '../../src/settings/schema.js';
import { get, offer, upload } from '../e2e/fileTools.js';
import { freePort, startKamailio } from '../support/kamailio.js';
import { freshIds, notification } from '../support/octets.js';
import type { Peer } from '../support/peer.js';
import { startPostgres, type Postgres } from '../support/postgres.js';
import { mcdata, serve, writeConfig } from '../support/process.js';
import {
  ADMIN_TOKEN,
  cleanUp,
  HARBOUR,
  harbourCrew,
  settingsFor,
  tempFolder,
  writeGroups,
  type Groups,
} from '../support/site.js';
import { Traffic } from '../support/traffic.js';
import { pause, waitFor } from '../support/waitFor.js';

const example = (name: string) => readFileSync(new URL(`../../docs/examples/${name}`, import.meta.url), 'utf8');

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

async function startDispatcher(nodes: Node[]) {
  const list = join(tempFolder(), 'dispatcher.list');
  writeFileSync(list, nodes.map(({ hop }) => `1 sip:127.0.0.1:${hop.port}\n`).join(''));
  const port = await freePort();
  const defines = { LISTEN: `udp:127.0.0.1:${port}`, NODES: `"${list}"` };
  cleanUp((await startKamailio({ config: example('kamailio-dispatcher.cfg'), port, defines })).stop);
  return { host: '127.0.0.1', port, transport: 'udp' } as const;
}

const via = (node: Node, peer: Peer) => Object.assign(peer, { server: node.hop });
const readiness = async (node: Node) => (await fetch(`${node.url}/readyz`)).status;
const requestsTaken = ({ logged }: Node) => logged.filter(({ event }) => event === 'pf.request').length;

async function takesRequests(nodes: Node[]) {
  const before = nodes.map(requestsTaken);
  const hasMore = (node: Node, index: number) => requestsTaken(node) >= before[index]! + 10;
  await waitFor('each node to take requests', () => nodes.every(hasMore), 60_000);
}

describe("three nodes behind Kamailio's dispatcher", () => {
  async function flowing() {
    const traffic = await Traffic.start();
    const nodes = await startCluster(3, traffic.settings, traffic.groups);
    traffic.flow(await startDispatcher(nodes), { gapMs: 100 });
    await takesRequests(nodes);
    return { traffic, nodes: nodes as [Node, Node, Node] };
  }

  it('lose and double nothing while one is killed, one is paused and resumed, and PostgreSQL restarts', async () => {
    const { traffic, nodes } = await flowing();
    const [first, second, third] = nodes;

    await first.kill();
    await takesRequests([second, third]);

    // For longer than a lease, so that the last node takes its work over.
    second.child.kill('SIGSTOP');
    await pause(8000);
    await takesRequests([third]);
    second.child.kill('SIGCONT');
    await takesRequests([second, third]);

    await postgres.restart('immediate');
    await takesRequests([second, third]);

    expect(await traffic.finish()).toEqual([]);
    process.stderr.write(`Three nodes: ${traffic.tally}, none lost or doubled.\n`);
  }, 400_000);

  it('lose and double nothing in a rolling restart', async () => {
    const { traffic, nodes } = await flowing();
    for (const node of nodes) {
      expect(await node.kill('SIGTERM')).toBe(0);
      await node.start();
      expect(await readiness(node)).toBe(200);
      await takesRequests([node]);
    }
    expect(await traffic.finish()).toEqual([]);
  }, 400_000);
});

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
        headers: { authorization: `Bearer ${ADMIN_TOKEN}` },
      });
      expect([story.status, await story.text()]).toEqual([200, expect.stringContaining(ben.id)]);
    }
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

it("has a systemd unit in which systemd's own check finds no fault", async () => {
  const unit = join(tempFolder(), 'mcdata.service');
  writeFileSync(unit, example('mcdata.service').replace('/usr/local/bin/mcdata', process.execPath));
  const { stderr } = await promisify(execFile)('systemd-analyze', ['verify', unit]);
  expect(stderr).not.toContain('mcdata.service');
});
