/**
 * The participating function delivers an SDS again when its user answers UNDELIVERED (TS 24.282 12.2.2.1 steps 5 and
 * 6). One instance serves one recipient. A notification that it does not answer goes on to the controlling function.
 */
import { assign, emit, enqueueActions, setup } from 'xstate';
import { tellingRelay, type Effect } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import { NO_MESSAGE, type Message, type Report } from '../vocabulary/message.js';
import type { Migrations } from '../vocabulary/migration.js';
import type { Cancel, TryNow } from '../vocabulary/operator.js';
import type { SendEnded } from '../vocabulary/requests.js';

export interface RedeliveryPolicy {
  TDP1: number;
  delivery: number;
  retention: number;
  /** How long the user has to report on a copy that it has taken. Absent in format 1. */
  report?: number;
}

export interface Context {
  message: Message;
  policy: RedeliveryPolicy;
  tries: number;
  heldBack?: Report;
  /** The held notification has been forwarded. Absent in format 1. */
  hasGivenUp?: boolean;
}

export interface UserNotified {
  type: 'ue.notification';
  at: number;
  report: Omit<Report, 'at'>;
  /** Whom, and which group, the notification names. */
  addressees: string[];
  groupId?: string;
  claimedSender?: string;
  /** The SDS, if this server also controls it and sent it to this user. No separate copy was stored in that case. */
  original?: Message;
  policy: RedeliveryPolicy;
}

type Event =
  | { type: 'cf.message'; at: number; message: Message; policy: RedeliveryPolicy }
  | { type: 'ue.notReached'; at: number }
  | UserNotified
  | TryNow
  | Cancel
  | SendEnded;

const MAX_TRIES = 3;

function isAbout(message: Message | undefined, { addressees, groupId, claimedSender, report }: UserNotified): boolean {
  return (
    message !== undefined &&
    addressees.length === 1 &&
    addressees[0] === message.sender &&
    groupId === message.group &&
    (claimedSender ?? report.from) === report.from
  );
}

function isUndelivered(message: Message | undefined, event: Event): boolean {
  const notified = eventOf(event, 'ue.notification');
  return notified.report.disposition === 'UNDELIVERED' && isAbout(message, notified);
}

function heldBackOf({ heldBack }: Context): Report {
  if (!heldBack) throw new Error('sdsRedelivery holds no notification back');
  return heldBack;
}

/** What a notification does while TDP1 is not running. `first` are actions that come before the others. */
const onNotification = <const First extends readonly string[]>(...first: First) =>
  [
    {
      guard: 'isUndeliveredWithTriesLeft',
      description: '12.2.2.1 5',
      target: 'waiting',
      actions: [...first, 'holdBack', 'answer200'],
    },
    // Forwarded from this commit, so that a crash after the last try cannot leave the sender uninformed.
    {
      guard: 'isUndelivered',
      description: 'no tries are left',
      target: 'passingOn',
      actions: [...first, 'holdBack', 'forwardUndelivered', 'answer200'],
    },
    { guard: 'isAboutThisSds', description: '12.2.2.1 6', target: 'passingOn', actions: first },
  ] as const;

const unreachable = {
  description: 'the user cannot be reached',
  target: 'passingOn',
  actions: 'forwardUndelivered',
} as const;

