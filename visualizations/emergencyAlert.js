// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'emergencyAlert',
    version: '1',
    description:
      "TS 24.282 16.2.3: the controlling function tells a group of a user's emergency, until it is cancelled",
    initial: 'idle',
    states: {
      idle: {
        on: {
          'pf.alert': [
            {
              guard: 'lacksIcsi',
              description: '16.2.3.1 2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksIcsi',
                  clause: '16.2.3.1 2',
                  status: 403,
                  text: 'Accept-Contact does not carry an MCData ICSI',
                  isBare: true,
                },
              },
              target: 'refused',
            },
            {
              guard: 'namesNoSender',
              description: '16.2.3.1',
              actions: {
                type: 'refuse',
                params: {
                  check: 'namesNoSender',
                  clause: '16.2.3.1',
                  status: 403,
                  text: 'mcdata-info names no calling user',
                },
              },
              target: 'refused',
            },
            {
              guard: 'groupIsUnknown',
              description: '6.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupIsUnknown',
                  clause: '6.3.3',
                  status: 404,
                  text: '113 group document does not exist',
                },
              },
              target: 'refused',
            },
            {
              guard: 'groupIsUnavailable',
              description: '6.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupIsUnavailable',
                  clause: '6.3.3',
                  status: 503,
                  text: '114 unable to retrieve group document',
                },
              },
              target: 'refused',
            },
            {
              guard: 'groupIsDisabled',
              description: '6.3.3',
              actions: {
                type: 'refuse',
                params: { check: 'groupIsDisabled', clause: '6.3.3', status: 403, text: '115 group is disabled' },
              },
              target: 'refused',
            },
            {
              guard: 'groupIsPreconfiguredOnly',
              description: '16.2.3.1 4a',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupIsPreconfiguredOnly',
                  clause: '16.2.3.1 4a',
                  status: 403,
                  text: '168 alert is not allowed on the preconfigured group',
                },
              },
              target: 'refused',
            },
            {
              guard: 'mayNotRaise',
              description: '16.2.3.1 4a',
              actions: {
                type: 'refuse',
                params: {
                  check: 'mayNotRaise',
                  clause: '16.2.3.1 4a',
                  status: 403,
                  text: 'the user may not raise an emergency alert',
                },
              },
              target: 'refused',
            },
            {
              guard: 'isNotDedicatedGroup',
              description: '16.2.3.1 4a',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotDedicatedGroup',
                  clause: '16.2.3.1 4a',
                  status: 403,
                  text: "the user's alerts go to another group",
                },
              },
              target: 'refused',
            },
            {
              guard: 'isNotMember',
              description: '16.2.3.1 4b i',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isNotMember',
                  clause: '16.2.3.1 4b i',
                  status: 403,
                  text: '120 user is not affiliated to this group',
                },
              },
              target: 'refused',
            },
            {
              guard: 'groupForbidsAlert',
              description: '16.2.3.1 4a',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupForbidsAlert',
                  clause: '16.2.3.1 4a',
                  status: 403,
                  text: "the group's document does not give this member mcdata-allow-emergency-alert",
                },
              },
              target: 'refused',
            },
            {
              description: '16.2.3.1 4b',
              target: 'standing',
              actions: ['remember', 'tellMembers', 'replaceEarlier', 'updateList', 'answer200', 'sendReceipt'],
            },
          ],
          'pf.cancel': [
            {
              guard: 'lacksIcsi',
              description: '16.2.3.1 2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksIcsi',
                  clause: '16.2.3.1 2',
                  status: 403,
                  text: 'Accept-Contact does not carry an MCData ICSI',
                  isBare: true,
                },
              },
            },
            {
              guard: 'namesNoSender',
              description: '16.2.3.2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'namesNoSender',
                  clause: '16.2.3.2',
                  status: 403,
                  text: 'mcdata-info names no calling user',
                },
              },
            },
            {
              guard: 'mayNotCancel',
              description: '16.2.3.2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'mayNotCancel',
                  clause: '16.2.3.2',
                  status: 403,
                  text: 'the user may not cancel an emergency alert',
                },
              },
            },
            {
              guard: 'mayNotCancelForAnother',
              description: '16.2.3.2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'mayNotCancelForAnother',
                  clause: '16.2.3.2',
                  status: 403,
                  text: "the user may not cancel another user's alert",
                },
              },
            },
            {
              guard: 'groupIsUnknown',
              description: '6.3.3',
              actions: {
                type: 'refuse',
                params: {
                  check: 'groupIsUnknown',
                  clause: '6.3.3',
                  status: 404,
                  text: '113 group document does not exist',
                },
              },
            },
            {
              guard: 'isStranger',
              description: '16.2.3.2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isStranger',
                  clause: '16.2.3.2',
                  status: 403,
                  text: '116 user is not part of the MCData group',
                },
              },
            },
            { description: 'no alert stands', actions: ['updateList', 'answer200', 'sendReceipt'] },
          ],
        },
      },
      standing: {
        tags: 'kept',
        on: {
          'pf.alert': { guard: 'isRepeat', actions: ['answer200', 'sendReceipt'] },
          'pf.cancel': [
            {
              guard: 'lacksIcsi',
              description: '16.2.3.1 2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'lacksIcsi',
                  clause: '16.2.3.1 2',
                  status: 403,
                  text: 'Accept-Contact does not carry an MCData ICSI',
                  isBare: true,
                },
              },
            },
            {
              guard: 'namesNoSender',
              description: '16.2.3.2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'namesNoSender',
                  clause: '16.2.3.2',
                  status: 403,
                  text: 'mcdata-info names no calling user',
                },
              },
            },
            {
              guard: 'mayNotCancel',
              description: '16.2.3.2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'mayNotCancel',
                  clause: '16.2.3.2',
                  status: 403,
                  text: 'the user may not cancel an emergency alert',
                },
              },
            },
            {
              guard: 'mayNotCancelForAnother',
              description: '16.2.3.2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'mayNotCancelForAnother',
                  clause: '16.2.3.2',
                  status: 403,
                  text: "the user may not cancel another user's alert",
                },
              },
            },
            {
              guard: 'isStranger',
              description: '16.2.3.2',
              actions: {
                type: 'refuse',
                params: {
                  check: 'isStranger',
                  clause: '16.2.3.2',
                  status: 403,
                  text: '116 user is not part of the MCData group',
                },
              },
            },
            {
              description: '16.2.3.2',
              target: 'ended.cancelled',
              actions: ['noteCancellation', 'tellOfEnd', 'updateList', 'answer200', 'sendReceipt'],
            },
          ],
          'alert.replaced': { description: 'the user has raised it again', target: 'ended.replaced' },
          'members.affiliated': { guard: 'hasLateMembers', description: '16.2.3.3', actions: 'tellLateMembers' },
          'operator.resend': { guard: 'noticeHasFailed', actions: 'tellOneMember' },
          'member.misled': [
            { guard: 'noticeIsUnderWay', actions: 'noteMisled' },
            { description: 'a notice of an earlier alert arrived late', actions: 'tellOneMember' },
          ],
          'send.reached': [
            { guard: 'memberWasMisled', actions: 'tellAgain' },
            { guard: 'isAboutAlert', actions: 'noteOutcome' },
          ],
          'send.abandoned': [
            { guard: 'memberIsStillAway', actions: 'tellAgain' },
            { guard: 'isAboutAlert', actions: 'noteOutcome' },
          ],
          'send.withdrawn': { guard: 'isAboutAlert', actions: 'noteOutcome' },
        },
      },
      ended: {
        entry: 'withdrawNotices',
        on: {
          'pf.alert': { description: 'a late repeat', actions: 'answer200' },
          'send.reached': { guard: 'isAboutAlert', actions: ['noteOutcome', 'tellOneOfEnd'] },
          'send.abandoned': { guard: 'isAboutAlert', actions: ['noteOutcome', 'tellOneOfEnd'] },
          'send.withdrawn': { guard: 'isAboutAlert', actions: ['noteOutcome', 'tellOneOfEnd'] },
        },
        after: { retention: 'forgotten' },
        initial: 'cancelled',
        states: {
          cancelled: {},
          replaced: { on: { 'successor.cancelled': { target: 'cancelled', actions: 'countAsCancelled' } } },
        },
      },
      refused: { type: 'final' },
      forgotten: { type: 'final' },
    },
  },
  {
    guards: {
      lacksIcsi: () => false,
      namesNoSender: () => false,
      groupIsUnknown: () => false,
      groupIsUnavailable: () => false,
      groupIsDisabled: () => false,
      groupIsPreconfiguredOnly: () => false,
      mayNotRaise: () => false,
      isNotDedicatedGroup: () => false,
      isNotMember: () => false,
      groupForbidsAlert: () => false,
      mayNotCancel: () => false,
      mayNotCancelForAnother: () => false,
      isStranger: () => false,
      isRepeat: () => false,
      hasLateMembers: () => false,
      noticeHasFailed: () => false,
      noticeIsUnderWay: () => false,
      memberWasMisled: () => false,
      isAboutAlert: () => false,
      memberIsStillAway: () => false,
    },
    delays: { retention: 60000 },
  },
);
