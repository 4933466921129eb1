import { describe, expect, it, jest } from '@jest/globals';
import { parseSettings } from '../../src/settings/load.js';
import { freshIds } from '../support/octets.js';
import { HARBOUR, idOf, settingsFor, startHarbour, startPeer, tokenOf, writeGroups } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import {
  affiliate,
  allSent,
  ask,
  authorise,
  documentIn,
  FOREVER,
  inDialog,
  infoPart,
  logOff,
  notified,
  outcome,
  PHONE,
  pidf,
  reachedBy,
  requestsTo,
  statusesIn,
  subscribe,
  TABLET,
} from './affiliationTools.js';

const TUGS = 'sip:tugs@mcdata.example';
const CREW = ['ana', 'ben', 'cy'].map(idOf);

describe("a client's PUBLISH", () => {
  it('replaces the implicit groups with its complete set, across a restart, until the log-off', async () => {
    const { site, ana, ben, cy, restart } = await startHarbour({}, { [TUGS]: CREW });
    expect(await reachedBy(site, ana, TUGS, [ben, cy])).toBe('403/120');
    const { status, response } = await affiliate(ben, [TUGS]);
    expect([status, response.headers.get('expires')]).toEqual([200, FOREVER]);
    await affiliate(ana, [HARBOUR, TUGS]);

    const second = await restart();
    expect(await reachedBy(second, ana, TUGS, [ben, cy])).toEqual([ben]);
    expect(await reachedBy(second, ana, HARBOUR, [ben, cy])).toEqual([cy]);
    expect(await reachedBy(second, ben, HARBOUR, [ana, cy])).toBe('403/120');

    await logOff(ben);
    expect(await reachedBy(second, ana, TUGS, [ben, cy])).toBe('403/198');
    expect(await reachedBy(second, ana, HARBOUR, [ben, cy])).toEqual([ben, cy]);
  });

  it('affiliates that client alone, and Expires 0 without a body ends all of them', async () => {
    const { site, ana, ben } = await startHarbour();
    expect(await reachedBy(site, ana, HARBOUR, [ben], TABLET)).toEqual([ben]);
    await ask(ana, 'PUBLISH', [pidf(ana.id, PHONE, [`group="${HARBOUR}"`])]);
    expect(await reachedBy(site, ana, HARBOUR, [ben], TABLET)).toBe('403/120');
    expect(await reachedBy(site, ana, HARBOUR, [ben], PHONE)).toEqual([ben]);
    expect(await reachedBy(site, ana, HARBOUR, [ben])).toEqual([ben]);
    await ask(ana, 'PUBLISH', [], { Expires: '0' });
    expect(await reachedBy(site, ana, HARBOUR, [ben], PHONE)).toBe('403/120');
  });

  it('changes nothing when it is refused', async () => {
    const { site, ana, ben } = await startHarbour();
    const none = pidf(ben.id, PHONE, []);
    const aliases = { ...none, body: Buffer.from(`${none.body}`.replace('<status>', '$&<m:functionalAlias/>')) };
    const brief = await ask(ben, 'PUBLISH', [none], { Expires: '3600' });
    const otherEvent = await ask(ben, 'PUBLISH', [none], { Event: 'dialog' });
    const answers = [
      brief,
      otherEvent,
      await ask(ana, 'PUBLISH', [none]),
      await ask(ben, 'PUBLISH', [aliases], {}, 'sip:controlling@mcdata.example'),
      await ask(ben, 'PUBLISH', [none], { 'SIP-If-Match': 'other' }),
      await ask(ben, 'PUBLISH', [none], { 'P-Asserted-Identity': `<${idOf('dee')}>` }),
      await ask(ben, 'PUBLISH', [{ ...none, body: none.body.subarray(0, -3) }]),
      await affiliate(ben, [], { clientId: 'x'.repeat(513) }),
    ];
    expect(answers.map(outcome)).toEqual(['423', '489', '403', '403', '412', '404/141', '400', '400']);
    expect(brief.response.headers.get('min-expires')).toBe(FOREVER);
    expect(otherEvent.response.headers.get('allow-events')).toBe('presence, poc-settings');
    expect(await reachedBy(site, ana, HARBOUR, [ben])).toEqual([ben]);
  });

  it('is cut to its first 256 groups', async () => {
    const { site, ana, ben } = await startHarbour({}, { [TUGS]: CREW });
    await affiliate(ben, [HARBOUR, TUGS]);
    await affiliate(ana, [...Array.from({ length: 255 }, (_, index) => idOf(`g${index}`)), TUGS, HARBOUR]);
    expect(await reachedBy(site, ana, TUGS, [ben])).toEqual([ben]);
    expect(await reachedBy(site, ana, HARBOUR, [ben])).toBe('403/120');
  });
});

