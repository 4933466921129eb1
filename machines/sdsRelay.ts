/**
 * The controlling function for one standalone SDS (TS 24.282 9.2.2.4): its checks in the standard's order, the copy
 * to each recipient, and the correlation of their notifications (12.2.3). The IWF's controlling role runs it too.
 */
import { assign, emit } from 'xstate';
import { requestOf, type Relay } from './controlling/guards.js';
import {
  correlation,
  IDS_IN_USE,
  NOTHING_YET,
  relay,
  requestAgain,
  sipNotificationChecks,
  toAggregation,
  uncorrelated,
} from './controlling/relay.js';
import { amend, everyoneOn, recipientOf } from './controlling/roster.js';
import { eventOf } from './vocabulary/events.js';
import { because, exceeds, failIf, warning } from './vocabulary/refusals.js';

const unreached = ({ event }: Relay): string => eventOf(event, 'send.abandoned').to;

export const sdsRelay = relay
  .extend({
    guards: {
      exceedsAutoSendSize: (args) => exceeds(requestOf(args).size, requestOf(args).limits.autoSend),
      exceedsAutoReceiveSize: (args) => exceeds(requestOf(args).size, requestOf(args).limits.autoReceive),
      senderWantsToKnow: (args) => {
        const { message, policy, roster } = args.context;
        // A recipient who has reported did get it, whatever became of the SIP answer.
        const hasReported = recipientOf(roster, unreached(args))?.reports !== undefined;
        return policy.reportUndelivered && message.dispositionRequest !== undefined && !hasReported;
      },
      wasLastUnsettled: (args) => {
        const { roster } = args.context;
        return roster.unsettled === 1 && !recipientOf(roster, unreached(args))?.isSettled;
      },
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
    version: '1',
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
          { description: '9.2.2.4.2 5b', target: 'accepted' },
        ],
      },
      checkingGroup: {
        always: [
          failIf('groupIsUnknown', '9.2.2.4.2 6a', warning(113)),
          failIf('groupIsUnavailable', '9.2.2.4.2 6a', warning(114)),
          failIf('groupIsPreconfiguredOnly', '9.2.2.4.2 6', warning(167)),
          failIf('groupIsDisabled', '9.2.2.4.2 6b', warning(115)),
          failIf('isNotMember', '9.2.2.4.2 6c', warning(116)),
          failIf('groupForbidsService', '9.2.2.4.2 6d', warning(206)),
          failIf('groupLacksService', '9.2.2.4.2 6e', warning(207)),
          failIf('mayNotTransmitInGroup', '9.2.2.4.2 6f i', warning(201)),
          failIf('exceedsMemberSize', '9.2.2.4.2 6f ii', warning(208)),
          failIf('exceedsGroupSize', '9.2.2.4.2 6f ii', warning(217)),
          failIf('exceedsAutoSendSize', '9.2.2.4.2 6g i', warning(203, 'data size greater than auto-send size')),
          failIf('exceedsAutoReceiveSize', '9.2.2.4.2 6g ii', warning(203, 'data size greater than auto-receive size')),
          failIf('isNotAffiliated', '9.2.2.4.2 6h', warning(120)),
          failIf('nobodyElseIsAffiliated', '9.2.2.4.2 6j, 6k', warning(198)),
          { description: '9.2.2.4.2 6l', target: 'accepted' },
        ],
      },
      accepted: {
        description: '9.2.2.4.2 4, 7, 8; 9.2.2.4.1',
        entry: ['remember', 'sendToRecipients', 'answer202'],
        on: {
          'pf.request': requestAgain,
          'pf.notification': [...sipNotificationChecks, ...correlation],
          'iwf.notification': correlation,
        },
        initial: 'delivering',
        states: {
          delivering: {
            always: { guard: 'nothingIsOwed', target: 'remembered' },
            on: {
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
            after: { retention: '#sdsRelay.forgotten' },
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
