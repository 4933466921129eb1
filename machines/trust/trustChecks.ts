/**
 * Whether a request speaks only for those whom its source and its asserted identity may speak for. It ends within one
 * event, so it is never stored. A system is `OWN`, `FOREIGN`, or a partner, named by its controlling PSI.
 */
import { emit, setup } from 'xstate';
import type { Effect } from '../vocabulary/effects.js';
import { because, failIf, refusing } from '../vocabulary/refusals.js';

export const OWN = 'own';
/** A domain that the settings do not know. An IMS core gives a partner's users identities in such domains. */
export const FOREIGN = 'foreign';

export interface Spoken {
  type: 'request';
  /** The partners that the source is trusted for. Absent for a source that is trusted for everyone. */
  scope?: readonly string[];
  /** It asks for what only our own users may ask for. */
  isForOwnUsers: boolean;
  /** The system of each identity that is asserted, and of each ID that the request speaks for. */
  asserted: readonly string[];
  named: readonly string[];
  /** For what a group's controlling function passes on, which may come from a member in any system. */
  group?: { owner: string; isOwnerAsserted: boolean };
}

const isOutside = (scope: Spoken['scope'], system: string): boolean => scope !== undefined && !scope.includes(system);

export const trustChecks = setup({
  types: {} as { events: Spoken; emitted: Effect },
  guards: {
    isPartnerAtOwnFunction: ({ event }) => event.scope !== undefined && event.isForOwnUsers,
    speaksForAnotherSystem: ({ event: { scope, group, named, asserted } }) =>
      (group ? [group.owner] : [...named, ...asserted.filter((system) => system !== FOREIGN)]).some((system) =>
        isOutside(scope, system),
      ),
    namesUserOfAnotherDomain: ({ event: { group, named, asserted } }) =>
      !group?.isOwnerAsserted &&
      asserted.some((system) => named.some((other) => (system === FOREIGN ? other === OWN : other !== system))),
  },
  actions: { refuse: emit(refusing) },
}).createMachine({
  id: 'trustChecks',
  version: '1',
  description: 'RFC 3325 4: a request speaks only for those whom its source and its asserted identity may speak for',
  initial: 'idle',
  states: {
    idle: {
      on: {
        request: [
          failIf('isPartnerAtOwnFunction', 'trust', because(403, "a partner's source cannot act as one of our users")),
          failIf('speaksForAnotherSystem', 'trust', because(403, "the source is trusted for its partner's IDs alone")),
          failIf(
            'namesUserOfAnotherDomain',
            'trust',
            because(403, 'the request names a user of another domain than the asserted identity'),
          ),
          { description: 'RFC 3325 4', target: 'passed' },
        ],
      },
    },
    passed: { type: 'final' },
    refused: { type: 'final' },
  },
});
