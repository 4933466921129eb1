/** Affiliation as the participating function sees it (TS 24.282 8.3.2): the groups that our users want. */
import { AFFILIATION_LIMITS, setsOf, type Group } from '../../../machines/affiliation/facts.js';
import type { AffiliationPublished } from '../../../machines/affiliation/userAffiliation.js';
import type { Verdict } from '../../engine/jobs.js';
import type { Answer } from '../../sip/message/message.js';
import { membershipFacts } from '../controlling/groupFacts.js';
import type { Bindings } from '../common/ports.js';
import type { Context } from '../common/context.js';
import { inTurns } from './inTurns.js';
import { standingClientId, userKey } from './keys.js';
import type { OwnGroups } from './ownGroups.js';
import { groupNamed, profileOf } from './profiles.js';
import { check, given, published, refuse, type Asked } from './request.js';

const MACHINE = 'userAffiliation';

export interface GroupStatus {
  group: string;
  status: 'affiliating' | 'affiliated';
}

type Publication = Pick<AffiliationPublished, 'client' | 'etag' | 'ifMatch' | 'pId'> & { groups?: readonly string[] };

export class OwnUsers {
  constructor(
    private readonly context: Context,
    private readonly bindings: Bindings,
    private readonly ownGroups: OwnGroups,
  ) {}

  /** 8.3.2.3: a client's PUBLISH. */
  async publish(asked: Asked): Promise<Answer> {
    const { context } = this;
    const { identities, info, document, expires, ifMatch } = asked;
    const user = (await this.bindings.userAt(identities))?.id;
    const tuples = document?.tuples ?? [];
    const tuple = tuples.length === 1 ? tuples[0] : tuples.find(({ id }) => id === info.clientId);
    const client = info.clientId ?? tuple?.id;
    const isAmbiguous = tuples.length > 1 && !tuple;
    const refused = check(context, asked, {
      type: 'ue.publish',
      user,
      usersNamed: given(info.requestUri, document?.entity),
      namesClient: client !== undefined && !isAmbiguous,
      hasEntityTag: ifMatch !== undefined && !isAmbiguous,
    });
    if (refused) return refused;
    if (user === undefined) throw new Error('the checks passed a user who is not bound');

    const etag = context.random.uuid();
    const listed = document && given(...(tuple?.affiliations.map(({ group }) => group) ?? []));
    const groups = expires === 0 ? [] : listed;
    const { refusal } = await this.replace(user, { client, groups, etag, ifMatch, pId: document?.pId });
    return refusal ? refuse(context, asked, MACHINE, refusal, user) : published(asked, etag);
  }

  /** Resolves when the groups that are controlled here have the change. Partners are told afterwards. */
  async replace(user: string, { groups: ids, ...publication }: Publication): Promise<Verdict> {
    const { context } = this;
    const wanted =
      ids && [...new Set(ids.map(context.directory.spelling))].slice(0, AFFILIATION_LIMITS.groupsPerClient);
    const groups = wanted && (await inTurns(wanted, (id) => this.factsOf(id, user)));
    const key = userKey(user);
    let touched: Group[] = [];
    const verdict = await context.engine.submit({
      key,
      input: (view) => {
        const { clients = [], announced = [] } = view(key).find(MACHINE)?.context ?? {};
        const { ifMatch } = publication;
        const client = publication.client ?? clients.find(({ etag }) => etag !== undefined && etag === ifMatch)?.id;
        const isAuthorised = client !== undefined && view(key).find('serviceAuthorisation', client) !== undefined;
        const profile = profileOf(context, user);
        touched = [...announced, ...profile.implicit, ...(groups ?? [])];
        const facts = { ...publication, profile, client, groups, isAuthorised };
        return {
          instance: MACHINE,
          event: { type: 'ue.publish', ...facts } satisfies Omit<AffiliationPublished, 'at'>,
        };
      },
    });
    if (!verdict.refusal)
      await this.ownGroups.update(
        user,
        touched.map(({ id }) => id),
      );
    return verdict;
  }

  /** 16.2.2.1: an alert affiliates its sender's client, beside the groups that it has. */
  async include(user: string, group: string, clientId?: string): Promise<void> {
    const { context } = this;
    if (context.settings.groups.affiliation === 'all-members' && !context.directory.partnerOf(group)) return;
    const clients = await context.engine.read(userKey(user), (record) => record.find(MACHINE)?.context.clients ?? []);
    const sets = setsOf(clients, profileOf(context, user));
    const client = [clientId, standingClientId(user), ...sets.keys()].find((id) => id !== undefined && sets.has(id));
    const groups = sets.get(client ?? '')?.map(({ id }) => id);
    if (!groups || groups.includes(group)) return;
    // First, so that it is not the one left out at the limit.
    await this.replace(user, {
      client,
      groups: [group, ...groups],
      etag: clients.find(({ id }) => id === client)?.etag,
    });
  }

  /** Tells the user's record what the settings now say, if there is a record or a partner must hear of it. */
  async readSettings(user: string): Promise<void> {
    const { context } = this;
    const key = userKey(user);
    await context.engine.submit({
      key,
      input: (view) => {
        const hasPartnersGroup = context.directory.implicitGroupsOf(user).some((id) => context.directory.partnerOf(id));
        if (!hasPartnersGroup && !view(key).find(MACHINE)) return undefined;
        return { instance: MACHINE, event: { type: 'settings.read', profile: profileOf(context, user) } };
      },
    });
  }

  /** The groups of each client, less those that were refused or have ceased to list the user. */
  async statusOf(user: string): Promise<Map<string, GroupStatus[]>> {
    const { context } = this;
    const { directory } = context;
    const { clients, atPartners } = await context.engine.read(userKey(user), (record) => ({
      clients: record.find(MACHINE)?.context.clients ?? [],
      atPartners: record.all('partnerAffiliation'),
    }));
    const countsAllMembers = context.settings.groups.affiliation === 'all-members';
    const unasked = countsAllMembers ? directory.groups.filter(({ members }) => members.has(user)) : [];

    const statusIn = async (group: string, client: string): Promise<GroupStatus[]> => {
      if (!directory.partnerOf(group)) {
        return membershipFacts(await directory.group(group), user).isMember ? [{ group, status: 'affiliated' }] : [];
      }
      const atPartner = atPartners.get(group);
      if (atPartner?.matches('rejected')) return [];
      return [{ group, status: atPartner?.context.accepted.includes(client) ? 'affiliated' : 'affiliating' }];
    };
    const statuses = new Map<string, GroupStatus[]>();
    for (const [client, groups] of setsOf(clients, profileOf(context, user))) {
      const ids = [...new Set([...groups, ...unasked].map(({ id }) => id))];
      statuses.set(client, (await inTurns(ids, (group) => statusIn(group, client))).flat());
    }
    return statuses;
  }

  /** A group whose document is unavailable is not refused, since every message checks membership again. */
  private async factsOf(id: string, user: string): Promise<Group & { isClosed?: boolean }> {
    const group = groupNamed(this.context, id);
    if (group.owner !== undefined) return group;
    const lookup = await this.context.directory.group(id);
    const isClosed = lookup.kind === 'unknown' || (lookup.kind === 'found' && !lookup.group.members.has(user));
    return isClosed ? { id, isClosed } : { id };
  }
}
