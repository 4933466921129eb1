/**
 * The controlling function for one emergency alert (TS 24.282 16.2.3), from its checks until it is cancelled. A member
 * has one notice under way at a time, so the end of an alert never overtakes the alert.
 */
import { assign, emit, enqueueActions, setup } from 'xstate';
import { groupGuards } from '../controlling/groupChecks.js';
import { refusingForGroup } from '../controlling/relay.js';
import { amend, everyoneOn, recipientOf, rosterOf, withOwed, type Roster } from '../controlling/roster.js';
import { isPassing } from '../delivery/failures.js';
import type { Alert, Cancellation } from '../vocabulary/alert.js';
import { KEPT, type Effect } from '../vocabulary/effects.js';
import { eventOf } from '../vocabulary/events.js';
import { because, failIf, refuseIf, warning, withoutWarning } from '../vocabulary/refusals.js';
import type { SendEnded } from '../vocabulary/requests.js';
import { listingOf, type AlertCancelled, type AlertPolicy, type AlertRaised, type MembersAffiliated } from './facts.js';
import type { Resend } from '../vocabulary/operator.js';

export interface AlertContext {
  alert: Alert;
  raisedAt: number;
  policy: AlertPolicy;
  /** A member's status is that of the alert's own notice. */
  roster: Roster;
  cancellation?: Cancellation;
  /** Members who took older news while this alert's notice was under way, and may have taken it last. */
  misled?: string[];
}

type Event =
  | AlertRaised
  | AlertCancelled
  | MembersAffiliated
  | { type: 'member.misled'; at: number; member: string }
  | { type: 'alert.replaced' | 'successor.cancelled'; at: number }
  | Resend
  | SendEnded;

interface Step {
  context: AlertContext;
  event: Event;
}

/** Longer than a SIP transaction. After this, the same alert is the button pressed again, and everyone hears it. */
const REPEAT_MS = 40_000;
/** A notice that has waited this long is followed by another, for as long as the alert stands. */
const NOTICE_WAITS_MS = 24 * 3_600_000;

const raised = ({ event }: Step): AlertRaised => eventOf(event, 'pf.alert');
const cancelled = ({ event }: Step): AlertCancelled => eventOf(event, 'pf.cancel');
const requestOf = (step: Step): AlertRaised | AlertCancelled =>
  step.event.type === 'pf.alert' ? step.event : cancelled(step);

const isOwed = (roster: Roster, id: string): boolean => {
  const member = recipientOf(roster, id);
  return member !== undefined && member.status === undefined;
};

function lateMembers({ context: { alert, roster }, event }: Step): string[] {
  const { members, isAfresh } = eventOf(event, 'members.affiliated');
  return members.filter((id) => id !== alert.sender && (isAfresh ? !isOwed(roster, id) : !recipientOf(roster, id)));
}

function notices({ context: { alert }, event }: Step, to: string[]): Effect {
  return { type: 'send', to, request: { kind: 'alert', alert }, giveUpAt: event.at + NOTICE_WAITS_MS };
}

/** They wait as long as the alert is remembered: until one arrives, that member's client shows an emergency. */
function endNotices({ context: { alert, cancellation, policy }, event }: Step, to: string[]): Effect[] {
  const others = to.filter((id) => id !== cancellation?.by);
  if (!cancellation || others.length === 0) return [];
  const request = { kind: 'alertEnded', alert, cancellation } as const;
  return [{ type: 'send', to: others, request, giveUpAt: event.at + policy.retention }];
}

const NO_ICSI = withoutWarning(403, 'Accept-Contact does not carry an MCData ICSI');
const NO_SENDER = because(403, 'mcdata-info names no calling user');

const cancelChecks = [
  refuseIf('lacksIcsi', '16.2.3.1 2', NO_ICSI),
  refuseIf('namesNoSender', '16.2.3.2', NO_SENDER),
  refuseIf('mayNotCancel', '16.2.3.2', because(403, 'the user may not cancel an emergency alert')),
  refuseIf('mayNotCancelForAnother', '16.2.3.2', because(403, "the user may not cancel another user's alert")),
] as const;

const outcome = { guard: 'isAboutAlert', actions: 'noteOutcome' } as const;
const lastOutcome = { guard: 'isAboutAlert', actions: ['noteOutcome', 'tellOneOfEnd'] } as const;

