/**
 * The controlling function for one standalone SDS (TS 24.282 9.2.2.4): its checks in the standard's order, the copy
 * to each recipient, and the correlation of their notifications (12.2.3). The IWF's controlling role runs it too.
 */
import { assign, emit } from 'xstate';
import { sdsGroupChecks } from './controlling/groupChecks.js';
import { notificationOf, requestOf, type Relay } from './controlling/guards.js';
import {
  cancelling,
  correlation,
  fromRecipient,
  GO_TO_HOLDER,
  IDS_IN_USE,
  NOTHING_YET,
  RECIPIENT_IS_FULL,
  relay,
  requestAgain,
  resending,
  sipNotificationChecks,
  toAggregation,
  uncorrelated,
} from './controlling/relay.js';
import { amend, everyoneOn, recipientOf } from './controlling/roster.js';
import { eventOf } from './vocabulary/events.js';
import type { Migrations } from './vocabulary/migration.js';
import { because, exceeds, failIf, warning } from './vocabulary/refusals.js';
import { adHocChecks, adHocGuards } from './controlling/adHocChecks.js';

const unreached = ({ event }: Relay): string => eventOf(event, 'send.abandoned').to;

const notified = [
  ...correlation,
  {
    guard: 'isUndeliveredOfFormerMember',
    description: 'an extension',
    actions: ['noteReport', 'passReportOn', 'answer202'],
  },
  ...fromRecipient,
] as const;

