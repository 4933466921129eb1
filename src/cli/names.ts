/** What the settings tell a command about the users and groups that are named on its command line. */
import type { GroupDocument } from '../codec/documents/groupDocument.js';
import { Directory } from '../directory/directory.js';
import { readGroupFolder } from '../directory/groupFolder.js';
import { nearestId } from '../directory/names.js';
import { systemClock } from '../platform/clock.js';
import { messageOf } from '../platform/errors.js';
import { silentLog } from '../platform/log.js';
import { printable } from '../platform/terminal.js';
import type { Settings } from '../settings/schema.js';

export type Kind = 'user' | 'group';

/** Why a name is probably a mistake. It is not certain where others than the settings know of users or groups. */
export interface Doubt {
  text: string;
  isCertain: boolean;
}

export class Names {
  constructor(
    readonly directory: Directory,
    /** Why the group documents could not be read. */
    readonly fault?: string,
  ) {}

  get groups(): GroupDocument[] {
    return this.directory.groups;
  }

  idOf<Text extends string | undefined>(text: Text): string | Exclude<Text, string>;
  idOf(text: string | undefined): string | undefined {
    return text === undefined ? undefined : this.directory.idNamed(text);
  }

  /** `flags` are the command's own for a user and for a group. */
  doubtAbout(text: string, kind: Kind, flags: Record<Kind, string>): Doubt | undefined {
    const { directory } = this;
    const { groups } = directory.latest;
    const id = directory.idNamed(text);
    const known: Record<Kind, string[]> = {
      user: [
        ...[...directory.users, ...directory.latest.aliases].map((each) => each.id),
        ...this.groups.flatMap(({ members }) => [...members.keys()]),
      ],
      group: [...this.groups.map((group) => group.id), ...directory.users.flatMap((user) => user.groups)],
    };
    if (known[kind].includes(id) || (kind === 'user' && directory.user(id))) return undefined;
    const other = kind === 'user' ? 'group' : 'user';
    if (known[other].includes(id)) return { text: `${id} is a ${other}: use ${flags[other]}`, isCertain: true };
    if (directory.partnerOf(id)) return undefined;

    const nearest = nearestId(id, known[kind]);
    const isCertain = kind === 'user' ? !directory.admitsUnlisted : !groups.server && this.fault === undefined;
    if (!isCertain && nearest === undefined) return undefined;
    return {
      text: `the ${kind} "${text}" is unknown in the settings${nearest ? `: did you mean ${nearest}?` : ''}`,
      isCertain,
    };
  }
}

export function warn(text: string): void {
  process.stderr.write(`warning: ${printable(text)}\n`);
}

export async function namesOf(settings: Settings): Promise<Names> {
  const namesWith = (groups: GroupDocument[], fault?: string): Names =>
    new Names(Directory.of(settings, groups, { clock: systemClock, log: silentLog }), fault);
  const { directory } = settings.groups;
  try {
    return namesWith(directory === undefined ? [] : (await readGroupFolder(directory)).groups);
  } catch (error) {
    return namesWith([], messageOf(error));
  }
}
