/** Behind an IMS core: third-party REGISTER, and the telephone numbers that a core asserts. */
import { describe, expect, it } from '@jest/globals';
import { profileOf } from '../../src/roles/affiliation/profiles.js';
import { freshIds } from '../support/octets.js';
import type { Peer } from '../support/peer.js';
import { describeWithSamples, sample } from '../support/samples.js';
import { HARBOUR, idOf, startHarbour, startPeer, startSite, tokenOf } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';
import { authorise, logOff, outcome, PHONE, reachedBy, sendRaw, TABLET, type Site } from './affiliationTools.js';
import { embedded, fromClient, register } from './coreTools.js';
import { isAway } from './deliveryTools.js';

const [ANA, BEN] = [idOf('ana'), idOf('ben')];
const IMPU = 'sip:4711@ims.example';

async function peerAt({ hop }: Site, identity: string) {
  return Object.assign(await startPeer(identity), { server: hop });
}

async function behindCore(input = {}) {
  const handset = await startPeer(IMPU);
  const harbour = await startHarbour({ users: [{ id: ANA, bound: false, contact: handset.contact }], ...input });
  handset.server = harbour.site.hop;
  return { ...harbour, handset };
}

const sends = async (peer: Peer) => outcome(await peer.sds(freshIds(), { to: idOf('cy') }));

describe('a third-party REGISTER', () => {
  it('binds and affiliates the client, across a restart, until it is de-registered', async () => {
    const { site, handset, ben, restart } = await behindCore();
    const answer = await register(site, IMPU, 600, fromClient(tokenOf('ana')));
    expect([answer.status, answer.warning, answer.header('Expires')]).toEqual([200, undefined, '600']);
    const second = await restart();
    handset.server = second.hop;
    expect(await reachedBy(second, ben, HARBOUR, [handset])).toEqual([handset]);
    expect(await sends(handset)).toBe('202');

    expect((await register(second, IMPU, 0)).status).toBe(200);
    expect([await sends(handset), await reachedBy(second, ben, HARBOUR, [handset])]).toEqual(['404/141', []]);
  });

  it('is answered 200 with the cause when it binds nobody', async () => {
    const { site, handset } = await behindCore();
    const answers = [
      await register(site, IMPU, 600, fromClient('wrong')),
      await register(site, BEN, 600, fromClient(tokenOf('ana'))),
      await register(site, IMPU, 600, embedded(['not SIP'])),
      await register(site, IMPU, 600, fromClient()),
      await register(site, IMPU, 0),
    ];
    expect(answers.map(outcome)).toEqual(['200/101', '200/101', '200', '200', '200']);
    expect(answers[2]!.warning).toContain('the first line');
    expect([await sends(handset), (await site.node.context.store.counts()).records]).toEqual(['404/141', 0]);
  });

  it('ends the binding with the registration, which a REGISTER without a token prolongs', async () => {
    const { site, handset } = await behindCore();
    const endsIn = () =>
      site.node.context.engine.read(`user:${ANA}`, (record) => {
        const binding = record.find('serviceAuthorisation', PHONE)?.context.binding;
        return binding && Math.round((binding.expiresAt! - Date.now()) / 100_000) * 100;
      });
    await register(site, IMPU, 600, fromClient(tokenOf('ana')));
    await authorise(handset, tokenOf('ana'));
    expect(await endsIn()).toBe(600);
    await register(site, IMPU, 3600);
    expect(await endsIn()).toBe(3600);
    await register(site, IMPU, 1, fromClient(tokenOf('ana')));
    await waitFor('the binding to end', async () => (await endsIn()) === undefined);
    expect(await sends(handset)).toBe('404/141');
  });

  it('logs off only the device that leaves, or drops its feature tags', async () => {
    const { site, handset } = await behindCore();
    await register(site, IMPU, 600, fromClient(tokenOf('ana')));
    const second = await register(site, IMPU, 600, fromClient(tokenOf('ana'), { clientId: TABLET, device: 'tablet' }));
    expect(second.header('Content-Type')).toContain('mcdata-info');
    await register(site, IMPU, 600, fromClient(undefined, { device: 'voice', tags: '' }));
    await register(site, IMPU, 600, fromClient(undefined, { device: 'tablet', tags: ';expires=0' }));
    expect(await sends(handset)).toBe('202');
    await register(site, IMPU, 600, fromClient(undefined, { tags: '' }));
    expect(await sends(handset)).toBe('404/141');
  });

  it('binds the default identity when the registered one is not among the associated', async () => {
    const { site, handset } = await behindCore();
    const granted = embedded(['SIP/2.0 200 OK', `P-Associated-URI: <${IMPU}>, <tel:+15550100>`]);
    await register(site, 'sip:001010123@ims.example', 600, fromClient(tokenOf('ana')), granted);
    expect(await sends(handset)).toBe('202');
  });

  it('tells that a user is back, and ends a binding that a PUBLISH made', async () => {
    const { site, ana, ben, handset } = await behindCore();
    ben.answer = () => ({ status: 480, headers: [['Retry-After', '300']] });
    await authorise(handset, tokenOf('ana'));
    await handset.sds(freshIds(), { to: BEN });
    await ben.next();
    await isAway(site, BEN);
    await register(site, BEN, 600);
    expect((await ben.next()).info.callingUserId).toBe(ana.id);
    await register(site, IMPU, 0);
    expect(await sends(handset)).toBe('404/141');
  });
});

