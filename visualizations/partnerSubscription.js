// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'partnerSubscription',
    version: '2',
    description: "TS 24.282 8.3.2.7, TS 29.582 8.3.2.7: follows one of our users' affiliation at the group's owner",
    initial: 'idle',
    states: {
      idle: {
        on: {
          'affiliation.accepted': { description: '8.3.2.7', target: 'subscribed', actions: ['open', 'subscribe'] },
          'cf.notify': {
            guard: 'isNotSubscribed',
            description: 'RFC 6665 4.1.3',
            actions: {
              type: 'refuse',
              params: {
                check: 'isNotSubscribed',
                clause: 'RFC 6665 4.1.3',
                status: 481,
                text: 'there is no such subscription',
              },
            },
          },
        },
      },
      subscribed: {
        on: {
          'cf.notify': [
            {
              guard: 'isNotSubscribed',
              description: 'RFC 6665 4.1.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotSubscribed',
                  clause: 'RFC 6665 4.1.3',
                  status: 481,
                  text: 'there is no such subscription',
                },
              },
            },
            { guard: 'leavesUserOut', description: '8.3.2.7', target: 'ended', actions: ['tellRemoved', 'answer200'] },
            {
              guard: 'allowsAnother',
              description: 'RFC 6665 4.1.3',
              target: 'pausing',
              actions: ['backOff', 'answer200'],
            },
            { guard: 'isTerminated', description: 'RFC 6665 4.1.3', target: 'ended', actions: 'answer200' },
            {
              guard: 'isShortened',
              description: 'RFC 6665 4.1.3',
              target: 'untilRenewal',
              reenter: true,
              actions: ['noteLifetime', 'answer200'],
            },
            { description: '8.3.2.7', actions: 'answer200' },
          ],
          'affiliation.left': 'ended',
          'send.reached': {
            guard: 'isShortened',
            description: 'RFC 6665 4.1.2.1',
            target: 'untilRenewal',
            actions: 'noteLifetime',
          },
          'send.abandoned': {
            guard: 'replacedAnother',
            description: 'the owner may be restarting',
            target: 'pausing',
            actions: 'backOff',
          },
        },
      },
      untilRenewal: {
        on: {
          'cf.notify': [
            {
              guard: 'isNotSubscribed',
              description: 'RFC 6665 4.1.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotSubscribed',
                  clause: 'RFC 6665 4.1.3',
                  status: 481,
                  text: 'there is no such subscription',
                },
              },
            },
            { guard: 'leavesUserOut', description: '8.3.2.7', target: 'ended', actions: ['tellRemoved', 'answer200'] },
            {
              guard: 'allowsAnother',
              description: 'RFC 6665 4.1.3',
              target: 'pausing',
              actions: ['backOff', 'answer200'],
            },
            { guard: 'isTerminated', description: 'RFC 6665 4.1.3', target: 'ended', actions: 'answer200' },
            {
              guard: 'isShortened',
              description: 'RFC 6665 4.1.3',
              target: 'untilRenewal',
              reenter: true,
              actions: ['noteLifetime', 'answer200'],
            },
            { description: '8.3.2.7', actions: 'answer200' },
          ],
          'affiliation.left': 'ended',
        },
        after: { renewal: { target: 'idle', actions: 'askForAnother' } },
      },
      pausing: {
        on: { 'cf.notify': { description: 'a repeat', actions: 'answer200' }, 'affiliation.left': 'ended' },
        after: { renewal: { target: 'idle', actions: 'askForAnother' } },
      },
      ended: { type: 'final' },
    },
  },
  {
    guards: {
      isNotSubscribed: () => false,
      leavesUserOut: () => false,
      allowsAnother: () => false,
      isTerminated: () => false,
      isShortened: () => false,
      replacedAnother: () => false,
    },
    delays: { renewal: 60000 },
  },
);
