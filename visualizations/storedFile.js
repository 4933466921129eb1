// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'storedFile',
    version: '1',
    description: 'TS 24.282 10.2.2, 10.2.3: the media storage function keeps a file while FD requests hold it',
    on: {
      'ue.download': {
        guard: 'otherwise',
        description: '10.2.3',
        actions: {
          type: 'refuse',
          params: {
            check: 'otherwise',
            clause: '10.2.3',
            status: 404,
            text: 'there is no such file, or it has expired',
          },
        },
      },
      'upload.continued': {
        guard: 'otherwise',
        description: '10.2.2',
        actions: {
          type: 'refuse',
          params: {
            check: 'otherwise',
            clause: '10.2.2',
            status: 408,
            text: 'the upload was given up; send the file again',
          },
        },
      },
      'upload.synced': {
        guard: 'otherwise',
        description: '10.2.2',
        actions: {
          type: 'refuse',
          params: {
            check: 'otherwise',
            clause: '10.2.2',
            status: 408,
            text: 'the upload was given up; send the file again',
          },
        },
      },
    },
    initial: 'idle',
    states: {
      idle: { on: { 'ue.upload': { description: '10.2.2', target: 'checking' } } },
      checking: {
        always: [
          {
            guard: 'claimsAnotherUser',
            description: '10.2.2',
            actions: {
              type: 'refuse',
              params: {
                check: 'claimsAnotherUser',
                clause: '10.2.2',
                status: 403,
                text: "mcdata-calling-user-id is not the token's user",
              },
            },
            target: 'refused',
          },
          {
            guard: 'mayNotTransmit',
            description: '10.2.2',
            actions: {
              type: 'refuse',
              params: {
                check: 'mayNotTransmit',
                clause: '10.2.2',
                status: 403,
                text: '200 user not authorised to transmit data',
              },
            },
            target: 'refused',
          },
          {
            guard: 'groupIsUnknown',
            description: '10.2.4.4.2 12a',
            actions: {
              type: 'refuse',
              params: {
                check: 'groupIsUnknown',
                clause: '10.2.4.4.2 12a',
                status: 403,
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
                status: 403,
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
            guard: 'exceedsFileSize',
            description: 'a limit',
            actions: {
              type: 'refuse',
              params: {
                check: 'exceedsFileSize',
                clause: 'a limit',
                status: 413,
                text: 'the file is larger than this server takes (files.maxSize)',
              },
            },
            target: 'refused',
          },
          {
            guard: 'exceedsOneToOneSize',
            description: '10.2.2',
            actions: {
              type: 'refuse',
              params: {
                check: 'exceedsOneToOneSize',
                clause: '10.2.2',
                status: 413,
                text: 'the file is larger than is allowed one-to-one; if it is for a group, name that',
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
                status: 413,
                text: 'the file is larger than this member may send to the group',
              },
            },
            target: 'refused',
          },
          {
            guard: 'exceedsGroupSize',
            description: '10.2.2',
            actions: {
              type: 'refuse',
              params: {
                check: 'exceedsGroupSize',
                clause: '10.2.2',
                status: 413,
                text: 'the file is larger than the group allows',
              },
            },
            target: 'refused',
          },
          {
            guard: 'exceedsQuota',
            description: 'a limit',
            actions: {
              type: 'refuse',
              params: {
                check: 'exceedsQuota',
                clause: 'a limit',
                status: 507,
                text: 'the storage has no room for the file (files.quota)',
              },
            },
            target: 'refused',
          },
          {
            guard: 'exceedsUserQuota',
            description: 'a limit',
            actions: {
              type: 'refuse',
              params: {
                check: 'exceedsUserQuota',
                clause: 'a limit',
                status: 507,
                text: "this user's files leave no room for it (files.userQuota)",
              },
            },
            target: 'refused',
          },
          { guard: 'isOnDisk', description: '10.2.2', target: 'stored', actions: ['noteUpload', 'answer201'] },
          { target: 'uploading', actions: 'noteUpload' },
        ],
      },
      uploading: {
        description: 'A live upload keeps starting the timer again; one whose server has crashed does not',
        on: { 'upload.continued': 'checking', 'upload.synced': 'checking', 'upload.broken': 'deleting' },
        after: { unusedFile: 'deleting' },
      },
      stored: {
        on: {
          'ue.download': [
            {
              guard: 'mayNotDownload',
              description: '10.2.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'mayNotDownload',
                  clause: '10.2.3',
                  status: 403,
                  text: 'the file is not on offer to this user',
                },
              },
            },
            { description: '10.2.3', actions: 'answer200' },
          ],
        },
        initial: 'unused',
        states: {
          unused: {
            on: { 'cf.hold': { description: '10.2.4.4.2 13', target: 'held', actions: 'addHolder' } },
            after: { unusedFile: '#storedFile.deleting' },
          },
          held: {
            tags: 'kept',
            on: {
              'cf.hold': { description: '10.2.4.4.2 13', actions: 'addHolder' },
              'cf.release': [
                {
                  guard: 'wasLastHolder',
                  description: '12.2.3 6, 12.4.1',
                  target: '#storedFile.deleting',
                  actions: 'removeHolder',
                },
                { guard: 'isHolder', actions: 'removeHolder' },
              ],
              'download.ended': [
                { guard: 'completesFile', description: '12.4.1', actions: 'answer200' },
                { guard: 'extendsWhatWasSent', actions: 'notePartialDownload' },
              ],
            },
          },
        },
      },
      deleting: { entry: 'deleteFile', on: { 'send.reached': 'deleted' } },
      deleted: { type: 'final' },
      refused: { type: 'final' },
    },
  },
  {
    guards: {
      otherwise: () => true,
      claimsAnotherUser: () => false,
      mayNotTransmit: () => false,
      groupIsUnknown: () => false,
      groupIsUnavailable: () => false,
      groupIsDisabled: () => false,
      groupIsPreconfiguredOnly: () => false,
      isNotMember: () => false,
      groupForbidsService: () => false,
      groupLacksService: () => false,
      mayNotTransmitInGroup: () => false,
      exceedsFileSize: () => false,
      exceedsOneToOneSize: () => false,
      exceedsMemberSize: () => false,
      exceedsGroupSize: () => false,
      exceedsQuota: () => false,
      exceedsUserQuota: () => false,
      isOnDisk: () => false,
      mayNotDownload: () => false,
      wasLastHolder: () => false,
      isHolder: () => false,
      completesFile: () => false,
      extendsWhatWasSent: () => false,
    },
    delays: { unusedFile: 60000 },
  },
);
