// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'affiliationSubscription',
    version: '1',
    description: 'TS 24.282 8.3.2.4, 8.3.2.5, 8.3.3.4, 8.3.3.5: notifies a client or a partner of affiliations',
    initial: 'idle',
    states: {
      idle: {
        on: {
          subscribe: [
            {
              guard: 'groupIsUnknown',
              description: '8.3.3.4',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupIsUnknown',
                  clause: '8.3.3.4',
                  status: 403,
                  text: '113 group document does not exist',
                },
              },
            },
            {
              guard: 'groupIsUnavailable',
              description: '8.3.3.4',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupIsUnavailable',
                  clause: '8.3.3.4',
                  status: 503,
                  text: '114 unable to retrieve group document',
                },
              },
            },
            {
              guard: 'isNotMember',
              description: '8.3.3.4',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotMember',
                  clause: '8.3.3.4',
                  status: 403,
                  text: '116 user is not part of the MCData group',
                },
              },
            },
            { guard: 'onlyFetches', description: 'RFC 6665 4.4.3', target: 'ending', actions: ['open', 'answer200'] },
            { description: '8.3.2.4, 8.3.3.4', target: 'active', actions: ['open', 'endOldest', 'answer200'] },
          ],
          resubscribe: {
            guard: 'isNotSubscribed',
            description: 'RFC 3261 12.2.2',
            actions: {
              type: 'refuse',
              params: {
                check: 'isNotSubscribed',
                clause: 'RFC 3261 12.2.2',
                status: 481,
                text: 'there is no such subscription',
              },
            },
          },
        },
      },
      active: {
        tags: 'kept',
        entry: 'watch',
        exit: 'stopWatching',
        initial: 'quiet',
        states: {
          quiet: {
            always: [
              { guard: 'isEnding', target: '#affiliationSubscription.ending' },
              { guard: 'owesNotify', description: '8.3.2.5, 8.3.3.5', target: 'notifying' },
            ],
          },
          notifying: {
            entry: ['raiseCSeq', 'notify'],
            on: {
              'send.reached': { target: 'quiet', actions: 'noteNotified' },
              'send.abandoned': [
                { guard: 'isWorthRetrying', description: '500 or 503', target: 'pausing', actions: 'countFailure' },
                { description: 'RFC 6665 4.2.2', target: '#affiliationSubscription.ended' },
              ],
            },
          },
          pausing: { after: { backOff: 'quiet' } },
        },
        on: {
          subscribe: { description: 'a repeat', actions: 'answer200' },
          resubscribe: [
            {
              guard: 'isNotSubscribed',
              description: 'RFC 3261 12.2.2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotSubscribed',
                  clause: 'RFC 3261 12.2.2',
                  status: 481,
                  text: 'there is no such subscription',
                },
              },
            },
            { description: 'RFC 6665 4.2.1.4', actions: ['renew', 'answer200'] },
          ],
          'state.changed': { actions: 'oweNotify' },
          end: { description: 'the user logged off, or has too many subscriptions', actions: 'noteEnd' },
        },
      },
      ending: {
        entry: ['raiseCSeq', 'notify'],
        on: {
          subscribe: { description: 'a repeat', actions: 'answer200' },
          resubscribe: {
            guard: 'isNotSubscribed',
            description: 'RFC 3261 12.2.2',
            actions: {
              type: 'refuse',
              params: {
                check: 'isNotSubscribed',
                clause: 'RFC 3261 12.2.2',
                status: 481,
                text: 'there is no such subscription',
              },
            },
          },
          'send.reached': 'ended',
          'send.abandoned': 'ended',
        },
      },
      ended: { type: 'final' },
    },
  },
  {
    guards: {
      groupIsUnknown: () => false,
      groupIsUnavailable: () => false,
      isNotMember: () => false,
      onlyFetches: () => false,
      isNotSubscribed: () => false,
      isEnding: () => false,
      owesNotify: () => false,
      isWorthRetrying: () => false,
    },
    delays: { backOff: 60000 },
  },
);
