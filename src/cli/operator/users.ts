import type { GroupDocument } from '../../codec/documents/groupDocument.js';
import { dateTime } from '../../history/printing.js';
import type { Person } from '../../history/story/site.js';
import { listGroups, listPeople, type Site } from '../../http/admin/people.js';
import { systemClock as clock } from '../../platform/clock.js';
import { UserError } from '../../platform/errors.js';
import { printable } from '../../platform/terminal.js';
import { say, sayJson, table, withStore } from '../history/reading.js';
import { namesOf, warn } from '../names.js';

export interface UsersOptions {
  config: string;
  away?: boolean;
  group?: string;
  groups?: boolean;
  json?: boolean;
}

const PAGE_SIZE = 5000;
const BINDINGS = { settings: 'by the settings', radio: 'radio', none: 'no' };

async function everyPage<Page extends { next?: string }>(read: (after?: string) => Promise<Page>): Promise<Page[]> {
  const pages = [await read()];
  for (let next = pages[0]?.next; next !== undefined; next = pages.at(-1)?.next) pages.push(await read(next));
  return pages;
}

function rowOf({ id, binding, clients, groups, awaySince, owed }: Person): string[] {
  const bound = binding === 'authorised' ? clients.map(({ identity }) => identity).join(' ') : BINDINGS[binding];
  return [id, bound, awaySince === undefined ? '-' : dateTime(awaySince), String(owed), groups.join(' ') || '-'];
}

async function groupNamed({ directory }: Site, typed: string): Promise<GroupDocument> {
  const lookup = await directory.group(directory.idNamed(typed));
  if (lookup.kind === 'found') return lookup.group;
  throw new UserError(
    `there is no document of the group ${printable(typed)}; "mcdata users --groups" lists the groups`,
  );
}

async function sayGroups(site: Site, find: string | undefined, { json }: UsersOptions): Promise<void> {
  const pages = await everyPage((after) => listGroups(site, { find, after, limit: PAGE_SIZE }));
  const groups = pages.flatMap((page) => page.groups);
  if (json) return sayJson({ now: clock.now(), groups });
  const rows = groups.map(({ id, name = '', members, affiliated }) => [id, String(members), String(affiliated), name]);
  say(rows.length > 0 ? table([['GROUP', 'MEMBERS', 'AFFILIATED', 'NAME'], ...rows]) : ['No groups.']);
}

async function sayUsers(site: Site, find: string | undefined, { away, json, ...given }: UsersOptions): Promise<void> {
  const group = given.group === undefined ? undefined : await groupNamed(site, given.group);
  const pages = await everyPage((after) => listPeople(site, { find, group, away, after, limit: PAGE_SIZE }));
  const users = pages.flatMap((page) => page.users);
  if (json) return sayJson({ now: clock.now(), users });
  const headings = ['USER', 'BOUND', 'AWAY SINCE (UTC)', 'OWED', 'AFFILIATED TO'];
  say(users.length > 0 ? table([headings, ...users.map(rowOf)]) : [away ? 'Nobody is away.' : 'No users.']);
}

export function users(find: string | undefined, options: UsersOptions): Promise<void> {
  if (options.groups && (options.away || options.group !== undefined)) {
    throw new UserError('--groups lists groups, and takes neither --away nor --group');
  }
  return withStore(options.config, async (store, settings) => {
    const { directory, fault } = await namesOf(settings);
    if (fault !== undefined) warn(fault);
    return (options.groups ? sayGroups : sayUsers)({ settings, directory, store, clock }, find, options);
  });
}
