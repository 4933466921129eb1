/** The emergency alerts that stand, and who has been reached. */
import type { FastifyInstance } from 'fastify';
import type { Listing } from '../../../machines/alert/standingAlert.js';
import { everyoneOn, type Recipient } from '../../../machines/controlling/roster.js';
import type { AlertList, StandingAlert } from '../../history/story/story.js';
import { unlessDamaged } from '../../roles/common/damaged.js';
import { standingAlerts } from '../../roles/common/standingAlerts.js';
import type { Context } from '../../roles/common/context.js';
import type { RecordView } from '../../engine/record.js';
import { radioNotice } from '../../roles/alert/notices.js';

const MOST_ALERTS = 200;
const MOST_NAMES = 50;

/** A radio is not reached while its notice waits on the gateway's feed. */
function membersIn(record: RecordView, { directory }: Context): Recipient[] {
  const roster = record.find('emergencyAlert')?.context.roster;
  const isOnFeed = (id: string): boolean =>
    directory.user(id)?.home === 'iwf' &&
    record.find('iwfNotice', radioNotice(id, false))?.matches({ received: 'offered' }) === true;
  return roster ? everyoneOn(roster).map((member) => (isOnFeed(member.id) ? { id: member.id } : member)) : [];
}

async function describe(context: Context, listing: Listing): Promise<StandingAlert> {
  const members = (await unlessDamaged(context.engine.read(listing.key, (record) => membersIn(record, context)))) ?? [];
  const having = (test: (status: number | undefined) => boolean): StandingAlert['reached'] => {
    const found = members.filter(({ status }) => test(status));
    return { count: found.length, ids: found.slice(0, MOST_NAMES).map(({ id }) => id) };
  };
  return {
    ...listing,
    reached: having((status = 300) => status < 300),
    pending: having((status) => status === undefined),
    failed: having((status = 0) => status >= 300),
  };
}

export function addAlertsRoute(api: FastifyInstance, served: Context): void {
  // So that they can be seen under congestion too.
  const context = { ...served, engine: served.engine.urgently() };
  api.get('/alerts', async (): Promise<AlertList> => {
    const listed = (await standingAlerts(context)).sort((a, b) => b.raisedAt - a.raisedAt);
    const alerts = await Promise.all(listed.slice(0, MOST_ALERTS).map((listing) => describe(context, listing)));
    return { now: context.clock.now(), total: listed.length, alerts };
  });
}