export const emergencyAlert = setup({
  types: {} as { context: AlertContext; events: Event; emitted: Effect },
  guards: {
    ...groupGuards,
    lacksIcsi: (step) => !requestOf(step).hasIcsi,
    namesNoSender: (step) =>
      (step.event.type === 'pf.cancel' ? step.event.cancellation.by : raised(step).alert.sender) === '',
    mayNotRaise: (step) => !raised(step).userMayRaise,
    groupForbidsAlert: (step) => !raised(step).groupAllowsAlert,
    isNotDedicatedGroup: (step) => {
      const { alert, dedicatedGroup = alert.group } = raised(step);
      return dedicatedGroup !== alert.group;
    },
    isRepeat: (step) => {
      const { alert, at, hasSameId } = raised(step);
      return hasSameId ?? (alert.content === step.context.alert.content && at - step.context.raisedAt < REPEAT_MS);
    },
    mayNotCancel: (step) => cancelled(step).mayCancel === 'none',
    mayNotCancelForAnother: (step) => {
      const { mayCancel, alert, cancellation } = cancelled(step);
      return mayCancel === 'own' && cancellation.by !== alert.sender;
    },
    // Without the group's document, those whom the alert concerns can still end it.
    isStranger: (step) => {
      const { group, alert, cancellation } = cancelled(step);
      const wasTold = group.documentStatus !== 200 && recipientOf(step.context.roster, cancellation.by) !== undefined;
      return !group.isMember && !wasTold && cancellation.by !== alert.sender;
    },
    noticeIsUnderWay: ({ context, event }) => isOwed(context.roster, eventOf(event, 'member.misled').member),
    memberWasMisled: ({ context: { misled = [] }, event }) => {
      const { kind, to } = eventOf(event, 'send.reached');
      return kind === 'alert' && misled.includes(to);
    },
    noticeHasFailed: ({ context, event }) =>
      (recipientOf(context.roster, eventOf(event, 'operator.resend').to)?.status ?? 0) >= 300,
    hasLateMembers: (step) => lateMembers(step).length > 0,
    isAboutAlert: ({ event }) =>
      ('kind' in event ? event.kind : eventOf(event, 'send.abandoned').request.kind) === 'alert',
    memberIsStillAway: ({ event }) => {
      const { request, status } = eventOf(event, 'send.abandoned');
      return request.kind === 'alert' && isPassing({ status });
    },
  },
  delays: { retention: ({ context }) => context.policy.retention },
  actions: {
    refuse: emit(refusingForGroup),
    answer200: emit({ type: 'answer', status: 200 }),
    remember: assign((step) => {
      const { alert, at, policy, members } = raised(step);
      return { alert, raisedAt: at, policy, roster: rosterOf(members.filter((id) => id !== alert.sender)) };
    }),
    tellMembers: enqueueActions(({ enqueue, ...step }) => {
      const to = everyoneOn(step.context.roster).map(({ id }) => id);
      if (to.length > 0) enqueue.emit(notices(step, to));
    }),
    tellLateMembers: enqueueActions(({ enqueue, ...step }) => {
      const late = lateMembers(step);
      enqueue.assign({ roster: withOwed(step.context.roster, late) });
      enqueue.emit(notices(step, late));
    }),
    tellAgain: enqueueActions(({ enqueue, ...step }) => {
      const to = 'to' in step.event ? step.event.to : '';
      enqueue.assign({ misled: step.context.misled?.filter((id) => id !== to) });
      enqueue.emit(notices(step, [to]));
    }),
    noteMisled: assign({
      misled: ({ context: { misled = [] }, event }) => [...misled, eventOf(event, 'member.misled').member],
    }),
    tellOneMember: enqueueActions(({ enqueue, ...step }) => {
      const to = ['to' in step.event ? step.event.to : eventOf(step.event, 'member.misled').member];
      enqueue.assign({ roster: withOwed(step.context.roster, to) });
      enqueue.emit(notices(step, to));
    }),
    countAsCancelled: assign({ cancellation: ({ context }) => ({ by: context.alert.sender }) }),
    sendReceipt: emit((step) => {
      const request = requestOf(step);
      const { alert, clientId, at, policy } = request;
      const isRaised = request.type === 'pf.alert';
      return {
        type: 'send',
        to: [isRaised ? alert.sender : request.cancellation.by],
        request: { kind: 'alertReceipt', alert, isRaised, clientId },
        giveUpAt: at + policy.delivery,
      };
    }),
    replaceEarlier: enqueueActions(({ enqueue, ...step }) => {
      const { replaces: key } = raised(step);
      if (key) enqueue.emit({ type: 'tell', key, instance: 'emergencyAlert', event: { type: 'alert.replaced' } });
    }),
    updateList: enqueueActions(({ enqueue, ...step }) => {
      const { list: key, alert, type } = requestOf(step);
      const event = type === 'pf.alert' ? { type: 'alert.raised', alert } : { type: 'alert.cancelled' };
      if (key) enqueue.emit({ type: 'tell', key, instance: `standingAlert:${listingOf(alert)}`, event });
    }),
    noteOutcome: assign({
      roster: ({ context: { roster }, event }) =>
        'to' in event
          ? amend(roster, event.to, { status: 'status' in event ? event.status : 487, isSettled: true })
          : roster,
    }),
    noteCancellation: assign({ cancellation: (step) => cancelled(step).cancellation }),
    withdrawNotices: enqueueActions(({ context: { roster }, enqueue }) => {
      const to = everyoneOn(roster).flatMap(({ id, status }) => (status === undefined ? id : []));
      if (to.length > 0) enqueue.emit({ type: 'recall', to, kind: 'alert' });
    }),
    tellOfEnd: enqueueActions(({ enqueue, ...step }) => {
      const { alert, roster } = step.context;
      const all = new Set([alert.sender, ...cancelled(step).members, ...everyoneOn(roster).map(({ id }) => id)]);
      for (const effect of endNotices(
        step,
        [...all].filter((id) => !isOwed(roster, id)),
      ))
        enqueue.emit(effect);
    }),
    tellOneOfEnd: enqueueActions(({ enqueue, ...step }) => {
      for (const effect of endNotices(step, 'to' in step.event ? [step.event.to] : [])) enqueue.emit(effect);
    }),
  },
}).createMachine({
  id: 'emergencyAlert',
  version: '1',
  description: "TS 24.282 16.2.3: the controlling function tells a group of a user's emergency, until it is cancelled",
  context: {
    alert: { sender: '', group: '', controller: '', content: '' },
    raisedAt: 0,
    policy: { delivery: 0, retention: 0 },
    roster: rosterOf([]),
  },
  initial: 'idle',
  states: {
    idle: {
      on: {
        'pf.alert': [
          failIf('lacksIcsi', '16.2.3.1 2', NO_ICSI),
          failIf('namesNoSender', '16.2.3.1', NO_SENDER),
          failIf('groupIsUnknown', '6.3.3', warning(113)),
          failIf('groupIsUnavailable', '6.3.3', warning(114)),
          failIf('groupIsDisabled', '6.3.3', warning(115)),
          failIf('groupIsPreconfiguredOnly', '16.2.3.1 4a', warning(168)),
          failIf('mayNotRaise', '16.2.3.1 4a', because(403, 'the user may not raise an emergency alert')),
          failIf('isNotDedicatedGroup', '16.2.3.1 4a', because(403, "the user's alerts go to another group")),
          failIf('isNotMember', '16.2.3.1 4b i', warning(120)),
          failIf(
            'groupForbidsAlert',
            '16.2.3.1 4a',
            because(403, "the group's document does not give this member mcdata-allow-emergency-alert"),
          ),
          {
            description: '16.2.3.1 4b',
            target: 'standing',
            actions: ['remember', 'tellMembers', 'replaceEarlier', 'updateList', 'answer200', 'sendReceipt'],
          },
        ],
        'pf.cancel': [
          ...cancelChecks,
          refuseIf('groupIsUnknown', '6.3.3', warning(113)),
          refuseIf('isStranger', '16.2.3.2', warning(116)),
          { description: 'no alert stands', actions: ['updateList', 'answer200', 'sendReceipt'] },
        ],
      },
    },
    standing: {
      tags: KEPT,
      on: {
        'pf.alert': { guard: 'isRepeat', actions: ['answer200', 'sendReceipt'] },
        'pf.cancel': [
          ...cancelChecks,
          refuseIf('isStranger', '16.2.3.2', warning(116)),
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
        'send.reached': [{ guard: 'memberWasMisled', actions: 'tellAgain' }, outcome],
        'send.abandoned': [{ guard: 'memberIsStillAway', actions: 'tellAgain' }, outcome],
        'send.withdrawn': outcome,
      },
    },
    ended: {
      entry: 'withdrawNotices',
      on: {
        'pf.alert': { description: 'a late repeat', actions: 'answer200' },
        'send.reached': lastOutcome,
        'send.abandoned': lastOutcome,
        'send.withdrawn': lastOutcome,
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
});
