/** Two processes, one the IWF and one the MCData system, with only SIP between them. */
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { Gateway, said } from '../support/gateway.js';
import { freePort } from '../support/kamailio.js';
import { dataPayload, freshIds, notification, type Ids } from '../support/octets.js';
import type { Peer } from '../support/peer.js';
import { serve, writeConfig } from '../support/process.js';
import {
  checkReplayAfter,
  cleanUp,
  HARBOUR,
  idOf,
  settingsFor,
  startPeer,
  tempFolder,
  writeGroups,
  type Groups,
} from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

const [SEVEN, EIGHT, PATROL] = ['sip:radio-7@lmr.example', 'sip:radio-8@lmr.example', 'sip:patrol@lmr.example'];
const TYPES = ['UNDELIVERED', 'DELIVERED', 'READ', 'DELIVERED_AND_READ', 'DISPOSITION_PREVENTED_BY_SYSTEM'] as const;
type Type = (typeof TYPES)[number];
const CONTROLLER_OF = { [HARBOUR]: idOf('controlling'), [PATROL]: 'sip:iwf-controlling@lmr.example' };

async function startProcess(port: number, input: object, groups: Groups) {
  const folder = tempFolder();
  writeGroups(folder, groups);
  checkReplayAfter(join(folder, 'data'));
  const sip = { listen: [`udp:127.0.0.1:${port}`], t1: '100ms' };
  const config = writeConfig(folder, settingsFor({ ...input, sip, timers: { TDC1: '1h', TDP1: '10ms' } }));
  const server = { ...(await serve(config)), start: async () => void Object.assign(server, await serve(config)) };
  cleanUp(() => server.kill());
  return server;
}

/** The MCData system controls the harbour, and the IWF the patrol. Both have Ana, Ben and two radios. */
async function startBoth() {
  const [ana, ben] = await Promise.all([startPeer(idOf('ana')), startPeer(idOf('ben'))]);
  const members = [ana.id, ben.id, SEVEN, EIGHT];
  const [systemPort, iwfPort] = [await freePort(), await freePort()];
  const hopTo = (port: number) => `sip:127.0.0.1:${port};transport=udp`;
  const iwf = await startProcess(
    iwfPort,
    {
      domain: 'lmr.example',
      users: [SEVEN, EIGHT].map((id) => ({ id, home: 'iwf' })),
      groups: { affiliation: 'all-members' },
      iwf: { groups: [{ id: PATROL }] },
      partners: [{ domain: 'mcdata.example', nextHop: hopTo(systemPort) }],
    },
    { [PATROL]: members },
  );
  const psis = { terminating: 'sip:iwf@lmr.example', controlling: CONTROLLER_OF[PATROL] };
  const system = await startProcess(
    systemPort,
    {
      users: [ana, ben].map(({ id, contact }) => ({ id, contact, groups: [HARBOUR] })),
      partners: [{ domain: 'lmr.example', ...psis, nextHop: hopTo(iwfPort) }],
    },
    { [HARBOUR]: members },
  );
  ana.server = ben.server = system.hop;
  const gateway = new Gateway(iwf.url);
  for (const radio of [SEVEN, EIGHT]) {
    await gateway.affiliate(radio, [HARBOUR]);
    await waitFor('the affiliation', async () =>
      (await gateway.groupsOf(radio)).some(({ group, status }) => group === HARBOUR && status === 'affiliated'),
    );
  }
  const restartIwf = async () => {
    await iwf.start();
    gateway.url = iwf.url;
  };
  return { ana, ben, system, iwf, gateway, restartIwf };
}

/** Takes the SDS and reports. An UNDELIVERED is passed on only after three more deliveries (TDP1). */
async function report(user: Peer, ids: Ids, type: Type, towards: { to: string; group?: string }, controller: string) {
  for (let left = type === 'UNDELIVERED' ? 4 : 1; left > 0; left--) {
    const { info, payload } = await user.next();
    expect([info.callingUserId, info.callingGroupId, info.controllerPsi]).toEqual([
      towards.to,
      towards.group,
      controller,
    ]);
    expect(payload).toEqual(dataPayload(type));
    expect((await user.notify(ids, type, towards)).status).toBeLessThan(300);
  }
}

