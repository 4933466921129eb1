/**
 * The media plane of one node. An INVITE passes through the functions as a request without content, for their checks.
 * What MSRP then brings passes through them again, and is stored and forwarded as a MESSAGE's content is.
 */
import { lookup } from 'node:dns/promises';
import type { MsrpEndpoint } from '../../msrp/endpoint.js';
import type { PsiName } from '../../settings/schema.js';
import type { Invitation } from '../../sip/dialog/incomingCalls.js';
import type { Answer, SipRequest } from '../../sip/message/message.js';
import { trustedSources } from '../../sip/transport/trust.js';
import type { McdataRequest } from '../../wire/bodies.js';
import { isToGroup, type IncomingRequest } from '../../wire/incoming.js';
import { isFromFocus } from '../../wire/mediaPlane/invitation.js';
import { Leg, type LegParts } from '../../wire/mediaPlane/leg.js';
import type { Context } from '../common/context.js';
import type { Attempt, Carried, Leg as Way } from '../common/outgoing.js';
import type { Affiliations, Bindings, MediaPlanePort } from '../common/ports.js';
import { configuredController, controllerOf } from '../common/routes.js';
import type { MediaStorage } from '../mediaStorage/mediaStorage.js';
import { Communication, type FarEnd, type Parties } from './communication.js';
import { HandIn, type MessageFunctions } from './handIn.js';
import { Onward } from './onward.js';
import { controlSession } from './sessionControl.js';

export interface MediaPlaneParts extends MessageFunctions {
  /** Absent without `msrp.listen`. */
  msrp: MsrpEndpoint | undefined;
  bindings: Bindings;
  affiliations: Affiliations;
  files: MediaStorage;
}

/** An INVITE that has passed the router. */
export interface Invited {
  request: SipRequest;
  invitation: Invitation;
  incoming: IncomingRequest;
  addressed: PsiName;
  /** Those that are asserted. */
  identities: readonly string[];
}

export class MediaPlane implements MediaPlanePort {
  private readonly communications = new Map<string, Communication>();
  private readonly legParts: LegParts | undefined;
  private readonly handIn: HandIn;
  private readonly onward: Onward;

  constructor(
    private readonly context: Context,
    private readonly parts: MediaPlaneParts,
  ) {
    const { msrp, files } = parts;
    const isListed = trustedSources(context.settings.msrp.connectTo);
    const mayConnect = async (address: string, peer: string): Promise<boolean> =>
      isListed(address) || (await lookup(peer, { all: true })).some((each) => each.address === address);
    this.legParts = msrp && { ...context, msrp, mayConnect, spelling: context.directory.spelling };
    this.handIn = new HandIn(context, parts);
    const { legParts, communications, handIn } = this;
    this.onward = new Onward({ context, legParts, communications, handIn, files });
  }

  async receive(invited: Invited): Promise<Answer> {
    const { context, legParts, communications, handIn } = this;
    const { request, invitation, incoming, identities } = invited;
    if (!legParts) throw new Error('an INVITE was taken without msrp.listen');
    const { far, parties } = await this.partiesOf(invited);
    const leg = new Leg(legParts, incoming);
    const accept = leg.answer(request, invitation);
    if (typeof accept !== 'function') {
      return context.refusals.refuse(accept, {
        machine: 'mediaLeg',
        from: parties.caller || identities[0],
        to: parties.group ?? parties.callee,
      });
    }
    const id = context.random.uuid();
    const communication = new Communication(id, parties, () => communications.delete(id));
    const member = { ...far, leg };
    communications.set(id, communication);
    communication.add(member);
    handIn.listen(member, communication, incoming);

    const isFromController = !far.identities && far.user === undefined;
    // The user may take a while to decide on a file.
    if (isFromController && leg.carries === 'file') invitation.ring();
    const live = {
      communication: id,
      isInvitation: true,
      lacksFocus: isFromController && !isFromFocus(request.headers),
    };
    const answer = await handIn.dispatch({ ...incoming, live }, far, communication);
    if (answer.status < 300) return accept(!isFromController);
    return answer.status === 487 ? { status: 408 } : answer;
  }

  send(request: McdataRequest, way: Way, attempt: Attempt): Promise<Carried> {
    return this.onward.send(request, way, attempt);
  }

  controlSession(incoming: IncomingRequest): Promise<Answer> | Answer {
    const communication = this.communications.get(incoming.live?.communication ?? '');
    return communication
      ? controlSession({ ...this.parts, context: this.context }, incoming, communication)
      : { status: 487 };
  }

  /** Gives up the INVITEs of this request that are neither ringing nor answered. */
  abandon(callId: string): void {
    this.onward.abandon(callId);
  }

  /** Ends every leg. What they have not delivered stays owed. */
  close(): void {
    for (const communication of this.communications.values()) communication.end();
    this.onward.close();
  }

  private async partiesOf({ incoming, addressed, identities }: Invited): Promise<{ far: FarEnd; parties: Parties }> {
    const { context } = this;
    const { requestUri, callingUserId = '', callingGroupId, controllerPsi } = incoming.info ?? {};
    if (addressed === 'terminating' || addressed === 'iwf') {
      const controller =
        configuredController(context, controllerPsi) ?? controllerOf(context, callingGroupId ?? callingUserId);
      return {
        far: {},
        parties: { caller: callingUserId, callee: requestUri, group: callingGroupId, controller, served: requestUri },
      };
    }
    const group = isToGroup(incoming) ? (requestUri ?? callingGroupId ?? '') : undefined;
    const called = { group, callee: group === undefined ? incoming.addressees?.[0] : undefined };
    if (addressed !== 'participating') {
      return {
        far: { user: callingUserId },
        parties: { ...called, caller: callingUserId, controller: context.settings.psi[addressed] },
      };
    }
    const user = await this.parts.bindings.userAt(identities);
    const caller = user?.id ?? '';
    return {
      far: { user: caller, identities: user ? [...identities, user.identity] : identities },
      parties: { ...called, caller, controller: controllerOf(context, group ?? caller), served: caller },
    };
  }
}
