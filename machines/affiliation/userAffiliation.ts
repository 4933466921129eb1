/** The groups that each of a user's clients asks for. Changes go to the groups' owners and to subscribers. */
import { assign, emit, enqueueActions, setup } from 'xstate';
import { clientsByGroup, setsOf, UNKNOWN_ENTITY_TAG, type Client, type Group, type Profile } from './facts.js';
import { KEPT, type Effect, type MachineEvent } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import { because, refuseIf, refusing, warning } from '../vocabulary/refusals.js';
import { NEVER } from '../vocabulary/requests.js';

export interface AffiliationPublished {
  type: 'ue.publish';
  at: number;
  profile: Profile;
  /** Absent when a PUBLISH with Expires 0 names no client, which de-affiliates all of them. */
  client?: string;
  /** Absent when the PUBLISH only refreshes. */
  groups?: (Group & { isClosed?: boolean })[];
  isAuthorised: boolean;
  etag?: string;
  ifMatch?: string;
  pId?: string;
}

export interface UserAffiliationContext {
  profile: Profile;
  clients: Client[];
  /** The groups whose owners have heard of this user, and so must hear of a change. */
  announced: Group[];
  /** The instances of affiliationSubscription. */
  watchers: string[];
  pId?: string;
}

type Event =
  | AffiliationPublished
  | { type: 'client.authorised'; at: number; client: string; profile: Profile }
  | { type: 'client.gone'; at: number; client: string }
  | { type: 'settings.read'; at: number; profile: Profile }
  | { type: 'owner.accepted'; at: number }
  | { type: 'owner.failed'; at: number; group: string }
  | { type: 'watcher.joined'; at: number; watcher: string }
  | { type: 'watcher.left'; at: number; watcher: string };

const distinct = (groups: Group[]): Group[] => [...new Map(groups.map((group) => [group.id, group])).values()];

/**
 * The groups whose owners must be told of this user. Ours are left out until a client is known: until then the settings
 * alone give the affiliation, and the group's record need not store it.
 */
function groupsToAnnounce({ clients, profile }: UserAffiliationContext): Group[] {
  const wanted = [...setsOf(clients, profile).values()].flat();
  const ours = clients.length === 0 ? [] : [...wanted, ...profile.implicit].filter(({ owner }) => !owner);
  return distinct([...ours, ...wanted.filter(({ owner }) => owner)]);
}

/** The other clients. At the limit, those that have left every group are dropped to make room. */
function othersThan(client: string | undefined, clients: Client[], { maxClients }: Profile): Client[] {
  const others = clients.filter(({ id }) => id !== client);
  return others.length < maxClients ? others : others.filter(({ groups }) => groups?.length !== 0);
}

function published(clients: Client[], { client, groups, etag, profile }: AffiliationPublished): Client[] {
  if (client === undefined) {
    return [...setsOf(clients, profile).keys()].map((id) => ({ id, groups: [] }));
  }
  if (!groups) return clients.map((each) => (each.id === client ? { ...each, etag } : each));
  return [...othersThan(client, clients, profile), { id: client, groups: groups.filter((g) => !g.isClosed), etag }];
}

const telling = (instance: string, event: MachineEvent): Effect => ({ type: 'tell', instance, event });

