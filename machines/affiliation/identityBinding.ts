/** A copy of one binding in the record of its public user identity, so that one read finds who is calling. */
import { assign, setup } from 'xstate';
import type { Binding } from './serviceAuthorisation.js';
import { KEPT } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';

export interface IdentityContext {
  binding?: Binding;
}

type Event = { type: 'client.bound'; at: number; binding: Binding } | { type: 'client.unbound'; at: number };

export const identityBinding = setup({
  types: {} as { context: IdentityContext; events: Event },
  guards: { tokenExpires: ({ event }) => eventOf(event, 'client.bound').binding.expiresAt !== undefined },
  delays: {
    tokenLifetime: ({ context, event }) =>
      (context.binding?.expiresAt ?? 0) + (context.binding?.aheadMs ?? 0) - event.at,
  },
  actions: { bind: assign({ binding: ({ event }) => eventOf(event, 'client.bound').binding }) },
}).createMachine({
  id: 'identityBinding',
  version: '1',
  description: 'TS 24.282 7.3.3: the MCData user and client that a public user identity is bound to',
  context: {},
  initial: 'idle',
  states: {
    idle: {
      on: {
        'client.bound': [
          { guard: 'tokenExpires', description: '7.3.3', target: 'untilExpiry', actions: 'bind' },
          { description: '7.3.3', target: 'untilLogOff', actions: 'bind' },
        ],
      },
    },
    untilExpiry: {
      on: { 'client.unbound': { description: '7.3.5', target: 'unbound' } },
      after: { tokenLifetime: { description: 'the token or the registration has expired', target: 'unbound' } },
    },
    untilLogOff: { tags: KEPT, on: { 'client.unbound': { description: '7.3.5', target: 'unbound' } } },
    unbound: { type: 'final' },
  },
});
