import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { silentLog } from '../../src/platform/log.js';
import { afterThisTest, commit, feedRow, outboxRow, put, read, serve, tempFolder, write } from '../store/fixtures.js';
import { createAuthority } from '../support/certificates.js';
import { freePort } from '../support/kamailio.js';
import { sql, startPostgres, type Postgres } from '../support/postgres.js';
import { pause, waitFor } from '../support/waitFor.js';

const authority = createAuthority();
/** Only the primary has TLS, with a certificate for another name. Its database `tls_only` insists on it. */
let primary: Postgres;
let standby: Postgres;

beforeAll(async () => {
  primary = await startPostgres();
  standby = await startPostgres(primary.url);
  const { key, cert } = authority.issue('db.mcdata.example');
  primary.write('server.key', key);
  primary.write('server.crt', cert);
  primary.write('postgresql.auto.conf', 'ssl = on');
  primary.write('pg_hba.conf', 'hostnossl tls_only all all reject\nhost all,replication all all scram-sha-256');
  await primary.restart();
}, 120_000);
afterAll(() => Promise.all([standby.close(), primary.close()]));

const at = (url: string, ...addresses: string[]) => url.replace(primary.address, addresses.join());

async function replicated() {
  const url = await primary.createDatabase();
  const store = await serve(url);
  await put(store, 'first/c');
  await store.close();
  const copied = () => sql(at(url, standby.address), 'SELECT FROM mcdata.records').catch(() => []);
  await waitFor('the standby to catch up', async () => (await copied()).length === 1);
  return url;
}

