/** The events of service authorisation and affiliation, for scenarios to vary. */
import { ANA, GROUP } from '../facts.js';
import type { Walk } from '../walk.js';

export const [PHONE, TABLET, STANDING] = ['urn:phone', 'urn:tablet', 'urn:standing'];
export const OURS = { id: GROUP };
export const THEIRS = { id: 'sip:rail@partner', owner: 'sip:controlling@partner' };
export const PROFILE = { user: ANA, implicit: [], maxClients: 2, patience: 32_000, delivery: 600_000 };
export const AT_PARTNER = `partnerAffiliation:${THEIRS.id}`;

export const publish = (walk: Walk, groups: object[] | undefined, facts = {}) =>
  walk.tell('userAffiliation', {
    type: 'ue.publish',
    profile: PROFILE,
    client: PHONE,
    groups,
    isAuthorised: true,
    etag: 'first',
    ...facts,
  });

export const WATCHER = 'affiliationSubscription:1';

export const subscribe = (walk: Walk, facts = {}, self = WATCHER) =>
  walk.tell(self, {
    type: 'subscribe',
    self,
    dialog: { callId: self, target: 'sip:phone', routes: [] },
    topic: { psi: 'sip:mcdata@x', user: ANA },
    ends: false,
    others: [],
    ...facts,
  });

export const owed = (walk: Walk, kind: string) => walk.owed.filter(({ request }) => request.kind === kind);

/** Answers the oldest request of this kind, and gives it. */
export function answer(walk: Walk, kind: string, status = 200) {
  const [send] = owed(walk, kind);
  walk.answer(send, status);
  return send!.request;
}

/** Each client's groups; undefined for a client that has the implicit ones. */
export const groupsByClient = (walk: Walk) =>
  Object.fromEntries(
    (walk.context('userAffiliation')?.clients ?? []).map(({ id, groups }) => [id, groups?.map((group) => group.id)]),
  );
