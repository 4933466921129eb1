// Generated from machines/ by `npm run charts`. The states and transitions are the real machine's.
// The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
import { createMachine } from 'xstate';

export const machine = createMachine(
  {
    id: 'sdsSession',
    version: '1',
    description: 'TS 24.282 9.2.4.4: the controlling function invites the parties of an SDS session, and ends it',
    initial: 'idle',
    states: {
      idle: {
        on: {
          'pf.invite': [
            {
              guard: 'namesNoSender',
              description: '9.2.4.4.4',
              actions: {
                type: 'refuse',
                params: {
                  check: 'namesNoSender',
                  clause: '9.2.4.4.4',
                  status: 403,
                  text: 'mcdata-info names no calling user',
                },
              },
              target: 'refused',
            },
            { target: 'checking', actions: 'remember' },
          ],
        },
      },
      checking: {
        always: [
          { guard: 'isToGroup', description: '9.2.4.4.4 7', target: 'checkingGroup' },
          {
            guard: 'lacksSingleTarget',
            description: '9.2.4.4.4 6',
            actions: {
              type: 'refuse',
              params: {
                check: 'lacksSingleTarget',
                clause: '9.2.4.4.4 6',
                status: 403,
                text: '204 unable to determine targeted user for one-to-one SDS',
              },
            },
            target: 'refused',
          },
          {
            guard: 'calleeMayNotTransmit',
            description: '11.1 9',
            actions: {
              type: 'refuse',
              params: {
                check: 'calleeMayNotTransmit',
                clause: '11.1 9',
                status: 403,
                text: '221 user not authorised to initiate one-to-one SDS session',
              },
            },
            target: 'refused',
          },
          { target: 'inviting' },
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
            description: '9.2.4.4.4 7f',
            actions: {
              type: 'refuse',
              params: {
                check: 'mayNotTransmitInGroup',
                clause: '9.2.4.4.4 7f',
                status: 403,
                text: '222 user not authorised to initiate group SDS session on this group identity',
              },
            },
            target: 'refused',
          },
          {
            guard: 'isNotAffiliated',
            description: '9.2.4.4.4 7g',
            actions: {
              type: 'refuse',
              params: {
                check: 'isNotAffiliated',
                clause: '9.2.4.4.4 7g',
                status: 403,
                text: '120 user is not affiliated to this group',
              },
            },
            target: 'refused',
          },
          {
            guard: 'nobodyElseIsAffiliated',
            description: '9.2.4.4.4 7i',
            actions: {
              type: 'refuse',
              params: {
                check: 'nobodyElseIsAffiliated',
                clause: '9.2.4.4.4 7i',
                status: 403,
                text: '198 no users are affiliated to this group',
              },
            },
            target: 'refused',
          },
          { target: 'inviting' },
        ],
      },
      inviting: {
        description: "9.2.4.4.3. Each invitation ends within its leg's deadline",
        entry: 'inviteCalled',
        always: [
          {
            guard: 'allHaveFailed',
            description: '9.2.4.4.4',
            actions: {
              type: 'refuse',
              params: {
                check: 'allHaveFailed',
                clause: '9.2.4.4.4',
                status: 480,
                text: 'no member has accepted the session',
              },
            },
            target: 'refused',
          },
          { guard: 'calleeHasFailed', target: 'refused', actions: 'relayFailure' },
        ],
        on: {
          'party.joined': { description: '9.2.4.4.4', target: 'open', actions: ['noteParty', 'accept'] },
          'party.failed': { actions: 'noteParty' },
          'party.left': { description: 'the caller cancels', target: 'ended' },
        },
      },
      open: {
        always: { guard: 'onePartyIsLeft', description: '13.2.2.2.4', target: 'ended' },
        on: {
          'party.joined': { actions: 'noteParty' },
          'party.failed': { actions: 'noteParty' },
          'party.left': [{ guard: 'noLegIsLeft', target: 'ended' }, { actions: 'noteParty' }],
          'members.listed': { description: 'members who affiliate later join then', actions: 'followMembers' },
        },
        after: { review: { guard: 'isToGroup', target: 'open', reenter: true, actions: 'listMembers' } },
      },
      ended: { type: 'final', entry: 'release' },
      refused: { type: 'final' },
    },
  },
  {
    guards: {
      namesNoSender: () => false,
      isToGroup: () => false,
      lacksSingleTarget: () => false,
      calleeMayNotTransmit: () => false,
      groupIsUnknown: () => false,
      groupIsUnavailable: () => false,
      groupIsPreconfiguredOnly: () => false,
      groupIsDisabled: () => false,
      isNotMember: () => false,
      groupForbidsService: () => false,
      groupLacksService: () => false,
      mayNotTransmitInGroup: () => false,
      isNotAffiliated: () => false,
      nobodyElseIsAffiliated: () => false,
      allHaveFailed: () => false,
      calleeHasFailed: () => false,
      onePartyIsLeft: () => false,
      noLegIsLeft: () => false,
    },
    delays: { review: 60000 },
  },
);
