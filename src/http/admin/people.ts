/** Who is bound, affiliated or away. It only reads the store, so `mcdata users` uses it too. */
import type { FastifyInstance } from 'fastify';
import { clientsByGroup } from '../../../machines/affiliation/facts.js';
import type { GroupDocument } from '../../codec/documents/groupDocument.js';
import { emptyRecord, RecordView, type RecordState } from '../../engine/record.js';
import { timerName } from '../../engine/statechart.js';
import { latestRecord } from '../../history/latest.js';
import type { GroupsPage, PeoplePage, Person } from '../../history/story/site.js';
import { currentMachines } from '../../procedures/current.js';
import { recipients } from '../../procedures/order.js';
import { isLive } from '../../roles/affiliation/bindings.js';
import { groupKey, userKey } from '../../roles/affiliation/keys.js';
import { affiliatedMembers } from '../../roles/affiliation/ownGroups.js';
import { profileOf } from '../../roles/affiliation/profiles.js';
import type { Context } from '../../roles/common/context.js';
import type { RecordKey, StoreReader } from '../../store/store.js';
import { Problem } from '../problems.js';
import { groupsQuery, readQuery, usersQuery } from './queries.js';

export type Site = Pick<Context, 'settings' | 'directory' | 'clock'> & { store: StoreReader };

export interface PeopleQuery {
  /** The beginning of an ID. */
  find?: string;
  /** Its members alone. */
  group?: GroupDocument;
  away?: boolean;
  after?: string;
  limit: number;
}

const prefixOf = (find = ''): string => (find === '' || find.includes(':') ? find : `sip:${find}`);

/** The first few in order, without sorting all of a large site. */
function firstIds(ids: Iterable<string>, { find, after = '', limit }: Omit<PeopleQuery, 'group'>): string[] {
  const prefix = prefixOf(find);
  let first: string[] = [];
  let bound: string | undefined;
  for (const id of ids) {
    if (id <= after || (bound !== undefined && id >= bound) || !id.startsWith(prefix)) continue;
    if (first.push(id) < 4 * limit) continue;
    first = [...new Set(first)].sort().slice(0, limit + 1);
    bound = first[limit];
  }
  return [...new Set(first)].sort().slice(0, limit + 1);
}

async function recordAt({ store }: Site, key: RecordKey): Promise<RecordState> {
  const summary = await store.summary(key);
  return (summary && (await latestRecord(store, summary)))?.state ?? emptyRecord(currentMachines);
}

/** Those who are listed, and those whom only a token or a range of radios names, and who have a record. */
async function candidates({ store, directory }: Site, query: PeopleQuery): Promise<Iterable<string>> {
  const { find, group, away, after = '', limit } = query;
  const stored = async (keyOf: (id: string) => RecordKey): Promise<string[]> =>
    (await store.names(keyOf(prefixOf(find)), keyOf(after), limit + 1)).map((key) => key.slice(keyOf('').length));
  if (group) return group.members.keys();
  const withQueue = await stored((id) => recipients.keyOf(id));
  return away ? withQueue : [...withQueue, ...(await stored(userKey)), ...directory.users.map(({ id }) => id)];
}

/** The groups of each client. A client may ask for a group of which its user is no member. */
function affiliationsOf(
  site: Site,
  id: string,
  record: RecordView,
  known: Map<string, GroupDocument>,
): Map<string, string[]> {
  const asked = clientsByGroup(record.find('userAffiliation')?.context.clients ?? [], profileOf(site, id));
  for (const group of asked.keys()) if (known.get(group)?.members.has(id) === false) asked.delete(group);
  return asked;
}

async function personOf(site: Site, id: string, owed: number, known: Map<string, GroupDocument>): Promise<Person> {
  const user = site.directory.user(id);
  const record = new RecordView(await recordAt(site, userKey(id)));
  const affiliations = affiliationsOf(site, id, record, known);
  const groups =
    site.settings.groups.affiliation === 'all-members'
      ? [...known.values()].filter(({ members }) => members.has(id)).map((group) => group.id)
      : [...affiliations.keys()];
  const clients = [...record.all('serviceAuthorisation').values()]
    .filter(({ context }) => isLive(site, context.binding))
    .map(({ context: { binding, boundAt } }) => {
      const { client, identity, expiresAt } = binding;
      const own = groups.filter((group) => affiliations.get(group)?.includes(client) ?? true);
      return { client, identity, boundAt, expiresAt, groups: own };
    });
  const authorised = clients.length > 0 ? 'authorised' : 'none';
  const binding = user?.home === 'iwf' ? 'radio' : user?.bound ? 'settings' : authorised;

  const queue = await recordAt(site, recipients.keyOf(id));
  const view = new RecordView(queue);
  const awaySince = recipients.isAway(view) ? view.find('recipientQueue')?.context.awaySince : undefined;
  const nextTryAt = [...queue.timers.values()].find((timer) => timerName(timer.id) === 'backOff')?.dueAt;
  return { id, binding, clients, groups: groups.sort(), awaySince, nextTryAt, owed };
}

export async function listPeople(site: Site, query: PeopleQuery): Promise<PeoplePage> {
  const found = firstIds(await candidates(site, query), query);
  const ids = found.slice(0, query.limit);
  const owed = await site.store.owedTo(ids);
  const known = new Map(site.directory.groups.map((group) => [group.id, group]));
  const users: Person[] = [];
  for (const [index, id] of ids.entries()) {
    const person = await personOf(site, id, owed[index] ?? 0, known);
    const isAway = person.awaySince !== undefined;
    // A partner's user has a record here only for a subscription.
    if (isAway || (!query.away && (query.group || !site.directory.partnerOf(id)))) users.push(person);
  }
  return { now: site.clock.now(), users, next: found.length > ids.length ? ids.at(-1) : undefined };
}

export async function listGroups(site: Site, query: Omit<PeopleQuery, 'group'>): Promise<GroupsPage> {
  const known = new Map(site.directory.groups.map((group) => [group.id, group]));
  const found = firstIds(known.keys(), query);
  const groups: GroupsPage['groups'] = [];
  for (const group of found.slice(0, query.limit).flatMap((id) => known.get(id) ?? [])) {
    const affiliated = affiliatedMembers(site, group, new RecordView(await recordAt(site, groupKey(group.id))));
    groups.push({ id: group.id, name: group.name, members: group.members.size, affiliated: affiliated.length });
  }
  return { now: site.clock.now(), groups, next: found.length > groups.length ? groups.at(-1)?.id : undefined };
}

export function addPeople(api: FastifyInstance, context: Context): void {
  async function groupNamed(typed: string): Promise<GroupDocument> {
    const id = context.directory.idNamed(typed);
    const lookup = await context.directory.group(id);
    if (lookup.kind === 'found') return lookup.group;
    throw new Problem(404, `this server has no document of the group ${id}`);
  }

  api.get('/users', async ({ query }): Promise<PeoplePage> => {
    const { group, ...given } = readQuery(usersQuery, query);
    return listPeople(context, { ...given, group: group === undefined ? undefined : await groupNamed(group) });
  });
  api.get('/groups', ({ query }): Promise<GroupsPage> => listGroups(context, readQuery(groupsQuery, query)));
}
