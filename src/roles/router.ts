/** Hands each SIP request to the function whose PSI it names. */
import { warning, type Refusal } from '../../machines/vocabulary/refusals.js';
import { CodecError } from '../codec/error.js';
import { SetAside, Unavailable } from '../engine/jobs.js';
import { psiNames, type PsiName } from '../settings/schema.js';
import type { Answer, SipRequest } from '../sip/message.js';
import { SipError } from '../sip/parse.js';
import { canonicalUri } from '../sip/uri.js';
import { servicesAskedFor, urisIn, warningHeader } from '../wire/headers.js';
import { classify } from '../wire/incoming.js';
import { readParcel } from '../wire/parcel.js';
import type { Controlling } from './controlling.js';
import { identitiesOf } from './identities.js';
import type { Originating } from './originating.js';
import { attemptFollowing, type Attempt } from './outgoing.js';
import { isInDialog, type Presence } from './presence/presence.js';
import type { Site } from './site.js';
import type { Terminating } from './terminating.js';

export interface Functions {
  originating: Originating;
  controlling: Controlling;
  terminating: Terminating;
  presence: Presence;
}

/** 9.2.2.4.2 step 1; 12.2.3 step 1; 312.2.2.2 step 1. */
export function tryLater({ settings }: Site, why: string): Answer {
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

export class FrontDoor {
  private readonly functionAt: Map<string, PsiName>;

  constructor(
    private readonly site: Site,
    private readonly functions: Functions,
  ) {
    this.functionAt = new Map(psiNames.map((name) => [site.settings.psi[name], name]));
  }

  async receive(request: SipRequest): Promise<Answer> {
    const { site } = this;
    try {
      const answer = await this.route(request);
      // RFC 3261 16.7: a 503 from further on, passed back, would say that this server is unavailable.
      return answer.status === 503 ? { ...answer, status: 500 } : answer;
    } catch (error) {
      if (error instanceof Unavailable) return tryLater(site, error.message);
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

  private route(request: SipRequest): Promise<Answer> | Answer {
    const { site } = this;
    const { originating, controlling, terminating, presence } = this.functions;
    const name = this.addressed(request.uri);
    if (request.method !== 'MESSAGE' && (name || isInDialog(request))) {
      return presence.receive(request, name, identitiesOf(site, request));
    }
    if (!name) {
      const text = 'the Request-URI is not a public service identity of this server';
      return this.refuse(request, { status: 404, check: 'isNotOurPsi', clause: 'RFC 3261 8.2.2.1', text });
    }
    const psi = site.settings.psi[name];
    const incoming = classify(readParcel(request), () => servicesAskedFor(request.headers));
    const attempt = (): Attempt => attemptFollowing(request);
    switch (name) {
      case 'participating':
        return originating.receive(incoming, identitiesOf(site, request), attempt);
      case 'controlling':
      case 'iwfControlling':
        return controlling.receive(incoming, psi);
      case 'terminating':
      case 'iwf':
        return terminating.receive(incoming, psi, attempt, request.headers.get('call-id'));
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
    const from = identitiesOf(this.site, request)[0] ?? urisIn(request.headers, 'from')[0];
    return this.site.refusals.refuse(refusal, { from, to: request.uri });
  }
}
