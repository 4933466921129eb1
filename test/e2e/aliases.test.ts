import { describe, expect, it } from '@jest/globals';
import * as octets from '../support/octets.js';
import type { Peer } from '../support/peer.js';
import { GATEWAY_TOKEN, idOf, startHarbour, tokenOf } from '../support/site.js';
import { allSent, ask, authorise, logOff, outcome, requestsTo } from './affiliationTools.js';
import { activate, aliasesNotified, params, raise, uri, watchAliases } from './serviceTools.js';

const [ANA, BEN, CY, DUTY, RADIO] = ['ana', 'ben', 'cy', 'duty', 'radio-7'].map(idOf) as [
  string,
  string,
  string,
  string,
  string,
];
const HELD = [`${DUTY} activated`];
const duty = (more = {}) => ({ aliases: [{ id: DUTY, users: [ANA, BEN], ...more }] });

function sds(from: Peer, list: string[], markup: string, ids = octets.freshIds(), type = 'one-to-one-sds') {
  const more = [params(`<request-type>${type}</request-type>${markup}`)];
  return from.message({
    list: list.length > 0 ? list : undefined,
    signalling: octets.sdsSignalling(ids),
    payload: octets.dataPayload('Hi'),
    more,
  });
}

const toAlias = (from: Peer, ids?: octets.Ids) =>
  sds(from, [DUTY], '<anyExt><call-to-functional-alias-ind>true</call-to-functional-alias-ind></anyExt>', ids);
const idIn = ({ response }: Awaited<ReturnType<typeof sds>>) =>
  /<mcdataURI>(.*?)</.exec(Buffer.from(response.body).toString())?.[1];

describe('a functional alias', () => {
  it('has no more holders than it may, keeps them over a restart, and is free once it is given up', async () => {
    const { site, ana, ben, cy, restart } = await startHarbour(duty());
    for (const peer of [ana, ben, cy]) await watchAliases(peer);
    await activate(ana, [DUTY, idOf('unknown')]);
    await aliasesNotified(ana, HELD);
    for (const peer of [ben, cy]) {
      expect((await activate(peer, [DUTY], { takeOver: true, pId: 'mine' })).status).toBe(200);
      await aliasesNotified(peer, [], 'mine');
    }
    expect(site.node.context.refusals.recent.map(({ check }) => check)).toEqual([
      'userIsNotListed',
      'hasMostHolders',
      'aliasIsUnknown',
    ]);
    await restart();
    expect(idIn(await toAlias(cy))).toBe(ANA);
    await activate(ana, [], { fields: { Expires: '0' } });
    await aliasesNotified(ana, []);
    expect(outcome(await toAlias(cy))).toBe('403/145');
    await activate(ben, [DUTY]);
    await aliasesNotified(ben, HELD);
  });

  it('is taken over on request, which its holder and its watchers are told', async () => {
    const { ana, ben, cy } = await startHarbour(duty({ takeOver: true }));
    await Promise.all([watchAliases(ana), watchAliases(ben), watchAliases(cy, DUTY, 'fa-user-status-determination')]);
    await activate(ana, [DUTY]);
    expect(await aliasesNotified(cy, HELD)).toContain(`tuple id="${ANA}"`);
    await activate(ben, [DUTY]);
    await aliasesNotified(ben, [`${DUTY} take-over-possible`]);
    await activate(ben, [DUTY], { takeOver: true });
    await Promise.all([aliasesNotified(ben, HELD), aliasesNotified(ana, [])]);
    await activate(ben, []);
    await aliasesNotified(cy, []);
  });

  it('passes from a holder who has logged off, and is not ended by a refresh', async () => {
    const { ana, ben, cy } = await startHarbour({ ...duty(), users: [{ id: ANA, bound: false }] });
    await authorise(ana, tokenOf('ana'));
    const { response } = await activate(ana, [DUTY]);
    expect((await ask(ana, 'PUBLISH', [], { 'SIP-If-Match': response.headers.get('sip-etag')! })).status).toBe(200);
    await activate(ben, [DUTY]);
    expect(idIn(await toAlias(cy))).toBe(ANA);
    await logOff(ana);
    await activate(ben, [DUTY]);
    expect(idIn(await toAlias(cy))).toBe(BEN);
  });

  it("is shown to another user only with that user's permission", async () => {
    const { ana, ben, cy } = await startHarbour({ ...duty(), users: [{ id: CY, queriesAliases: true }] });
    await activate(ana, [DUTY]);
    expect((await watchAliases(ben, ANA)).status).toBe(403);
    expect((await watchAliases(ben, idOf('unknown'), 'fa-user-status-determination')).status).toBe(403);
    expect((await watchAliases(cy, ANA)).status).toBe(200);
    await aliasesNotified(cy, HELD);
    expect(requestsTo(ana, 'NOTIFY')).toEqual([]);
  });

  it('is removed from the SDS or alert of one who does not hold it', async () => {
    const { ana, ben, cy } = await startHarbour(duty());
    await activate(ana, [DUTY]);
    const claim = `<anyExt>${uri('functional-alias-URI', DUTY)}</anyExt>`;
    for (const [sender, alias] of [
      [ana, DUTY],
      [ben, undefined],
    ] as const) {
      await sds(sender, [CY], claim);
      expect((await cy.next()).info.alias).toBe(alias);
      await raise(sender, { more: claim });
      expect((await cy.next()).info.alias).toBe(alias);
    }
  });

  it('gets a 300 that leaves nothing behind, and a radio need not follow it', async () => {
    const { site, ana, cy } = await startHarbour({ ...duty(), users: [{ id: RADIO, home: 'iwf' }] });
    await activate(ana, [DUTY]);
    const ids = octets.freshIds();
    expect((await toAlias(cy, ids)).status).toBe(300);
    expect((await sds(cy, [ANA], '', ids)).status).toBe(202);
    await ana.next();
    const headers = { authorization: `Bearer ${GATEWAY_TOKEN}`, 'content-type': 'application/json' };
    const body = JSON.stringify({ from: RADIO, to: DUTY, text: 'Hi' });
    expect((await fetch(`${site.url}/iwf/v1/messages`, { method: 'POST', headers, body })).status).toBe(202);
    expect((await ana.next()).info).toMatchObject({ callingUserId: RADIO, calledAlias: DUTY });
  });
});

