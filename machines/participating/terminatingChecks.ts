/**
 * The checks of the participating function, or of the IWF in that role, before it delivers to its user (TS 24.282
 * 9.2.2.3.2, 10.2.4.3.2, 12.2.2.2; TR 24.883 312.2.2.2). It ends within one event, so it is never stored.
 */
import { emit, setup } from 'xstate';
import type { Effect } from '../vocabulary/effects.js';
import type { Service } from '../vocabulary/message.js';
import { because, failIf, NO_FD_IN_IWF, refusing, warning, withoutWarning } from '../vocabulary/refusals.js';

export interface Terminating {
  /** A notice is a disposition notification, a network notification or a storage address. */
  type: 'cf.message' | 'cf.notice';
  service: Service;
  /** The profile of the recipient, when that user is bound here or homed in the IWF. */
  profile?: { isHomedInIwf: boolean; receivesFrom: readonly string[] };
  /** The settings list the recipient, or a signed token could name it. */
  mayLogOn?: boolean;
  isFromOwnController?: boolean;
  /** It is an INVITE whose Contact does not say that it comes from a controlling function. */
  lacksFocus?: boolean;
  /** The sender of a one-to-one message. */
  sender?: string;
}

const reachability = [
  // A passing failure, so the request waits. A partner's controlling function gets the standard's 404.
  failIf('isLoggedOff', 'an extension', because(480, 'the recipient is logged off')),
  failIf('isUnknown', '9.2.2.3.2 3, 312.2.2.2 3', withoutWarning(404, 'the recipient is not known here')),
  failIf('isFileForRadio', '312.1', NO_FD_IN_IWF),
] as const;

export const terminatingChecks = setup({
  types: {} as { events: Terminating; emitted: Effect },
  guards: {
    isLoggedOff: ({ event }) => !event.profile && event.mayLogOn === true && event.isFromOwnController === true,
    lacksFocus: ({ event }) => event.lacksFocus === true,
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
          failIf('lacksFocus', '9.2.3.3.4', warning(104)),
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
