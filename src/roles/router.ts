/** Hands each SIP request to the function whose PSI it names. */
import { warning, type Refusal } from '../../machines/vocabulary/refusals.js';
import { CodecError } from '../codec/error.js';
import { SetAside, Unavailable } from '../engine/jobs.js';
import { psiNames, type PsiName } from '../settings/schema.js';
import type { Answer, SipRequest } from '../sip/message/message.js';
import { SipError } from '../sip/message/parse.js';
import { canonicalUri } from '../sip/message/uri.js';
import { servicesAskedFor, urisIn, warningHeader } from '../wire/headers.js';
import { classify } from '../wire/incoming.js';
import { readInvitation } from '../wire/mediaPlane/invitation.js';
import type { Invitation } from '../sip/dialog/incomingCalls.js';
import { isAlert, readBodies } from '../wire/bodies.js';
import type { ControllingFunction } from './controlling/controllingFunction.js';
import type { MediaPlane } from './mediaPlane/mediaPlane.js';
import { identitiesOf } from './common/identities.js';
import type { Originating } from './participating/originating.js';
import { attemptFollowing, passedBack, type Attempt } from './common/outgoing.js';
import { isInDialog, type Affiliation, type AliasPublisher } from './affiliation/affiliation.js';
import type { Context } from './common/context.js';
import { checkTrust, sendersOf, type Scope } from './common/trust.js';
import type { Terminating } from './participating/terminating.js';
import type { Alerts } from './alert/alerts.js';
import { withHeldAlias } from './common/aliasHolders.js';

export interface Functions {
  originating: Originating;
  controlling: ControllingFunction;
  terminating: Terminating;
  affiliation: Affiliation;
  alerts: Alerts;
  aliases: AliasPublisher;
  mediaPlane: MediaPlane;
}

/** 9.2.2.4.2 step 1; 12.2.3 step 1; 312.2.2.2 step 1. */
export function tryLater({ settings }: Context, why: string): Answer {
  return { status: 500, headers: [['Retry-After', '1'], warningHeader(settings.domain, why)] };
}

function refusalOf(error: unknown): Refusal | undefined {
  if (error instanceof SipError) {
    return { status: error.status, check: 'bodyIsUnreadable', clause: 'RFC 2046', text: error.message };
  }
  if (!(error instanceof CodecError)) return undefined;
  if (error.kind === 'protected') {
    // Only XML has lines.
    const reason = error.line !== undefined ? warning(140) : { status: 403, text: error.message };
    return { check: 'isProtected', clause: '6.6', ...reason };
  }
  const status = error.kind === 'tooLarge' ? 413 : 400;
  return { status, check: 'bodyIsUnreadable', clause: '15.2.1, annex D', text: error.message };
}

export class Router {
  private readonly functionAt: Map<string, PsiName>;

  constructor(
    private readonly context: Context,
    private readonly functions: Functions,
  ) {
    this.functionAt = new Map(psiNames.map((name) => [context.settings.psi[name], name]));
  }

  async receive(request: SipRequest, scope: Scope, invitation?: Invitation): Promise<Answer> {
    const { context } = this;
    try {
      const answer = await this.route(request, scope, invitation);
      return request.method === 'MESSAGE' || invitation || answer.status === 503 ? passedBack(context, answer) : answer;
    } catch (error) {
      if (error instanceof Unavailable) return tryLater(context, error.message);
      if (error instanceof SetAside) {
        return this.refuse(request, {
          status: 500,
          check: 'recordIsSetAside',
          clause: 'the store',
          text: error.message,
        });
      }
      const refusal = refusalOf(error);
      if (!refusal) throw error;
      return this.refuse(request, refusal);
    }
  }

  private route(request: SipRequest, scope: Scope, invitation?: Invitation): Promise<Answer> | Answer {
    const { context } = this;
    const { originating, controlling, terminating, affiliation } = this.functions;
    const name = this.addressed(request.uri);
    const speaker = { scope, identities: identitiesOf(context, request) };
    if (request.method === 'REGISTER') return affiliation.register(request, speaker);
    if (request.method !== 'MESSAGE' && !invitation && (name || isInDialog(request))) {
      return affiliation.receive(request, name, speaker, this.functions.aliases);
    }
    if (!name) {
      const text = 'the Request-URI is not a public service identity of this server';
      return this.refuse(request, { status: 404, check: 'isNotOurPsi', clause: 'RFC 3261 8.2.2.1', text });
    }
    const psi = context.settings.psi[name];
    const invited = invitation && { invitation, incoming: readInvitation(request, context.directory.spelling) };
    const incoming =
      invited?.incoming ??
      classify(readBodies(request, context.directory.spelling), () => servicesAskedFor(request.headers));
    const untrusted = checkTrust(context, speaker, {
      isForOwnUsers: name === 'participating',
      speaksFor: sendersOf(incoming),
      inGroup: name === 'terminating' || name === 'iwf' ? incoming.info?.callingGroupId : undefined,
    });
    if (untrusted) return untrusted;
    // A partner's server has checked who sends. Our own users are heard when their binding is looked up.
    const caller = name === 'participating' ? undefined : incoming.info?.callingUserId;
    if (caller !== undefined) context.engine.hear(caller);
    if (invited)
      return this.functions.mediaPlane.receive({
        ...invited,
        request,
        addressed: name,
        identities: speaker.identities,
      });
    if (isAlert(incoming)) return this.functions.alerts.receive(request, incoming, name, speaker.identities);
    const attempt = (): Attempt => attemptFollowing(request);
    switch (name) {
      case 'participating':
        return originating.receive(incoming, speaker.identities, attempt);
      case 'controlling':
      case 'iwfControlling':
        return withHeldAlias(context, incoming, caller).then((checked) => controlling.receive(checked, psi));
      case 'terminating':
      case 'iwf':
        return withHeldAlias(context, incoming, caller).then((checked) =>
          terminating.receive(checked, psi, attempt, request.headers.get('call-id')),
        );
    }
  }

  /** A SIP core may add parameters such as `;transport=tcp`. */
  private addressed(uri: string): PsiName | undefined {
    const { functionAt } = this;
    return (
      functionAt.get(uri) ??
      functionAt.get(canonicalUri(uri)) ??
      functionAt.get(canonicalUri(uri.replace(/;[^@]*$/, '')))
    );
  }

  private refuse(request: SipRequest, refusal: Refusal): Answer {
    const from = identitiesOf(this.context, request)[0] ?? urisIn(request.headers, 'from')[0];
    return this.context.refusals.refuse(refusal, { from, to: request.uri });
  }
}