describe('an ad hoc group', () => {
  const adHoc = (from: Peer, list: string[], ids?: octets.Ids, markup = '') =>
    sds(from, list, markup, ids, 'ad-hoc-group-sds');

  it('is formed of users and the holders of aliases, whose notifications come in one aggregate', async () => {
    const { site, ana, ben, cy } = await startHarbour({ ...duty(), timers: { TDC1: '1h' } });
    await activate(ben, [DUTY]);
    const ids = octets.freshIds();
    const group = idIn(await adHoc(ana, [DUTY, CY, ANA], ids))!;
    expect(idIn(await adHoc(ana, [DUTY, CY, ANA], ids))).toBe(group);
    expect((await adHoc(ana, [CY], ids)).status).toBe(403);
    expect((await ben.next()).info).toMatchObject({ callingGroupId: group, calledAlias: DUTY });
    expect((await cy.next()).info.calledAlias).toBeUndefined();
    expect(outcome(await ana.notify(ids, 'DELIVERED', { to: ANA, group }))).toBe('403/116');
    for (const member of [ben, cy]) await member.notify(ids, 'DELIVERED', { to: ANA, group });
    expect((await ana.next()).signalling).toHaveLength(2);
    await allSent(site);
    expect([ana, ben, cy].map(({ inbox }) => inbox.length)).toEqual([1, 1, 1]);
  });

  it('takes replies from its members alone, also after a restart', async () => {
    const { ana, ben, cy, restart } = await startHarbour();
    const group = idIn(await adHoc(ana, [BEN]))!;
    await restart();
    expect(outcome(await adHoc(cy, [], undefined, uri('mcdata-request-uri', group)))).toBe('403/240');
    expect((await ben.sds(octets.freshIds(), { group })).status).toBe(202);
    expect((await ana.next()).info).toMatchObject({ callingUserId: BEN, callingGroupId: group });
  });

  it.each([
    ['403/238', { users: [{ id: ANA, sendsAdHoc: false }] }, [BEN]],
    ['403/239', { adHoc: { enabled: false } }, [BEN]],
    ['403/240', {}, []],
    ['403/145', duty(), [DUTY]],
    ['403/242', { adHoc: { maxParticipants: 1 } }, [BEN, CY]],
    ['403/241', { users: [{ id: BEN, joinsAdHoc: false }] }, [BEN]],
    ['403/229', { users: [{ id: ANA, sendsTo: [CY] }] }, [BEN, CY]],
  ])('refuses a list that breaks a rule, with %s', async (expected, settings, list) => {
    const { ana } = await startHarbour(settings);
    expect(outcome(await adHoc(ana, list))).toBe(expected);
  });
});
