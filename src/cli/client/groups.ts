/** What the client commands know of groups, when they have the server's settings. */
import type { GroupDocument } from '../../codec/documents/groupDocument.js';
import { UserError } from '../../platform/errors.js';
import { printable } from '../../platform/terminal.js';
import { namesOf } from '../names.js';
import type { Account } from './account.js';
import { note, shortId } from './output.js';

export async function knownGroups({ settings }: Account): Promise<GroupDocument[]> {
  const names = settings && (await namesOf(settings));
  if (names?.fault !== undefined) note(`warning: the groups' documents are not known: ${names.fault}`);
  return names?.groups ?? [];
}

/** TS 24.282 14.2: the sender makes these checks, and the server none. `given` is an ID, or one of the group's texts. */
export function statusNamed(given: string, group: GroupDocument | undefined): number {
  const statuses = [...(group?.statuses ?? [])];
  if (group?.allowsStatus === false) throw new UserError(printable(`${shortId(group.id)} allows no enhanced status`));
  if (statuses.length === 0 && /^\d+$/.test(given)) return Number(given);
  const found =
    statuses.find(([id]) => String(id) === given) ??
    statuses.find(([, text]) => text.toLowerCase() === given.toLowerCase());
  if (found) return found[0];
  const choices = statuses.slice(0, 20).map(([id, text]) => `${id} (${text})`);
  const advice = choices.length > 0 ? `the group has ${choices.join(', ')}` : 'give its number';
  throw new UserError(printable(`the status "${given}" is not known: ${advice}`));
}
