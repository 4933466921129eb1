/** A message's recipients and the state of each. A change costs a binary search and a copy of one page of the list. */
import type { Disposition } from '../vocabulary/message.js';
import { itemAt, lengthOf, paged, withItem, type Pages } from '../vocabulary/pages.js';

export interface Recipient {
  id: string;
  /** The final status of the request to this recipient. Absent while that request is pending. */
  status?: number;
  reports?: { disposition: Disposition; digest: string }[];
  /** Nothing more is expected from this recipient. */
  isSettled?: boolean;
  hasDownloaded?: boolean;
}

export interface Roster {
  /** Sorted by id. */
  recipients: Pages<Recipient>;
  owed: number;
  unsettled: number;
}

export function rosterOf(ids: readonly string[]): Roster {
  return { recipients: paged(ids.toSorted().map((id) => ({ id }))), owed: ids.length, unsettled: ids.length };
}

function indexOf({ recipients }: Roster, id: string): number {
  let low = 0;
  // A damaged snapshot can claim any length, and past 31 bits the search would never end.
  let high = lengthOf(recipients) | 0;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((itemAt(recipients, middle)?.id ?? '') < id) low = middle + 1;
    else high = middle;
  }
  return itemAt(recipients, low)?.id === id ? low : -1;
}

export const everyoneOn = ({ recipients }: Roster): Recipient[] => recipients.flat();

export function recipientOf(roster: Roster, id: string): Recipient | undefined {
  return itemAt(roster.recipients, indexOf(roster, id));
}

export function amend(roster: Roster, id: string, change: Partial<Recipient>): Roster {
  const index = indexOf(roster, id);
  const before = itemAt(roster.recipients, index);
  if (!before) return roster;
  // Not a spread: in Node 20 that gives each result its own V8 hidden class, which is slow.
  const after: Recipient = Object.assign({}, before, change);
  return {
    recipients: withItem(roster.recipients, index, after),
    owed: roster.owed - Number(before.status === undefined) + Number(after.status === undefined),
    unsettled: roster.unsettled - Number(!before.isSettled) + Number(!after.isSettled),
  };
}

/** With a request owed to each of these, whether they are new or have had one before. None may be owed one already. */
export function withOwed(roster: Roster, ids: readonly string[]): Roster {
  const fresh = new Set(ids);
  const kept = everyoneOn(roster).filter(({ id }) => !fresh.has(id));
  const all = [...kept, ...Array.from(fresh, (id) => ({ id }))].sort((a, b) => (a.id < b.id ? -1 : 1));
  return { recipients: paged(all), owed: roster.owed + fresh.size, unsettled: roster.unsettled + fresh.size };
}
