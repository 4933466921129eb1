/** Sends an MCData request as a SIP MESSAGE, and reads how a request ended. */
import { createHash } from 'node:crypto';
import type { LegStep } from '../../../machines/vocabulary/leg.js';
import { ICSI, MEDIA_TYPE } from '../../codec/constants.js';
import { writeMcdataInfo, type McdataInfo } from '../../codec/documents/mcdataInfo.js';
import type { Outcome } from '../../engine/outbox/owed.js';
import { reasonPhrase } from '../../sip/message/format.js';
import type { Hop } from '../../sip/transport/hop.js';
import type {
  Answer,
  HeaderList,
  OutgoingRequest,
  Outcome as SipOutcome,
  SipRequest,
} from '../../sip/message/message.js';
import { ACCEPT_CONTACT, icsiNameOf, retryAfterMs, warningHeader, warningText } from '../../wire/headers.js';
import { writeBodies, type McdataRequest } from '../../wire/bodies.js';
import type { Context } from './context.js';

/** What identifies a request: sent again with the same values, it is a retransmission to the next hop. */
export interface Attempt {
  callId: string;
  attempt: number;
  /** Tells apart the copies that go to one user's identities. They share the Call-ID. */
  copy?: string;
}

/** An answer, with how the media-plane leg went that brought it. */
export type Carried = Answer & { steps?: LegStep[] };

export interface Leg {
  /** The PSI of the function that sends. */
  from: string;
  to: string;
  hop: Hop;
}

/**
 * For a request that is passed on without being stored: if it comes again, it goes on as the same request. Only the
 * sender's own Via counts, because a proxy that tries again puts a new one on top.
 */
export function attemptFollowing({ headers }: SipRequest): Attempt {
  const origin = [headers.get('call-id'), headers.get('cseq'), headers.get('from'), headers.list('via').at(-1)].join(
    '\n',
  );
  return { callId: createHash('sha256').update(origin).digest('hex').slice(0, 32), attempt: 1 };
}

export function identifiers({
  callId,
  attempt,
  copy = '',
}: Attempt): Pick<OutgoingRequest, 'callId' | 'cseq' | 'branch' | 'fromTag'> {
  return { callId, cseq: attempt, branch: `z9hG4bK${callId}.${attempt}${copy}`, fromTag: callId.slice(-12) + copy };
}

export const withInfo = (answer: Answer, info: McdataInfo): Answer => ({
  ...answer,
  contentType: MEDIA_TYPE.info,
  body: writeMcdataInfo(info),
});

/** The answer of the far side, with the headers that a function passes back. */
export function answerOf({ settings }: Pick<Context, 'settings'>, outcome: SipOutcome): Answer {
  // RFC 3261 8.1.3.1
  if (outcome.kind === 'timeout') return { status: 408, headers: [warningHeader(settings.domain, 'no answer')] };
  if (outcome.kind === 'transportError') {
    return { status: 503, headers: [warningHeader(settings.domain, outcome.reason)] };
  }
  const { status, headers, body } = outcome.response;
  if (status < 300) return { status };
  const passed = ['Warning', 'Retry-After'].flatMap((name) => headers.all(name).map((value) => [name, value] as const));
  // The refusal of an alert says in its body which state the client stays in.
  const hasInfo = headers.get('content-type')?.toLowerCase() === MEDIA_TYPE.info;
  return { status, headers: passed, ...(hasInfo && { contentType: MEDIA_TYPE.info, body }) };
}

/**
 * Failures that are true only of the hop beyond this server. A challenge or a redirection was meant for us, several
 * statuses need headers about that hop, 408 is forbidden (RFC 4320 4.2), and 503 would say that this server is
 * unavailable (RFC 3261 16.7). What was final stays final, and what may pass stays so.
 */
const STATUS_FOR_OUR_HOP = new Map([
  ...[301, 302, 305, 380, 401, 407].map((status) => [status, 403] as const),
  ...[405, 415, 420, 421, 423].map((status) => [status, 488] as const),
  [408, 504],
  [503, 500],
]);

/** The far side's answer to a MESSAGE, as this server gives it to the one who asked. */
export function passedBack({ settings }: Pick<Context, 'settings'>, answer: Answer): Answer {
  const status = STATUS_FOR_OUR_HOP.get(answer.status);
  if (status === undefined) return answer;
  const { headers = [] } = answer;
  const cause = warningHeader(settings.domain, `the next hop answered ${answer.status}`);
  return { status, headers: headers.some(([name]) => name === 'Warning') ? headers : [cause, ...headers] };
}

export function outcomeOf({ status, headers = [] }: Answer): Outcome {
  const header = (wanted: string): string | undefined => headers.find(([name]) => name === wanted)?.[1];
  const reason = warningText(header('Warning')) ?? reasonPhrase(status);
  return { status, reason, retryAfterMs: retryAfterMs(header('Retry-After')) };
}

/** 9.2.2.4.1 steps 1 to 3 and 6 to 9; 12.2.3 steps 7 to 13 and 17. */
export function headersFor(context: Context, bodies: McdataRequest, from: string): HeaderList {
  const identity = (context.settings.sip.assertOwnPsi ? undefined : bodies.identity) ?? `<${from}>`;
  return [
    ...ACCEPT_CONTACT[icsiNameOf(bodies)],
    ['P-Asserted-Service', ICSI[icsiNameOf(bodies)]],
    ['P-Asserted-Identity', identity],
    ...(bodies.passedOn ?? []),
  ];
}

/** A request leaves by the plane that it came by. */
export function sendRequest(context: Context, bodies: McdataRequest, leg: Leg, attempt: Attempt): Promise<Carried> {
  const { mediaPlane } = context;
  return bodies.media && mediaPlane
    ? mediaPlane.send(bodies, leg, attempt)
    : sendMessage(context, bodies, leg, attempt);
}

export async function sendMessage(
  context: Context,
  bodies: McdataRequest,
  leg: Leg,
  attempt: Attempt,
): Promise<Answer> {
  const { from, to, hop } = leg;
  const headers = headersFor(context, bodies, from);
  const request = { method: 'MESSAGE', uri: to, from, to, headers, ...identifiers(attempt), ...writeBodies(bodies) };
  return answerOf(context, await context.sip.send(request, hop));
}
