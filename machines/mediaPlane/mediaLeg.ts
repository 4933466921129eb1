/**
 * One leg of the media plane (TS 24.282 9.2.3, 9.2.4, 10.2.5): an INVITE dialog and its MSRP session, in either
 * direction, in a server or a client. A leg lives no longer than its sockets, so it runs in memory and not in the
 * engine. The standard names no timers for it; these keep a silent peer from holding anything.
 */
import { assign, emit, setup } from 'xstate';
import { eventOf } from '../vocabulary/events.js';
import type { Carries } from '../vocabulary/leg.js';
import { because, failIf, refuseIf, refusing, type Refusal } from '../vocabulary/refusals.js';

export interface InviteReceived {
  type: 'invite.received';
  carries: Carries;
  isFull: boolean;
  /** Why the SDP describes no MSRP stream. */
  sdpFault?: string;
  hasTransport: boolean;
  fileSize?: number;
  hasServiceTags: boolean;
}

export type LegEvent =
  | InviteReceived
  | { type: 'invite.due'; carries: Carries }
  | { type: 'invite.ringing' | 'invite.accepted' | 'try.abandoned' | 'msrp.bound' }
  | { type: 'transfer.began' | 'transfer.moved' }
  /** `claimed` is its Sender MCData user ID, and `sender` the one user for whom the leg may speak. */
  | { type: 'message.whole'; claimed?: string; sender?: string }
  /** Nothing is under way any longer. `half` is an SDS's signalling or payload, without the other. */
  | { type: 'transfer.ended'; what: 'sent' | 'received' | 'half' }
  | { type: 'leg.ended'; reason: string };

export type LegEffect = { type: 'refuse'; refusal: Refusal } | { type: 'release'; reason: string };

const SECOND = 1000;

export const NOT_DECIDED = 'the user did not decide in time';

const ending = (reason: string) =>
  ({ target: '#mediaLeg.ended', actions: { type: 'release', params: { reason } } }) as const;

const inviteOf = ({ event }: { event: LegEvent }): InviteReceived => eventOf(event, 'invite.received');

export const mediaLeg = setup({
  types: {} as { context: { carries: Carries }; events: LegEvent; emitted: LegEffect },
  guards: {
    hasTooManyLegs: (args) => inviteOf(args).isFull,
    lacksMsrpStream: (args) => inviteOf(args).sdpFault !== undefined,
    lacksTransport: (args) => !inviteOf(args).hasTransport,
    lacksFileSize: (args) => inviteOf(args).carries === 'file' && inviteOf(args).fileSize === undefined,
    lacksServiceTags: (args) => !inviteOf(args).hasServiceTags,
    claimsAnotherSender: ({ event }) => {
      const { claimed, sender } = eventOf(event, 'message.whole');
      return claimed !== undefined && sender !== undefined && claimed !== sender;
    },
    isSession: ({ context }) => context.carries === 'session',
    awaitsOtherHalf: ({ event }) => eventOf(event, 'transfer.ended').what === 'half',
    wasSent: ({ event }) => eventOf(event, 'transfer.ended').what === 'sent',
  },
  delays: {
    answer: 40 * SECOND,
    decision: 120 * SECOND,
    // Longer than a leg further on may ring.
    checks: 240 * SECOND,
    bind: 30 * SECOND,
    // RFC 4975 7.1.1 gives a chunk 30 s. A file's last chunk waits for a disk.
    stall: ({ context }) => (context.carries === 'file' ? 120 : 30) * SECOND,
    linger: 2 * SECOND,
  },
  actions: {
    refuse: emit(({ event }, refusal: Refusal) => {
      const text = refusal.check === 'lacksMsrpStream' ? inviteOf({ event }).sdpFault : undefined;
      return refusing(event, { ...refusal, text: text ?? refusal.text });
    }),
    remember: assign(({ context, event }) => ('carries' in event ? { carries: event.carries } : context)),
    release: emit((_, { reason }: { reason: string }) => ({ type: 'release', reason })),
    releaseAsTold: emit(({ event }) => ({ type: 'release', reason: eventOf(event, 'leg.ended').reason })),
  },
}).createMachine({
  id: 'mediaLeg',
  version: '1',
  description: 'TS 24.282 9.2.3, 9.2.4, 10.2.5: one INVITE dialog and its MSRP session, from the offer to the BYE',
  context: { carries: 'sds' },
  on: {
    'message.whole': refuseIf(
      'claimsAnotherSender',
      '15.2.15',
      because(403, 'the Sender MCData user ID is not the sending user'),
    ),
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
          failIf('hasTooManyLegs', 'a limit', { ...because(500, 'too many transfers are under way'), retryAfter: 1 }),
          failIf('lacksMsrpStream', '9.2.3.4.4 2', because(488, 'the SDP has no MSRP stream')),
          failIf('lacksTransport', '9.2.3.4.4 2', because(488, 'msrp.listen lacks the offered transport, tcp or tls')),
          failIf('lacksFileSize', '10.2.5.4.4', because(488, 'the SDP has no a=file-selector with a size')),
          failIf('lacksServiceTags', '9.2.3.4.4 3', because(403, 'Accept-Contact lacks the feature tag or the ICSI')),
          { target: 'checking', actions: 'remember' },
        ],
        'invite.due': { description: '9.2.3.2.3, 9.2.3.4.3', target: 'inviting', actions: 'remember' },
      },
    },
    checking: {
      description: 'The function that was addressed runs its own checks',
      on: { 'invite.accepted': 'binding' },
      after: { checks: ending('the INVITE was not decided in time') },
    },
    inviting: {
      description: 'Only here can a try be given up for a new one: later, the peer is known to be there',
      on: { 'invite.ringing': 'ringing', 'invite.accepted': 'binding', 'try.abandoned': ending('no answer') },
      after: { answer: ending('no answer') },
    },
    ringing: { on: { 'invite.accepted': 'binding' }, after: { decision: ending(NOT_DECIDED) } },
    binding: {
      description: 'RFC 4975 5.4',
      on: { 'msrp.bound': 'open' },
      after: { bind: ending('no MSRP connection came about') },
    },
    open: {
      initial: 'ready',
      on: { 'transfer.began': '.transferring' },
      states: {
        ready: {
          always: { guard: 'isSession', target: 'inSession' },
          after: { stall: ending('no message came') },
        },
        inSession: { description: 'The session timer of RFC 4028 is the deadline' },
        transferring: {
          on: {
            'transfer.moved': { target: 'transferring', reenter: true },
            'transfer.ended': [
              { guard: 'isSession', target: 'inSession' },
              { guard: 'awaitsOtherHalf', target: 'ready' },
              { guard: 'wasSent', description: '9.2.3.2.3', ...ending('the transfer is over') },
              { target: 'lingering' },
            ],
          },
          after: { stall: ending('the transfer stalled') },
        },
        lingering: {
          description: 'The sender should send BYE, but some wait for ours',
          after: { linger: ending('the transfer is over') },
        },
      },
    },
    ended: { type: 'final' },
    refused: { type: 'final' },
  },
});
