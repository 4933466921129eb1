/** The facts that the adapter gathers for an emergency alert. */
import type { GroupFacts } from '../controlling/facts.js';
import type { Alert, Cancellation } from '../vocabulary/alert.js';

export interface AlertPolicy {
  delivery: number;
  retention: number;
}

interface Arrived {
  at: number;
  alert: Alert;
  hasIcsi: boolean;
  clientId?: string;
  group: GroupFacts;
  /** The affiliated members. */
  members: string[];
  /** The key of the record that lists the standing alerts. Absent while that record is damaged. */
  list?: string;
  policy: AlertPolicy;
}

export interface AlertRaised extends Arrived {
  type: 'pf.alert';
  userMayRaise: boolean;
  groupAllowsAlert: boolean;
  /** The one group to which the user's profile lets alerts go. */
  dedicatedGroup?: string;
  /** The key of this user's alert that stands in this group already. */
  replaces?: string;
  /** It came with the ID of the alert that it is put to. */
  hasSameId?: boolean;
}

/** `alert.sender` is the user whose alert is meant. */
export interface AlertCancelled extends Arrived {
  type: 'pf.cancel';
  cancellation: Cancellation;
  mayCancel: 'any' | 'own' | 'none';
}

export interface MembersAffiliated {
  type: 'members.affiliated';
  at: number;
  members: string[];
  /** A client has just affiliated, and may have forgotten what its user was told. */
  isAfresh: boolean;
}

export const listingOf = ({ group, sender }: Pick<Alert, 'group' | 'sender'>): string => `${group} ${sender}`;
