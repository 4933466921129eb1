import { expect } from '@jest/globals';
import { expectRefusal } from '../facts.js';
import {
  answer,
  AT_PARTNER,
  groupsByClient,
  owed,
  PHONE,
  PROFILE,
  publish,
  STANDING,
  TABLET,
  THEIRS,
} from './facts.js';
import { describeMachine, type Walk } from '../walk.js';

const readSettings = (walk: Walk, implicit = [THEIRS]) =>
  walk.tell('userAffiliation', { type: 'settings.read', profile: { ...PROFILE, standingClient: STANDING, implicit } });

/** The transaction times out. */
function stayAway(walk: Walk) {
  walk.advance(PROFILE.patience);
  return answer(walk, 'affiliation', 408);
}

const ownerNotifies = (walk: Walk, facts = {}) =>
  walk.tell(`partnerSubscription:${THEIRS.id}`, { type: 'cf.notify', since: walk.now, isListed: true, ...facts });

function ownerRemovesUser(walk: Walk) {
  publish(walk, [THEIRS]);
  answer(walk, 'affiliation');
  expect(ownerNotifies(walk, { isListed: false }).status).toBe(200);
  expect([groupsByClient(walk), walk.state(AT_PARTNER)]).toEqual([{ [PHONE]: [] }, undefined]);
}

const grant = (walk: Walk, kind: string, seconds: number, entityTag?: string) =>
  walk.end(owed(walk, kind)[0], { status: 200, reason: '', grant: { seconds, entityTag } });

function subscribesAgain(walk: Walk) {
  publish(walk, [THEIRS]);
  answer(walk, 'affiliation');
  const waits = [0, 0, 0, 30].map((retryAfter) => {
    answer(walk, 'subscription');
    for (let copy = 0; copy < 2; copy++)
      expect(ownerNotifies(walk, { isTerminated: true, retryAfter }).status).toBe(200);
    const wait = walk.timers.renewal!;
    walk.advance(wait);
    return wait;
  });
  expect(waits).toEqual([500, 1000, 2000, 30_000]);
  walk.advance(PROFILE.patience);
  answer(walk, 'subscription', 408);
  expect(walk.timers).toEqual({ renewal: 8000 });
  publish(walk, []);
}

describeMachine('partnerAffiliation', {
  'refreshes what the owner has shortened, and publishes anew when that fails'(walk) {
    publish(walk, [THEIRS]);
    for (const tag of ['one', 'two']) {
      grant(walk, 'affiliation', 60, tag);
      walk.advance(30_000);
      expect(owed(walk, 'affiliation')).toMatchObject([{ request: { clients: [PHONE], ifMatch: tag } }]);
    }
    expect(owed(walk, 'subscription')).toHaveLength(1);
    answer(walk, 'affiliation', 412);
    expect([walk.context(AT_PARTNER).accepted, owed(walk, 'affiliation')[0]!.request.ifMatch]).toEqual([[], undefined]);

    grant(walk, 'affiliation', 60, 'three');
    walk.advance(30_000);
    publish(walk, []);
    expect(owed(walk, 'affiliation')).toHaveLength(1);
    answer(walk, 'affiliation');
    expect(answer(walk, 'affiliation')).toMatchObject({ clients: [] });
  },

  'subscribes again when the owner ends the subscription': subscribesAgain,

  'has one PUBLISH under way at a time, and sends the last wish last'(walk) {
    publish(walk, [THEIRS]);
    publish(walk, [THEIRS], { client: TABLET });
    expect(owed(walk, 'affiliation')).toMatchObject([{ to: THEIRS.owner, request: { clients: [PHONE] } }]);
    answer(walk, 'affiliation');
    expect(answer(walk, 'affiliation')).toMatchObject({ clients: [PHONE, TABLET] });
    publish(walk, [THEIRS]);
    expect([walk.state(AT_PARTNER), owed(walk, 'affiliation')]).toEqual(['affiliated.untilFurtherNotice', []]);

    publish(walk, [], { client: undefined });
    publish(walk, [THEIRS]);
    expect(answer(walk, 'affiliation')).toMatchObject({ clients: [] });
    expect(answer(walk, 'affiliation')).toMatchObject({ clients: [PHONE] });
    publish(walk, []);
    answer(walk, 'affiliation');
    expect(walk.state(AT_PARTNER)).toBeUndefined();
  },

  'drops a published group whose owner is away, and then tries to leave it for a time'(walk) {
    publish(walk, [THEIRS]);
    stayAway(walk);
    expect(groupsByClient(walk)).toEqual({ [PHONE]: [] });
    const since = walk.now;
    while (walk.state(AT_PARTNER)) {
      walk.advance(PROFILE.patience);
      expect(stayAway(walk)).toMatchObject({ clients: [] });
    }
    expect(walk.now - since).toBe(640_000);
  },

  'keeps asking for an implicit group while its owner is away'(walk) {
    readSettings(walk);
    for (let round = 0; round < 12; round++) {
      expect(stayAway(walk)).toMatchObject({ clients: [STANDING] });
      walk.advance(PROFILE.patience);
    }
    stayAway(walk);
    readSettings(walk);
    answer(walk, 'affiliation');
    expect(walk.context(AT_PARTNER).accepted).toEqual([STANDING]);
  },

  'asks for a refused implicit group again only when the settings are read'(walk) {
    for (let start = 0; start < 2; start++) {
      readSettings(walk);
      answer(walk, 'affiliation', 403);
      expect([walk.state(AT_PARTNER), walk.owed, walk.timers]).toEqual(['rejected', [], {}]);
    }
    readSettings(walk, []);
    expect([walk.record.instances.size, walk.owed]).toEqual([0, []]);
  },

  'joins again after a PUBLISH to leave has failed'(walk) {
    publish(walk, [THEIRS]);
    answer(walk, 'affiliation');
    publish(walk, []);
    publish(walk, [THEIRS]);
    answer(walk, 'affiliation', 403);
    expect(answer(walk, 'affiliation')).toMatchObject({ clients: [PHONE] });
  },

  'drops a group whose owner has removed the user': ownerRemovesUser,
});

