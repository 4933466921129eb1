import { describe, expect, it } from '@jest/globals';
import { parseSettings } from '../../src/settings/load.js';
import { dataPayload, freshIds, notification, sdsSignalling } from '../support/octets.js';
import { HARBOUR, harbourCrew, settingsFor, startPeer, startSite } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { affiliate, allSent, notified, outcome, requestsTo, subscribe, type Site } from './affiliationTools.js';

const partnerAt = (domain: string, { hop }: Site) => [{ domain, nextHop: `sip:127.0.0.1:${hop.port}` }];

/** The harbour system owns the group. Of the rail system's users, the settings affiliate Pat, and Rae is no member. */
async function twoSystems() {
  const { ana, ben, input } = await harbourCrew({ timers: { TDC1: '1h' } });
  const [pat, quin, rae] = await Promise.all(
    ['pat', 'quin', 'rae'].map((name) => startPeer(`sip:${name}@rail.example`)),
  );
  const harbour = await startSite(input, { [HARBOUR]: [ana.id, ben.id, pat.id, quin.id] });
  const users = [pat, quin, rae].map(({ id, contact }) => ({ id, contact, groups: id === pat.id ? [HARBOUR] : [] }));
  const railInput = { domain: 'rail.example', partners: partnerAt('mcdata.example', harbour) };
  const rail = await startSite(railInput);
  await harbour.reload(
    parseSettings(settingsFor({ ...input, partners: partnerAt('rail.example', rail) }), harbour.folder),
  );
  await rail.reload(parseSettings(settingsFor({ ...railInput, users }), rail.folder));
  for (const peer of [ana, ben]) peer.server = harbour.hop;
  for (const peer of [pat, quin, rae]) Object.assign(peer, { server: rail.hop, psi: 'sip:mcdata@rail.example' });
  const affiliated = ({ id }: { id: string }) =>
    waitFor(
      `${id} to be affiliated`,
      async () => (await rail.node.affiliation.groupsOf(id))[0]?.status === 'affiliated',
    );
  await affiliate(quin, [HARBOUR]);
  await Promise.all([pat, quin].map(affiliated));
  return { harbour, rail, ana, ben, pat, quin, rae };
}

describe('two servers as partner systems', () => {
  it.each(['ana', 'pat'] as const)(
    'carry a group SDS from %s, and its aggregate, between their users',
    async (name) => {
      const systems = await twoSystems();
      const { ana, ben, pat, quin, rae } = systems;
      const sender = systems[name];
      const recipients = [ana, ben, pat, quin].filter((peer) => peer !== sender);
      const ids = freshIds();
      const data = Buffer.from(Array.from({ length: 256 }, (_, octet) => octet));
      expect((await sender.sds(ids, { group: HARBOUR, data })).status).toBe(202);
      for (const peer of recipients) {
        const { signalling, payload, info } = await peer.next();
        expect([signalling, payload]).toEqual([[sdsSignalling(ids)], dataPayload(data)]);
        expect(info).toMatchObject({ requestUri: peer.id, callingUserId: sender.id, callingGroupId: HARBOUR });
        const answer = await peer.notify(ids, 'DELIVERED', { to: sender.id, group: HARBOUR, sender: peer.id });
        expect(answer.status).toBe(202);
      }
      const aggregate = await sender.next();
      expect(aggregate.signalling).toEqual(recipients.map(({ id }) => notification(ids, 'DELIVERED', id)));
      await allSent(systems.harbour);
      expect([sender.inbox.length, rae.inbox.length]).toEqual([1, 0]);
    },
  );

  it('keep a non-member out, and stop sending to a user who has left', async () => {
    const { harbour, rail, ana, pat, quin, rae } = await twoSystems();
    await subscribe(rae);
    await affiliate(rae, [HARBOUR]);
    await affiliate(quin, []);
    await allSent(rail);
    await notified(rae, []);
    expect(outcome(await rae.sds(freshIds(), { group: HARBOUR }))).toBe('403/116');
    expect(outcome(await quin.sds(freshIds(), { group: HARBOUR }))).toBe('403/120');

    await ana.sds(freshIds(), { group: HARBOUR });
    await allSent(harbour);
    expect([pat, quin, rae].map((peer) => requestsTo(peer, 'MESSAGE').length)).toEqual([1, 0, 0]);
  });

  it('keep one subscription for each affiliation, however often it is renewed', async () => {
    const { harbour, rail, pat, quin } = await twoSystems();
    const subscriptionsTo = async ({ id }: { id: string }) => {
      await allSent(rail);
      await allSent(harbour);
      return harbour.node.context.engine.read(`user:${id}`, (record) => record.all('affiliationSubscription').size);
    };
    for (let reload = 0; reload < 3; reload++) {
      expect(await subscriptionsTo(pat)).toBe(1);
      await rail.node.affiliation.readSettings();
    }
    expect(await subscriptionsTo(quin)).toBe(1);
    await affiliate(quin, []);
    expect(await subscriptionsTo(quin)).toBe(0);
  });
});
