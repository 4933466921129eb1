// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'userAffiliation',
    version: '1',
    description: "TS 24.282 8.3.2: the participating function keeps the groups of each of a user's clients",
    initial: 'serving',
    states: {
      serving: {
        initial: 'idle',
        states: {
          idle: {},
          changed: { always: [{ guard: 'holdsNothing', target: '#userAffiliation.forgotten' }, { target: 'holding' }] },
          holding: { tags: 'kept' },
        },
        on: {
          'ue.publish': [
            {
              guard: 'hasUnknownEntityTag',
              description: 'RFC 3903 6',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasUnknownEntityTag',
                  clause: 'RFC 3903 6',
                  status: 412,
                  text: 'SIP-If-Match names no current publication',
                },
              },
            },
            {
              guard: 'clientIsNotAuthorised',
              description: '8.3.2.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'clientIsNotAuthorised',
                  clause: '8.3.2.3',
                  status: 403,
                  text: 'this client has not passed service authorisation',
                },
              },
            },
            {
              guard: 'hasTooManyClients',
              description: 'limits',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasTooManyClients',
                  clause: 'limits',
                  status: 486,
                  text: '228 maximum number of service authorizations reached',
                },
              },
            },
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
  },
  {
    guards: {
      hasUnknownEntityTag: () => false,
      clientIsNotAuthorised: () => false,
      hasTooManyClients: () => false,
      isNewClient: () => false,
      endsLastBinding: () => false,
      isKnownClient: () => false,
      bearsOnAnyone: () => false,
      holdsNothing: () => false,
    },
    delays: {},
  },
);
