import type { GroupFacts } from '../../../machines/controlling/facts.js';
import type { Service } from '../../../machines/vocabulary/message.js';
import type { GroupLookup } from '../../directory/directory.js';
import type { Context } from '../common/context.js';
import type { Affiliations } from '../common/ports.js';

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

/** A notification needs only membership (12.2.3 step 15b). Leaving out the rest keeps its journal entry small. */
export function membershipFacts(lookup: GroupLookup, user: string): GroupFacts {
  const { documentStatus, isMember } = groupFacts(lookup, user, 'sds');
  return { documentStatus, isMember };
}

/** The same with who is affiliated, for a request that goes to the group. */
export async function affiliatedGroup(
  { directory }: Context,
  affiliations: Affiliations,
  id: string,
  { user, service, clientId }: { user: string; service: Service; clientId?: string },
): Promise<{ facts: GroupFacts; members: string[] }> {
  const lookup = id === '' ? ({ kind: 'unknown' } as const) : await directory.group(id);
  const facts = groupFacts(lookup, user, service);
  if (lookup.kind !== 'found') return { facts, members: [] };
  const { members, isAffiliated } = await affiliations.of(lookup.group, user, clientId);
  return { facts: { ...facts, isAffiliated }, members };
}
