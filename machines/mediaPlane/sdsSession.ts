/**
 * The controlling function for an SDS session (TS 24.282 9.2.4.4): who is invited, and when it ends. It holds no
 * message. Each one sent in the session has an `sdsRelay` of its own, so this runs in memory and not in the engine.
 */
import { assign, emit, enqueueActions, setup } from 'xstate';
import type { GroupFacts } from '../controlling/facts.js';
import { groupGuards, sdsGroupChecks } from '../controlling/groupChecks.js';
import { refusingForGroup } from '../controlling/relay.js';
import { eventOf } from '../vocabulary/events.js';
import { because, failIf, warning, type Refusal } from '../vocabulary/refusals.js';

export interface SessionRequested {
  type: 'pf.invite';
  caller: string;
  /** The entries of the resource list; for a group, its affiliated members. */
  addressees: string[];
  group?: GroupFacts;
  calleeMayTransmit: boolean;
}

export type SessionEvent =
  | SessionRequested
  | { type: 'party.joined'; user: string }
  /** `awayAt` is the time, if the failure is passing. */
  | { type: 'party.failed'; user: string; awayAt?: number }
  /** A radio takes part without a leg. */
  | { type: 'party.left'; user: string; legsLeft: number }
  | { type: 'members.listed'; at: number; members: string[] };

export type SessionEffect =
  | { type: 'refuse'; refusal: Refusal }
  | { type: 'invite' | 'drop'; users: string[] }
  | { type: 'accept' | 'relayFailure' | 'listMembers' | 'release' };

interface Party {
  standing: 'invited' | 'joined' | 'out';
  inviteAgainAt?: number;
}

export interface SessionContext {
  caller: string;
  isGroup: boolean;
  parties: Record<string, Party>;
}

interface Args {
  context: SessionContext;
  event: SessionEvent;
}

/** Further members are not invited. They get each message as a standalone SDS. */
const MOST_PARTIES = 1000;
const INVITE_AGAIN_MS = 30_000;

const requestOf = ({ event }: Args): SessionRequested => eventOf(event, 'pf.invite');

function calledIn(args: Args): string[] {
  const { addressees, caller, group } = requestOf(args);
  return group ? addressees.filter((id) => id !== caller).slice(0, MOST_PARTIES - 1) : addressees;
}

const allAs = (users: string[], standing: Party['standing']): SessionContext['parties'] =>
  Object.fromEntries(users.map((user) => [user, { standing }]));

const countOf = ({ parties }: SessionContext, wanted: Party['standing']): number =>
  Object.values(parties).filter(({ standing }) => standing === wanted).length;

function noting({ context, event }: Args): SessionContext['parties'] {
  if (!('user' in event) || !context.parties[event.user]) return context.parties;
  const inviteAgainAt = 'awayAt' in event && event.awayAt !== undefined ? event.awayAt + INVITE_AGAIN_MS : undefined;
  return {
    ...context.parties,
    [event.user]: { standing: event.type === 'party.joined' ? 'joined' : 'out', inviteAgainAt },
  };
}

export const sdsSession = setup({
  types: {} as { context: SessionContext; events: SessionEvent; emitted: SessionEffect },
  guards: {
    ...groupGuards,
    namesNoSender: (args) => requestOf(args).caller === '',
    isToGroup: ({ context }) => context.isGroup,
    lacksSingleTarget: (args) =>
      requestOf(args).addressees.length !== 1 || calledIn(args)[0] === requestOf(args).caller,
    calleeMayNotTransmit: (args) => !requestOf(args).calleeMayTransmit,
    nobodyElseIsAffiliated: (args) => calledIn(args).length === 0,
    allHaveFailed: ({ context }) => context.isGroup && countOf(context, 'invited') === 0,
    calleeHasFailed: ({ context }) => countOf(context, 'invited') === 0,
    noLegIsLeft: ({ event }) => eventOf(event, 'party.left').legsLeft === 0,
    onePartyIsLeft: ({ context }) => countOf(context, 'joined') + countOf(context, 'invited') < 2,
  },
  delays: { review: 2000 },
  actions: {
    refuse: emit((args, refusal: Refusal) => refusingForGroup(args, refusal) as SessionEffect),
    remember: assign((args) => ({ caller: requestOf(args).caller, isGroup: requestOf(args).group !== undefined })),
    inviteCalled: enqueueActions(({ enqueue, ...args }) => {
      const users = calledIn(args);
      enqueue.assign({ parties: { ...allAs([args.context.caller], 'joined'), ...allAs(users, 'invited') } });
      enqueue.emit({ type: 'invite', users });
    }),
    noteParty: assign({ parties: noting }),
    followMembers: enqueueActions(({ context: { parties }, event, enqueue }) => {
      const { members, at } = eventOf(event, 'members.listed');
      const listed = new Set(members);
      const staying = Object.entries(parties).filter(([id]) => listed.has(id));
      const isDue = (id: string): boolean => (parties[id]?.inviteAgainAt ?? Infinity) <= at;
      const newcomers = members.filter((id) => !parties[id]).slice(0, Math.max(0, MOST_PARTIES - staying.length));
      const users = [...newcomers, ...members.filter(isDue)];
      enqueue.assign({ parties: { ...Object.fromEntries(staying), ...allAs(users, 'invited') } });
      enqueue.emit({ type: 'drop', users: Object.keys(parties).filter((id) => !listed.has(id)) });
      enqueue.emit({ type: 'invite', users });
    }),
    listMembers: emit({ type: 'listMembers' }),
    accept: emit({ type: 'accept' }),
    relayFailure: emit({ type: 'relayFailure' }),
    release: emit({ type: 'release' }),
  },
}).createMachine({
  id: 'sdsSession',
  version: '1',
  description: 'TS 24.282 9.2.4.4: the controlling function invites the parties of an SDS session, and ends it',
  context: { caller: '', isGroup: false, parties: {} },
  initial: 'idle',
  states: {
    idle: {
      on: {
        'pf.invite': [
          failIf('namesNoSender', '9.2.4.4.4', because(403, 'mcdata-info names no calling user')),
          { target: 'checking', actions: 'remember' },
        ],
      },
    },
    checking: {
      always: [
        { guard: 'isToGroup', description: '9.2.4.4.4 7', target: 'checkingGroup' },
        failIf('lacksSingleTarget', '9.2.4.4.4 6', warning(204)),
        failIf('calleeMayNotTransmit', '11.1 9', warning(221)),
        { target: 'inviting' },
      ],
    },
    checkingGroup: {
      always: [
        ...sdsGroupChecks.filter(({ guard }) => guard !== 'mayNotTransmitInGroup'),
        failIf('mayNotTransmitInGroup', '9.2.4.4.4 7f', warning(222)),
        failIf('isNotAffiliated', '9.2.4.4.4 7g', warning(120)),
        failIf('nobodyElseIsAffiliated', '9.2.4.4.4 7i', warning(198)),
        { target: 'inviting' },
      ],
    },
    inviting: {
      description: "9.2.4.4.3. Each invitation ends within its leg's deadline",
      entry: 'inviteCalled',
      always: [
        failIf('allHaveFailed', '9.2.4.4.4', because(480, 'no member has accepted the session')),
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
});
