/** The participating function keeps one user's functional aliases (TS 24.282 22.2.2.2). Their owners answer in the same commit. */
import { assign, emit, enqueueActions, setup } from 'xstate';
import { UNKNOWN_ENTITY_TAG } from '../affiliation/facts.js';
import { KEPT, type Effect } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import { because, refuseIf, refusing, type Refusal } from '../vocabulary/refusals.js';
import { watchersAfter } from '../vocabulary/subscription.js';
import type { AliasFacts } from './functionalAlias.js';

export const MOST_ALIASES_PER_USER = 64;

export interface UserAlias {
  id: string;
  /** The key of the alias's record. */
  key: string;
  status: 'activating' | 'activated' | 'take-over-possible';
}

export interface AliasesPublished {
  type: 'ue.publish';
  at: number;
  user: string;
  client?: string;
  /** The complete set. Absent when the PUBLISH only refreshes. */
  aliases?: { id: string; key: string; facts: AliasFacts }[];
  takesOver: boolean;
  etag: string;
  ifMatch?: string;
  pId?: string;
}

export interface AliasDeclined {
  type: 'owner.declined';
  at: number;
  alias: string;
  user: string;
  refusal: Refusal;
}

export interface UserAliasesContext {
  aliases: UserAlias[];
  client?: string;
  etag?: string;
  /** The instances of affiliationSubscription. */
  watchers: string[];
}

type Event =
  | AliasesPublished
  | AliasDeclined
  | { type: 'owner.decided'; at: number; alias: string; status: UserAlias['status'] }
  | { type: 'owner.deactivated'; at: number; alias: string }
  | { type: 'watcher.joined' | 'watcher.left'; at: number; watcher: string };

const published = (event: Event): AliasesPublished => eventOf(event, 'ue.publish');

export const userAliases = setup({
  types: {} as { context: UserAliasesContext; events: Event; emitted: Effect },
  guards: {
    hasUnknownEntityTag: ({ context, event }) => (published(event).ifMatch ?? context.etag) !== context.etag,
    asksForTooMany: ({ event }) => (published(event).aliases?.length ?? 0) > MOST_ALIASES_PER_USER,
    onlyRefreshes: ({ event }) => published(event).aliases === undefined,
    holdsNothing: ({ context }) => context.aliases.length + context.watchers.length === 0,
  },
  actions: {
    refuse: emit(refusing),
    answer200: emit({ type: 'answer', status: 200 }),
    renewEntityTag: assign({ etag: ({ event }) => published(event).etag }),
    tellOwners: enqueueActions(({ context, event, enqueue }) => {
      const { user, client, takesOver, aliases = [] } = published(event);
      const instance = 'functionalAlias';
      for (const { id: alias, key } of context.aliases.filter(({ id }) => !aliases.some((kept) => kept.id === id))) {
        enqueue.emit({ type: 'tell', key, instance, event: { type: 'pf.deactivate', alias, user } });
      }
      for (const { id: alias, key, facts } of aliases) {
        enqueue.emit({
          type: 'tell',
          key,
          instance,
          event: { type: 'pf.activate', alias, user, client, takesOver, facts },
        });
      }
    }),
    replaceAliases: assign(({ event }) => {
      const { client, aliases = [] } = published(event);
      return { client, aliases: aliases.map(({ id, key }): UserAlias => ({ id, key, status: 'activating' })) };
    }),
    noteDecision: assign({
      aliases: ({ context, event }) => {
        const { alias, status } = eventOf(event, 'owner.decided');
        return context.aliases.map((each) => (each.id === alias ? { ...each, status } : each));
      },
    }),
    dropAlias: assign({
      aliases: ({ context, event }) => context.aliases.filter(({ id }) => !('alias' in event && id === event.alias)),
    }),
    tellWatchers: enqueueActions(({ context, event, enqueue }) => {
      const changed = { type: 'state.changed', pId: event.type === 'ue.publish' ? event.pId : undefined };
      for (const instance of context.watchers) enqueue.emit({ type: 'tell', instance, event: changed });
    }),
    updateWatchers: assign({ watchers: ({ context, event }) => watchersAfter(context.watchers, event) }),
  },
}).createMachine({
  id: 'userAliases',
  version: '1',
  description: "TS 24.282 22.2.2.2: the participating function keeps a user's functional aliases",
  context: { aliases: [], watchers: [] },
  initial: 'serving',
  states: {
    serving: {
      initial: 'idle',
      states: {
        idle: {},
        changed: { always: [{ guard: 'holdsNothing', target: '#userAliases.forgotten' }, { target: 'holding' }] },
        holding: { tags: KEPT },
      },
      on: {
        'ue.publish': [
          refuseIf('hasUnknownEntityTag', 'RFC 3903 6', UNKNOWN_ENTITY_TAG),
          refuseIf(
            'asksForTooMany',
            'limits',
            because(403, `a user may hold ${MOST_ALIASES_PER_USER} aliases at most`),
          ),
          { guard: 'onlyRefreshes', description: 'RFC 3903 4.3', actions: ['renewEntityTag', 'answer200'] },
          {
            description: '22.2.2.2.3 8 to 17: the complete set',
            target: '.changed',
            actions: ['tellOwners', 'replaceAliases', 'renewEntityTag', 'tellWatchers', 'answer200'],
          },
        ],
        'owner.decided': { description: '22.2.2.2.7', actions: 'noteDecision' },
        'owner.declined': { description: '22.2.2.2.6', target: '.changed', actions: 'dropAlias' },
        'owner.deactivated': {
          description: 'another user has taken it',
          target: '.changed',
          actions: ['dropAlias', 'tellWatchers'],
        },
        'watcher.joined': { description: '22.2.1.3', target: '.changed', actions: 'updateWatchers' },
        'watcher.left': { target: '.changed', actions: 'updateWatchers' },
      },
    },
    forgotten: { type: 'final' },
  },
});
