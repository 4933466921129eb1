/** Sends a parcel as a SIP MESSAGE, and reads how a request ended. */
import { createHash } from 'node:crypto';
import { ICSI } from '../codec/constants.js';
import type { Outcome } from '../engine/outbox.js';
import { reasonPhrase } from '../sip/format.js';
import type { Hop } from '../sip/hop.js';
import type { Answer, OutgoingRequest, Outcome as SipOutcome, SipRequest } from '../sip/message.js';
import { ACCEPT_CONTACT, retryAfterMs, warningHeader, warningText } from '../wire/headers.js';
import { writeParcel, type ServiceParcel } from '../wire/parcel.js';
import type { Site } from './site.js';

/** What makes a request the same request: sent again with these, it is absorbed by the next hop. */
export interface Attempt {
  callId: string;
  attempt: number;
}

export interface Leg {
  /** The PSI of the function that sends. */
  from: string;
  to: string;
  hop: Hop;
}

/** For a request that is passed on without being stored: if it comes again, it goes on as the same request. */
export function attemptFollowing({ headers }: SipRequest): Attempt {
  const origin = ['call-id', 'cseq', 'from', 'via'].map((name) => headers.get(name)).join('\n');
  return { callId: createHash('sha256').update(origin).digest('hex').slice(0, 32), attempt: 1 };
}

export function identifiers({
  callId,
  attempt,
}: Attempt): Pick<OutgoingRequest, 'callId' | 'cseq' | 'branch' | 'fromTag'> {
  return { callId, cseq: attempt, branch: `z9hG4bK${callId}.${attempt}`, fromTag: callId.slice(-12) };
}

/** The answer of the far side, with the headers that a function passes back. */
export function answerOf({ settings }: Pick<Site, 'settings'>, outcome: SipOutcome): Answer {
  // RFC 3261 8.1.3.1
  if (outcome.kind === 'timeout') return { status: 408, headers: [warningHeader(settings.domain, 'no answer')] };
  if (outcome.kind === 'transportError') {
    return { status: 503, headers: [warningHeader(settings.domain, outcome.reason)] };
  }
  const { status, headers } = outcome.response;
  if (status < 300) return { status };
  const passed = ['Warning', 'Retry-After'].flatMap((name) => headers.all(name).map((value) => [name, value] as const));
  return { status, headers: passed };
}

export function outcomeOf({ status, headers = [] }: Answer): Outcome {
  const header = (wanted: string): string | undefined => headers.find(([name]) => name === wanted)?.[1];
  const reason = warningText(header('Warning')) ?? reasonPhrase(status);
  return { status, reason, retryAfterMs: retryAfterMs(header('Retry-After')) };
}

/** 9.2.2.4.1 steps 1 to 3 and 6 to 9; 12.2.3 steps 7 to 13 and 17. */
export async function sendParcel(site: Site, parcel: ServiceParcel, leg: Leg, attempt: Attempt): Promise<Answer> {
  const { from, to, hop } = leg;
  const identity = (site.settings.sip.assertOwnPsi ? undefined : parcel.identity) ?? `<${from}>`;
  const headers = [
    ...ACCEPT_CONTACT[parcel.service],
    ['P-Asserted-Service', ICSI[parcel.service]],
    ['P-Asserted-Identity', identity],
  ] as const;
  const request = { method: 'MESSAGE', uri: to, from, to, headers, ...identifiers(attempt), ...writeParcel(parcel) };
  return answerOf(site, await site.sip.send(request, hop));
}
