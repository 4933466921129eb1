/** Affiliation as the controlling function sees it (TS 24.282 8.3.3): who is in the groups that are controlled here. */
import type { MemberChanged, MemberPublished } from '../../../machines/groupAffiliation.js';
import { clientsByGroup } from '../../../machines/presence/facts.js';
import type { GroupDocument } from '../../codec/groupDocument.js';
import { SetAside } from '../../engine/jobs.js';
import { instanceName, type RecordView } from '../../engine/record.js';
import type { Answer } from '../../sip/message.js';
import { canonicalUri } from '../../sip/uri.js';
import { membershipFacts } from '../groupFacts.js';
import type { Affiliations } from '../ports.js';
import type { Site } from '../site.js';
import { inTurns } from './inTurns.js';
import { groupKey, standingClientId, userKey } from './keys.js';
import { isBoundBySettings, profileOf } from './profiles.js';
import { check, given, published, refuse, type Asked } from './request.js';
import { subscriptionsTo } from './subscriptions.js';

const MACHINE = 'groupAffiliation';

export class OwnGroups implements Affiliations {
  constructor(private readonly site: Site) {}

  async of(
    group: GroupDocument,
    user: string,
    clientId?: string,
  ): Promise<{ members: string[]; isAffiliated: boolean }> {
    const { engine, settings, directory } = this.site;
    const all = [...group.members.keys()];
    if (settings.groups.affiliation === 'all-members') return { members: all, isAffiliated: group.members.has(user) };
    return engine.read(groupKey(group.id), (record) => {
      const clientsOf = (id: string): string[] | undefined => record.find(MACHINE, id)?.context.clients;
      const members = all.filter((id) => {
        const clients = clientsOf(id);
        if (clients) return clients.length > 0;
        return isBoundBySettings(directory.user(id)) && directory.isImplicitlyAffiliated(id, group.id);
      });
      // 6.3.5 asks for the client. A request that names none passes if the user is affiliated.
      const clients = clientsOf(user);
      const fits = !clients || clientId === undefined || clients.includes(clientId);
      return { members, isAffiliated: members.includes(user) && (fits || clients.includes(standingClientId(user))) };
    });
  }

  /** Brings the records of these groups in line with one of our users' record. It may run twice, and in any order. */
  async update(user: string, groups: readonly string[]): Promise<void> {
    const { site } = this;
    const ours = [...new Set(groups)].filter((group) => !site.directory.partnerOf(group));
    await inTurns(ours, async (group) => {
      const key = groupKey(group);
      try {
        await site.engine.submit({
          key,
          alsoHold: [userKey(user)],
          input: (view) => {
            const event = this.changeOf(user, group, view(userKey(user)));
            const isNews = event.clients.length > 0 || event.overridesSettings || view(key).find(MACHINE, user);
            return isNews ? { instance: instanceName(MACHINE, user), event } : undefined;
          },
        });
      } catch (error) {
        // One damaged group must not keep a user out of the others.
        if (!(error instanceof SetAside)) throw error;
      }
    });
  }

  /** 8.3.3.3: a partner's PUBLISH for one of its users. */
  async publish(asked: Asked): Promise<Answer> {
    const { site } = this;
    const { info, document, expires, ifMatch } = asked;
    const usersNamed = given(info.callingUserId).concat(document?.tuples.map(({ id }) => canonicalUri(id)) ?? []);
    const groupsNamed = given(info.requestUri, document?.entity);
    const [user = '', group = ''] = [usersNamed[0], groupsNamed[0]];
    const isPartnersUser = site.directory.partnerOf(user) !== undefined;
    const facts = { user: usersNamed[0], usersNamed, groupsNamed, isPartnersUser };
    const refused = check(site, asked, { type: 'pf.publish', ...facts });
    if (refused) return refused;

    const named = document?.tuples.flatMap(({ affiliations }) => affiliations);
    const clients = named && [...new Set(named.map(({ client }) => client ?? standingClientId(user)))].sort();
    const etag = site.random.uuid();
    const membership = membershipFacts(await site.directory.group(group), user);
    const key = userKey(user);
    const { refusal } = await site.engine.submit({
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
    return refusal ? refuse(site, asked, MACHINE, refusal, user) : published(asked, etag);
  }

  private changeOf(user: string, group: string, record: RecordView): Omit<MemberChanged, 'at'> {
    const known = record.find('userAffiliation')?.context.clients ?? [];
    if (known.length === 0) return { type: 'user.changed', clients: [], overridesSettings: false };
    const profile = profileOf(this.site, user);
    const inGroup = known.map((client) => ({ ...client, groups: client.groups?.filter(({ id }) => id === group) }));
    const implicit = profile.implicit.filter(({ id }) => id === group);
    return {
      type: 'user.changed',
      clients: clientsByGroup(inGroup, { ...profile, implicit }).get(group) ?? [],
      overridesSettings: profile.standingClient !== undefined && implicit.length > 0,
    };
  }
}
