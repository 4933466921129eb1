// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'partnerAffiliation',
    version: '2',
    description: "TS 24.282 8.3.2.6, TS 29.582 8.3.2.6: affiliates one of our users to a partner's group",
    initial: 'idle',
    states: {
      idle: {
        on: {
          'user.wants': { guard: 'wantsAnyClient', description: '8.3.2.6', target: 'choosing', actions: 'noteWish' },
        },
      },
      choosing: { always: [{ guard: 'wantsToLeave', target: 'deaffiliating' }, { target: 'affiliating' }] },
      affiliating: {
        entry: ['noteSent', 'publish'],
        on: {
          'user.wants': { description: 'waits for its turn', actions: 'noteWish' },
          'send.reached': [
            { guard: 'wishHasChanged', target: 'choosing', actions: 'noteAccepted' },
            { description: '8.3.2.6', target: 'affiliated', actions: ['noteAccepted', 'tellUserAccepted'] },
          ],
          'send.abandoned': [
            { guard: 'isAway', description: '8.3.2.6: no answer', target: 'waiting', actions: 'tellUserFailed' },
            { description: '8.3.2.6: refused', target: 'rejected', actions: 'tellUserFailed' },
          ],
        },
      },
      affiliated: {
        tags: 'kept',
        entry: 'subscribe',
        exit: 'unsubscribe',
        initial: 'reading',
        states: {
          reading: {
            always: [{ guard: 'ownerShortenedIt', target: 'untilRefresh' }, { target: 'untilFurtherNotice' }],
          },
          untilFurtherNotice: {},
          untilRefresh: {
            after: { refresh: { description: 'RFC 3903 4.3', target: 'refreshing', actions: 'refresh' } },
          },
          refreshing: {
            on: {
              'user.wants': { description: 'waits for its turn', actions: 'noteWish' },
              'send.reached': [
                { guard: 'wishHasChanged', target: '#partnerAffiliation.choosing' },
                { description: 'RFC 3903 4.3', target: 'reading', actions: 'noteAccepted' },
              ],
              'send.abandoned': {
                description: 'RFC 3903 5: published anew',
                target: '#partnerAffiliation.choosing',
                actions: 'forgetAccepted',
              },
            },
          },
        },
        on: {
          'subscription.due': { description: '8.3.2.7', actions: 'subscribe' },
          'user.wants': { guard: 'isWorthSending', target: 'choosing', actions: 'noteWish' },
          'owner.removed': { description: '8.3.2.7', target: 'rejected', actions: 'tellUserFailed' },
        },
      },
      deaffiliating: {
        entry: ['noteSent', 'forgetAccepted', 'publish'],
        on: {
          'user.wants': { description: 'waits for its turn', actions: 'noteWish' },
          'send.reached': [
            { guard: 'wishHasChanged', target: 'choosing' },
            { description: '8.3.2.6', target: 'deaffiliated' },
          ],
          'send.abandoned': [
            { guard: 'wishHasChanged', target: 'choosing' },
            { guard: 'isAwayWithTimeLeft', target: 'waiting' },
            { target: 'deaffiliated' },
          ],
        },
      },
      waiting: {
        description: 'The partner is away, and may have acted on what it did not answer',
        entry: 'forgetAccepted',
        on: { 'user.dropped': { actions: 'noteDrop' }, 'user.wants': { target: 'choosing', actions: 'noteWish' } },
        after: { pause: 'choosing' },
      },
      rejected: {
        description: 'An implicit affiliation is asked for again at the next start, reload or change',
        tags: 'kept',
        entry: 'forgetAccepted',
        on: {
          'user.dropped': { guard: 'nothingIsLeft', target: 'deaffiliated' },
          'user.wants': [
            { guard: 'wantsAnyClient', target: 'choosing', actions: 'noteWish' },
            { target: 'deaffiliated' },
          ],
        },
      },
      deaffiliated: { type: 'final' },
    },
  },
  {
    guards: {
      wantsAnyClient: () => false,
      wantsToLeave: () => false,
      wishHasChanged: () => false,
      isAway: () => false,
      isWorthSending: () => false,
      ownerShortenedIt: () => false,
      isAwayWithTimeLeft: () => false,
      nothingIsLeft: () => false,
    },
    delays: { refresh: 60000, pause: 60000 },
  },
);