describe('an IWF and an MCData system', () => {
  it("pass an MCData user's SDS and every notification type, one-to-one and in a group of either", async () => {
    const { ana, ben, gateway } = await startBoth();
    for (const type of TYPES) {
      const ids = freshIds();
      expect((await ana.sds(ids, { to: SEVEN, data: type })).status).toBe(202);
      expect(await gateway.next()).toMatchObject({ type: 'sds', from: ana.id, to: SEVEN, text: type, ...ids });
      expect((await gateway.notify(SEVEN, ids, type)).status).toBe(202);
      expect((await ana.next()).signalling.map(said)).toEqual([said(notification(ids, type))]);

      for (const group of [HARBOUR, PATROL]) {
        const ids = freshIds();
        expect((await ana.sds(ids, { group, data: type })).status).toBe(202);
        const copies = [await gateway.next(), await gateway.next()];
        expect(copies).toMatchObject(Array(2).fill({ type: 'sds', from: ana.id, group, text: type, ...ids }));
        for (const radio of [SEVEN, EIGHT]) expect((await gateway.notify(radio, ids, type)).status).toBe(202);
        await report(ben, ids, type, { to: ana.id, group }, CONTROLLER_OF[group]!);
        const expected = [SEVEN, EIGHT, undefined].map((sender) => said(notification(ids, type, sender)));
        expect((await ana.next()).signalling.map(said).sort()).toEqual(expected.sort());
      }
    }
    expect(await gateway.peek()).toEqual([]);
  });

  it("pass a radio's SDS and every notification type, one-to-one and in a group of either", async () => {
    const { ana, ben, gateway } = await startBoth();
    for (const type of TYPES) {
      const message = { from: SEVEN, text: type, disposition: 'DELIVERY' };
      const ids = freshIds();
      expect((await gateway.send({ ...message, to: ana.id, ...ids })).status).toBe(202);
      await report(ana, ids, type, { to: SEVEN }, CONTROLLER_OF[PATROL]!);
      expect(await gateway.next()).toMatchObject({
        type: 'notification',
        from: ana.id,
        to: SEVEN,
        disposition: type,
        ...ids,
      });

      for (const group of [HARBOUR, PATROL]) {
        const ids = freshIds();
        expect((await gateway.send({ ...message, group, ...ids })).status).toBe(202);
        expect(await gateway.next()).toMatchObject({ type: 'sds', from: SEVEN, to: EIGHT, group, text: type, ...ids });
        await gateway.notify(EIGHT, ids, type);
        for (const user of [ana, ben]) await report(user, ids, type, { to: SEVEN, group }, CONTROLLER_OF[group]!);
        const told = [await gateway.next(), await gateway.next(), await gateway.next()];
        expect(told).toMatchObject(
          Array(3).fill({ type: 'notification', to: SEVEN, group, disposition: type, ...ids }),
        );
        // These clients leave out the Sender element, and the MCData system's aggregate is their octets.
        const named = group === PATROL ? [ana.id, ben.id, EIGHT] : [EIGHT, undefined, undefined];
        expect(told.map(({ from }) => from).sort()).toEqual(named);
      }
    }
    expect(await gateway.peek()).toEqual([]);
  });

  it('keep everything, in order, for a gateway that is away while the IWF is killed', async () => {
    const { ana, iwf, gateway, restartIwf } = await startBoth();
    const [own, taken, before, during] = [freshIds(), freshIds(), freshIds(), freshIds()];
    await gateway.send({ from: SEVEN, to: ana.id, text: 'Hi', disposition: 'DELIVERY', ...own });
    await ana.next();
    await ana.sds(taken, { to: SEVEN });
    await gateway.next();
    await ana.sds(before, { to: SEVEN });
    await waitFor('the SDS', async () => (await gateway.peek()).length === 1);
    await ana.notify(own, 'DELIVERED', { to: SEVEN });
    await waitFor('the notification', async () => (await gateway.peek()).length === 2);
    const waiting = await gateway.peek();

    await iwf.kill('SIGKILL');
    expect((await ana.sds(during, { to: SEVEN })).status).toBe(202);
    await restartIwf();
    expect([await gateway.next(), await gateway.next()]).toEqual(waiting);
    expect(await gateway.next()).toMatchObject({ type: 'sds', ...during });
    for (const ids of [taken, before, during]) {
      await gateway.notify(SEVEN, ids, 'DELIVERED');
      expect(said((await ana.next()).signalling[0])).toBe(said(notification(ids, 'DELIVERED')));
    }
    expect(await gateway.peek()).toEqual([]);
  });

  it('lose nothing that a killed IWF still owed: an SDS, a notification, their answers and an aggregate', async () => {
    const { ana, ben, system, iwf, gateway, restartIwf } = await startBoth();
    const [asked, collected, owed] = [freshIds(), freshIds(), freshIds()];
    await ana.sds(asked, { to: SEVEN });
    await gateway.next();
    await ana.sds(collected, { group: PATROL, data: 'READ' });
    await report(ben, collected, 'READ', { to: ana.id, group: PATROL }, CONTROLLER_OF[PATROL]!);
    expect([await gateway.next(), await gateway.next()]).toMatchObject([collected, collected]);
    await gateway.notify(SEVEN, collected, 'READ');

    await system.kill('SIGTERM');
    const message = { from: SEVEN, group: HARBOUR, text: 'Owed', ...owed };
    const receipts = await Promise.all([gateway.send(message), gateway.notify(SEVEN, asked, 'DELIVERED')]);
    expect(receipts.map(({ body }) => body.outcome)).toEqual(['pending', 'pending']);
    await iwf.kill('SIGKILL');
    await system.start();
    await restartIwf();

    const events = [await gateway.next(), await gateway.next(), await gateway.next()];
    for (const expected of [
      { type: 'answer', outcome: 'accepted', ...owed },
      { type: 'answer', outcome: 'accepted', disposition: 'DELIVERED', ...asked },
      { type: 'sds', to: EIGHT, ...owed },
    ]) {
      expect(events).toContainEqual(expect.objectContaining(expected));
    }
    const atAna = [await ana.next(), await ana.next()];
    expect(atAna.map(({ payload }) => payload)).toContainEqual(dataPayload('Owed'));
    expect(atAna.map(({ signalling }) => said(signalling[0]))).toContain(said(notification(asked, 'DELIVERED')));
    expect((await gateway.send(message)).body.outcome).toBe('accepted');

    await gateway.notify(EIGHT, collected, 'READ');
    const aggregate = [undefined, SEVEN, EIGHT].map((sender) => said(notification(collected, 'READ', sender)));
    expect((await ana.next()).signalling.map(said)).toEqual(aggregate);
  });
});
