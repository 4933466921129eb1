/** The tests that SDS and FD share. Each is true when its name is. */
import { eventOf } from '../vocabulary/events.js';
import type { Message } from '../vocabulary/message.js';
import { exceeds } from '../vocabulary/refusals.js';
import type { SendEnded } from '../vocabulary/requests.js';
import type { GroupFacts, IwfNotification, NotificationArrived, Policy, RequestArrived } from './facts.js';
import { everyoneOn, recipientOf, type Recipient, type Roster } from './roster.js';

export interface RelayContext {
  message: Message;
  policy: Policy;
  roster: Roster;
  /** FD only. */
  file?: { key: string; expiresAt: number; forgetAt: number };
}

export type RelayEvent =
  | RequestArrived
  | NotificationArrived
  | IwfNotification
  | SendEnded
  | { type: 'file.downloaded'; at: number; by: string };

export interface Relay {
  context: RelayContext;
  event: RelayEvent;
}

/** A recipient has three or four things to say. Past this, one is filling the store. */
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

type GroupTest = (args: { event: { type: string; group?: GroupFacts } }) => boolean;

const groupIs =
  (test: (group: GroupFacts) => boolean | undefined): GroupTest =>
  ({ event }) =>
    event.group !== undefined && test(event.group) === true;

/** Each is false when the event names no group. */
export const groupGuards = {
  groupIsUnknown: groupIs((group) => group.documentStatus === 404),
  groupIsUnavailable: groupIs((group) => group.documentStatus !== 200),
  groupIsDisabled: groupIs((group) => group.isDisabled),
  groupIsPreconfiguredOnly: groupIs((group) => group.isPreconfiguredOnly),
  isNotMember: groupIs((group) => !group.isMember),
  groupForbidsService: groupIs((group) => !group.allowsService),
  groupLacksService: groupIs((group) => !group.supportsService),
  mayNotTransmitInGroup: groupIs((group) => !group.mayTransmit),
  isNotAffiliated: groupIs((group) => !group.isAffiliated),
};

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
  isSameNotification: (relay: Relay): boolean =>
    notifier(relay)?.reports?.some(({ digest }) => digest === notificationOf(relay).digest) ?? false,
  isNotRecipient: (relay: Relay): boolean => notifier(relay) === undefined,
  hasReportedTooOften: (relay: Relay): boolean => (notifier(relay)?.reports?.length ?? 0) >= MAX_REPORTS_PER_RECIPIENT,
};
