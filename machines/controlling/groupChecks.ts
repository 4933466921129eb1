/** The controlling function's checks of a group document: whether it exists, who is a member, and what is allowed. */
import { failIf, refuseIf, warning } from '../vocabulary/refusals.js';
import type { GroupFacts } from './facts.js';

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

export const sdsGroupChecks = [
  failIf('groupIsUnknown', '9.2.2.4.2 6a', warning(113)),
  failIf('groupIsUnavailable', '9.2.2.4.2 6a', warning(114)),
  failIf('groupIsPreconfiguredOnly', '9.2.2.4.2 6', warning(167)),
  failIf('groupIsDisabled', '9.2.2.4.2 6b', warning(115)),
  failIf('isNotMember', '9.2.2.4.2 6c', warning(116)),
  failIf('groupForbidsService', '9.2.2.4.2 6d', warning(206)),
  failIf('groupLacksService', '9.2.2.4.2 6e', warning(207)),
  failIf('mayNotTransmitInGroup', '9.2.2.4.2 6f i', warning(201)),
] as const;

/** Whether a user may distribute files in a group at all. An FD request and storage discovery both begin so. */
export const fdGroupChecks = [
  failIf('groupIsUnknown', '10.2.4.4.2 12a', warning(113)),
  failIf('groupIsUnavailable', '10.2.4.4.2 12a', warning(114)),
  failIf('groupIsDisabled', '10.2.4.4.2 12b', warning(115)),
  failIf('groupIsPreconfiguredOnly', '10.2.4.4.2 12b1', warning(167)),
  failIf('isNotMember', '10.2.4.4.2 12c', warning(116)),
  failIf('groupForbidsService', '10.2.4.4.2 12d', warning(213)),
  failIf('groupLacksService', '10.2.4.4.2 12e', warning(214)),
  failIf('mayNotTransmitInGroup', '10.2.4.4.2 12f', warning(201)),
] as const;

export const notificationGroupChecks = [
  refuseIf('groupIsUnknown', '12.2.3 15a', warning(113)),
  refuseIf('groupIsUnavailable', '12.2.3 15a', warning(114)),
  refuseIf('isNotMember', '12.2.3 15b', warning(116)),
] as const;
