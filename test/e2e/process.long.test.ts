/** `mcdata serve` as a process: crashes, signals, logs and metrics. */
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { actAt, AWAY_FOR_LONG } from '../http/operatorTools.js';
import { freshIds, notification } from '../support/octets.js';
import { mcdata, writeConfig } from '../support/process.js';
import { harbourProcess } from '../support/harbourProcess.js';
import { ADMIN_TOKEN, HARBOUR, idOf, settingsFor, tokenOf } from '../support/site.js';
import { pause, waitFor } from '../support/waitFor.js';
import { fromClient, register } from './coreTools.js';
import { textsOf } from './deliveryTools.js';

describe('after kill -9', () => {
  it('sends the owed delivery as the same request, fires TDC1 at its first deadline, and still correlates', async () => {
    const { ana, ben, cy, start, deadlineOf } = await harbourProcess({ timers: { TDC1: '6s' } });
    const first = await start();
    const ids = freshIds();
    let release = () => {};
    cy.answer = () => new Promise((resolve) => (release = () => resolve({ status: 200 })));
    await ana.sds(ids, { group: HARBOUR });
    const unanswered = await cy.next();
    await ben.notify(ids, 'DELIVERED', { to: ana.id, group: HARBOUR });
    const deadline = await deadlineOf(ids);
    await first.kill();

    // Cy's client restarts too, so that it does not absorb the request as the retransmission that it looks like.
    release();
    await cy.restart();
    cy.answer = () => ({ status: 200 });
    await pause(1000);
    await start();
    const again = await cy.next();
    const identity = ({ request: { headers } }: typeof again) => [
      headers.get('call-id'),
      /branch=[^;]+/.exec(headers.get('via')!)![0],
    ];
    expect([...identity(again), again.payload]).toEqual([...identity(unanswered), unanswered.payload]);
    if (Date.now() < deadline - 500) expect(await deadlineOf(ids)).toBe(deadline);

    const aggregate = await ana.next();
    expect(aggregate.signalling).toEqual([notification(ids, 'DELIVERED')]);
    expect(aggregate.at).toBeGreaterThanOrEqual(deadline);
    expect((await cy.notify(ids, 'DELIVERED', { to: ana.id, group: HARBOUR })).status).toBe(202);
    expect((await ana.next()).info.callingUserId).toBe(cy.id);
    expect((await ana.sds(ids, { group: HARBOUR })).status).toBe(202);
    expect(ben.inbox).toHaveLength(1);
  });

  it('puts notifications from three lives of the process in one aggregate', async () => {
    const { ana, ben, cy, start } = await harbourProcess({ timers: { TDC1: '1h' } });
    const ids = freshIds();
    const said = [
      [ben, 'DELIVERED'],
      [cy, 'DELIVERED_AND_READ'],
      [ben, 'READ'],
    ] as const;
    for (const [index, [member, says]] of said.entries()) {
      const server = await start();
      if (index === 0) await ana.sds(ids, { group: HARBOUR, asks: '83' });
      expect((await member.notify(ids, says, { to: ana.id, group: HARBOUR })).status).toBe(202);
      if (index < 2) await server.kill();
    }
    expect((await ana.next()).signalling).toEqual(said.map(([, says]) => notification(ids, says)));
  });

  it('fires TDC1 and TDP1 once each, at once, when they are overdue', async () => {
    const { ana, ben, cy, start } = await harbourProcess({ timers: { TDC1: '2s', TDP1: '2s' } });
    const first = await start();
    const ids = freshIds();
    await ana.sds(ids, { group: HARBOUR });
    await cy.next();
    await ben.notify(ids, 'DELIVERED', { to: ana.id, group: HARBOUR });
    await cy.notify(ids, 'UNDELIVERED', { to: ana.id, group: HARBOUR });
    await first.kill();
    await pause(2100);
    const second = await start();
    await Promise.all([ana.next(), cy.next()]);
    await second.kill('SIGTERM');
    await start();
    await pause(500);
    expect([ana.inbox.length, cy.inbox.length]).toEqual([1, 2]);
  });

  it('keeps a third-party REGISTER, and then its end', async () => {
    const { ana, ben, start } = await harbourProcess({ users: [{ id: idOf('ben'), bound: false }] });
    const first = await start();
    await ana.sds(freshIds(), { to: ben.id, data: 'waited' });
    await register(first, ben.id, 600, fromClient(tokenOf('ben')));
    await first.kill();
    const second = await start();
    await ana.sds(freshIds(), { group: HARBOUR, data: 'affiliated' });
    await waitFor('both messages', () => new Set(textsOf(ben.inbox)).size === 2);
    await register(second, ben.id, 0);
    await second.kill();
    await start();
    expect((await ben.sds(freshIds(), { to: ana.id })).warning).toMatch(/^141 /);
  });

  it('carries out what an operator has cancelled and sent again', async () => {
    const { ana, ben, start } = await harbourProcess();
    const first = await start();
    const [cancelled, resent] = [freshIds(), freshIds()];
    ben.answer = () => AWAY_FOR_LONG;
    await ana.sds(cancelled, { to: ben.id, data: 'cancelled' });
    await ana.sds(resent, { to: ben.id, data: 'resent', asks: '' });
    await ben.next();
    expect(await actAt(first, resent, 'cancel')).toMatchObject({ cancelled: [ben.id] });
    await waitFor('the copy to go again', async () => (await actAt(first, resent, 'retry')).sentAgain?.length);
    expect(await actAt(first, cancelled, 'cancel')).toMatchObject({ cancelled: [ben.id] });
    await first.kill();
    await ben.restart();
    ben.inbox.length = 0;
    ben.answer = () => ({ status: 200 });
    await start();
    await ben.sds(freshIds(), { to: idOf('cy') });
    expect((await ana.next()).signalling[0]!.toString('hex', 0, 2)).toBe('0501');
    await waitFor('the copy', () => ben.inbox.length > 0);
    expect(textsOf(ben.inbox)).toEqual(['resent']);
  });
});

