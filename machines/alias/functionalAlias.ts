/** The owner of one functional alias (TS 24.282 22.2.2.3): who holds it, and who may take it over. */
import { assign, enqueueActions, emit, setup } from 'xstate';
import { KEPT, type Effect, type MachineEvent } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import type { Refusal } from '../vocabulary/refusals.js';
import { watchersAfter } from '../vocabulary/subscription.js';

export interface Holder {
  user: string;
  /** The key of the user's record. */
  key: string;
  client?: string;
  since: number;
}

/** What the settings say of an alias, as it bears on one user. */
export interface AliasFacts {
  isKnown: boolean;
  listsUser: boolean;
  maxHolders: number;
  /** Both the alias and the user's profile allow it. */
  mayTakeOver: boolean;
  /** A holder who is logged off, or is no longer listed. */
  lapsed?: string;
}

export interface Asked {
  at: number;
  /** The key of the user's record. */
  source: string;
  alias: string;
  user: string;
}

type Activation = Asked & { type: 'pf.activate'; client?: string; takesOver: boolean; facts: AliasFacts };

type Event =
  | Activation
  | (Asked & { type: 'pf.deactivate' })
  | { type: 'watcher.joined' | 'watcher.left'; at: number; watcher: string };

export interface AliasContext {
  /** Longest first. */
  holders: Holder[];
  /** The instances of affiliationSubscription. */
  watchers: string[];
}

const activation = (event: Event): Activation => eventOf(event, 'pf.activate');

const tellingUser = (key: string, event: MachineEvent): Effect => ({
  type: 'tell',
  key,
  instance: 'userAliases',
  event,
});

/** The PUBLISH has had its 200, so the user learns of this only by the NOTIFY. */
const declineIf = <const Check extends string>(check: Check, clause: string, text: string) =>
  ({
    guard: check,
    description: clause,
    target: '.changed',
    actions: ['removeUser', { type: 'decline', params: { check, clause, status: 403, text } }],
  }) as const;

export const functionalAlias = setup({
  types: {} as { context: AliasContext; events: Event; emitted: Effect },
  guards: {
    aliasIsUnknown: ({ event }) => !activation(event).facts.isKnown,
    userIsNotListed: ({ event }) => !activation(event).facts.listsUser,
    holdsAlready: ({ context, event }) => context.holders.some(({ user }) => 'user' in event && user === event.user),
    hasRoom: ({ context, event }) => context.holders.length < activation(event).facts.maxHolders,
    holderHasLapsed: ({ context, event }) =>
      context.holders.some(({ user }) => user === activation(event).facts.lapsed),
    takesOver: ({ event }) => activation(event).facts.mayTakeOver && activation(event).takesOver,
    couldTakeOver: ({ event }) => activation(event).facts.mayTakeOver,
    hasMostHolders: () => true,
    isHeld: ({ context }) => context.holders.length > 0,
    isWatched: ({ context }) => context.watchers.length > 0,
  },
  actions: {
    addUser: assign({
      holders: ({ context, event }) => {
        const { user, source: key, client, at: since } = activation(event);
        return [...context.holders, { user, key, client, since }];
      },
    }),
    removeUser: assign({
      holders: ({ context, event }) => context.holders.filter(({ user }) => !('user' in event && user === event.user)),
    }),
    displace: enqueueActions(({ context: { holders }, event, enqueue }) => {
      const { alias, facts } = activation(event);
      const loser = holders.find(({ user }) => user === facts.lapsed) ?? holders[0];
      enqueue.assign({ holders: holders.filter((each) => each !== loser) });
      if (loser) enqueue.emit(tellingUser(loser.key, { type: 'owner.deactivated', alias }));
    }),
    confirm: emit(({ event }) => {
      const { source, alias } = activation(event);
      return tellingUser(source, { type: 'owner.decided', alias, status: 'activated' });
    }),
    offerTakeOver: emit(({ event }) => {
      const { source, alias } = activation(event);
      return tellingUser(source, { type: 'owner.decided', alias, status: 'take-over-possible' });
    }),
    decline: emit(({ event }, refusal: Refusal) => {
      const { source, alias, user } = activation(event);
      return tellingUser(source, { type: 'owner.declined', alias, user, refusal });
    }),
    tellWatchers: enqueueActions(({ context, enqueue }) => {
      for (const instance of context.watchers)
        enqueue.emit({ type: 'tell', instance, event: { type: 'state.changed' } });
    }),
    updateWatchers: assign({ watchers: ({ context, event }) => watchersAfter(context.watchers, event) }),
  },
}).createMachine({
  id: 'functionalAlias',
  version: '1',
  description: 'TS 24.282 22.2.2.3: the owner of a functional alias keeps its holders',
  context: { holders: [], watchers: [] },
  initial: 'serving',
  states: {
    serving: {
      initial: 'idle',
      states: {
        idle: {},
        changed: {
          always: [
            { guard: 'isHeld', target: 'held' },
            { guard: 'isWatched', target: 'vacant' },
            { target: '#functionalAlias.forgotten' },
          ],
        },
        held: { tags: KEPT },
        vacant: { tags: KEPT },
      },
      on: {
        'pf.activate': [
          declineIf('aliasIsUnknown', '22.2.2.3.3 4', 'this system has no such functional alias'),
          declineIf('userIsNotListed', '22.2.2.3.3 4a', 'the user is not listed for this functional alias'),
          { guard: 'holdsAlready', description: 'a refresh', actions: 'confirm' },
          {
            guard: 'hasRoom',
            description: '22.2.2.3.3 5, 7',
            target: '.changed',
            actions: ['addUser', 'confirm', 'tellWatchers'],
          },
          {
            guard: 'holderHasLapsed',
            description: '22.2.2.3.6',
            target: '.changed',
            actions: ['displace', 'addUser', 'confirm', 'tellWatchers'],
          },
          {
            guard: 'takesOver',
            description: '22.2.2.3.3 6',
            target: '.changed',
            actions: ['displace', 'addUser', 'confirm', 'tellWatchers'],
          },
          { guard: 'couldTakeOver', description: '22.2.2.3.3 6', actions: 'offerTakeOver' },
          declineIf('hasMostHolders', '22.2.2.3.3 5', 'the functional alias has as many holders as it may'),
        ],
        'pf.deactivate': {
          guard: 'holdsAlready',
          description: '22.2.2.3.3 7',
          target: '.changed',
          actions: ['removeUser', 'tellWatchers'],
        },
        'watcher.joined': { description: '22.2.1.3', target: '.changed', actions: 'updateWatchers' },
        'watcher.left': { target: '.changed', actions: 'updateWatchers' },
      },
    },
    forgotten: { type: 'final' },
  },
});