/** It ends a connection that has carried nothing for `idleMs`. */
async function startBalancer(target: Postgres, idleMs = 0) {
  const sockets: Socket[] = [];
  const server = createServer((near) => {
    const far = connect(Number(new URL(balancer.target.url).port), '127.0.0.1');
    for (const socket of [near, far]) sockets.push(socket.on('error', () => undefined));
    near.setTimeout(idleMs, () => (balancer.forgotten++, near.destroy(), far.destroy()));
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterThisTest(() => (server.close(), sockets.forEach((socket) => socket.destroy())));
  const balancer = { target, forgotten: 0, address: `127.0.0.1:${(server.address() as AddressInfo).port}` };
  return balancer;
}

describe('a standby', () => {
  it('is refused for serving, and can be read', async () => {
    const url = at(await replicated(), standby.address);
    await expect(serve(url)).rejects.toThrow('is a standby, or read-only. Give the address of the primary');
    expect(await (await read(url)).counts()).toMatchObject({ records: 1 });
    await expect(read(`${url}?target_session_attrs=read-write`)).rejects.toThrow('is a standby');
  });

  it('keeps no serving connection when the address leads to it for a while', async () => {
    const balancer = await startBalancer(primary);
    const store = await serve(at(await replicated(), balancer.address));
    balancer.target = standby;
    const uses = [
      () => store.readOutbox('a', 0, 1),
      () => store.counts(),
      () => store.claimLanes(),
      () => put(store, 'm/c'),
    ];
    for (const use of uses) await expect(use()).rejects.toThrow('is a standby');

    balancer.target = primary;
    await commit(store, { writes: [write('m/c')], outboxAdded: [outboxRow('a', 'owed')] });
    expect(await store.readOutbox('a', 0, 5)).toHaveLength(1);
  });
});

describe('several hosts', () => {
  it('are tried in turn until one is the primary', async () => {
    const [url, dead] = [await replicated(), `127.0.0.1:${await freePort()}`];
    await put(await serve(at(url, dead, standby.address, primary.address)), 'm/c');
    const ports = [standby, primary].map(({ address }) => address.split(':')[1]);
    await put(await serve(`${at(url, '')}?host=127.0.0.1,127.0.0.1&port=${ports}`), 'n/c');
    expect(await (await read(url)).counts()).toMatchObject({ records: 3 });
  });

  it('are each named with their cause when none will do', async () => {
    const dead = `127.0.0.1:${await freePort()}`;
    await expect(serve(at(await replicated(), dead, standby.address))).rejects.toThrow(
      new RegExp(`${dead}: .*ECONNREFUSED.*; ${standby.address}: the server is a standby`),
    );
  });
});

describe('sslmode', () => {
  function withCertificate(url: string, ca: Buffer) {
    const file = join(tempFolder(), 'the authority.crt');
    writeFileSync(file, ca);
    return url.replace('FILE', encodeURIComponent(file));
  }

  it.each([
    ['connect_timeout=30', true],
    ['sslmode=disable', false],
    ['sslmode=allow', false],
    ['sslmode=prefer', true],
    ['sslmode=require', true],
    ['sslmode=verify-ca&sslrootcert=FILE', true],
  ])('"%s" is encrypted: %s', async (parameters, ssl) => {
    const url = await primary.createDatabase();
    await put(await serve(withCertificate(`${url}?${parameters}`, authority.ca)), 'm/c');
    const query = `SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid)
      WHERE application_name = 'mcdata-engine' AND datname = current_database()`;
    expect(await sql(url, query)).toEqual([{ ssl }]);
  });

  it('warns at the start that "require" no longer checks the certificate', async () => {
    const warnings: string[] = [];
    const log = { ...silentLog, warn: (_: object, text: string) => void warnings.push(text) };
    await serve(`${await primary.createDatabase()}?sslmode=require`, undefined, log);
    expect(warnings).toEqual([expect.stringContaining('sslmode=verify-full')]);
  });

  it('falls back only where psql does', async () => {
    const [tlsOnly, plainOnly] = [await primary.createDatabase('tls_only'), at(await replicated(), standby.address)];
    await serve(`${tlsOnly}?sslmode=allow`);
    await read(`${plainOnly}?sslmode=prefer`);
    await expect(serve(`${tlsOnly}?sslmode=disable`)).rejects.toThrow('pg_hba.conf rejects');
    await expect(read(`${plainOnly}?sslmode=require`)).rejects.toThrow(
      'does not support SSL connections. Check sslmode',
    );
  });

  it.each([
    ['sslmode=verify-full&sslrootcert=FILE', authority.ca, /does not match certificate.*Check sslmode/],
    ['sslmode=require&sslrootcert=FILE', createAuthority('Another').ca, /unable to verify.*Check sslmode/],
    ['sslmode=require&sslrootcert=FILE.gone', authority.ca, /ENOENT.*Check sslmode and the files/],
    ['sslmode=verify-ca', authority.ca, /sslrootcert=FILE/],
    ['sslmode=required', authority.ca, /must be disable, allow, prefer, require/],
  ])('"%s" is refused with its cause', async (parameters, ca, cause) => {
    await expect(serve(withCertificate(`${primary.url}?${parameters}`, ca))).rejects.toThrow(cause);
  });
});

it('keeps idle connections alive through a balancer that would forget them', async () => {
  const balancer = await startBalancer(primary, 5000);
  const store = await serve(`${at(await primary.createDatabase(), balancer.address)}?keepalives_idle=1`);
  await Promise.all([put(store, 'm/c'), store.counts(), store.readOutbox('a', 0, 1), store.claimLanes()]);
  await pause(7000);
  expect(balancer.forgotten).toBe(0);
});

it('works under a publication of all tables, because each has a key', async () => {
  const url = await primary.createDatabase();
  await sql(url, 'CREATE PUBLICATION everything FOR ALL TABLES');
  const store = await serve(url);
  await commit(store, { writes: [write('m/c')], feedAdded: [feedRow('m/c', 'radio')] });
  expect(await store.counts()).toMatchObject({ feed: 1 });
  const keyless = `SELECT relname FROM pg_class WHERE relnamespace = 'mcdata'::regnamespace AND relkind = 'r'
    AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = pg_class.oid AND indisprimary)`;
  expect(await sql(url, keyless)).toEqual([]);
});
