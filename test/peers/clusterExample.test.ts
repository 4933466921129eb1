/** The cluster of docs/deployment.md, from the files in docs/examples/. Its nodes trust the dispatcher alone. */
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import { stringify } from 'yaml';
import { affiliate, notified, PHONE, pidf, requestsTo, subscribe } from '../e2e/affiliationTools.js';
import { freePort, startKamailio } from '../support/kamailio.js';
import { dataPayload, freshIds, sdsSignalling } from '../support/octets.js';
import { PASSWORD, sql, startPostgres, type Postgres } from '../support/postgres.js';
import { serve } from '../support/process.js';
import {
  headerIn,
  inviteBody,
  MIXED,
  multipart,
  OWN_PATH,
  pathIn,
  PAYLOAD,
  rawAgent,
  RawMsrp,
  sdp,
  SIGNALLING,
  text,
} from '../support/rawMedia.js';
import { cleanUp, idOf, startPeer, tempFolder, writeGroups, type Groups } from '../support/site.js';
import { Traffic } from '../support/traffic.js';
import { pause, waitFor } from '../support/waitFor.js';

const example = (name: string) => readFileSync(new URL(`../../docs/examples/${name}`, import.meta.url), 'utf8');

/** Everyone else is at 127.0.0.1. */
const DISPATCHER_HOST = '127.0.0.2';

async function startDatabase(primary?: Postgres) {
  const postgres = await startPostgres(primary?.url);
  cleanUp(() => postgres.close());
  if (!primary) await postgres.createDatabase('mcdata');
  return postgres;
}

async function startCluster(
  size: number,
  databases: Postgres[],
  site: { groups?: object; users?: object[] },
  groups: Groups = {},
) {
  const folder = tempFolder();
  const [config, list] = [join(folder, 'mcdata.yaml'), join(folder, 'dispatcher.list')];
  writeGroups(folder, groups);
  writeFileSync(
    config,
    example('cluster-node.yaml') + stringify({ ...site, groups: { directory: 'groups', ...site.groups } }),
  );
  const port = await freePort();
  const shared = {
    ...{ DATABASE_PASSWORD: PASSWORD, DATABASE_HOSTS: databases.map(({ address }) => address).join() },
    ...{ SHARED_FOLDER: join(folder, 'files'), NODE_HOST: '127.0.0.1', HTTP_PORT: 0, MSRP_PORT: 0 },
    ...{ DISPATCHER_HOST, DISPATCHER_PORT: port },
  };
  const starting = Array.from({ length: size }, async () => {
    const env = { ...shared, NODE_PORT: await freePort() };
    const start = () => serve(config, [], { env });
    const node = { ...(await start()), start: async () => void Object.assign(node, await start()) };
    cleanUp(() => node.kill());
    return node;
  });
  await Promise.allSettled(starting);
  const nodes = await Promise.all(starting);

  writeFileSync(list, nodes.map(({ hop }) => `1 sip:127.0.0.1:${hop.port}\n`).join(''));
  const defines = { LISTEN: `${DISPATCHER_HOST}:${port}`, NODES: `"${list}"` };
  const { stop } = await startKamailio({
    config: example('kamailio-dispatcher.cfg'),
    host: DISPATCHER_HOST,
    port,
    defines,
  });
  cleanUp(stop);
  return { nodes, dispatcher: { host: DISPATCHER_HOST, port, transport: 'udp' } as const };
}

type Node = Awaited<ReturnType<typeof startCluster>>['nodes'][number];

const requestsTaken = ({ logged }: Node) => logged.filter(({ event }) => event === 'pf.request').length;

async function takesRequests(nodes: Node[]) {
  const before = nodes.map(requestsTaken);
  const hasMore = (node: Node, index: number) => requestsTaken(node) >= before[index]! + 10;
  await waitFor('each node to take requests', () => nodes.every(hasMore), 60_000);
}