describe("a client's SUBSCRIBE", () => {
  it('is told the state at once and after each PUBLISH, in one dialog across a restart', async () => {
    const { ana, restart } = await startHarbour({}, { [TUGS]: CREW, [idOf('pilots')]: [idOf('ben')] });
    const { response } = await subscribe(ana);
    const first = await notified(ana, [`${HARBOUR} affiliated`]);
    expect(first.request.headers.get('subscription-state')).toBe(`active;expires=${FOREVER}`);

    const second = await restart();
    // Reading the settings may cause a NOTIFY of its own.
    await second.node.affiliation.readSettings();
    await allSent(second);
    await affiliate(ana, [idOf('unknown'), idOf('pilots'), TUGS], { clientId: TABLET, pId: '007' });
    const next = await notified(ana, [`${TUGS} affiliated`]);
    expect(documentIn(next)).toMatchObject({ entity: ana.id, pId: '007', tuples: [{ id: '0E68' }] });
    expect(['from', 'to', 'call-id'].map((name) => next.request.headers.get(name))).toEqual(
      ['to', 'from', 'call-id'].map((name) => response.headers.get(name)),
    );
    expect(parseInt(next.request.headers.get('cseq')!)).toBeGreaterThan(1);

    expect((await inDialog(next, 'SUBSCRIBE', { Expires: '0' })).status).toBe(200);
    await allSent(second);
    expect(ana.inbox.at(-1)!.request.headers.get('subscription-state')).toBe('terminated;reason=timeout');
    expect((await inDialog(next, 'SUBSCRIBE', { Expires: FOREVER })).status).toBe(481);
  });

  it('may fetch one client once, and goes by the hop of the settings whatever its Contact says', async () => {
    const { site, ana, cy } = await startHarbour({}, { [TUGS]: CREW });
    await affiliate(ana, [HARBOUR]);
    await affiliate(ana, [TUGS], { clientId: TABLET });
    const include = `<include>//pidf:presence/pidf:tuple[@id="${TABLET}"]</include>`;
    const body = Buffer.from(`<filter-set><filter id="f"><what>${include}</what></filter></filter-set>`);
    const filter = { type: 'application/simple-filter+xml', body };
    await ask(ana, 'SUBSCRIBE', [filter], { Expires: '0', Contact: `<${cy.contact}>` });
    await notified(ana, [`${TUGS} affiliated`]);
    await affiliate(ana, [], { clientId: TABLET });
    await allSent(site);
    expect([ana.inbox.length, cy.inbox.length]).toEqual([1, 0]);
  });
});

