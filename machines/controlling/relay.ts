/** What `sdsRelay` and `fileAvailability` both do: accept, fan out, and take each recipient's notifications. */
import { assign, emit, raise, setup } from 'xstate';
import type { Effect } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import { isLastWord, NO_MESSAGE, type Report } from '../vocabulary/message.js';
import { CANCELLED } from '../vocabulary/operator.js';
import { because, refuseIf, refusing, warning, withoutWarning, type Refusal } from '../vocabulary/refusals.js';
import type { GroupFacts } from './facts.js';
import { groupGuards, notificationGroupChecks } from './groupChecks.js';
import {
  MAX_REPORTS_PER_RECIPIENT,
  notificationGuards,
  notificationOf,
  operatorGuards,
  recipientsOf,
  requestGuards,
  requestOf,
  type RelayContext,
  type RelayEvent,
} from './guards.js';
import { amend, recipientOf, rosterOf } from './roster.js';

export const NOTHING_YET: RelayContext = {
  message: NO_MESSAGE,
  policy: { delivery: 0, retention: 0, reportUndelivered: false },
  roster: rosterOf([]),
};

export const IDS_IN_USE = because(403, 'Conversation ID and Message ID are in use by another message');

export const RECIPIENT_IS_FULL = because(486, 'too many messages already wait for this recipient; try again later');

/** Like a refusal, it leaves nothing behind, so the request that follows may have the same IDs. */
export const GO_TO_HOLDER = withoutWarning(300, 'the client is to send it to the holder of the alias');

/** 6.3.3: warning 114 goes with the status that the group management server gave. */
export function refusingForGroup({ event }: { event: { type: string; group?: GroupFacts } }, refusal: Refusal): Effect {
  const status = refusal.check === 'groupIsUnavailable' ? event.group?.documentStatus : undefined;
  return refusing(event, { ...refusal, status: status ?? refusal.status });
}

export function toAggregation({ message, policy, roster }: RelayContext, report: Report): Effect {
  const event = { type: 'cf.report', report, message, policy, haveAllReported: roster.unsettled === 0 };
  return { type: 'tell', instance: 'dispositionAggregation', event };
}

export const relay = setup({
  types: {} as { context: RelayContext; events: RelayEvent; emitted: Effect },
  guards: { ...groupGuards, ...requestGuards, ...notificationGuards, ...operatorGuards },
  actions: {
    refuse: emit(refusingForGroup),
    answer202: emit({ type: 'answer', status: 202 }),
    remember: assign((args) => {
      const request = requestOf(args);
      return { message: request.message, policy: request.policy, roster: rosterOf(recipientsOf(request)) };
    }),
    noteOutcome: assign({
      roster: ({ context: { roster }, event }) =>
        'status' in event
          ? amend(roster, event.to, { status: event.status, ...(event.status >= 300 && { isSettled: true }) })
          : roster,
    }),
    noteReport: assign({
      roster: (args) => {
        const { roster, message } = args.context;
        const { report, digest } = notificationOf(args);
        const { from, disposition } = report;
        return amend(roster, from, {
          reports: [...(recipientOf(roster, from)?.reports ?? []), { disposition, digest }],
          ...(isLastWord(message.dispositionRequest, disposition) && { isSettled: true }),
          ...(disposition === 'FILE_DOWNLOAD_COMPLETED' && { hasDownloaded: true }),
        });
      },
    }),
    // A recipient who reports has the message, whatever became of the SIP answer.
    noteReached: assign({
      roster: (args) => amend(args.context.roster, notificationOf(args).report.from, { status: 200 }),
    }),
    withdrawCopy: emit((args) => ({ type: 'recall', to: [notificationOf(args).report.from], kind: 'message' })),
    passReportOn: emit((args) => toAggregation(args.context, { ...notificationOf(args).report, at: args.event.at })),
    recallCopy: emit(({ event }) => ({ type: 'recall', to: [eventOf(event, 'operator.cancel').to], kind: 'message' })),
    giveUp: raise(({ context: { message }, event }) => ({
      ...eventOf(event, 'operator.cancel'),
      ...CANCELLED,
      type: 'send.abandoned' as const,
      request: { kind: 'message' as const, message },
    })),
    forgetFailure: assign({
      roster: ({ context: { roster }, event }) => {
        const { to } = eventOf(event, 'operator.resend');
        const kept = recipientOf(roster, to)?.reports?.filter(({ disposition }) => disposition !== 'UNDELIVERED') ?? [];
        const isSettled = kept.length > 0;
        return amend(roster, to, { status: undefined, reports: isSettled ? kept : undefined, isSettled });
      },
    }),
    sendCopyAgain: emit(({ context: { message, policy }, event }) => ({
      type: 'send',
      to: [eventOf(event, 'operator.resend').to],
      request: { kind: 'message', message },
      giveUpAt: event.at + policy.delivery,
    })),
    tellAllReported: emit({ type: 'tell', instance: 'dispositionAggregation', event: { type: 'cf.allReported' } }),
  },
});

/** The checks of a notification that came by SIP. One that starts inside the IWF skips them (312.2.3 step 1). */
export const sipNotificationChecks = [
  refuseIf('lacksIcsi', '12.2.3 2', withoutWarning(403, 'Accept-Contact does not carry the ICSI')),
  refuseIf('lacksSingleTarget', '12.2.3 3', warning(145)),
] as const;

export const uncorrelated = refuseIf('otherwise', '12.2.3 5', warning(216));

/** Whether a notification is about this message, and is new. `fromRecipient` follows. */
export const correlation = [
  refuseIf('namesAnotherSenderOrGroup', '12.2.3 5', warning(216)),
  refuseIf('claimsAnotherSender', '15.2.15', because(403, 'the Sender MCData user ID is not the notifying user')),
  { guard: 'isSameNotification', description: 'a repeat', actions: 'answer202' },
] as const;

/** All checks run before anything is recorded, so that a non-recipient cannot get a file deleted (12.2.3 step 6). */
export const fromRecipient = [
  ...notificationGroupChecks,
  refuseIf('isNotRecipient', '12.2.3 5', warning(216)),
  refuseIf(
    'hasReportedTooOften',
    'a limit',
    because(403, `more than ${MAX_REPORTS_PER_RECIPIENT} notifications from one recipient`),
  ),
  {
    guard: 'copyIsStillOwed',
    description: '12.2.3 7 to 19',
    actions: ['noteReached', 'withdrawCopy', 'noteReport', 'passReportOn', 'answer202'],
  },
  { description: '12.2.3 7 to 19', actions: ['noteReport', 'passReportOn', 'answer202'] },
] as const;

export const requestAgain = [
  { guard: 'isSameRequest', description: 'a repeat', actions: 'answer202' },
  refuseIf('otherwise', '15.2.10', IDS_IN_USE),
] as const;

/** Once a copy has failed or been held, its `deliveryRetry` takes the cancellation. */
export const cancelling = { guard: 'isStillOwed', actions: ['recallCopy', 'giveUp'] } as const;

export const resending = { guard: 'hasFailed', actions: ['forgetFailure', 'sendCopyAgain'] } as const;
