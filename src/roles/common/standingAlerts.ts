/** The alerts that stand, and the members who come to them late. */
import { listingOf, type MembersAffiliated } from '../../../machines/alert/facts.js';
import type { Listing } from '../../../machines/alert/standingAlert.js';
import type { RecordView } from '../../engine/record.js';
import type { RecordKey } from '../../store/store.js';
import type { Context } from './context.js';
import { unlessDamaged } from './damaged.js';
import type { Affiliations } from './ports.js';

export const LIST_KEY: RecordKey = 'alerts:standing';

export const standingIn = (list: RecordView, alert: Pick<Listing, 'group' | 'sender'>): RecordKey | undefined =>
  list.find('standingAlert', listingOf(alert))?.context.key;

export async function standingAlerts({ engine }: Context): Promise<Listing[]> {
  const listed = await unlessDamaged(engine.read(LIST_KEY, (list) => [...list.all('standingAlert').values()]));
  return listed?.map(({ context }) => context) ?? [];
}

async function tell({ engine }: Context, key: RecordKey, members: string[], isAfresh: boolean): Promise<void> {
  const event: Omit<MembersAffiliated, 'at'> = { type: 'members.affiliated', members, isAfresh };
  await unlessDamaged(engine.submit({ key, input: { instance: 'emergencyAlert', event } }));
}

/** 16.2.3.3: a user's affiliation to these groups has changed. */
export async function tellLateMember(
  context: Context,
  affiliations: Affiliations,
  user: string,
  groups: readonly string[],
): Promise<void> {
  for (const { key, group } of await standingAlerts(context)) {
    const lookup = groups.includes(group) ? await context.directory.group(group) : undefined;
    const found = lookup?.kind === 'found' ? await unlessDamaged(affiliations.of(lookup.group, user)) : undefined;
    if (found?.isAffiliated) await tell(context, key, [user], true);
  }
}

/** For members whom the settings have affiliated, or who affiliated while an alert was being raised. */
export async function tellNewMembers(context: Context, affiliations: Affiliations, only?: string): Promise<void> {
  for (const { key, group, sender } of await standingAlerts(context)) {
    const lookup = (only ?? group) === group ? await context.directory.group(group) : undefined;
    const found = lookup?.kind === 'found' ? await unlessDamaged(affiliations.of(lookup.group, sender)) : undefined;
    if (found) await tell(context, key, found.members, false);
  }
}
