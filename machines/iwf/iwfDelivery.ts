/**
 * The IWF, in the participating role, takes one SDS for one of its users (TS 29.582 9.2.2.3.2), offers it to the LMR
 * gateway, and knows which notifications that user still owes (6.2.3.1, 12.2.1.2). One instance serves one recipient.
 */
import { assign, emit, enqueueActions, setup } from 'xstate';
import { IDS_IN_USE } from '../controlling/relay.js';
import { submissionOf, type SubmissionPolicy, type Submitted } from './iwfSubmission.js';
import { tellingRelay, type Effect } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import type { SdsItem } from '../vocabulary/feed.js';
import {
  isLastWord,
  NO_MESSAGE,
  type DispositionRequest,
  type Message,
  type SdsDisposition,
} from '../vocabulary/message.js';
import type { Migrations } from '../vocabulary/migration.js';
import type { Cancel, Resend } from '../vocabulary/operator.js';
import { because, exceeds, refuseIf, refusing, warning } from '../vocabulary/refusals.js';
import type { SendEnded } from '../vocabulary/requests.js';

export interface IwfPolicy extends SubmissionPolicy {
  /** How long the gateway has to take the SDS. */
  gateway: number;
  /** This server controls the SDS, and must remember it while it is on the feed. Absent in format 1. */
  holdsRelay?: boolean;
}

export interface IwfDeliveryContext {
  message: Message;
  recipient: string;
  policy: IwfPolicy;
  /** What the recipient has yet to report. */
  owes?: DispositionRequest;
  talkgroup?: number;
}

export interface SdsForRadio {
  type: 'cf.message';
  at: number;
  message: Message;
  recipient: string;
  /** In characters. */
  textLength: number;
  maxText?: number;
  /** False when the settings say that this user's, or this group's, radio system sends no reports. */
  canReport: boolean;
  /** Set when the group is a talkgroup of this user's gateway, so that one transmission reaches all its radios. */
  talkgroup?: number;
  /** The SDS came from that talkgroup, or is offered to it for another user already. */
  talkgroupHasIt?: boolean;
  policy: IwfPolicy;
}

type Event =
  | SdsForRadio
  | { type: 'gateway.ack'; at: number }
  | { type: 'gateway.notification'; at: number; disposition: SdsDisposition; reason?: string }
  | { type: 'gateway.failed'; at: number; reason: string }
  | { type: 'feed.unreadable'; at: number }
  | Resend
  | Cancel
  | SendEnded;

/** A notification that the IWF makes by itself. The gateway did not ask for it, and so is not told its answer. */
function onBehalf({ message, recipient, policy }: IwfDeliveryContext, disposition: SdsDisposition, at: number): Effect {
  const request = { kind: 'report', message, report: { from: recipient, disposition, at } } as const;
  return { type: 'send', to: [message.controller], request, giveUpAt: at + policy.delivery };
}

const offeringAgain = { target: '#iwfDelivery.received.offered', actions: 'oweAgain' } as const;

const TOO_LONG = because(413, 'the text is too long for the radio system');

