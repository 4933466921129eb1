// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'sdsRelay',
    version: '2',
    description: 'TS 24.282 9.2.2.4, 12.2.3: the controlling function relays an SDS and correlates its notifications',
    initial: 'idle',
    states: {
      idle: {
        on: {
          'pf.request': [
            {
              guard: 'lacksExpectedBodies',
              description: '9.2.2.4.2 2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksExpectedBodies',
                  clause: '9.2.2.4.2 2',
                  status: 403,
                  text: '199 expected MIME bodies not in the request',
                },
              },
              target: 'refused',
            },
            {
              guard: 'namesNoSender',
              description: '9.2.2.4.2 6c',
              actions: {
                type: 'refuse',
                params: {
                  check: 'namesNoSender',
                  clause: '9.2.2.4.2 6c',
                  status: 403,
                  text: 'mcdata-info names no calling user',
                },
              },
              target: 'refused',
            },
            {
              guard: 'idsAreTaken',
              description: '15.2.10',
              actions: {
                type: 'refuse',
                params: {
                  check: 'idsAreTaken',
                  clause: '15.2.10',
                  status: 403,
                  text: 'Conversation ID and Message ID are in use by another message',
                },
              },
              target: 'refused',
            },
            { guard: 'isOneToOne', description: '9.2.2.4.2 5', target: 'checkingOneToOne' },
            { guard: 'isToAdHocGroup', description: '9.2.2.4.2 6A', target: 'checkingAdHocGroup' },
            { guard: 'isToGroup', description: '9.2.2.4.2 6', target: 'checkingGroup' },
            {
              guard: 'otherwise',
              description: '9.2.2.4.2 5, 6',
              actions: {
                type: 'refuse',
                params: {
                  check: 'otherwise',
                  clause: '9.2.2.4.2 5, 6',
                  status: 403,
                  text: 'request-type is not one-to-one-sds or group-sds',
                },
              },
              target: 'refused',
            },
          ],
          'pf.notification': [
            {
              guard: 'lacksIcsi',
              description: '12.2.3 2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksIcsi',
                  clause: '12.2.3 2',
                  status: 403,
                  text: 'Accept-Contact does not carry the ICSI',
                  isBare: true,
                },
              },
            },
            {
              guard: 'lacksSingleTarget',
              description: '12.2.3 3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksSingleTarget',
                  clause: '12.2.3 3',
                  status: 403,
                  text: '145 unable to determine called party',
                },
              },
            },
            {
              guard: 'otherwise',
              description: '12.2.3 5',
              actions: {
                type: 'refuse',
                params: {
                  check: 'otherwise',
                  clause: '12.2.3 5',
                  status: 403,
                  text: '216 unable to correlate the disposition notification',
                },
              },
            },
          ],
          'iwf.notification': {
            guard: 'otherwise',
            description: '12.2.3 5',
            actions: {
              type: 'refuse',
              params: {
                check: 'otherwise',
                clause: '12.2.3 5',
                status: 403,
                text: '216 unable to correlate the disposition notification',
              },
            },
          },
        },
      },
      checkingOneToOne: {
        always: [
          {
            guard: 'exceedsOneToOneSize',
            description: '11.1 3',
            actions: {
              type: 'refuse',
              params: {
                check: 'exceedsOneToOneSize',
                clause: '11.1 3',
                status: 403,
                text: '218 user not authorised for one-to-one SDS communications due to message size',
              },
            },
            target: 'refused',
          },
          {
            guard: 'lacksSingleTarget',
            description: '9.2.2.4.2 5a',
            actions: {
              type: 'refuse',
              params: {
                check: 'lacksSingleTarget',
                clause: '9.2.2.4.2 5a',
                status: 403,
                text: '204 unable to determine targeted user for one-to-one SDS',
              },
            },
            target: 'refused',
          },
          {
            guard: 'aliasHasNoHolder',
            description: '9.2.2.4.2 5b ii',
            actions: {
              type: 'refuse',
              params: {
                check: 'aliasHasNoHolder',
                clause: '9.2.2.4.2 5b ii',
                status: 403,
                text: '145 unable to determine called party',
              },
            },
            target: 'refused',
          },
          {
            guard: 'isToAlias',
            description: '9.2.2.4.2 5b ii',
            actions: {
              type: 'refuse',
              params: {
                check: 'isToAlias',
                clause: '9.2.2.4.2 5b ii',
                status: 300,
                text: 'the client is to send it to the holder of the alias',
                isBare: true,
              },
            },
            target: 'refused',
          },
          {
            guard: 'recipientIsFull',
            description: 'a limit',
            actions: {
              type: 'refuse',
              params: {
                check: 'recipientIsFull',
                clause: 'a limit',
                status: 486,
                text: 'too many messages already wait for this recipient; try again later',
              },
            },
            target: 'refused',
          },
          { description: '9.2.2.4.2 5b', target: 'accepted' },
        ],
      },
      checkingGroup: {
        always: [
          {
            guard: 'groupIsUnknown',
            description: '9.2.2.4.2 6a',
            actions: {
              type: 'refuse',
              params: {
                check: 'groupIsUnknown',
                clause: '9.2.2.4.2 6a',
                status: 404,
                text: '113 group document does not exist',
              },
            },
            target: 'refused',
          },
          {
            guard: 'groupIsUnavailable',
            description: '9.2.2.4.2 6a',
            actions: {
              type: 'refuse',
              params: {
                check: 'groupIsUnavailable',
                clause: '9.2.2.4.2 6a',
                status: 503,
                text: '114 unable to retrieve group document',
              },
            },
            target: 'refused',
          },
          {
            guard: 'groupIsPreconfiguredOnly',
            description: '9.2.2.4.2 6',
            actions: {
              type: 'refuse',
              params: {
                check: 'groupIsPreconfiguredOnly',
                clause: '9.2.2.4.2 6',
                status: 403,
                text: '167 call is not allowed on the preconfigured group',
              },
            },
            target: 'refused',
          },
          {
            guard: 'groupIsDisabled',
            description: '9.2.2.4.2 6b',
            actions: {
              type: 'refuse',
              params: { check: 'groupIsDisabled', clause: '9.2.2.4.2 6b', status: 403, text: '115 group is disabled' },
            },
            target: 'refused',
          },
          {
            guard: 'isNotMember',
            description: '9.2.2.4.2 6c',
            actions: {
              type: 'refuse',
              params: {
                check: 'isNotMember',
                clause: '9.2.2.4.2 6c',
                status: 403,
                text: '116 user is not part of the MCData group',
              },
            },
            target: 'refused',
          },
          {
            guard: 'groupForbidsService',
            description: '9.2.2.4.2 6d',
            actions: {
              type: 'refuse',
              params: {
                check: 'groupForbidsService',
                clause: '9.2.2.4.2 6d',
                status: 403,
                text: '206 short data service not allowed for this group',
              },
            },
            target: 'refused',
          },
          {
            guard: 'groupLacksService',
            description: '9.2.2.4.2 6e',
            actions: {
              type: 'refuse',
              params: {
                check: 'groupLacksService',
                clause: '9.2.2.4.2 6e',
                status: 488,
                text: '207 SDS services not supported for this group',
              },
            },
            target: 'refused',
          },
          {
            guard: 'mayNotTransmitInGroup',
            description: '9.2.2.4.2 6f i',
            actions: {
              type: 'refuse',
              params: {
                check: 'mayNotTransmitInGroup',
                clause: '9.2.2.4.2 6f i',
                status: 403,
                text: '201 user not authorised to transmit data on this group identity',
              },
            },
            target: 'refused',
          },
          {
            guard: 'exceedsMemberSize',
            description: '9.2.2.4.2 6f ii',
            actions: {
              type: 'refuse',
              params: {
                check: 'exceedsMemberSize',
                clause: '9.2.2.4.2 6f ii',
                status: 403,
                text: '208 user not authorised for MCData communications on this group identity due to exceeding the maximum amount of data that can be sent in a single request',
              },
            },
            target: 'refused',
          },
          {
            guard: 'exceedsGroupSize',
            description: '9.2.2.4.2 6f ii',
            actions: {
              type: 'refuse',
              params: {
                check: 'exceedsGroupSize',
                clause: '9.2.2.4.2 6f ii',
                status: 403,
                text: '217 user not authorised for SDS communications on this group identity due to message size',
              },
            },
            target: 'refused',
          },
          {
            guard: 'exceedsAutoSendSize',
            description: '9.2.2.4.2 6g i',
            actions: {
              type: 'refuse',
              params: {
                check: 'exceedsAutoSendSize',
                clause: '9.2.2.4.2 6g i',
                status: 403,
                text: '203 data size greater than auto-send size',
              },
            },
            target: 'refused',
          },
          {
            guard: 'exceedsAutoReceiveSize',
            description: '9.2.2.4.2 6g ii',
            actions: {
              type: 'refuse',
              params: {
                check: 'exceedsAutoReceiveSize',
                clause: '9.2.2.4.2 6g ii',
                status: 403,
                text: '203 data size greater than auto-receive size',
              },
            },
            target: 'refused',
          },
          {
            guard: 'isNotAffiliated',
            description: '9.2.2.4.2 6h',
            actions: {
              type: 'refuse',
              params: {
                check: 'isNotAffiliated',
                clause: '9.2.2.4.2 6h',
                status: 403,
                text: '120 user is not affiliated to this group',
              },
            },
            target: 'refused',
          },
          {
            guard: 'nobodyElseIsAffiliated',
            description: '9.2.2.4.2 6j, 6k',
            actions: {
              type: 'refuse',
              params: {
                check: 'nobodyElseIsAffiliated',
                clause: '9.2.2.4.2 6j, 6k',
                status: 403,
                text: '198 no users are affiliated to this group',
              },
            },
            target: 'refused',
          },
          { description: '9.2.2.4.2 6l', target: 'accepted' },
        ],
      },
      checkingAdHocGroup: {
        always: [
          {
            guard: 'mayNotFormAdHocGroup',
            description: '9.2.2.4.2 6A',
            actions: {
              type: 'refuse',
              params: {
                check: 'mayNotFormAdHocGroup',
                clause: '9.2.2.4.2 6A',
                status: 403,
                text: '238 user not authorised to initiate the adhoc group data communication',
              },
            },
            target: 'refused',
          },
          {
            guard: 'adHocGroupsAreOff',
            description: '9.2.2.4.2 6A',
            actions: {
              type: 'refuse',
              params: {
                check: 'adHocGroupsAreOff',
                clause: '9.2.2.4.2 6A',
                status: 403,
                text: '239 the MCData system do not support adhoc group data communication',
              },
            },
            target: 'refused',
          },
          {
            guard: 'listsOnlyVacantAliases',
            description: '9.2.2.4.2 6A',
            actions: {
              type: 'refuse',
              params: {
                check: 'listsOnlyVacantAliases',
                clause: '9.2.2.4.2 6A',
                status: 403,
                text: '145 unable to determine called party',
              },
            },
            target: 'refused',
          },
          {
            guard: 'namesNoParticipant',
            description: '9.2.2.4.2 6A',
            actions: {
              type: 'refuse',
              params: {
                check: 'namesNoParticipant',
                clause: '9.2.2.4.2 6A',
                status: 403,
                text: "240 Can't determine the adhoc group participants",
              },
            },
            target: 'refused',
          },
          {
            guard: 'hasTooManyParticipants',
            description: '9.2.2.4.2 6A',
            actions: {
              type: 'refuse',
              params: {
                check: 'hasTooManyParticipants',
                clause: '9.2.2.4.2 6A',
                status: 403,
                text: '242 maximum number of allowed adhoc group participants exceeded',
              },
            },
            target: 'refused',
          },
          {
            guard: 'nobodyMayParticipate',
            description: '9.2.2.4.2 6A',
            actions: {
              type: 'refuse',
              params: {
                check: 'nobodyMayParticipate',
                clause: '9.2.2.4.2 6A',
                status: 403,
                text: '241 user is not allowed to participate in adhoc group data communication',
              },
            },
            target: 'refused',
          },
          {
            guard: 'exceedsOneToOneSize',
            description: '11.1 3',
            actions: {
              type: 'refuse',
              params: {
                check: 'exceedsOneToOneSize',
                clause: '11.1 3',
                status: 403,
                text: '218 user not authorised for one-to-one SDS communications due to message size',
              },
            },
            target: 'refused',
          },
          { description: '9.2.2.4.2 6A', target: 'accepted' },
        ],
      },
      accepted: {
        description: '9.2.2.4.2 4, 7, 8; 9.2.2.4.1',
        entry: ['remember', 'sendToRecipients', 'answer202'],
        on: {
          'pf.request': [
            { guard: 'isSameRequest', description: 'a repeat', actions: 'answer202' },
            {
              guard: 'otherwise',
              description: '15.2.10',
              actions: {
                type: 'refuse',
                params: {
                  check: 'otherwise',
                  clause: '15.2.10',
                  status: 403,
                  text: 'Conversation ID and Message ID are in use by another message',
                },
              },
            },
          ],
          'pf.notification': [
            {
              guard: 'lacksIcsi',
              description: '12.2.3 2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksIcsi',
                  clause: '12.2.3 2',
                  status: 403,
                  text: 'Accept-Contact does not carry the ICSI',
                  isBare: true,
                },
              },
            },
            {
              guard: 'lacksSingleTarget',
              description: '12.2.3 3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksSingleTarget',
                  clause: '12.2.3 3',
                  status: 403,
                  text: '145 unable to determine called party',
                },
              },
            },
            {
              guard: 'namesAnotherSenderOrGroup',
              description: '12.2.3 5',
              actions: {
                type: 'refuse',
                params: {
                  check: 'namesAnotherSenderOrGroup',
                  clause: '12.2.3 5',
                  status: 403,
                  text: '216 unable to correlate the disposition notification',
                },
              },
            },
            {
              guard: 'claimsAnotherSender',
              description: '15.2.15',
              actions: {
                type: 'refuse',
                params: {
                  check: 'claimsAnotherSender',
                  clause: '15.2.15',
                  status: 403,
                  text: 'the Sender MCData user ID is not the notifying user',
                },
              },
            },
            { guard: 'isSameNotification', description: 'a repeat', actions: 'answer202' },
            {
              guard: 'isUndeliveredOfFormerMember',
              description: 'an extension',
              actions: ['noteReport', 'passReportOn', 'answer202'],
            },
            {
              guard: 'groupIsUnknown',
              description: '12.2.3 15a',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupIsUnknown',
                  clause: '12.2.3 15a',
                  status: 404,
                  text: '113 group document does not exist',
                },
              },
            },
            {
              guard: 'groupIsUnavailable',
              description: '12.2.3 15a',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupIsUnavailable',
                  clause: '12.2.3 15a',
                  status: 503,
                  text: '114 unable to retrieve group document',
                },
              },
            },
            {
              guard: 'isNotMember',
              description: '12.2.3 15b',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotMember',
                  clause: '12.2.3 15b',
                  status: 403,
                  text: '116 user is not part of the MCData group',
                },
              },
            },
            {
              guard: 'isNotRecipient',
              description: '12.2.3 5',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotRecipient',
                  clause: '12.2.3 5',
                  status: 403,
                  text: '216 unable to correlate the disposition notification',
                },
              },
            },
            {
              guard: 'hasReportedTooOften',
              description: 'a limit',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasReportedTooOften',
                  clause: 'a limit',
                  status: 403,
                  text: 'more than 16 notifications from one recipient',
                },
              },
            },
            {
              guard: 'copyIsStillOwed',
              description: '12.2.3 7 to 19',
              actions: ['noteReached', 'withdrawCopy', 'noteReport', 'passReportOn', 'answer202'],
            },
            { description: '12.2.3 7 to 19', actions: ['noteReport', 'passReportOn', 'answer202'] },
          ],
          'iwf.notification': [
            {
              guard: 'namesAnotherSenderOrGroup',
              description: '12.2.3 5',
              actions: {
                type: 'refuse',
                params: {
                  check: 'namesAnotherSenderOrGroup',
                  clause: '12.2.3 5',
                  status: 403,
                  text: '216 unable to correlate the disposition notification',
                },
              },
            },
            {
              guard: 'claimsAnotherSender',
              description: '15.2.15',
              actions: {
                type: 'refuse',
                params: {
                  check: 'claimsAnotherSender',
                  clause: '15.2.15',
                  status: 403,
                  text: 'the Sender MCData user ID is not the notifying user',
                },
              },
            },
            { guard: 'isSameNotification', description: 'a repeat', actions: 'answer202' },
            {
              guard: 'isUndeliveredOfFormerMember',
              description: 'an extension',
              actions: ['noteReport', 'passReportOn', 'answer202'],
            },
            {
              guard: 'groupIsUnknown',
              description: '12.2.3 15a',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupIsUnknown',
                  clause: '12.2.3 15a',
                  status: 404,
                  text: '113 group document does not exist',
                },
              },
            },
            {
              guard: 'groupIsUnavailable',
              description: '12.2.3 15a',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupIsUnavailable',
                  clause: '12.2.3 15a',
                  status: 503,
                  text: '114 unable to retrieve group document',
                },
              },
            },
            {
              guard: 'isNotMember',
              description: '12.2.3 15b',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotMember',
                  clause: '12.2.3 15b',
                  status: 403,
                  text: '116 user is not part of the MCData group',
                },
              },
            },
            {
              guard: 'isNotRecipient',
              description: '12.2.3 5',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotRecipient',
                  clause: '12.2.3 5',
                  status: 403,
                  text: '216 unable to correlate the disposition notification',
                },
              },
            },
            {
              guard: 'hasReportedTooOften',
              description: 'a limit',
              actions: {
                type: 'refuse',
                params: {
                  check: 'hasReportedTooOften',
                  clause: 'a limit',
                  status: 403,
                  text: 'more than 16 notifications from one recipient',
                },
              },
            },
            {
              guard: 'copyIsStillOwed',
              description: '12.2.3 7 to 19',
              actions: ['noteReached', 'withdrawCopy', 'noteReport', 'passReportOn', 'answer202'],
            },
            { description: '12.2.3 7 to 19', actions: ['noteReport', 'passReportOn', 'answer202'] },
          ],
          'report.held': { description: 'by the IWF, or under TDP1', actions: 'noteHeld' },
          'operator.resend': { guard: 'hasFailed', actions: ['forgetFailure', 'sendCopyAgain'], target: '.delivering' },
        },
        initial: 'delivering',
        states: {
          delivering: {
            always: { guard: 'nothingIsOwed', target: 'remembered' },
            on: {
              'report.released': { actions: 'noteReleased' },
              'operator.cancel': { guard: 'isStillOwed', actions: ['recallCopy', 'giveUp'] },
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
  },
  {
    guards: {
      lacksExpectedBodies: () => false,
      namesNoSender: () => false,
      idsAreTaken: () => false,
      isOneToOne: () => false,
      isToAdHocGroup: () => false,
      isToGroup: () => false,
      otherwise: () => true,
      lacksIcsi: () => false,
      lacksSingleTarget: () => false,
      exceedsOneToOneSize: () => false,
      aliasHasNoHolder: () => false,
      isToAlias: () => false,
      recipientIsFull: () => false,
      groupIsUnknown: () => false,
      groupIsUnavailable: () => false,
      groupIsPreconfiguredOnly: () => false,
      groupIsDisabled: () => false,
      isNotMember: () => false,
      groupForbidsService: () => false,
      groupLacksService: () => false,
      mayNotTransmitInGroup: () => false,
      exceedsMemberSize: () => false,
      exceedsGroupSize: () => false,
      exceedsAutoSendSize: () => false,
      exceedsAutoReceiveSize: () => false,
      isNotAffiliated: () => false,
      nobodyElseIsAffiliated: () => false,
      mayNotFormAdHocGroup: () => false,
      adHocGroupsAreOff: () => false,
      listsOnlyVacantAliases: () => false,
      namesNoParticipant: () => false,
      hasTooManyParticipants: () => false,
      nobodyMayParticipate: () => false,
      isSameRequest: () => false,
      namesAnotherSenderOrGroup: () => false,
      claimsAnotherSender: () => false,
      isSameNotification: () => false,
      isUndeliveredOfFormerMember: () => false,
      isNotRecipient: () => false,
      hasReportedTooOften: () => false,
      copyIsStillOwed: () => false,
      hasFailed: () => false,
      nothingIsOwed: () => false,
      isStillOwed: () => false,
      senderWantsToKnow: () => false,
      wasLastUnsettled: () => false,
      noReportIsHeld: () => false,
      noDispositionIsAwaited: () => false,
    },
    delays: { retention: 60000 },
  },
);