export const userAffiliation = setup({
  types: {} as { context: UserAffiliationContext; events: Event; emitted: Effect },
  guards: {
    hasUnknownEntityTag: ({ context, event }) => {
      const { ifMatch, client } = eventOf(event, 'ue.publish');
      return ifMatch !== undefined && !context.clients.some(({ id, etag }) => id === client && etag === ifMatch);
    },
    clientIsNotAuthorised: ({ event }) => {
      const { client, isAuthorised, profile } = eventOf(event, 'ue.publish');
      return client !== undefined && !isAuthorised && profile.standingClient === undefined;
    },
    hasTooManyClients: ({ context: { clients }, event }) => {
      const { client, profile } = eventOf(event, 'ue.publish');
      const isNew = client !== undefined && !clients.some(({ id }) => id === client);
      return isNew && othersThan(client, clients, profile).length >= profile.maxClients;
    },
    isNewClient: ({ context, event }) => {
      const { client } = eventOf(event, 'client.authorised');
      return !context.clients.some(({ id }) => id === client);
    },
    endsLastBinding: ({ context: { clients, profile }, event }) =>
      profile.standingClient === undefined &&
      clients.length === 1 &&
      clients[0]?.id === eventOf(event, 'client.gone').client,
    isKnownClient: ({ context, event }) =>
      context.clients.some(({ id }) => id === eventOf(event, 'client.gone').client),
    bearsOnAnyone: ({ context, event }) => {
      const { profile } = eventOf(event, 'settings.read');
      const asksPartner = profile.standingClient !== undefined && profile.implicit.some(({ owner }) => owner);
      return asksPartner || JSON.stringify(profile) !== JSON.stringify(context.profile);
    },
    holdsNothing: ({ context: { clients, announced, watchers } }) =>
      clients.length + announced.length + watchers.length === 0,
  },
  actions: {
    refuse: emit(refusing),
    answer200: emit({ type: 'answer', status: 200 }),
    replaceGroups: assign(({ context, event }) => {
      const publication = eventOf(event, 'ue.publish');
      return { clients: published(context.clients, publication), profile: publication.profile, pId: publication.pId };
    }),
    addClient: assign(({ context, event }) => {
      const { client, profile } = eventOf(event, 'client.authorised');
      return { clients: [...context.clients, { id: client }], profile, pId: undefined };
    }),
    removeClient: assign(({ context, event }) => ({
      clients: context.clients.filter(({ id }) => id !== eventOf(event, 'client.gone').client),
      pId: undefined,
    })),
    takeProfile: assign(({ event }) => ({ profile: eventOf(event, 'settings.read').profile, pId: undefined })),
    dropGroup: enqueueActions(({ context, event, enqueue }) => {
      const { group } = eventOf(event, 'owner.failed');
      const clients = context.clients.map((each) => ({
        ...each,
        groups: each.groups?.filter(({ id }) => id !== group),
      }));
      const implicit = clientsByGroup(clients, context.profile).get(group) ?? [];
      enqueue.assign({ clients, announced: groupsToAnnounce({ ...context, clients }) });
      enqueue.emit(telling(`partnerAffiliation:${group}`, { type: 'user.dropped', clients: implicit }));
    }),
    tellOwners: enqueueActions(({ context, event, enqueue }) => {
      const { user, patience, delivery, implicit } = context.profile;
      const announced = groupsToAnnounce(context);
      const clientsIn = clientsByGroup(context.clients, context.profile);
      const renewed = new Set(event.type === 'settings.read' ? implicit.map(({ id }) => id) : []);
      const ours: string[] = [];
      for (const { id: group, owner } of distinct([...context.announced, ...announced])) {
        if (owner === undefined) ours.push(group);
        else {
          const wish = { user, group, owner, clients: clientsIn.get(group) ?? [], patience, delivery };
          enqueue.emit(telling(`partnerAffiliation:${group}`, { type: 'user.wants', wish, again: renewed.has(group) }));
        }
      }
      // Sent through the outbox, because a timer may have caused this, and its commit can change only its own record.
      if (ours.length > 0) {
        enqueue.emit({ type: 'send', to: [user], request: { kind: 'updateGroups', groups: ours }, giveUpAt: NEVER });
      }
      enqueue.assign({ announced });
    }),
    tellWatchers: enqueueActions(({ context: { watchers, pId }, enqueue }) => {
      for (const watcher of watchers) enqueue.emit(telling(watcher, { type: 'state.changed', pId }));
    }),
    dismissWatchers: enqueueActions(({ context, enqueue }) => {
      for (const watcher of context.watchers) enqueue.emit(telling(watcher, { type: 'end', reason: 'noresource' }));
    }),
    addWatcher: assign({
      watchers: ({ context, event }) => [...context.watchers, eventOf(event, 'watcher.joined').watcher],
    }),
    removeWatcher: assign({
      watchers: ({ context, event }) =>
        context.watchers.filter((each) => each !== eventOf(event, 'watcher.left').watcher),
    }),
  },
}).createMachine({
  id: 'userAffiliation',
  version: '1',
  description: "TS 24.282 8.3.2: the participating function keeps the groups of each of a user's clients",
  context: {
    profile: { user: '', implicit: [], maxClients: 0, patience: 0, delivery: 0 },
    clients: [],
    announced: [],
    watchers: [],
  },
  initial: 'serving',
  states: {
    serving: {
      initial: 'idle',
      states: {
        idle: {},
        changed: {
          always: [{ guard: 'holdsNothing', target: '#userAffiliation.forgotten' }, { target: 'holding' }],
        },
        holding: { tags: KEPT },
      },
      on: {
        'ue.publish': [
          refuseIf('hasUnknownEntityTag', 'RFC 3903 6', UNKNOWN_ENTITY_TAG),
          refuseIf(
            'clientIsNotAuthorised',
            '8.3.2.3',
            because(403, 'this client has not passed service authorisation'),
          ),
          refuseIf('hasTooManyClients', 'limits', warning(228)),
          {
            description: "8.3.2.3: the client's complete set",
            target: '.changed',
            actions: ['replaceGroups', 'tellOwners', 'tellWatchers', 'answer200'],
          },
        ],
        'client.authorised': {
          guard: 'isNewClient',
          description: '7.3.3: implicit affiliations',
          target: '.changed',
          actions: ['addClient', 'tellOwners', 'tellWatchers'],
        },
        'client.gone': [
          {
            guard: 'endsLastBinding',
            description: '7.3.5',
            target: '.changed',
            actions: ['removeClient', 'tellOwners', 'dismissWatchers'],
          },
          {
            guard: 'isKnownClient',
            description: '7.3.5',
            target: '.changed',
            actions: ['removeClient', 'tellOwners', 'tellWatchers'],
          },
        ],
        'settings.read': {
          guard: 'bearsOnAnyone',
          description: 'at the start, and after a reload',
          target: '.changed',
          actions: ['takeProfile', 'tellOwners', 'tellWatchers'],
        },
        'owner.accepted': { description: '8.3.2.5', actions: 'tellWatchers' },
        'owner.failed': {
          description: '8.3.2.6: dropped for all clients',
          target: '.changed',
          actions: ['dropGroup', 'tellWatchers'],
        },
        'watcher.joined': { description: '8.3.2.4', target: '.changed', actions: 'addWatcher' },
        'watcher.left': { description: '8.3.2.4', target: '.changed', actions: 'removeWatcher' },
      },
    },
    forgotten: { type: 'final' },
  },
});