export const iwfDelivery = setup({
  types: {} as { context: IwfDeliveryContext; events: Event; emitted: Effect },
  guards: {
    textIsTooLong: ({ event }) => {
      const { textLength, maxText } = eventOf(event, 'cf.message');
      return exceeds(textLength, maxText);
    },
    dispositionIsPrevented: ({ event }) => {
      const { message, canReport } = eventOf(event, 'cf.message');
      return message.dispositionRequest !== undefined && !canReport;
    },
    talkgroupHasIt: ({ event }) => eventOf(event, 'cf.message').talkgroupHasIt === true,
    isSameSds: ({ context, event }) => {
      const { content, sender, group } = eventOf(event, 'cf.message').message;
      return (
        content === context.message.content && sender === context.message.sender && group === context.message.group
      );
    },
    wasUndelivered: ({ event }) => eventOf(event, 'operator.resend').reported.at(-1) === 'UNDELIVERED',
    nothingIsOwed: ({ context }) => context.owes === undefined,
    otherwise: () => true,
  },
  delays: {
    gateway: ({ context }) => context.policy.gateway,
    retention: ({ context }) => context.policy.retention,
  },
  actions: {
    refuse: emit(refusing),
    answer200: emit({ type: 'answer', status: 200 }),
    remember: assign(({ event }) => {
      const { message, recipient, policy, talkgroup } = eventOf(event, 'cf.message');
      return { message, recipient, policy, owes: message.dispositionRequest, ...(talkgroup && { talkgroup }) };
    }),
    offer: emit(({ context: { message, recipient, owes, talkgroup } }) => ({
      type: 'offer',
      item: { type: 'sds', to: recipient, message, owes, ...(talkgroup && { talkgroup }) } satisfies SdsItem,
    })),
    withdraw: emit({ type: 'withdraw' }),
    holdRelay: enqueueActions(({ context, enqueue }) => {
      if (context.policy.holdsRelay) enqueue.emit(tellingRelay('report.held'));
    }),
    releaseRelay: enqueueActions(({ context, enqueue }) => {
      if (context.policy.holdsRelay) enqueue.emit(tellingRelay('report.released'));
    }),
    oweNothing: assign({ owes: undefined }),
    oweAgain: assign({
      owes: ({ context, event }) =>
        eventOf(event, 'operator.resend').reported.includes('DISPOSITION_PREVENTED_BY_SYSTEM')
          ? undefined
          : context.message.dispositionRequest,
    }),
    noteReport: assign({
      owes: ({ context: { owes }, event }) =>
        isLastWord(owes, eventOf(event, 'gateway.notification').disposition) ? undefined : 'READ',
    }),
    submitReport: emit(({ context: { message, recipient, policy }, event }) => {
      const { disposition, at } = eventOf(event, 'gateway.notification');
      const report = { from: recipient, disposition, at };
      const request = { kind: 'report', message, report } as const;
      const submitted = { type: 'gateway.request', request, policy } satisfies Omit<Submitted, 'at'>;
      return { type: 'tell', instance: `iwfSubmission:${submissionOf(report)}`, event: submitted };
    }),
    reportUndelivered: emit(({ context, event }) => onBehalf(context, 'UNDELIVERED', event.at)),
    reportPrevented: enqueueActions(({ context, event, enqueue }) => {
      if (context.message.dispositionRequest)
        enqueue.emit(onBehalf(context, 'DISPOSITION_PREVENTED_BY_SYSTEM', event.at));
    }),
  },
}).createMachine({
  id: 'iwfDelivery',
  version: '2',
  description: 'TS 29.582 9.2.2.3.2, 12.2.1.2: the IWF takes an SDS for an LMR user, and reports for that user',
  context: { message: NO_MESSAGE, recipient: '', policy: { gateway: 0, delivery: 0, retention: 0 } },
  initial: 'idle',
  states: {
    idle: {
      on: {
        'cf.message': [
          {
            guard: 'textIsTooLong',
            description: '6.2.3.1 4: text is never cut',
            target: 'received.remembered.tooLong',
            actions: ['remember', 'oweNothing', 'reportUndelivered'],
          },
          {
            guard: 'talkgroupHasIt',
            description: 'once for each talkgroup, and never back',
            target: 'received.remembered.byTalkgroup',
            actions: ['remember', 'oweNothing', 'reportPrevented'],
          },
          {
            guard: 'dispositionIsPrevented',
            description: '6.2.3.1 5',
            target: 'received',
            actions: ['remember', 'oweNothing', 'reportPrevented'],
          },
          { description: '9.2.2.3.2', target: 'received', actions: 'remember' },
        ],
        'gateway.notification': refuseIf('otherwise', '312.2.3 1e', warning(216)),
      },
    },
    received: {
      entry: 'answer200',
      on: {
        'cf.message': [
          { guard: 'isSameSds', description: 'a repeat', actions: 'answer200' },
          refuseIf('otherwise', '15.2.10', IDS_IN_USE),
        ],
      },
      initial: 'offered',
      states: {
        offered: {
          description: "On the gateway's feed",
          entry: ['offer', 'holdRelay'],
          exit: ['withdraw', 'releaseRelay'],
          on: {
            'gateway.ack': 'remembered',
            'gateway.notification': {
              description: '12.2.1.2',
              target: 'remembered',
              actions: ['noteReport', 'submitReport'],
            },
            'gateway.failed': {
              description: '6.2.3.1 4',
              target: 'remembered.notTaken',
              actions: ['oweNothing', 'reportUndelivered'],
            },
            'operator.cancel': { target: 'remembered.notTaken', actions: ['oweNothing', 'reportUndelivered'] },
            'feed.unreadable': {
              description: 'the stored content is damaged',
              target: 'remembered.notTaken',
              actions: ['oweNothing', 'reportUndelivered'],
            },
          },
          after: {
            gateway: {
              description: '6.2.3.1 4',
              target: 'remembered.notTaken',
              actions: ['oweNothing', 'reportUndelivered'],
            },
          },
        },
        remembered: {
          on: {
            'gateway.notification': {
              description: '12.2.1.2',
              target: '.awaitingDisposition',
              actions: ['noteReport', 'submitReport'],
            },
          },
          after: { retention: '#iwfDelivery.forgotten' },
          initial: 'awaitingDisposition',
          states: {
            awaitingDisposition: { always: { guard: 'nothingIsOwed', target: 'settled' } },
            settled: { on: { 'operator.resend': { guard: 'wasUndelivered', ...offeringAgain } } },
            notTaken: { on: { 'operator.resend': offeringAgain } },
            tooLong: { on: { 'operator.resend': refuseIf('otherwise', '6.2.3.1 4', TOO_LONG) } },
            byTalkgroup: {},
          },
        },
      },
    },
    forgotten: { type: 'final' },
  },
});

export const iwfDeliveryMigrations: Migrations = { 1: {} };