describe('implicit affiliations', () => {
  it('follow a reload, also for a user who has a client', async () => {
    const { site, ana, ben, cy } = await startHarbour({}, { [TUGS]: CREW });
    await authorise(ben, tokenOf('ben'));
    await subscribe(ben);
    const users = [ana, ben, cy].map(({ id, contact }) => ({ id, contact, groups: [TUGS] }));
    await site.reload(parseSettings(settingsFor({ users }), site.folder));
    await notified(ben, [`${TUGS} affiliated`, `${TUGS} affiliated`]);
    await allSent(site);
    expect(await reachedBy(site, ana, TUGS, [ben, cy])).toEqual([ben, cy]);
    expect(await reachedBy(site, ben, HARBOUR, [ana, cy])).toBe('403/120');
  });

  it("end, like published ones, when the group's document drops the member", async () => {
    const { site, ana, ben, cy } = await startHarbour();
    await affiliate(ben, [HARBOUR]);
    writeGroups(site.folder, { [HARBOUR]: [ana.id] });
    await site.reload(site.settings);
    expect(await reachedBy(site, ana, HARBOUR, [ben, cy])).toBe('403/198');
  });

  it('are those of every member with all-members', async () => {
    const { site, ana, ben, cy } = await startHarbour({ groups: { affiliation: 'all-members' } }, { [TUGS]: CREW });
    await affiliate(ben, []);
    expect(await reachedBy(site, ana, TUGS, [ben, cy])).toEqual([ben, cy]);
  });

  it("cost an SDS between listed users no read of the store, and a group SDS only the group's record", async () => {
    const { site, ana, ben } = await startHarbour();
    await site.node.affiliation.readSettings();
    const submit = jest.spyOn(site.node.context.engine, 'submit');
    const keysAsked = () => submit.mock.calls.flatMap(([{ key }]) => (/^\w+:/.test(key) ? [key] : []));
    await ana.sds(freshIds(), { to: ben.id });
    await ben.next();
    expect(keysAsked()).toEqual([]);
    await reachedBy(site, ana, HARBOUR, []);
    expect(keysAsked()).toEqual([`group:${HARBOUR}`]);
  });
});

const PAT = 'sip:pat@partner.example';
const RAIL = 'sip:rail@partner.example';
const RADIO = 'sip:radio-7@lmr.example';

async function withPartner(input = {}) {
  const partner = await startPeer('sip:mcdata@partner.example');
  const partners = [{ domain: 'partner.example', nextHop: partner.contact }];
  const harbour = await startHarbour({ partners, ...input }, { [HARBOUR]: [...CREW, PAT] });
  Object.assign(partner, { server: harbour.site.hop, psi: 'sip:controlling@mcdata.example' });
  return { ...harbour, partner };
}

describe('as the owner of a group', () => {
  const about = (user: string, group: string) => infoPart({ requestUri: group, user });
  const publish = (partner, { user = PAT, group = HARBOUR, Expires = FOREVER } = {}) =>
    ask(partner, 'PUBLISH', [about(user, group), pidf(group, user, [`client="${PHONE}"`], '007')], { Expires });

  it("takes a partner's PUBLISH and SUBSCRIBE for a member, and keeps both across a restart", async () => {
    const { ana, partner, restart } = await withPartner();
    await ask(partner, 'SUBSCRIBE', [about(PAT, HARBOUR)], { Contact: `<${partner.contact}>` });
    await notified(partner, []);
    expect((await publish(partner)).status).toBe(200);
    const notify = await notified(partner, [`${PHONE} affiliated`]);
    expect(documentIn(notify)).toMatchObject({ entity: HARBOUR, pId: '007', tuples: [{ id: PAT }] });

    const second = await restart();
    partner.server = second.hop;
    expect(await reachedBy(second, ana, HARBOUR, [partner])).toEqual([partner]);
    expect((await publish(partner, { Expires: '0' })).status).toBe(200);
    await notified(partner, []);
    expect(await reachedBy(second, ana, HARBOUR, [partner])).toEqual([]);
  });

  it('refuses an unknown group, a non-member, a user of its own and another Expires', async () => {
    const { partner, ben } = await withPartner();
    const answers = [
      await publish(partner, { group: TUGS }),
      await publish(partner, { user: 'sip:quin@partner.example' }),
      await publish(partner, { user: ben.id, Expires: '0' }),
      await publish(partner, { Expires: '60' }),
    ];
    expect(answers.map(outcome)).toEqual(['403/113', '403/116', '403', '423']);
  });
});

