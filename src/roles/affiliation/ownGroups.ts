/** Affiliation as the controlling function sees it (TS 24.282 8.3.3): who is in the groups that are controlled here. */
import type { MemberChanged, MemberPublished } from '../../../machines/affiliation/groupAffiliation.js';
import { AFFILIATION_LIMITS, clientsByGroup } from '../../../machines/affiliation/facts.js';
import type { GroupDocument } from '../../codec/documents/groupDocument.js';
import { instanceName, type RecordView } from '../../engine/record.js';
import type { Answer } from '../../sip/message/message.js';
import { membershipFacts } from '../controlling/groupFacts.js';
import type { Affiliations } from '../common/ports.js';
import type { Context } from '../common/context.js';
import { unlessDamaged } from '../common/damaged.js';
import { inTurns } from './inTurns.js';
import { groupKey, standingClientId, userKey } from './keys.js';
import { isBoundBySettings, profileOf } from './profiles.js';
import { check, given, published, refuse, type Asked } from './request.js';
import { subscriptionsTo } from './subscriptions.js';
import { tellLateMember } from '../common/standingAlerts.js';

const MACHINE = 'groupAffiliation';

/** `record` is the group's. */
export function affiliatedMembers(
  { settings, directory }: Pick<Context, 'settings' | 'directory'>,
  group: GroupDocument,
  record: RecordView,
): string[] {
  const all = [...group.members.keys()];
  if (settings.groups.affiliation === 'all-members') return all;
  return all.filter((id) => {
    const clients = record.find(MACHINE, id)?.context.clients;
    if (clients) return clients.length > 0;
    const needsNoAuthorisation = isBoundBySettings(directory.user(id)) || directory.partnerOf(id) !== undefined;
    return needsNoAuthorisation && directory.isImplicitlyAffiliated(id, group.id);
  });
}

export class OwnGroups implements Affiliations {
  constructor(private readonly context: Context) {}

  async of(
    group: GroupDocument,
    user: string,
    clientId?: string,
  ): Promise<{ members: string[]; isAffiliated: boolean }> {
    const { engine, settings } = this.context;
    if (settings.groups.affiliation === 'all-members')
      return { members: [...group.members.keys()], isAffiliated: group.members.has(user) };
    return engine.read(groupKey(group.id), (record) => {
      const members = affiliatedMembers(this.context, group, record);
      // 6.3.5 asks for the client. A request that names none passes if the user is affiliated.
      const clients = record.find(MACHINE, user)?.context.clients;
      const fits = !clients || clientId === undefined || clients.includes(clientId);
      return { members, isAffiliated: members.includes(user) && (fits || clients.includes(standingClientId(user))) };
    });
  }

  /** Brings the records of these groups in line with one of our users' record. It may run twice, and in any order. */
  async update(user: string, groups: readonly string[]): Promise<void> {
    const { context } = this;
    const ours = [...new Set(groups)].filter((group) => !context.directory.partnerOf(group));
    await inTurns(ours, async (group) => {
      const key = groupKey(group);
      // One damaged group must not keep a user out of the others.
      await unlessDamaged(
        context.engine.submit({
          key,
          alsoHold: [userKey(user)],
          input: (view) => {
            const event = this.changeOf(user, group, view(userKey(user)));
            const isNews = event.clients.length > 0 || event.overridesSettings || view(key).find(MACHINE, user);
            return isNews ? { instance: instanceName(MACHINE, user), event } : undefined;
          },
        }),
      );
    });
  }

  /** 8.3.3.3: a partner's PUBLISH for one of its users. */
  async publish(asked: Asked): Promise<Answer> {
    const { context } = this;
    const { info, document, expires, ifMatch } = asked;
    const usersNamed = given(info.callingUserId).concat(
      document?.tuples.map(({ id }) => context.directory.spelling(id)) ?? [],
    );
    const groupsNamed = given(info.requestUri, document?.entity);
    const [user = '', group = ''] = [usersNamed[0], groupsNamed[0]];
    const isPartnersUser = context.directory.partnerOf(user) !== undefined;
    const facts = { user: usersNamed[0], usersNamed, groupsNamed, isPartnersUser };
    const refused = check(context, asked, { type: 'pf.publish', ...facts });
    if (refused) return refused;

    const named = document?.tuples.flatMap(({ affiliations }) => affiliations);
    const clients = named && [...new Set(named.map(({ client }) => client ?? standingClientId(user)))].sort();
    const etag = context.random.uuid();
    const membership = membershipFacts(await context.directory.group(group), user);
    const key = userKey(user);
    const { refusal } = await context.engine.submit({
      key: groupKey(group),
      alsoHold: [key],
      input: (view) => {
        const event: Omit<MemberPublished, 'at'> = {
          type: 'pf.publish',
          group: membership,
          clients: expires === 0 ? [] : clients,
          etag,
          ifMatch,
          pId: document?.pId,
          watchers: subscriptionsTo(view(key), group).map((instance) => ({ key, instance })),
        };
        return { instance: instanceName(MACHINE, user), event };
      },
    });
    if (refusal) return refuse(context, asked, MACHINE, refusal, user);
    if (clients && expires !== 0) await tellLateMember(context, this, user, [group]);
    return published(asked, etag);
  }

  /** 16.2.3.1 step 4b-i: an alert affiliates a partner's user, whose membership it has checked. */
  async include(user: string, group: string, client = standingClientId(user)): Promise<void> {
    if (client.length > AFFILIATION_LIMITS.idCharacters) return;
    const key = userKey(user);
    await this.context.engine.submit({
      key: groupKey(group),
      alsoHold: [key],
      input: (view) => {
        const { clients = [], etag = this.context.random.uuid() } =
          view(groupKey(group)).find(MACHINE, user)?.context ?? {};
        if (clients.includes(client)) return undefined;
        const event: Omit<MemberPublished, 'at'> = {
          type: 'pf.publish',
          group: { documentStatus: 200, isMember: true },
          clients: [...clients, client].sort(),
          etag,
          watchers: subscriptionsTo(view(key), group).map((instance) => ({ key, instance })),
        };
        return { instance: instanceName(MACHINE, user), event };
      },
    });
  }

  private changeOf(user: string, group: string, record: RecordView): Omit<MemberChanged, 'at'> {
    const known = record.find('userAffiliation')?.context.clients ?? [];
    if (known.length === 0) return { type: 'user.changed', clients: [], overridesSettings: false };
    const profile = profileOf(this.context, user);
    const inGroup = known.map((client) => ({ ...client, groups: client.groups?.filter(({ id }) => id === group) }));
    const implicit = profile.implicit.filter(({ id }) => id === group);
    return {
      type: 'user.changed',
      clients: clientsByGroup(inGroup, { ...profile, implicit }).get(group) ?? [],
      overridesSettings: profile.standingClient !== undefined && implicit.length > 0,
    };
  }
}