describe('the service', () => {
  it('logs each step as JSON with its IDs, machine and state, and neither content nor tokens', async () => {
    const { ana, ben, start } = await harbourProcess({ log: { level: 'debug' } });
    const server = await start();
    const ids = freshIds();
    await ana.sds(ids, { to: ben.id, data: 'A secret text' });
    await waitFor('the delivery to be logged', () => server.logged.some(({ event }) => event === 'send.reached'));
    expect(server.logged).toContainEqual(
      expect.objectContaining({
        ...ids,
        level: 'info',
        machine: 'sdsRelay',
        state: 'accepted.delivering',
        status: 202,
      }),
    );
    expect(JSON.stringify(server.logged)).not.toMatch(/secret|token-for-tests/);
  });

  it('answers its health checks, and counts what it does', async () => {
    const { ana, ben, start } = await harbourProcess();
    const { url } = await start();
    await ana.sds(freshIds(), { to: ben.id });
    await ana.sds(freshIds(), {});
    expect([(await fetch(`${url}/healthz`)).status, (await fetch(`${url}/readyz`)).status]).toEqual([200, 200]);
    const metrics = await (
      await fetch(`${url}/metrics`, { headers: { authorization: `Bearer ${ADMIN_TOKEN}` } })
    ).text();
    expect(metrics).toContain('mcdata_sip_answers_total{method="MESSAGE",status="202"} 1');
    expect(metrics).toContain('mcdata_refusals_total{check="lacksSingleTarget",status="403"} 1');
    expect(metrics).toContain('mcdata_stored{kind="records"} 1');
  });

  it('drains on SIGTERM: it turns new requests away, takes the answer that is under way, and exits with 0', async () => {
    const { ana, ben, start } = await harbourProcess();
    const first = await start();
    let release = () => {};
    ben.answer = () => new Promise((resolve) => (release = () => resolve({ status: 200 })));
    await ana.sds(freshIds(), { to: ben.id });
    await ben.next();
    const exited = first.kill('SIGTERM');
    await waitFor('the drain', async () => (await fetch(`${first.url}/readyz`)).status === 503);
    const { status, response } = await ana.sds(freshIds(), { to: ben.id });
    expect([status, response.headers.get('retry-after')]).toEqual([500, '1']);
    release();
    expect(await exited).toBe(0);
    expect(first.logged.map(({ event, msg }) => event ?? msg).slice(-2)).toEqual(['send.reached', 'stopped']);
  });

  it('reloads users and groups on SIGHUP, and keeps the old ones when the new are bad', async () => {
    const { ana, ben, start, folder, input } = await harbourProcess();
    const server = await start();
    const reload = (outcome: string) => {
      server.child.kill('SIGHUP');
      return waitFor(outcome, () => server.logged.find(({ msg }) => String(msg).startsWith(outcome)));
    };
    const users = input.users.map((user) => ({ ...user, transmit: user.id !== idOf('ana') }));
    writeConfig(folder, settingsFor({ ...input, users }));
    writeFileSync(join(folder, 'groups', 'bad.xml'), '<group>');
    expect((await reload('not reloaded')).cause).toContain('bad.xml');
    expect((await ana.sds(freshIds(), { group: HARBOUR })).status).toBe(202);

    rmSync(join(folder, 'groups', 'bad.xml'));
    await reload('reloaded');
    expect((await ana.sds(freshIds(), { to: ben.id })).warning).toMatch(/^200 /);
  });

  it('does not let a second process serve from the same folder', async () => {
    const { start, config } = await harbourProcess();
    await start();
    const second = await mcdata(['serve', '--config', config]);
    expect([second.code, second.stderr]).toEqual([
      1,
      expect.stringMatching(/^error: .* is in use by a running service/),
    ]);
  });
});