describe("towards a partner's group", () => {
  it("publishes the user's clients, subscribes, and shows the client each step", async () => {
    const { ana, partner } = await withPartner();
    let accept!: () => void;
    partner.answer = () => new Promise((resolve) => (accept = () => resolve({ status: 200 })));
    await subscribe(ana);
    await affiliate(ana, [RAIL]);
    const sent = await partner.next();
    expect([sent.request.uri, sent.request.headers.get('expires'), sent.info]).toEqual([
      'sip:controlling@partner.example',
      FOREVER,
      { requestUri: RAIL, callingUserId: ana.id },
    ]);
    expect(documentIn(sent)).toMatchObject({
      entity: RAIL,
      tuples: [{ id: ana.id, affiliations: [{ client: PHONE }] }],
    });
    await notified(ana, [`${RAIL} affiliating`]);

    partner.answer = () => ({ status: 200 });
    accept();
    await notified(ana, [`${RAIL} affiliated`]);
    const { request, info } = await partner.next();
    expect([request.method, request.headers.get('event'), info]).toEqual(['SUBSCRIBE', 'presence', sent.info]);

    await affiliate(ana, []);
    expect((await partner.next()).request.headers.get('expires')).toBe('0');
  });

  it('drops the group when the partner refuses it', async () => {
    const { site, ana, partner } = await withPartner();
    partner.answer = () => ({ status: 403 });
    await subscribe(ana);
    await allSent(site);
    await affiliate(ana, [HARBOUR, RAIL], { pId: '007' });
    await partner.next();
    await waitFor('a third NOTIFY', () => ana.inbox.length === 3);
    expect(statusesIn(ana.inbox[2]!)).toEqual([`${HARBOUR} affiliated`]);
  });

  it("drops the group when the partner's NOTIFY leaves the user out", async () => {
    const { site, ana, partner } = await withPartner();
    await subscribe(ana);
    await affiliate(ana, [RAIL]);
    const subscription = await waitFor('a SUBSCRIBE', () => requestsTo(partner, 'SUBSCRIBE')[0]);
    const notify = async (affiliations: string[]) => {
      const { type, body } = pidf(RAIL, ana.id, affiliations);
      const fields = { From: `<${partner.id}>;tag=p`, 'Content-Type': type, 'Subscription-State': 'active' };
      return (await inDialog(subscription, 'NOTIFY', fields, body)).status;
    };
    expect(await notify([`client="${PHONE}" status="affiliated"`])).toBe(200);
    expect(await site.node.affiliation.groupsOf(ana.id)).toEqual([{ group: RAIL, status: 'affiliated' }]);
    expect(await notify([])).toBe(200);
    await notified(ana, []);
    expect(await notify([])).toBe(481);
    expect((await ask(partner, 'NOTIFY', [])).status).toBe(481);
  });

  it("affiliates an LMR user under the IWF's PSI: by the settings at each start, or as the gateway asks", async () => {
    const { site, partner, restart } = await withPartner({ users: [{ id: RADIO, home: 'iwf', groups: [RAIL] }] });
    const published = (count: number) => waitFor(`PUBLISH ${count}`, () => requestsTo(partner, 'PUBLISH')[count - 1]);
    const first = await published(1);
    expect(first.request.headers.get('p-asserted-identity')).toBe('<sip:iwf@mcdata.example>');
    expect(first.info).toEqual({ requestUri: RAIL, callingUserId: RADIO });
    await allSent(site);

    const second = await restart();
    expect(documentIn(await published(2)).tuples).toEqual(documentIn(first).tuples);
    await second.node.affiliation.affiliate(RADIO, []);
    expect((await published(3)).request.headers.get('expires')).toBe('0');
    await allSent(second);

    const third = await restart(second);
    await third.node.affiliation.readSettings();
    await allSent(third);
    expect([await third.node.affiliation.groupsOf(RADIO), requestsTo(partner, 'PUBLISH').length]).toEqual([[], 3]);
  });

  it('sends after a restart a PUBLISH that the partner had not accepted', async () => {
    const { ana, partner, restart } = await withPartner();
    partner.answer = () => ({ status: 503 });
    await affiliate(ana, [RAIL]);
    await partner.next();
    await restart();
    partner.answer = () => ({ status: 200 });
    await subscribe(ana);
    await notified(ana, [`${RAIL} affiliated`]);
  });
});
