/**
 * The participating function's checks before it forwards its own user's request (TS 24.282 9.2.2.3.1, 10.2.4.3.1,
 * 12.2.2.1). It ends within one event, so it is never stored.
 */
import { emit, setup } from 'xstate';
import type { Effect } from '../vocabulary/effects.js';
import { because, exceeds, failIf, refusing, warning, type Refusal } from '../vocabulary/refusals.js';

export interface Originated {
  type: 'ue.sds' | 'ue.fd' | 'ue.notification' | 'ue.discovery' | 'ue.alert';
  /** The profile of the user who is bound to the asserted identity. */
  profile?: { mayTransmit: boolean; maxOneToOneSize?: number; sendsTo: readonly string[] };
  hasController: boolean;
  isToGroup: boolean;
  /** The entries of the resource list. */
  addressees: readonly string[];
  size: number;
  /** It is the INVITE of an SDS session. */
  startsSession?: boolean;
  maxSignallingPlaneSize?: number;
  /** How long until the sender's rate allows another SDS or FD request. */
  waitMs?: number;
}

const identification = [
  failIf('isNotBound', '9.2.2.3.1 3', warning(141)),
  failIf('hasNoController', '9.2.2.3.1 5', warning(142)),
] as const;

const permission = [
  failIf('mayNotTransmit', '9.2.2.3.1 7a', warning(200)),
  failIf('exceedsOneToOneSize', '9.2.2.3.1 7b', warning(202)),
  failIf('mayNotReachTarget', '9.2.2.3.1 7c', warning(229)),
] as const;

// Not 503, on which a SIP core would stop using this server for everyone.
const rate = failIf(
  'sendsTooOften',
  'a limit',
  because(486, 'too many messages from this user (limits.sendsPerMinute)'),
);

function refusingWithWait({ event }: { event: Originated }, refusal: Refusal): Effect {
  const retryAfter = Math.ceil((event.waitMs ?? 0) / 1000);
  return refusing(event, refusal.check === rate.guard ? { ...refusal, retryAfter } : refusal);
}

export const originatingChecks = setup({
  types: {} as { events: Originated; emitted: Effect },
  guards: {
    isNotBound: ({ event }) => event.profile === undefined,
    hasNoController: ({ event }) => !event.hasController,
    // The standard words this for one-to-one. A user who is barred from sending is barred from groups too.
    mayNotTransmit: ({ event }) => !event.profile?.mayTransmit,
    mayNotStartSession: ({ event }) => event.startsSession === true && !event.profile?.mayTransmit,
    exceedsOneToOneSize: ({ event }) => !event.isToGroup && exceeds(event.size, event.profile?.maxOneToOneSize),
    mayNotReachTarget: ({ event: { isToGroup, profile, addressees } }) =>
      !isToGroup && !!profile?.sendsTo.length && addressees.some((id) => !profile.sendsTo.includes(id)),
    exceedsSignallingPlaneSize: ({ event }) => exceeds(event.size, event.maxSignallingPlaneSize),
    sendsTooOften: ({ event }) => (event.waitMs ?? 0) > 0,
  },
  actions: { refuse: emit(refusingWithWait) },
}).createMachine({
  id: 'originatingChecks',
  version: '1',
  description: "TS 24.282 9.2.2.3.1, 10.2.4.3.1, 12.2.2.1: the participating function checks its own user's request",
  initial: 'idle',
  states: {
    idle: {
      on: {
        'ue.sds': [
          ...identification,
          failIf('mayNotStartSession', '9.2.4.3.3', warning(221)),
          ...permission,
          failIf('exceedsSignallingPlaneSize', '9.2.2.3.1 8', warning(203)),
          rate,
          { description: '9.2.2.3.1 9 to 15', target: 'passed' },
        ],
        'ue.fd': [...identification, ...permission, rate, { description: '10.2.4.3.1', target: 'passed' }],
        'ue.notification': [...identification, { description: '12.2.2.1', target: 'passed' }],
        'ue.alert': [...identification, { description: '16.2.2.1', target: 'passed' }],
        'ue.discovery': [...identification, permission[0], { description: '10.2.1.3', target: 'passed' }],
      },
    },
    passed: { type: 'final' },
    refused: { type: 'final' },
  },
});
