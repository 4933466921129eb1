// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'mediaLeg',
    version: '1',
    description: 'TS 24.282 9.2.3, 9.2.4, 10.2.5: one INVITE dialog and its MSRP session, from the offer to the BYE',
    on: {
      'message.whole': {
        guard: 'claimsAnotherSender',
        description: '15.2.15',
        actions: {
          type: 'refuse',
          params: {
            check: 'claimsAnotherSender',
            clause: '15.2.15',
            status: 403,
            text: 'the Sender MCData user ID is not the sending user',
          },
        },
      },
      'leg.ended': {
        description: 'a refusal, CANCEL, BYE or a lost connection',
        target: '.ended',
        actions: 'releaseAsTold',
      },
    },
    initial: 'idle',
    states: {
      idle: {
        on: {
          'invite.received': [
            {
              guard: 'hasTooManyLegs',
              description: 'a limit',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasTooManyLegs',
                  clause: 'a limit',
                  status: 500,
                  text: 'too many transfers are under way',
                  retryAfter: 1,
                },
              },
              target: 'refused',
            },
            {
              guard: 'lacksMsrpStream',
              description: '9.2.3.4.4 2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksMsrpStream',
                  clause: '9.2.3.4.4 2',
                  status: 488,
                  text: 'the SDP has no MSRP stream',
                },
              },
              target: 'refused',
            },
            {
              guard: 'lacksTransport',
              description: '9.2.3.4.4 2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksTransport',
                  clause: '9.2.3.4.4 2',
                  status: 488,
                  text: 'msrp.listen lacks the offered transport, tcp or tls',
                },
              },
              target: 'refused',
            },
            {
              guard: 'lacksFileSize',
              description: '10.2.5.4.4',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksFileSize',
                  clause: '10.2.5.4.4',
                  status: 488,
                  text: 'the SDP has no a=file-selector with a size',
                },
              },
              target: 'refused',
            },
            {
              guard: 'lacksServiceTags',
              description: '9.2.3.4.4 3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksServiceTags',
                  clause: '9.2.3.4.4 3',
                  status: 403,
                  text: 'Accept-Contact lacks the feature tag or the ICSI',
                },
              },
              target: 'refused',
            },
            { target: 'checking', actions: 'remember' },
          ],
          'invite.due': { description: '9.2.3.2.3, 9.2.3.4.3', target: 'inviting', actions: 'remember' },
        },
      },
      checking: {
        description: 'The function that was addressed runs its own checks',
        on: { 'invite.accepted': 'binding' },
        after: {
          checks: {
            target: '#mediaLeg.ended',
            actions: { type: 'release', params: { reason: 'the INVITE was not decided in time' } },
          },
        },
      },
      inviting: {
        description: 'Only here can a try be given up for a new one: later, the peer is known to be there',
        on: {
          'invite.ringing': 'ringing',
          'invite.accepted': 'binding',
          'try.abandoned': { target: '#mediaLeg.ended', actions: { type: 'release', params: { reason: 'no answer' } } },
        },
        after: { answer: { target: '#mediaLeg.ended', actions: { type: 'release', params: { reason: 'no answer' } } } },
      },
      ringing: {
        on: { 'invite.accepted': 'binding' },
        after: {
          decision: {
            target: '#mediaLeg.ended',
            actions: { type: 'release', params: { reason: 'the user did not decide in time' } },
          },
        },
      },
      binding: {
        description: 'RFC 4975 5.4',
        on: { 'msrp.bound': 'open' },
        after: {
          bind: {
            target: '#mediaLeg.ended',
            actions: { type: 'release', params: { reason: 'no MSRP connection came about' } },
          },
        },
      },
      open: {
        initial: 'ready',
        on: { 'transfer.began': '.transferring' },
        states: {
          ready: {
            always: { guard: 'isSession', target: 'inSession' },
            after: {
              stall: { target: '#mediaLeg.ended', actions: { type: 'release', params: { reason: 'no message came' } } },
            },
          },
          inSession: { description: 'The session timer of RFC 4028 is the deadline' },
          transferring: {
            on: {
              'transfer.moved': { target: 'transferring', reenter: true },
              'transfer.ended': [
                { guard: 'isSession', target: 'inSession' },
                { guard: 'awaitsOtherHalf', target: 'ready' },
                {
                  guard: 'wasSent',
                  description: '9.2.3.2.3',
                  target: '#mediaLeg.ended',
                  actions: { type: 'release', params: { reason: 'the transfer is over' } },
                },
                { target: 'lingering' },
              ],
            },
            after: {
              stall: {
                target: '#mediaLeg.ended',
                actions: { type: 'release', params: { reason: 'the transfer stalled' } },
              },
            },
          },
          lingering: {
            description: 'The sender should send BYE, but some wait for ours',
            after: {
              linger: {
                target: '#mediaLeg.ended',
                actions: { type: 'release', params: { reason: 'the transfer is over' } },
              },
            },
          },
        },
      },
      ended: { type: 'final' },
      refused: { type: 'final' },
    },
  },
  {
    guards: {
      claimsAnotherSender: () => false,
      hasTooManyLegs: () => false,
      lacksMsrpStream: () => false,
      lacksTransport: () => false,
      lacksFileSize: () => false,
      lacksServiceTags: () => false,
      isSession: () => false,
      awaitsOtherHalf: () => false,
      wasSent: () => false,
    },
    delays: { checks: 60000, answer: 60000, decision: 60000, bind: 60000, stall: 60000, linger: 60000 },
  },
);