export const sdsRelay = relay
  .extend({
    guards: {
      ...adHocGuards,
      exceedsAutoSendSize: (args) => exceeds(requestOf(args).size, requestOf(args).limits.autoSend),
      exceedsAutoReceiveSize: (args) => exceeds(requestOf(args).size, requestOf(args).limits.autoReceive),
      senderWantsToKnow: (args) => {
        const { message, policy, roster } = args.context;
        // A recipient who has reported did get it, whatever became of the SIP answer.
        const hasReported = recipientOf(roster, unreached(args))?.reports !== undefined;
        return policy.reportUndelivered && message.dispositionRequest !== undefined && !hasReported;
      },
      // TDP1 may have held it back since before the removal, and nothing else would tell the sender.
      isUndeliveredOfFormerMember: (args) => {
        const { report, group } = notificationOf(args);
        const { status, reports } = recipientOf(args.context.roster, report.from) ?? {};
        const isAwaited = status !== undefined && reports === undefined;
        return report.disposition === 'UNDELIVERED' && group !== undefined && !group.isMember && isAwaited;
      },
      wasLastUnsettled: (args) => {
        const { roster } = args.context;
        return roster.unsettled === 1 && !recipientOf(roster, unreached(args))?.isSettled;
      },
      noReportIsHeld: ({ context }) => !context.reportsHeld,
      nothingIsOwed: ({ context }) => context.roster.owed === 0,
      noDispositionIsAwaited: ({ context }) =>
        context.message.dispositionRequest === undefined || context.roster.unsettled === 0,
    },
    delays: { retention: ({ context }) => context.policy.retention },
    actions: {
      sendToRecipients: emit(({ context: { message, policy, roster }, event }) => ({
        type: 'send',
        to: everyoneOn(roster).map(({ id }) => id),
        request: { kind: 'message', message },
        giveUpAt: event.at + policy.delivery,
      })),
      noteHeld: assign({ reportsHeld: ({ context }) => (context.reportsHeld ?? 0) + 1 }),
      noteReleased: assign({ reportsHeld: ({ context }) => Math.max(0, (context.reportsHeld ?? 0) - 1) }),
      noteUndelivered: assign({
        roster: (args) =>
          amend(args.context.roster, unreached(args), { reports: [{ disposition: 'UNDELIVERED', digest: '' }] }),
      }),
      reportUndelivered: emit((args) =>
        toAggregation(args.context, { from: unreached(args), disposition: 'UNDELIVERED', at: args.event.at }),
      ),
    },
  })
  .createMachine({
    id: 'sdsRelay',
    version: '2',
    description: 'TS 24.282 9.2.2.4, 12.2.3: the controlling function relays an SDS and correlates its notifications',
    context: NOTHING_YET,
    initial: 'idle',
    states: {
      idle: {
        on: {
          'pf.request': [
            failIf('lacksExpectedBodies', '9.2.2.4.2 2', warning(199)),
            failIf('namesNoSender', '9.2.2.4.2 6c', because(403, 'mcdata-info names no calling user')),
            failIf('idsAreTaken', '15.2.10', IDS_IN_USE),
            { guard: 'isOneToOne', description: '9.2.2.4.2 5', target: 'checkingOneToOne' },
            { guard: 'isToAdHocGroup', description: '9.2.2.4.2 6A', target: 'checkingAdHocGroup' },
            { guard: 'isToGroup', description: '9.2.2.4.2 6', target: 'checkingGroup' },
            failIf('otherwise', '9.2.2.4.2 5, 6', because(403, 'request-type is not one-to-one-sds or group-sds')),
          ],
          'pf.notification': [...sipNotificationChecks, uncorrelated],
          'iwf.notification': uncorrelated,
        },
      },
      checkingOneToOne: {
        always: [
          failIf('exceedsOneToOneSize', '11.1 3', warning(218)),
          failIf('lacksSingleTarget', '9.2.2.4.2 5a', warning(204)),
          failIf('aliasHasNoHolder', '9.2.2.4.2 5b ii', warning(145)),
          failIf('isToAlias', '9.2.2.4.2 5b ii', GO_TO_HOLDER),
          failIf('recipientIsFull', 'a limit', RECIPIENT_IS_FULL),
          { description: '9.2.2.4.2 5b', target: 'accepted' },
        ],
      },
      checkingGroup: {
        always: [
          ...sdsGroupChecks,
          failIf('exceedsMemberSize', '9.2.2.4.2 6f ii', warning(208)),
          failIf('exceedsGroupSize', '9.2.2.4.2 6f ii', warning(217)),
          failIf('exceedsAutoSendSize', '9.2.2.4.2 6g i', warning(203, 'data size greater than auto-send size')),
          failIf('exceedsAutoReceiveSize', '9.2.2.4.2 6g ii', warning(203, 'data size greater than auto-receive size')),
          failIf('isNotAffiliated', '9.2.2.4.2 6h', warning(120)),
          failIf('nobodyElseIsAffiliated', '9.2.2.4.2 6j, 6k', warning(198)),
          { description: '9.2.2.4.2 6l', target: 'accepted' },
        ],
      },
      checkingAdHocGroup: {
        always: [
          ...adHocChecks,
          failIf('exceedsOneToOneSize', '11.1 3', warning(218)),
          { description: '9.2.2.4.2 6A', target: 'accepted' },
        ],
      },
      accepted: {
        description: '9.2.2.4.2 4, 7, 8; 9.2.2.4.1',
        entry: ['remember', 'sendToRecipients', 'answer202'],
        on: {
          'pf.request': requestAgain,
          'pf.notification': [...sipNotificationChecks, ...notified],
          'iwf.notification': notified,
          'report.held': { description: 'by the IWF, or under TDP1', actions: 'noteHeld' },
          'operator.resend': { ...resending, target: '.delivering' },
        },
        initial: 'delivering',
        states: {
          delivering: {
            always: { guard: 'nothingIsOwed', target: 'remembered' },
            on: {
              'report.released': { actions: 'noteReleased' },
              'operator.cancel': cancelling,
              'send.reached': { actions: 'noteOutcome' },
              'send.abandoned': [
                {
                  guard: 'senderWantsToKnow',
                  description: 'an extension',
                  actions: ['noteOutcome', 'noteUndelivered', 'reportUndelivered'],
                },
                { guard: 'wasLastUnsettled', actions: ['noteOutcome', 'tellAllReported'] },
                { actions: 'noteOutcome' },
              ],
            },
          },
          remembered: {
            on: {
              'report.released': {
                description: 'retention starts again',
                target: 'remembered',
                reenter: true,
                actions: 'noteReleased',
              },
            },
            after: { retention: { guard: 'noReportIsHeld', target: '#sdsRelay.forgotten' } },
            initial: 'awaitingDispositions',
            states: {
              awaitingDispositions: { always: { guard: 'noDispositionIsAwaited', target: 'settled' } },
              settled: {},
            },
          },
        },
      },
      refused: { type: 'final' },
      forgotten: { type: 'final' },
    },
  });

export const sdsRelayMigrations: Migrations = { 1: {} };
