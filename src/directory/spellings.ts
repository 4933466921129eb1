// An ID is stored as it was first spelt, so a telephone number in any other spelling is turned into that one.
import type { GroupDocument } from '../codec/documents/groupDocument.js';
import type { User } from '../settings/schema.js';
import { telephoneNumber } from '../sip/message/telephone.js';

export class Spellings {
  private readonly byNumber = new Map<string, string[]>();

  /** Takes no notice of a URI that holds no number. */
  add(uri: string): void {
    const number = telephoneNumber(uri);
    if (number === undefined) return;
    const known = this.byNumber.get(number) ?? [];
    if (!known.includes(uri)) this.byNumber.set(number, [...known, uri]);
  }

  /** Those of this URI's number, in the order in which they were added. */
  of(uri: string): readonly string[] {
    return (this.byNumber.size > 0 && this.byNumber.get(telephoneNumber(uri) ?? '')) || [];
  }
}

type Spelt = (id: string) => string;

const differs = (ids: readonly string[], spelt: Spelt): boolean => ids.some((id) => spelt(id) !== id);

export function withSpellings(user: User, spelt: Spelt): User {
  const { groups, sendsTo, receivesFrom } = user;
  if (![groups, sendsTo, receivesFrom].some((ids) => differs(ids, spelt))) return user;
  return { ...user, groups: groups.map(spelt), sendsTo: sendsTo.map(spelt), receivesFrom: receivesFrom.map(spelt) };
}

export function withMembersSpelt(group: GroupDocument, spelt: Spelt): GroupDocument {
  if (!differs([...group.members.keys()], spelt)) return group;
  return { ...group, members: new Map([...group.members].map(([id, member]) => [spelt(id), member])) };
}
