// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'fileAvailability',
    version: '1',
    description: 'TS 24.282 10.2.4.4, 12.2.3, 12.4: the controlling function offers a file until TDC2 expires',
    initial: 'idle',
    states: {
      idle: {
        on: {
          'pf.request': [
            {
              guard: 'isTowardsIwf',
              description: '312.1',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isTowardsIwf',
                  clause: '312.1',
                  status: 488,
                  text: 'the IWF does not support file distribution',
                },
              },
              target: 'refused',
            },
            {
              guard: 'lacksExpectedBodies',
              description: '10.2.4.4.2 3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksExpectedBodies',
                  clause: '10.2.4.4.2 3',
                  status: 403,
                  text: '199 expected MIME bodies not in the request',
                },
              },
              target: 'refused',
            },
            {
              guard: 'lacksSingleSignalling',
              description: '10.2.4.4.2 5',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksSingleSignalling',
                  clause: '10.2.4.4.2 5',
                  status: 403,
                  text: '209 one FD SIGNALLING PAYLOAD or FD HTTP TERMINATION message only must be present in FD request',
                },
              },
              target: 'refused',
            },
            {
              guard: 'lacksSinglePayload',
              description: '10.2.4.4.2 6',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksSinglePayload',
                  clause: '10.2.4.4.2 6',
                  status: 403,
                  text: '210 Only one File URL must be present in the FD request',
                },
              },
              target: 'refused',
            },
            {
              guard: 'payloadIsNotFileUrl',
              description: '10.2.4.4.2 7a',
              actions: {
                type: 'refuse',
                params: {
                  check: 'payloadIsNotFileUrl',
                  clause: '10.2.4.4.2 7a',
                  status: 403,
                  text: '211 payload for an FD request is not FILEURL',
                },
              },
              target: 'refused',
            },
            {
              guard: 'fileIsNotStoredHere',
              description: '10.2.4.4.2 7b',
              actions: {
                type: 'refuse',
                params: {
                  check: 'fileIsNotStoredHere',
                  clause: '10.2.4.4.2 7b',
                  status: 403,
                  text: '212 file referenced by file URL does not exist',
                },
              },
              target: 'refused',
            },
            {
              guard: 'namesNoSender',
              description: '10.2.4.4.2 12c',
              actions: {
                type: 'refuse',
                params: {
                  check: 'namesNoSender',
                  clause: '10.2.4.4.2 12c',
                  status: 403,
                  text: 'mcdata-info names no calling user',
                },
              },
              target: 'refused',
            },
            {
              guard: 'senderMayNotOfferFile',
              description: '10.2.4.4.2 7b',
              actions: {
                type: 'refuse',
                params: {
                  check: 'senderMayNotOfferFile',
                  clause: '10.2.4.4.2 7b',
                  status: 403,
                  text: '212 file referenced by file URL does not exist',
                },
              },
              target: 'refused',
            },
            {
              guard: 'fileIsOfferedTooOften',
              description: 'a limit',
              actions: {
                type: 'refuse',
                params: {
                  check: 'fileIsOfferedTooOften',
                  clause: 'a limit',
                  status: 403,
                  text: 'too many requests hold this file; upload it again',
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
            { guard: 'isOneToOne', description: '10.2.4.4.2 10', target: 'checkingOneToOne' },
            { guard: 'isToGroup', description: '10.2.4.4.2 12', target: 'checkingGroup' },
            {
              guard: 'otherwise',
              description: '10.2.4.4.2 10, 12',
              actions: {
                type: 'refuse',
                params: {
                  check: 'otherwise',
                  clause: '10.2.4.4.2 10, 12',
                  status: 403,
                  text: 'request-type is not one-to-one-fd or group-fd',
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
        },
      },
      checkingOneToOne: {
        always: [
          {
            guard: 'lacksSingleTarget',
            description: '10.2.4.4.2 10',
            actions: {
              type: 'refuse',
              params: {
                check: 'lacksSingleTarget',
                clause: '10.2.4.4.2 10',
                status: 403,
                text: '205 unable to determine targeted user for one-to-one FD',
              },
            },
            target: 'refused',
          },
          {
            guard: 'exceedsOneToOneSize',
            description: '11.1 4',
            actions: {
              type: 'refuse',
              params: {
                check: 'exceedsOneToOneSize',
                clause: '11.1 4',
                status: 403,
                text: '220 user not authorised for FD communications due to file size',
              },
            },
            target: 'refused',
          },
          {
            guard: 'aliasHasNoHolder',
            description: '10.2.4.4.2 10b',
            actions: {
              type: 'refuse',
              params: {
                check: 'aliasHasNoHolder',
                clause: '10.2.4.4.2 10b',
                status: 403,
                text: '145 unable to determine called party',
              },
            },
            target: 'refused',
          },
          {
            guard: 'isToAlias',
            description: '10.2.4.4.2 10b',
            actions: {
              type: 'refuse',
              params: {
                check: 'isToAlias',
                clause: '10.2.4.4.2 10b',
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
          { target: 'offering' },
        ],
      },
      checkingGroup: {
        always: [
          {
            guard: 'groupIsUnknown',
            description: '10.2.4.4.2 12a',
            actions: {
              type: 'refuse',
              params: {
                check: 'groupIsUnknown',
                clause: '10.2.4.4.2 12a',
                status: 404,
                text: '113 group document does not exist',
              },
            },
            target: 'refused',
          },
          {
            guard: 'groupIsUnavailable',
            description: '10.2.4.4.2 12a',
            actions: {
              type: 'refuse',
              params: {
                check: 'groupIsUnavailable',
                clause: '10.2.4.4.2 12a',
                status: 503,
                text: '114 unable to retrieve group document',
              },
            },
            target: 'refused',
          },
          {
            guard: 'groupIsDisabled',
            description: '10.2.4.4.2 12b',
            actions: {
              type: 'refuse',
              params: {
                check: 'groupIsDisabled',
                clause: '10.2.4.4.2 12b',
                status: 403,
                text: '115 group is disabled',
              },
            },
            target: 'refused',
          },
          {
            guard: 'groupIsPreconfiguredOnly',
            description: '10.2.4.4.2 12b1',
            actions: {
              type: 'refuse',
              params: {
                check: 'groupIsPreconfiguredOnly',
                clause: '10.2.4.4.2 12b1',
                status: 403,
                text: '167 call is not allowed on the preconfigured group',
              },
            },
            target: 'refused',
          },
          {
            guard: 'isNotMember',
            description: '10.2.4.4.2 12c',
            actions: {
              type: 'refuse',
              params: {
                check: 'isNotMember',
                clause: '10.2.4.4.2 12c',
                status: 403,
                text: '116 user is not part of the MCData group',
              },
            },
            target: 'refused',
          },
          {
            guard: 'groupForbidsService',
            description: '10.2.4.4.2 12d',
            actions: {
              type: 'refuse',
              params: {
                check: 'groupForbidsService',
                clause: '10.2.4.4.2 12d',
                status: 403,
                text: '213 file distribution not allowed for this group',
              },
            },
            target: 'refused',
          },
          {
            guard: 'groupLacksService',
            description: '10.2.4.4.2 12e',
            actions: {
              type: 'refuse',
              params: {
                check: 'groupLacksService',
                clause: '10.2.4.4.2 12e',
                status: 488,
                text: '214 FD services not supported for this group',
              },
            },
            target: 'refused',
          },
          {
            guard: 'mayNotTransmitInGroup',
            description: '10.2.4.4.2 12f',
            actions: {
              type: 'refuse',
              params: {
                check: 'mayNotTransmitInGroup',
                clause: '10.2.4.4.2 12f',
                status: 403,
                text: '201 user not authorised to transmit data on this group identity',
              },
            },
            target: 'refused',
          },
          {
            guard: 'exceedsMemberSize',
            description: '10.2.4.4.2 12f',
            actions: {
              type: 'refuse',
              params: {
                check: 'exceedsMemberSize',
                clause: '10.2.4.4.2 12f',
                status: 403,
                text: '208 user not authorised for MCData communications on this group identity due to exceeding the maximum amount of data that can be sent in a single request',
              },
            },
            target: 'refused',
          },
          {
            guard: 'exceedsGroupSizeOnMediaPlane',
            description: '10.2.5.4.4 9',
            actions: {
              type: 'refuse',
              params: {
                check: 'exceedsGroupSizeOnMediaPlane',
                clause: '10.2.5.4.4 9',
                status: 403,
                text: '219 user not authorised for FD communications on this group identity due to file size',
              },
            },
            target: 'refused',
          },
          {
            guard: 'exceedsGroupSize',
            description: '10.2.4.4.2 12f',
            actions: {
              type: 'refuse',
              params: {
                check: 'exceedsGroupSize',
                clause: '10.2.4.4.2 12f',
                status: 403,
                text: '208 user not authorised for MCData communications on this group identity due to exceeding the maximum amount of data that can be sent in a single request',
              },
            },
            target: 'refused',
          },
          {
            guard: 'isNotAffiliated',
            description: '10.2.4.4.2 12g',
            actions: {
              type: 'refuse',
              params: {
                check: 'isNotAffiliated',
                clause: '10.2.4.4.2 12g',
                status: 403,
                text: '120 user is not affiliated to this group',
              },
            },
            target: 'refused',
          },
          {
            guard: 'nobodyElseIsAffiliated',
            description: '10.2.4.4.2 12h to 12j',
            actions: {
              type: 'refuse',
              params: {
                check: 'nobodyElseIsAffiliated',
                clause: '10.2.4.4.2 12h to 12j',
                status: 403,
                text: '198 no users are affiliated to this group',
              },
            },
            target: 'refused',
          },
          { target: 'offering' },
        ],
      },
      offering: {
        description: '10.2.4.4.2 8, 9, 13 to 16',
        entry: ['remember', 'setAvailability', 'holdFile', 'answer202'],
        always: [
          {
            guard: 'isForAutomaticReceipt',
            description: '11.2, 10.2.4.4.1',
            target: 'accepted',
            actions: { type: 'sendToRecipients', params: { mandatory: true } },
          },
          {
            description: '10.2.4.4.1',
            target: 'accepted',
            actions: { type: 'sendToRecipients', params: { mandatory: false } },
          },
        ],
      },
      accepted: {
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
          'send.reached': { guard: 'isAboutRequest', actions: 'noteOutcome' },
          'send.abandoned': [
            { guard: 'wasLastUnsettled', actions: ['noteOutcome', 'tellAllReported'] },
            { guard: 'isAboutRequest', actions: 'noteOutcome' },
          ],
        },
        initial: 'available',
        states: {
          available: {
            always: { guard: 'haveAllRejected', description: '12.2.3 6', target: 'closed.rejected' },
            on: {
              'file.downloaded': { guard: 'isFirstDownload', description: '12.4.1', actions: 'noteDownload' },
              'operator.resend': { guard: 'hasFailed', actions: ['forgetFailure', 'sendCopyAgain'] },
              'operator.cancel': { guard: 'isStillOwed', actions: ['recallCopy', 'giveUp'] },
            },
            after: {
              TDC2: {
                description: '12.4.2.2',
                target: 'closed.expired',
                actions: ['withdrawRequests', 'notifyThoseWithoutFile'],
              },
            },
          },
          closed: {
            description: 'The file goes, unless another request holds it',
            entry: 'releaseFile',
            on: {
              'operator.resend': {
                guard: 'hasFailed',
                description: '12.4.2',
                actions: {
                  type: 'refuse',
                  params: {
                    check: 'hasFailed',
                    clause: '12.4.2',
                    status: 410,
                    text: 'the file is no longer available',
                  },
                },
              },
            },
            after: { retention: '#fileAvailability.forgotten' },
            initial: 'expired',
            states: { expired: {}, rejected: {} },
          },
        },
      },
      refused: { type: 'final' },
      forgotten: { type: 'final' },
    },
  },
  {
    guards: {
      isTowardsIwf: () => false,
      lacksExpectedBodies: () => false,
      lacksSingleSignalling: () => false,
      lacksSinglePayload: () => false,
      payloadIsNotFileUrl: () => false,
      fileIsNotStoredHere: () => false,
      namesNoSender: () => false,
      senderMayNotOfferFile: () => false,
      fileIsOfferedTooOften: () => false,
      idsAreTaken: () => false,
      isOneToOne: () => false,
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
      groupIsDisabled: () => false,
      groupIsPreconfiguredOnly: () => false,
      isNotMember: () => false,
      groupForbidsService: () => false,
      groupLacksService: () => false,
      mayNotTransmitInGroup: () => false,
      exceedsMemberSize: () => false,
      exceedsGroupSizeOnMediaPlane: () => false,
      exceedsGroupSize: () => false,
      isNotAffiliated: () => false,
      nobodyElseIsAffiliated: () => false,
      isForAutomaticReceipt: () => false,
      isSameRequest: () => false,
      namesAnotherSenderOrGroup: () => false,
      claimsAnotherSender: () => false,
      isSameNotification: () => false,
      isNotRecipient: () => false,
      hasReportedTooOften: () => false,
      copyIsStillOwed: () => false,
      isAboutRequest: () => false,
      wasLastUnsettled: () => false,
      haveAllRejected: () => false,
      isFirstDownload: () => false,
      hasFailed: () => false,
      isStillOwed: () => false,
    },
    delays: { TDC2: 60000, retention: 60000 },
  },
);