describe('three nodes under load lose, double and reorder nothing', () => {
  async function flowing(...databases: Postgres[]) {
    const traffic = await Traffic.start();
    const { nodes, dispatcher } = await startCluster(3, databases, traffic.settings, traffic.groups);
    traffic.flow(dispatcher, { gapMs: 100 });
    await takesRequests(nodes);
    return { traffic, nodes: nodes as [Node, Node, Node] };
  }

  it('while one is killed, one is paused and resumed, and PostgreSQL restarts', async () => {
    const postgres = await startDatabase();
    const { traffic, nodes } = await flowing(postgres);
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
    process.stderr.write(`Three nodes: ${traffic.tally}, none lost, doubled or out of order.\n`);
  }, 400_000);

  it('in a rolling restart', async () => {
    const { traffic, nodes } = await flowing(await startDatabase());
    for (const node of nodes) {
      expect(await node.kill('SIGTERM')).toBe(0);
      await node.start();
      expect((await fetch(`${node.url}/readyz`)).status).toBe(200);
      await takesRequests([node]);
    }
    expect(await traffic.finish()).toEqual([]);
  }, 400_000);

  it('when the primary crashes and its synchronous standby is promoted', async () => {
    const primary = await startDatabase();
    const standby = await startDatabase(primary);
    await sql(primary.url, "ALTER SYSTEM SET synchronous_standby_names = '*'");
    await sql(primary.url, 'SELECT pg_reload_conf()');
    const inStep = () => sql(primary.url, "SELECT FROM pg_stat_replication WHERE sync_state = 'sync'");
    await waitFor('the standby to be in step', async () => (await inStep()).length === 1);
    const { traffic, nodes } = await flowing(standby, primary);

    await primary.stop('immediate');
    for (const { url } of nodes) {
      await waitFor('/readyz to fail', async () => (await fetch(`${url}/readyz`)).status === 503);
    }
    await standby.promote();
    await takesRequests(nodes);

    expect(await traffic.finish()).toEqual([]);
    process.stderr.write(`A promoted standby: ${traffic.tally}, none lost, doubled or out of order.\n`);
  }, 400_000);
});

describe('two nodes and a partner', () => {
  async function withPartner() {
    const [ana, partner] = [await startPeer(idOf('ana')), await startPeer('sip:mcdata@partner.example')];
    const site = {
      users: [{ id: ana.id, contact: ana.contact }],
      partners: [{ domain: 'partner.example', nextHop: partner.contact }],
    };
    const { nodes, dispatcher } = await startCluster(2, [await startDatabase()], site);
    ana.server = partner.server = dispatcher;
    const sendToAna = (data = 'Hi') =>
      partner.message(
        {
          info: { type: 'one-to-one-sds', requestUri: ana.id, user: 'sip:pat@partner.example' },
          signalling: sdsSignalling(freshIds()),
          payload: dataPayload(data),
        },
        { psi: 'sip:terminating@mcdata.example' },
      );
    return { ana, partner, nodes, dispatcher, sendToAna };
  }

  it('wait for slow handsets, send each one copy, and serve others meanwhile', async () => {
    const { ana, partner, dispatcher, sendToAna } = await withPartner();
    const waits = [2500, 2500, 9000, 9000];
    ana.answer = async ({ payload }) => (await pause(Number(/\d+$/.exec(String(payload))?.[0] ?? 0)), { status: 200 });
    let unanswered = waits.length;
    const slow = waits.map((ms) => sendToAna(`after ${ms}`).finally(() => unanswered--));
    const answers = [];
    while (unanswered > 0) answers.push(await sendToAna().finally(() => pause(200)));
    partner.server = { ...dispatcher, transport: 'tcp' };
    answers.push(...(await Promise.all(slow)), await sendToAna('long '.repeat(8000)));

    expect(answers.map(({ status }) => status)).toEqual(answers.map(() => 200));
    expect(ana.inbox).toHaveLength(answers.length);
  }, 120_000);

  it("serve the partner's NOTIFY to their Contact, also when the node that subscribed is gone", async () => {
    const { ana, partner, nodes } = await withPartner();
    const rail = 'sip:rail@partner.example';
    await subscribe(ana);
    await affiliate(ana, [rail]);
    await notified(ana, [`${rail} affiliated`]);
    const { request } = await waitFor('a SUBSCRIBE', () => requestsTo(partner, 'SUBSCRIBE')[0]);
    const notify = async (affiliations: string[]) => {
      const { type, body } = pidf(rail, ana.id, affiliations);
      return (await partner.notifyIn(request, { contentType: type, body })).status;
    };

    expect(await notify([`client="${PHONE}" status="affiliated"`])).toBe(200);
    await nodes.find(({ hop }) => request.headers.get('via')!.includes(`:${hop.port};`))!.kill();
    expect(await notify([])).toBe(200);
    await notified(ana, []);
  }, 120_000);
});