const afterShortening = (last: object | undefined, state?: string) => (walk: Walk) => {
  publish(walk, [THEIRS]);
  answer(walk, 'affiliation');
  grant(walk, 'subscription', 600);
  expect(walk.timers).toEqual({ renewal: 300_000 });
  walk.advance(300_000);
  ownerNotifies(walk, { expires: 100 });
  ownerNotifies(walk, { expires: 20 });
  ownerNotifies(walk);
  expectRefusal(ownerNotifies(walk, { since: 1 }), 481);
  expect([walk.timers, owed(walk, 'subscription').length]).toEqual([{ renewal: 10_000 }, 1]);
  if (last) ownerNotifies(walk, last);
  else publish(walk, []);
  expect(walk.state(`partnerSubscription:${THEIRS.id}`)).toBe(state);
};

describeMachine('partnerSubscription', {
  'waits longer each time that the owner ends it early': subscribesAgain,
  'renews a shortened one until the user leaves': afterShortening(undefined),
  'renews a shortened one until the user is removed': afterShortening({ isListed: false }),
  'renews a shortened one until it is rejected': afterShortening({ isTerminated: true }),
  'replaces a shortened one that has timed out': afterShortening({ isTerminated: true, retryAfter: 0 }, 'pausing'),

  'subscribes after each accepted PUBLISH, and believes only the newest subscription'(walk) {
    expectRefusal(ownerNotifies(walk), 481);
    publish(walk, [THEIRS]);
    answer(walk, 'affiliation');
    const { since } = answer(walk, 'subscription');
    expect(ownerNotifies(walk, { since }).status).toBe(200);

    walk.advance(1);
    publish(walk, [THEIRS], { client: TABLET });
    expectRefusal(ownerNotifies(walk, { since, isListed: false }), 481);
    answer(walk, 'affiliation');
    expectRefusal(ownerNotifies(walk, { since, isListed: false }), 481);
    expect(answer(walk, 'subscription')).toMatchObject({ since: since + 1 });
    expect(walk.state(AT_PARTNER)).toBe('affiliated.untilFurtherNotice');
  },

  'leaves the affiliation alone when the owner refuses or ends the subscription'(walk) {
    publish(walk, [THEIRS]);
    answer(walk, 'affiliation');
    answer(walk, 'subscription', 489);
    expect(ownerNotifies(walk, { isListed: undefined, isTerminated: true }).status).toBe(200);
    expectRefusal(ownerNotifies(walk), 481);
    expect(walk.state(AT_PARTNER)).toBe('affiliated.untilFurtherNotice');
  },

  'takes a NOTIFY that leaves the user out as a removal': ownerRemovesUser,
});
