import { because, refuseIf, warning, type RefusingTransition } from '../vocabulary/refusals.js';

/** The group owner's checks of a partner's PUBLISH or SUBSCRIBE. Here an unknown group is 403, not 404. */
export const membershipChecks = (
  clause: string,
): RefusingTransition<'groupIsUnknown' | 'groupIsUnavailable' | 'isNotMember'>[] => [
  refuseIf('groupIsUnknown', clause, because(403, warning(113).text)),
  refuseIf('groupIsUnavailable', clause, warning(114)),
  refuseIf('isNotMember', clause, warning(116)),
];