describe('the media plane of two nodes', () => {
  async function withAgents() {
    const [ana, ben] = [await rawAgent(idOf('ana')), await rawAgent(idOf('ben'))];
    const users = [ana, ben].map(({ id, contact }) => ({ id, contact }));
    const { dispatcher } = await startCluster(2, [await startDatabase()], { users });
    Object.assign(ana, { serverHost: dispatcher.host, serverPort: dispatcher.port });
    const body = (type: string) => inviteBody(sdp(OWN_PATH, 'actpass'), { type }, ben.id);
    // Ben stands for a SIP core, to which a node sends straight.
    async function answerAsBen(status: string, answer?: string) {
      const invite = await ben.next(/^INVITE/);
      ben.serverPort = Number(/:(\d+);/.exec(headerIn(invite, 'Via')!)![1]);
      ben.respond(invite, status, answer);
      return invite;
    }
    return { ana, ben, body, answerAsBen };
  }

  it('keeps each dialog on its node, whichever side ends it', async () => {
    const { ana, body, answerAsBen } = await withAgents();
    const paths = new Set<string>();
    for (const ender of ['caller', 'caller', 'node', 'node']) {
      const { response, bye } = await ana.invite(body('one-to-one-sds'));
      expect(headerIn(response, 'Record-Route')).toContain(DISPATCHER_HOST);
      const path = pathIn(response);
      paths.add(new URL(path).host);
      const payload = text(dataPayload(`ended by the ${ender}`));
      const whole = multipart({ [SIGNALLING]: text(sdsSignalling(freshIds())), [PAYLOAD]: payload });
      const msrp = await RawMsrp.to(path);
      expect(await msrp.send(path, ['Message-ID: whole', `Content-Type: ${MIXED}`], whole)).toBe('200 OK');
      // A node sends no BYE until it has had the ACK.
      if (ender === 'caller') expect(await bye()).toBe('200');
      else ana.respond(await ana.next(new RegExp(`^BYE[^]*${headerIn(response, 'Call-ID')}`)), '200 OK');

      const invite = await answerAsBen('200 OK', sdp(OWN_PATH, 'active'));
      const bens = await RawMsrp.to(pathIn(invite));
      await bens.send(pathIn(invite), ['Message-ID: bind']);
      expect(await bens.take()).toContain(payload);
    }
    expect(paths.size).toBe(2);
  }, 120_000);

  it('lets an INVITE ring for longer than a MESSAGE may wait, and takes a CANCEL to its node', async () => {
    const { ana, ben, body, answerAsBen } = await withAgents();
    const calling = ana.invite(body('one-to-one-sds-session'));
    await answerAsBen('180 Ringing');
    await pause(5000);
    const trying = await ana.next(/^SIP\/2.0 100/);
    const copied = ['Via', 'From', 'To', 'Call-ID'].map((name) => `${name}: ${headerIn(trying, name)}`);
    ana.send(
      ['CANCEL sip:mcdata@mcdata.example SIP/2.0', ...copied, 'CSeq: 1 CANCEL', 'Content-Length: 0', '', ''].join(
        '\r\n',
      ),
    );
    expect((await calling).status).toBe(487);
    await ben.next(/^CANCEL/);
    expect(new Set(ben.heard.filter((each) => each.startsWith('INVITE'))).size).toBe(1);
  }, 120_000);
});

it("has a systemd unit in which systemd's own check finds no fault", async () => {
  const unit = join(tempFolder(), 'mcdata.service');
  writeFileSync(unit, example('mcdata.service').replace('/usr/local/bin/mcdata', process.execPath));
  const { stderr } = await promisify(execFile)('systemd-analyze', ['verify', unit]);
  expect(stderr).not.toContain('mcdata.service');
});
