/**
 * What the participating function, or the IWF in that role, asks before it delivers to its user (TS 24.282 9.2.2.3.2,
 * 10.2.4.3.2, 12.2.2.2; TR 24.883 312.2.2.2). It ends within one event, so it is never stored.
 */
import { emit, setup } from 'xstate';
import type { Effect } from './vocabulary/effects.js';
import type { Service } from './vocabulary/message.js';
import { failIf, NO_FD_IN_IWF, refusing, warning, withoutWarning } from './vocabulary/refusals.js';

export interface Terminating {
  /** A notice is a disposition notification, a network notification or a storage address. */
  type: 'cf.message' | 'cf.notice';
  service: Service;
  /** The profile of the recipient, when that user is bound here or homed in the IWF. */
  profile?: { isHomedInIwf: boolean; receivesFrom: readonly string[] };
  /** The sender of a one-to-one message. */
  sender?: string;
}

const reachability = [
  failIf('isUnknown', '9.2.2.3.2 3, 312.2.2.2 3', withoutWarning(404, 'the recipient is not known here')),
  failIf('isFileForRadio', '312.1', NO_FD_IN_IWF),
] as const;

export const terminatingChecks = setup({
  types: {} as { events: Terminating; emitted: Effect },
  guards: {
    isUnknown: ({ event }) => event.profile === undefined,
    isFileForRadio: ({ event }) => event.service === 'fd' && event.profile?.isHomedInIwf === true,
    doesNotAdmitSender: ({ event: { profile, sender } }) =>
      sender !== undefined && !!profile?.receivesFrom.length && !profile.receivesFrom.includes(sender),
  },
  actions: { refuse: emit(refusing) },
}).createMachine({
  id: 'terminatingChecks',
  version: '1',
  description: 'TS 24.282 9.2.2.3.2, 12.2.2.2: the participating function checks a request for its own user',
  initial: 'idle',
  states: {
    idle: {
      on: {
        'cf.message': [
          ...reachability,
          failIf('doesNotAdmitSender', '9.2.2.3.2 3a', warning(230)),
          { description: '9.2.2.3.2 4 to 6', target: 'passed' },
        ],
        'cf.notice': [...reachability, { description: '12.2.2.2', target: 'passed' }],
      },
    },
    passed: { type: 'final' },
    refused: { type: 'final' },
  },
});