describeWithSamples("another implementation's third-party REGISTER", () => {
  it('binds, and its de-registration logs off', async () => {
    const id = 'sip:alice@mcx.test';
    const site = await startSite({ domain: 'mcx.test', users: [{ id, bound: false, token: 'example-access-token' }] });
    for (const [name, bound] of [
      ['register', id],
      ['deregister', undefined],
    ]) {
      expect((await sendRaw(site.hop.port, sample(`services/${name}.sip`))).status).toBe(200);
      expect((await site.node.affiliation.bindings.userAt([id]))?.id).toBe(bound);
    }
  });
});

describe('a telephone number', () => {
  const SPELLINGS = [
    'tel:+15550102',
    'tel:+1-555-0102',
    'tel:+1(555)0102;cpc=ordinary',
    'sip:+15550102@ims.example;user=phone',
  ];

  it('is the listed user in every spelling: as sender, addressee, member and in a notification', async () => {
    const [LISTED, phone] = ['tel:+1.555.0102', await startPeer('sip:phone@ims.example')];
    const users = [
      { id: LISTED, contact: phone.contact, groups: [HARBOUR] },
      { id: BEN, receivesFrom: [SPELLINGS[1]] },
    ];
    const { site, ana, ben } = await startHarbour({ users }, { [HARBOUR]: [ANA, SPELLINGS[1]!] });
    for (const spelt of SPELLINGS) {
      const [caller, ids] = [await peerAt(site, spelt), freshIds()];
      await caller.sds(freshIds(), { to: BEN });
      expect((await ben.next()).info.callingUserId).toBe(LISTED);
      await ana.sds(ids, { to: spelt });
      expect((await phone.next()).request.uri).toBe(LISTED);
      expect((await caller.notify(ids, 'DELIVERED', { to: ANA, sender: spelt })).status).toBe(202);
    }
    expect(await reachedBy(site, ana, HARBOUR, [phone])).toEqual([phone]);
    expect(await sends(await peerAt(site, 'tel:+15550102;ext=7'))).toBe('404/141');
  });

  it('is bound in one spelling, and sends and logs off in the others', async () => {
    const { site, ben, handset } = await behindCore();
    await register(site, SPELLINGS[3]!, 600, fromClient(tokenOf('ana')));
    for (const spelt of SPELLINGS) expect(await sends(await peerAt(site, spelt))).toBe('202');
    await ben.sds(freshIds(), { to: ANA });
    expect((await handset.next()).request.uri).toBe(SPELLINGS[3]);
    const other = await peerAt(site, SPELLINGS[1]!);
    expect([outcome(await logOff(other)), await sends(other)]).toEqual(['200', '404/141']);
  });

  it.each(SPELLINGS.slice(1))('finds the binding that format 1 stored under %s', async (identity) => {
    const { site, restart } = await behindCore();
    const binding = { user: ANA, client: PHONE, identity, identityKey: `identity:${identity}` };
    const profile = profileOf(site.node.context, ANA);
    const event = { type: 'ue.authorise', binding, profile, otherClients: 0, displaces: [], etag: 'e' };
    const input = { instance: `serviceAuthorisation:${PHONE}`, event };
    await site.node.context.engine.submit({ key: `user:${ANA}`, alsoHold: [binding.identityKey], input });
    const second = await restart();
    const caller = await peerAt(second, SPELLINGS[0]!);
    expect(await sends(caller)).toBe('202');
    await register(second, SPELLINGS[0]!, 0);
    expect(await sends(await peerAt(second, identity))).toBe('404/141');
  });
});
