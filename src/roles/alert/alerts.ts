/** Emergency alerts (TS 24.282 16.2) at each of this server's functions. All their work in the engine goes first. */
import type { Originated } from '../../../machines/participating/originatingChecks.js';
import { Unavailable } from '../../engine/jobs.js';
import { checkOnly } from '../../procedures/current.js';
import { namedKey } from '../../procedures/keys.js';
import type { PsiName, User } from '../../settings/schema.js';
import type { Answer, SipRequest } from '../../sip/message/message.js';
import type { Bodies } from '../../wire/bodies.js';
import { asksForMcdata } from '../../wire/headers.js';
import { Affiliation } from '../affiliation/affiliation.js';
import { withHeldAlias } from '../common/aliasHolders.js';
import type { Context } from '../common/context.js';
import { attemptFollowing, sendRequest, type Attempt } from '../common/outgoing.js';
import { controllerOf, hasController, isOwnController } from '../common/routes.js';
import { originatingProfile } from '../participating/originating.js';
import { controlAlert, type AlertArrival } from './controlling.js';
import { Notices } from './notices.js';
import { unlessDamaged } from '../common/damaged.js';
import { tellNewMembers } from '../common/standingAlerts.js';

export class Alerts {
  readonly notices: Notices;
  private readonly context: Context;
  private readonly affiliation: Affiliation;

  constructor(context: Context) {
    this.context = { ...context, engine: context.engine.urgently() };
    this.affiliation = new Affiliation(this.context);
    this.notices = new Notices(this.context, this.affiliation.bindings);
  }

  /** `name` is the function that is addressed. */
  async receive(request: SipRequest, bodies: Bodies, name: PsiName, identities: readonly string[]): Promise<Answer> {
    const { context } = this;
    const hasIcsi = asksForMcdata(request.headers);
    const attempt = attemptFollowing(request);
    if (name === 'participating') {
      const user = await this.affiliation.bindings.userAt(identities);
      return this.originate({ bodies, hasIcsi }, { user, identity: identities[0] }, attempt);
    }
    const checked = await withHeldAlias(context, bodies, bodies.info?.callingUserId);
    if (name === 'terminating' || name === 'iwf') {
      return this.notices.deliver(checked, namedKey(`alert ${request.headers.get('call-id')}`), attempt, false);
    }
    const { callingUserId = '', requestUri: group = '', clientId, alert } = bodies.info ?? {};
    const answer = await this.control({ bodies: checked, hasIcsi }, context.settings.psi[name]);
    if (answer.status < 300 && alert && context.directory.partnerOf(callingUserId)) {
      await this.afterwards(this.affiliation.ownGroups.include(callingUserId, group, clientId));
    }
    return answer;
  }

  /** 16.2.2.1: the participating function, or the IWF for a radio. */
  async originate(
    arrival: AlertArrival,
    { user, identity }: { user?: User; identity?: string },
    attempt: Attempt,
  ): Promise<Answer> {
    const { context } = this;
    const { requestUri: group, clientId, alert } = arrival.bodies.info ?? {};
    const event: Originated = {
      type: 'ue.alert',
      profile: user && originatingProfile(user),
      hasController: !!user && !!group && (await hasController(context, group)),
      isToGroup: true,
      addressees: [],
      size: 0,
    };
    const refusal = checkOnly('originatingChecks', event);
    if (refusal)
      return context.refusals.refuse(refusal, { machine: 'originatingChecks', from: user?.id ?? identity, to: group });
    if (!user || !group) throw new Error('the originating checks passed an alert without a user or a group');

    const { psi } = context.settings;
    const from = user.home === 'iwf' ? psi.iwf : psi.participating;
    const given = await withHeldAlias(context, arrival.bodies, user.id);
    const info = { ...given.info, accessToken: undefined, callingUserId: user.id, organisation: user.organisation };
    const bodies = { ...given, info, identity: given.identity ?? `<${user.home === 'iwf' ? from : user.identity}>` };
    const to = controllerOf(context, group);
    const partner = isOwnController(context, to) ? undefined : context.directory.partnerByPsi(to);
    const answer = partner
      ? await sendRequest(context, { ...bodies, service: 'sds' }, { from, to, hop: partner.nextHop }, attempt)
      : await this.control({ ...arrival, bodies }, to);
    if (answer.status < 300 && alert)
      await this.afterwards(this.affiliation.ownUsers.include(user.id, group, clientId));
    return answer;
  }

  private async control(arrival: AlertArrival, psi: string): Promise<Answer> {
    const { ownGroups } = this.affiliation;
    const { alert, requestUri } = arrival.bodies.info ?? {};
    const answer = await controlAlert(this.context, ownGroups, arrival, psi);
    if (answer.status < 300 && alert) await this.afterwards(tellNewMembers(this.context, ownGroups, requestUri));
    return answer;
  }

  /** The alert stands by now, and its answer must say so whatever becomes of this. */
  private async afterwards(work: Promise<unknown>): Promise<void> {
    await unlessDamaged(work).catch((error: unknown) => {
      if (!(error instanceof Unavailable)) throw error;
      this.context.log.warn(
        { cause: error.message },
        'an alert was raised, but affiliations were not brought up to date',
      );
    });
  }
}
