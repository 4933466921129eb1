import type { GroupFacts } from '../../machines/controlling/facts.js';
import type { Service } from '../../machines/vocabulary/message.js';
import type { GroupLookup } from '../directory/directory.js';

/** What a group's document says of one user and one service. */
export function groupFacts(lookup: GroupLookup, user: string, service: Service): GroupFacts {
  if (lookup.kind === 'unknown') return { documentStatus: 404 };
  if (lookup.kind === 'failed') return { documentStatus: lookup.status };
  const { group } = lookup;
  const member = group.members.get(user);
  const isSds = service === 'sds';
  return {
    documentStatus: 200,
    isDisabled: group.disabled,
    isPreconfiguredOnly: group.preconfiguredOnly,
    allowsService: isSds ? group.allowsSds : group.allowsFd,
    supportsService: isSds ? group.supportsSds : group.supportsFd,
    maxSize: isSds ? group.maxSdsSize : group.maxFdSize,
    maxAutoReceiveSize: group.maxAutoReceiveSize,
    isMember: member !== undefined,
    mayTransmit: member?.mayTransmit,
    memberMaxSize: member?.maxRequestSize,
  };
}

/** A notification asks only for membership (12.2.3 step 15b), and its journal entry is the shorter for it. */
export function membershipFacts(lookup: GroupLookup, user: string): GroupFacts {
  const { documentStatus, isMember } = groupFacts(lookup, user, 'sds');
  return { documentStatus, isMember };
}