export const sdsRedelivery = setup({
  types: {} as { context: Context; events: Event; emitted: Effect },
  guards: {
    isUndeliveredOfOwnRelay: ({ event }) => isUndelivered(eventOf(event, 'ue.notification').original, event),
    isUndelivered: ({ context, event }) => isUndelivered(context.message, event),
    isUndeliveredWithTriesLeft: ({ context, event }) =>
      context.tries < MAX_TRIES && isUndelivered(context.message, event),
    followsCopy: ({ context }) => context.policy.report !== undefined,
    holdsNothingBack: ({ context }) => context.heldBack === undefined,
    isAboutThisSds: ({ context, event }) => isAbout(context.message, eventOf(event, 'ue.notification')),
  },
  delays: {
    TDP1: ({ context }) => context.policy.TDP1,
    report: ({ context }) => context.policy.report ?? 0,
    retention: ({ context }) => context.policy.retention,
  },
  actions: {
    keepCopy: assign(({ event }) =>
      event.type === 'cf.message'
        ? { message: event.message, policy: event.policy }
        : { message: eventOf(event, 'ue.notification').original, policy: eventOf(event, 'ue.notification').policy },
    ),
    holdBack: assign({ heldBack: ({ event }) => ({ ...eventOf(event, 'ue.notification').report, at: event.at }) }),
    answer200: emit({ type: 'answer', status: 200 }),
    holdRelay: enqueueActions(({ context: { policy, tries }, enqueue }) => {
      if (policy.report !== undefined && tries === 0) enqueue.emit(tellingRelay('report.held'));
    }),
    releaseRelay: enqueueActions(({ context: { policy, heldBack }, enqueue }) => {
      if (policy.report !== undefined && heldBack) enqueue.emit(tellingRelay('report.released'));
    }),
    withdrawCopy: emit(({ context }) => ({ type: 'recall', to: [heldBackOf(context).from], kind: 'message' })),
    countTry: assign({ tries: ({ context }) => context.tries + 1 }),
    deliverAgain: emit(({ context, event }) => ({
      type: 'send',
      to: [heldBackOf(context).from],
      request: { kind: 'message', message: context.message },
      giveUpAt: event.at + context.policy.delivery,
    })),
    forwardUndelivered: enqueueActions(({ context, event, enqueue }) => {
      if (context.policy.report !== undefined) enqueue.assign({ hasGivenUp: true });
      enqueue.emit({
        type: 'send',
        to: [context.message.controller],
        request: { kind: 'report', message: context.message, report: heldBackOf(context) },
        giveUpAt: event.at + context.policy.delivery,
      });
    }),
  },
}).createMachine({
  id: 'sdsRedelivery',
  version: '2',
  description: 'TS 24.282 12.2.2.1: the participating function holds back UNDELIVERED and delivers again under TDP1',
  context: { message: NO_MESSAGE, policy: { TDP1: 0, delivery: 0, retention: 0 }, tries: 0 },
  initial: 'idle',
  states: {
    idle: {
      on: {
        'cf.message': { description: '9.2.2.3.2', target: 'keepingCopy', actions: 'keepCopy' },
        'ue.notification': {
          guard: 'isUndeliveredOfOwnRelay',
          description: '12.2.2.1 5',
          target: 'waiting',
          actions: ['keepCopy', 'holdBack', 'answer200'],
        },
      },
    },
    keepingCopy: {
      on: {
        'ue.notification': onNotification(),
        'ue.notReached': { guard: 'holdsNothingBack', description: 'the first delivery failed', target: 'forgotten' },
        'send.abandoned': unreachable,
      },
      after: { retention: 'forgotten' },
    },
    waiting: {
      entry: 'holdRelay',
      on: {
        'ue.notification': [
          { guard: 'isUndelivered', description: 'a repeat', actions: 'answer200' },
          { guard: 'isAboutThisSds', description: '12.2.2.1 6', target: 'passingOn' },
        ],
        'operator.tryNow': { guard: 'followsCopy', target: 'deliveringAgain', actions: ['countTry', 'deliverAgain'] },
        'operator.cancel': { target: 'passingOn', actions: 'forwardUndelivered' },
      },
      after: {
        TDP1: [
          {
            guard: 'followsCopy',
            description: 'F.2.1',
            target: 'deliveringAgain',
            actions: ['countTry', 'deliverAgain'],
          },
          { description: 'F.2.1', target: 'keepingCopy', actions: ['countTry', 'deliverAgain'] },
        ],
      },
    },
    deliveringAgain: {
      on: {
        'ue.notification': onNotification('withdrawCopy'),
        'operator.cancel': { target: 'passingOn', actions: ['withdrawCopy', 'forwardUndelivered'] },
        'send.reached': 'awaitingReport',
        'send.abandoned': unreachable,
      },
    },
    awaitingReport: {
      on: { 'ue.notification': onNotification() },
      after: {
        report: {
          description: 'the user took the copy for a repeat',
          target: 'passingOn',
          actions: 'forwardUndelivered',
        },
      },
    },
    passingOn: {
      entry: 'releaseRelay',
      description: '12.2.2.1 7 to 15: every further notification goes to the controlling function',
      after: { retention: 'forgotten' },
    },
    forgotten: { type: 'final' },
  },
});

export const sdsRedeliveryMigrations: Migrations = { 1: {} };
