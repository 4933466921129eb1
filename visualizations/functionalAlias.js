// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'functionalAlias',
    version: '1',
    description: 'TS 24.282 22.2.2.3: the owner of a functional alias keeps its holders',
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
          held: { tags: 'kept' },
          vacant: { tags: 'kept' },
        },
        on: {
          'pf.activate': [
            {
              guard: 'aliasIsUnknown',
              description: '22.2.2.3.3 4',
              target: '.changed',
              actions: [
                'removeUser',
                {
                  type: 'decline',
                  params: {
                    check: 'aliasIsUnknown',
                    clause: '22.2.2.3.3 4',
                    status: 403,
                    text: 'this system has no such functional alias',
                  },
                },
              ],
            },
            {
              guard: 'userIsNotListed',
              description: '22.2.2.3.3 4a',
              target: '.changed',
              actions: [
                'removeUser',
                {
                  type: 'decline',
                  params: {
                    check: 'userIsNotListed',
                    clause: '22.2.2.3.3 4a',
                    status: 403,
                    text: 'the user is not listed for this functional alias',
                  },
                },
              ],
            },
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
            {
              guard: 'hasMostHolders',
              description: '22.2.2.3.3 5',
              target: '.changed',
              actions: [
                'removeUser',
                {
                  type: 'decline',
                  params: {
                    check: 'hasMostHolders',
                    clause: '22.2.2.3.3 5',
                    status: 403,
                    text: 'the functional alias has as many holders as it may',
                  },
                },
              ],
            },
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
  },
  {
    guards: {
      aliasIsUnknown: () => false,
      userIsNotListed: () => false,
      holdsAlready: () => false,
      hasRoom: () => false,
      holderHasLapsed: () => false,
      takesOver: () => false,
      couldTakeOver: () => false,
      hasMostHolders: () => false,
      isHeld: () => false,
      isWatched: () => false,
    },
    delays: {},
  },
);
