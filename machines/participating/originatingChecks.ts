/**
 * What the participating function asks before it passes on its own user's request (TS 24.282 9.2.2.3.1, 10.2.4.3.1,
 * 12.2.2.1). It ends within one event, so it is never stored.
 */
import { emit, setup } from 'xstate';
import type { Effect } from './vocabulary/effects.js';
import { exceeds, failIf, refusing, warning } from './vocabulary/refusals.js';

export interface Originated {
  type: 'ue.sds' | 'ue.fd' | 'ue.notification' | 'ue.discovery';
  /** The profile of the user who is bound to the asserted identity. */
  profile?: { mayTransmit: boolean; maxOneToOneSize?: number; sendsTo: readonly string[] };
  hasController: boolean;
  isToGroup: boolean;
  /** The entries of the resource list. */
  addressees: readonly string[];
  size: number;
  maxSignallingPlaneSize?: number;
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

export const originatingChecks = setup({
  types: {} as { events: Originated; emitted: Effect },
  guards: {
    isNotBound: ({ event }) => event.profile === undefined,
    hasNoController: ({ event }) => !event.hasController,
    // The standard words this for one-to-one. A user who is barred from sending is barred from groups too.
    mayNotTransmit: ({ event }) => !event.profile?.mayTransmit,
    exceedsOneToOneSize: ({ event }) => !event.isToGroup && exceeds(event.size, event.profile?.maxOneToOneSize),
    mayNotReachTarget: ({ event: { isToGroup, profile, addressees } }) =>
      !isToGroup && !!profile?.sendsTo.length && addressees.some((id) => !profile.sendsTo.includes(id)),
    exceedsSignallingPlaneSize: ({ event }) => exceeds(event.size, event.maxSignallingPlaneSize),
  },
  actions: { refuse: emit(refusing) },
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
          ...permission,
          failIf('exceedsSignallingPlaneSize', '9.2.2.3.1 8', warning(203)),
          { description: '9.2.2.3.1 9 to 15', target: 'passed' },
        ],
        'ue.fd': [...identification, ...permission, { description: '10.2.4.3.1', target: 'passed' }],
        'ue.notification': [...identification, { description: '12.2.2.1', target: 'passed' }],
        'ue.discovery': [...identification, permission[0], { description: '10.2.1.3', target: 'passed' }],
      },
    },
    passed: { type: 'final' },
    refused: { type: 'final' },
  },
});
