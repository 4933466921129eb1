/**
 * One user's affiliation to a group that is controlled here. Each user has an instance, so the cost of a change does
 * not grow with the group.
 */
import { assign, emit, enqueueActions, setup } from 'xstate';
import type { GroupFacts } from '../controlling/facts.js';
import { groupGuards } from '../controlling/groupChecks.js';
import { areSame, AFFILIATION_LIMITS, UNKNOWN_ENTITY_TAG } from './facts.js';
import { membershipChecks } from './membershipChecks.js';
import { KEPT, type Effect } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import { refuseIf, refusing, warning } from '../vocabulary/refusals.js';

/** From the participating function of a partner. */
export interface MemberPublished {
  type: 'pf.publish';
  at: number;
  group: GroupFacts;
  /** Sorted. Empty to de-affiliate, and absent when the PUBLISH only refreshes. */
  clients?: string[];
  etag: string;
  ifMatch?: string;
  pId?: string;
  watchers: { key: string; instance: string }[];
}

/** From our own participating function, which has checked membership. */
export interface MemberChanged {
  type: 'user.changed';
  at: number;
  clients: string[];
  /** The settings affiliate the user to this group, but the user has published otherwise. */
  overridesSettings: boolean;
}

export interface GroupAffiliationContext {
  clients: string[];
  etag?: string;
}

export const groupAffiliation = setup({
  types: {} as { context: GroupAffiliationContext; events: MemberPublished | MemberChanged; emitted: Effect },
  guards: {
    groupIsUnknown: groupGuards.groupIsUnknown,
    groupIsUnavailable: groupGuards.groupIsUnavailable,
    isNotMember: groupGuards.isNotMember,
    hasUnknownEntityTag: ({ context, event }) =>
      (eventOf(event, 'pf.publish').ifMatch ?? context.etag) !== context.etag,
    endsAffiliation: ({ context, event }) => context.clients.length > 0 && event.clients?.length === 0,
    hasTooManyClients: ({ event }) => (event.clients?.length ?? 0) > AFFILIATION_LIMITS.clientsPerPartnersUser,
    namesNoClient: ({ event }) => event.clients?.length === 0,
    hasOtherClients: ({ context, event }) => {
      const { clients } = eventOf(event, 'user.changed');
      return clients.length > 0 && !areSame(clients, context.clients);
    },
    overridesSettings: ({ event }) => event.clients?.length === 0 && eventOf(event, 'user.changed').overridesSettings,
  },
  actions: {
    refuse: emit(refusing),
    answer200: emit({ type: 'answer', status: 200 }),
    takeClients: assign(({ context, event }) => ({
      clients: event.clients ?? context.clients,
      etag: event.type === 'pf.publish' ? event.etag : undefined,
    })),
    tellWatchers: enqueueActions(({ event, enqueue }) => {
      const { watchers, pId } = eventOf(event, 'pf.publish');
      for (const watcher of watchers) enqueue.emit({ type: 'tell', ...watcher, event: { type: 'state.changed', pId } });
    }),
  },
}).createMachine({
  id: 'groupAffiliation',
  version: '1',
  description: 'TS 24.282 8.3.3: the controlling function keeps the clients that one user has affiliated to a group',
  context: { clients: [] },
  initial: 'serving',
  states: {
    serving: {
      initial: 'idle',
      states: {
        idle: {},
        affiliated: { tags: KEPT },
        optedOut: { description: 'Not affiliated, though the settings say so', tags: KEPT },
      },
      on: {
        'pf.publish': [
          refuseIf('hasUnknownEntityTag', 'RFC 3903 6', UNKNOWN_ENTITY_TAG),
          {
            guard: 'endsAffiliation',
            description: '8.3.3.3: also for one who is no longer a member',
            target: 'deaffiliated',
            actions: ['tellWatchers', 'answer200'],
          },
          ...membershipChecks('8.3.3.3'),
          refuseIf('hasTooManyClients', 'limits', warning(228)),
          { guard: 'namesNoClient', description: 'a repeat', actions: 'answer200' },
          { description: '8.3.3.3', target: '.affiliated', actions: ['takeClients', 'tellWatchers', 'answer200'] },
        ],
        'user.changed': [
          { guard: 'hasOtherClients', description: '8.3.3.3', target: '.affiliated', actions: 'takeClients' },
          { guard: 'overridesSettings', target: '.optedOut', actions: 'takeClients' },
          { guard: 'namesNoClient', description: '8.3.3.3', target: 'deaffiliated' },
        ],
      },
    },
    deaffiliated: { type: 'final' },
  },
});
