/** What the settings say of a user, as the affiliation machines need it. */
import type { Group, Profile } from '../../../machines/affiliation/facts.js';
import type { User } from '../../settings/schema.js';
import type { Context } from '../common/context.js';
import { standingClientId } from './keys.js';

/** RFC 3261 17.1.2.2: a transaction times out after this many T1. */
const TIMER_F_IN_T1 = 64;

/** Needs no service authorisation. */
export const isBoundBySettings = (user: User | undefined): boolean =>
  user !== undefined && (user.bound || user.home === 'iwf');

export const groupNamed = ({ directory }: Pick<Context, 'directory'>, id: string): Group => ({
  id,
  owner: directory.partnerOf(id)?.controlling,
});

export function profileOf(context: Pick<Context, 'directory' | 'settings'>, id: string): Profile {
  const { directory, settings } = context;
  const user = directory.user(id);
  return {
    user: id,
    implicit: [...new Set(directory.implicitGroupsOf(id))].map((group) => groupNamed(context, group)),
    standingClient: isBoundBySettings(user) ? standingClientId(id) : undefined,
    maxClients: settings.authorisation.maxClients,
    patience: TIMER_F_IN_T1 * settings.sip.t1,
    delivery: settings.timers.delivery,
  };
}
