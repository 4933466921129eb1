import { expect } from '@jest/globals';
import { ANA, expectRefusal } from '../facts.js';
import {
  answer,
  groupsByClient,
  OURS,
  owed,
  PHONE,
  PROFILE,
  publish,
  STANDING,
  subscribe,
  TABLET,
  THEIRS,
  WATCHER,
} from './facts.js';
import { describeMachine, type Walk } from '../walk.js';

const USER = 'userAffiliation';
const LISTED = { ...PROFILE, standingClient: STANDING };

describeMachine(USER, {
  "takes each PUBLISH as the client's complete set, less the groups that are closed to it"(walk) {
    expect(publish(walk, [OURS, { id: 'sip:closed@x', isClosed: true }]).status).toBe(200);
    publish(walk, [OURS], { client: TABLET });
    walk.answerAll();
    publish(walk, [{ id: 'sip:tugs@x' }]);
    expect(groupsByClient(walk)).toEqual({ [PHONE]: ['sip:tugs@x'], [TABLET]: [OURS.id] });
    walk.answerAll();

    publish(walk, [], { client: undefined });
    expect(groupsByClient(walk)).toEqual({ [PHONE]: [], [TABLET]: [] });
    expect(answer(walk, 'updateGroups')).toMatchObject({ groups: [OURS.id, 'sip:tugs@x'] });
  },

  'keeps the groups through a refresh, and answers 412 to an old entity tag'(walk) {
    publish(walk, [OURS]);
    expect(publish(walk, undefined, { ifMatch: 'first', etag: 'second' }).status).toBe(200);
    expectRefusal(publish(walk, [], { ifMatch: 'first' }), 412);
    expect(groupsByClient(walk)).toEqual({ [PHONE]: [OURS.id] });
  },

  'wants service authorisation, unless the settings bind the user'(walk) {
    expectRefusal(publish(walk, [OURS], { isAuthorised: false }), 403);
    expect(publish(walk, [OURS], { isAuthorised: false, profile: LISTED }).status).toBe(200);
  },

  'refuses one client too many, until another has left its groups'(walk) {
    for (const client of [PHONE, TABLET]) publish(walk, [OURS], { client });
    expectRefusal(publish(walk, [OURS], { client: 'urn:third' }), 486, 228);
    publish(walk, []);
    publish(walk, [OURS], { client: 'urn:third' });
    expect(Object.keys(groupsByClient(walk))).toEqual([TABLET, 'urn:third']);
  },

  'gives each authorised client the implicit groups, and ends the subscriptions with the last'(walk) {
    const profile = { ...PROFILE, implicit: [THEIRS] };
    for (const client of [PHONE, TABLET]) walk.tell(USER, { type: 'client.authorised', client, profile });
    subscribe(walk);
    walk.finish();
    walk.tell(USER, { type: 'client.gone', client: PHONE });
    expect(answer(walk, 'affiliation')).toMatchObject({ clients: [TABLET] });
    walk.finish();

    walk.tell(USER, { type: 'client.gone', client: TABLET });
    expect(answer(walk, 'affiliation')).toMatchObject({ clients: [] });
    expect(answer(walk, 'notify')).toMatchObject({ endReason: 'noresource' });
    expect(walk.record.instances.size).toBe(0);
  },

  "stores nothing for a listed user's groups of ours, and asks a partner at each reading of the settings"(walk) {
    const read = (implicit: object[]) => walk.tell(USER, { type: 'settings.read', profile: { ...LISTED, implicit } });
    read([OURS]);
    expect([walk.state(USER), walk.sends]).toEqual([undefined, []]);
    for (let start = 0; start < 2; start++) {
      read([OURS, THEIRS]);
      expect(answer(walk, 'affiliation')).toMatchObject({ user: ANA, group: THEIRS.id, clients: [STANDING] });
    }
    read([OURS]);
    expect(answer(walk, 'affiliation')).toMatchObject({ clients: [] });
    expect(walk.record.instances.size).toBe(0);
  },

  'drops a group that its owner refuses for all clients, and tells the subscriber'(walk) {
    subscribe(walk);
    for (const client of [PHONE, TABLET]) publish(walk, [OURS, THEIRS], { client });
    while (owed(walk, 'notify').length > 0) answer(walk, 'notify');
    answer(walk, 'affiliation', 403);
    expect(groupsByClient(walk)).toEqual({ [PHONE]: [OURS.id], [TABLET]: [OURS.id] });
    expect(owed(walk, 'notify')).toMatchObject([{ owner: WATCHER }]);
  },
});

const MEMBER = `groupAffiliation:${ANA}`;

const fromPartner = (walk: Walk, clients: string[] | undefined, facts = {}) =>
  walk.tell(MEMBER, {
    type: 'pf.publish',
    group: { documentStatus: 200, isMember: true },
    clients,
    etag: 'first',
    watchers: [],
    ...facts,
  });

describeMachine('groupAffiliation', {
  "refuses a partner's PUBLISH for an unknown group, a non-member or too many clients"(walk) {
    expectRefusal(fromPartner(walk, [PHONE], { ifMatch: 'other' }), 412);
    expectRefusal(fromPartner(walk, [PHONE], { group: { documentStatus: 404 } }), 403, 113);
    expectRefusal(fromPartner(walk, [PHONE], { group: { documentStatus: 504 } }), 503, 114);
    expectRefusal(fromPartner(walk, [PHONE], { group: { documentStatus: 200 } }), 403, 116);
    const clients = Array.from({ length: 65 }, (_, index) => `urn:${index}`);
    expectRefusal(fromPartner(walk, clients), 486, 228);
    expect(fromPartner(walk, clients.slice(1)).status).toBe(200);
  },

  'keeps the clients that a partner names, tells its subscribers, and lets a former member leave'(walk) {
    const watchers = [{ key: 'user:ana', instance: WATCHER }];
    const { toOtherRecords } = fromPartner(walk, [PHONE], { watchers, pId: '007' });
    expect(toOtherRecords).toEqual([{ ...watchers[0], event: { type: 'state.changed', pId: '007' } }]);
    fromPartner(walk, undefined, { ifMatch: 'first', etag: 'second' });
    expect(walk.context(MEMBER)).toEqual({ clients: [PHONE], etag: 'second' });
    expect(fromPartner(walk, [], { group: { documentStatus: 200 } }).status).toBe(200);
    expect([fromPartner(walk, []).status, walk.state(MEMBER)]).toEqual([200, undefined]);
  },

  'follows a user of ours, and remembers one who left a group of the settings'(walk) {
    const states = [
      { clients: [PHONE], overridesSettings: true },
      { clients: [PHONE], overridesSettings: true },
      { clients: [], overridesSettings: true },
      { clients: [], overridesSettings: false },
    ].map((facts) => (walk.tell(MEMBER, { type: 'user.changed', ...facts }), walk.state(MEMBER)));
    expect(states).toEqual(['serving.affiliated', 'serving.affiliated', 'serving.optedOut', undefined]);
  },
});
