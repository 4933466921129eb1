/** The guards that SDS and FD share. Each is true when the condition in its name holds. */
import { eventOf } from '../vocabulary/events.js';
import type { Message } from '../vocabulary/message.js';
import type { Cancel, Resend } from '../vocabulary/operator.js';
import { exceeds } from '../vocabulary/refusals.js';
import type { SendEnded } from '../vocabulary/requests.js';
import type { IwfNotification, NotificationArrived, Policy, RequestArrived } from './facts.js';
import { everyoneOn, recipientOf, type Recipient, type Roster } from './roster.js';

export interface RelayContext {
  message: Message;
  policy: Policy;
  roster: Roster;
  /** FD only. */
  file?: { key: string; expiresAt: number; forgetAt: number };
  /** SDS only: how many recipients' participating functions may yet report on their behalf. */
  reportsHeld?: number;
}

export type RelayEvent =
  | RequestArrived
  | NotificationArrived
  | IwfNotification
  | SendEnded
  | Resend
  | Cancel
  | { type: 'report.held' | 'report.released'; at: number }
  | { type: 'file.downloaded'; at: number; by: string };

export interface Relay {
  context: RelayContext;
  event: RelayEvent;
}

/** Without `relaysOnce`, this keeps a faulty recipient from filling the store. */
export const MAX_REPORTS_PER_RECIPIENT = 16;

export const requestOf = ({ event }: Relay): RequestArrived => eventOf(event, 'pf.request');

export const notificationOf = ({ event }: Relay): NotificationArrived | IwfNotification =>
  event.type === 'iwf.notification' ? event : eventOf(event, 'pf.notification');

/** 6.3.4: a group's sender gets no copy. */
export function recipientsOf({ addressees, message }: RequestArrived): string[] {
  return message.group === undefined ? addressees : addressees.filter((id) => id !== message.sender);
}

const notifier = (relay: Relay): Recipient | undefined =>
  recipientOf(relay.context.roster, notificationOf(relay).report.from);

/** On the media plane the copy is the file itself, which a recipient who accepts or defers does not have yet. */
const stillNeedsFile = (relay: Relay): boolean =>
  relay.context.message.plane === 'media' &&
  ['FILE_DOWNLOAD_REQUEST_ACCEPTED', 'FILE_DOWNLOAD_DEFERRED'].includes(notificationOf(relay).report.disposition);

export const requestGuards = {
  lacksExpectedBodies: (relay: Relay): boolean => !requestOf(relay).hasExpectedBodies,
  namesNoSender: (relay: Relay): boolean => requestOf(relay).message.sender === '',
  idsAreTaken: (relay: Relay): boolean => requestOf(relay).areIdsTaken,
  isOneToOne: (relay: Relay): boolean =>
    requestOf(relay).requestType === `one-to-one-${requestOf(relay).message.service}`,
  isToGroup: (relay: Relay): boolean => requestOf(relay).requestType === `group-${requestOf(relay).message.service}`,
  otherwise: (): boolean => true,
  exceedsOneToOneSize: (relay: Relay): boolean => exceeds(requestOf(relay).size, requestOf(relay).limits.oneToOne),
  lacksSingleTarget: ({ event }: Relay): boolean => 'addressees' in event && event.addressees.length !== 1,
  aliasHasNoHolder: (relay: Relay): boolean => {
    const { calledAlias } = requestOf(relay);
    return calledAlias !== undefined && calledAlias.holder === undefined;
  },
  isToAlias: (relay: Relay): boolean => requestOf(relay).calledAlias !== undefined,
  recipientIsFull: (relay: Relay): boolean => requestOf(relay).isRecipientFull === true,
  exceedsMemberSize: (relay: Relay): boolean => exceeds(requestOf(relay).size, requestOf(relay).group?.memberMaxSize),
  exceedsGroupSize: (relay: Relay): boolean => exceeds(requestOf(relay).size, requestOf(relay).group?.maxSize),
  nobodyElseIsAffiliated: (relay: Relay): boolean => recipientsOf(requestOf(relay)).length === 0,
  isSameRequest: (relay: Relay): boolean => {
    const { message, roster } = relay.context;
    const { message: again, addressees, hasExpectedBodies } = requestOf(relay);
    const hasSameTarget =
      again.group === message.group &&
      (message.group !== undefined || (addressees.length === 1 && addressees[0] === everyoneOn(roster)[0]?.id));
    return hasExpectedBodies && hasSameTarget && again.sender === message.sender && again.content === message.content;
  },
};

export const notificationGuards = {
  lacksIcsi: ({ event }: Relay): boolean => !eventOf(event, 'pf.notification').hasIcsi,
  claimsAnotherSender: (relay: Relay): boolean => {
    const { claimedSender, report } = notificationOf(relay);
    return claimedSender !== undefined && claimedSender !== report.from;
  },
  namesAnotherSenderOrGroup: (relay: Relay): boolean => {
    const { addressees, groupId } = notificationOf(relay);
    return addressees[0] !== relay.context.message.sender || groupId !== relay.context.message.group;
  },
  isSameNotification: (relay: Relay): boolean => {
    const { digest, report } = notificationOf(relay);
    const { relaysOnce } = relay.context.policy;
    const earlier = notifier(relay)?.reports ?? [];
    return earlier.some((each) => each.digest === digest || (relaysOnce && each.disposition === report.disposition));
  },
  copyIsStillOwed: (relay: Relay): boolean =>
    relay.context.policy.withdraws === true && notifier(relay)?.status === undefined && !stillNeedsFile(relay),
  isNotRecipient: (relay: Relay): boolean => notifier(relay) === undefined,
  hasReportedTooOften: (relay: Relay): boolean => (notifier(relay)?.reports?.length ?? 0) >= MAX_REPORTS_PER_RECIPIENT,
};

export const operatorGuards = {
  isStillOwed: ({ context, event }: Relay): boolean => {
    const recipient = recipientOf(context.roster, eventOf(event, 'operator.cancel').to);
    return recipient !== undefined && recipient.status === undefined;
  },
  hasFailed: ({ context, event }: Relay): boolean => {
    const { status, reports = [] } = recipientOf(context.roster, eventOf(event, 'operator.resend').to) ?? {};
    // DISPOSITION PREVENTED BY SYSTEM does not say that the message arrived.
    const said = reports.filter(({ disposition }) => disposition !== 'DISPOSITION_PREVENTED_BY_SYSTEM');
    if (status === undefined || said.some(({ disposition }) => disposition !== 'UNDELIVERED')) return false;
    return status >= 300 || said.length > 0;
  },
};
