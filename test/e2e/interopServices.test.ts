import { expect, it } from '@jest/globals';
import { describeWithSamples, sample } from '../support/samples.js';
import { startPeer, startSite } from '../support/site.js';
import { affiliate, allSent, outcome, reachedBy, sendRaw } from './affiliationTools.js';
import { activate, aliasesNotified, noticesTo, raise, textOf, watchAliases } from './serviceTools.js';

const at = (name: string) => `sip:${name}@mcx.test`;
const [OPERATIONS, DISPATCHER, MEDIC] = ['operations', 'dispatcher.alias', 'medic.alias'].map(at) as [
  string,
  string,
  string,
];
const [ALICE, BOB, CAROL] = ['alice', 'bob', 'carol'].map((name) => at(`${name}.mcdata`)) as [string, string, string];

async function startMcx(alicesEntry = {}, more = {}) {
  const [alice, bob, carol] = await Promise.all([startPeer(at('alice')), startPeer(BOB), startPeer(CAROL)]);
  const users = [
    { id: ALICE, identity: alice.id, contact: alice.contact, groups: [OPERATIONS], ...alicesEntry },
    ...[bob, carol].map(({ id, contact }) => ({ id, contact, groups: [OPERATIONS] })),
  ];
  const aliases = [
    { id: DISPATCHER, users: [ALICE, BOB], takeOver: true },
    { id: MEDIC, users: [BOB] },
  ];
  const site = await startSite({ domain: 'mcx.test', users, aliases, ...more }, { [OPERATIONS]: [ALICE, BOB, CAROL] });
  for (const peer of [bob, carol]) Object.assign(peer, { server: site.hop, psi: at('mcdata') });
  const send = (name: string) =>
    sendRaw(site.hop.port, sample(`services/${name}.sip`), { 'P-Asserted-Identity': `<${alice.id}>` });
  return { site, alice, bob, carol, send, outcomeOf: async (name: string) => outcome(await send(name)) };
}

describeWithSamples("OpenMCX's further services", () => {
  it('activates and deactivates an alias, and leaves the affiliations alone', async () => {
    const { site, alice, bob, outcomeOf } = await startMcx();
    expect(await outcomeOf('alias-subscribe')).toBe('200');
    await aliasesNotified(alice, []);
    expect(await outcomeOf('alias-activate')).toBe('200');
    await aliasesNotified(alice, [`${DISPATCHER} activated`], 'p1');
    expect(await outcomeOf('alias-deactivate')).toBe('200');
    await aliasesNotified(alice, [], 'p3');
    expect(await reachedBy(site, bob, OPERATIONS, [alice])).toEqual([alice]);
  });

  it.each([true, false])('takes an alias over only with permission: %s', async (takesOverAliases) => {
    const { alice, bob, outcomeOf } = await startMcx({ takesOverAliases });
    await Promise.all([outcomeOf('alias-subscribe'), watchAliases(bob), activate(bob, [DISPATCHER])]);
    const held = [`${DISPATCHER} activated`];
    await outcomeOf('alias-activate');
    await aliasesNotified(alice, takesOverAliases ? [`${DISPATCHER} take-over-possible`] : [], 'p1');
    expect(await outcomeOf('alias-take-over')).toBe('200');
    await aliasesNotified(alice, takesOverAliases ? held : [], 'p2');
    await aliasesNotified(bob, takesOverAliases ? [] : held);
  });

  it.each([true, false])(
    'redirects an SDS to the holder, who sees an alias that the sender holds: %s',
    async (holds) => {
      const { site, bob, send, outcomeOf } = await startMcx();
      expect(await outcomeOf('sds-to-alias')).toBe('403/145');
      await activate(bob, [MEDIC]);
      if (holds) await send('alias-activate');
      expect(await send('sds-to-alias')).toMatchObject({
        status: 300,
        text: expect.stringContaining(`<mcdataURI>${BOB}<`),
      });
      expect(await outcomeOf('sds-after-300')).toBe('202');
      await allSent(site);
      expect(bob.inbox.map(({ info }) => [info.calledAlias, info.usedPriority, info.alias])).toEqual([
        [MEDIC, '5', holds ? DISPATCHER : undefined],
      ]);
    },
  );

  it('raises and cancels an alert', async () => {
    const { site, alice, bob, carol, outcomeOf } = await startMcx();
    expect(await outcomeOf('alert')).toBe('200');
    for (const member of [bob, carol]) expect(textOf(await member.next(), 'location')).toContain('<threebytes>2<');
    const clientId = 'urn:uuid:8034b521-39ae-47bd-b7bf-aaa7a6a316ef';
    expect((await alice.next()).info).toMatchObject({ alert: true, alertReceived: true, clientId });
    expect(await outcomeOf('alert-cancel')).toBe('200');
    for (const peer of [alice, bob, carol]) expect((await peer.next()).info.alert).toBe(false);
    await affiliate(carol, [OPERATIONS]);
    await allSent(site);
    expect(carol.inbox).toHaveLength(2);
  });

  it('says in which state a user without permission stays', async () => {
    const { send } = await startMcx({ raisesAlerts: false, cancelsAlerts: 'none' });
    expect(await send('alert')).toMatchObject({ status: 403, text: expect.stringContaining('<mcdataBoolean>false<') });
    expect(await send('alert-cancel')).toMatchObject({
      status: 403,
      text: expect.stringContaining('<mcdataBoolean>true<'),
    });
  });

  it("cancels another's alert, and leaves the canceller's own", async () => {
    const { site, bob, carol, send, outcomeOf } = await startMcx();
    await Promise.all([send('alert'), raise(bob, { group: OPERATIONS })]);
    expect(await outcomeOf('alert-cancel-other')).toBe('200');
    await allSent(site);
    expect(noticesTo(bob).at(-1)!.info).toMatchObject({ alert: false, callingUserId: ALICE, originatedBy: BOB });
    carol.inbox.length = 0;
    await affiliate(carol, [OPERATIONS]);
    await allSent(site);
    expect(noticesTo(carol).map(({ info }) => info.callingUserId)).toEqual([ALICE]);
  });

  it('relays an enhanced status unchanged', async () => {
    const { bob, outcomeOf } = await startMcx();
    expect(await outcomeOf('enhanced-status')).toBe('202');
    expect((await bob.next()).payload).toEqual(Buffer.from('03017800020632', 'hex'));
  });

  it('sends to a list under one new group ID, within the limit, and takes no criteria', async () => {
    const { bob, carol, outcomeOf } = await startMcx();
    expect([await outcomeOf('adhoc-list'), await outcomeOf('adhoc-criteria')]).toEqual(['202', '403/240']);
    const { callingGroupId } = (await bob.next()).info;
    expect([callingGroupId, (await carol.next()).info.callingGroupId]).toEqual([
      expect.stringMatching(/^sip:adhoc/),
      callingGroupId,
    ]);
    expect(await (await startMcx({}, { adHoc: { maxParticipants: 1 } })).outcomeOf('adhoc-list')).toBe('403/242');
  });
});
