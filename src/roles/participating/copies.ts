/** One request to a user who may have clients at several public user identities. */
import { hash } from 'node:crypto';
import { isPassing } from '../../../machines/delivery/failures.js';
import type { Answer } from '../../sip/message/message.js';
import { isSameIdentity } from '../../sip/message/telephone.js';
import type { McdataRequest } from '../../wire/bodies.js';
import { warningHeader } from '../../wire/headers.js';
import type { Context } from '../common/context.js';
import { outcomeOf, sendRequest, type Attempt } from '../common/outgoing.js';
import type { Reachable } from '../common/ports.js';
import { hopToUser } from '../common/routes.js';

/** Requests that one client has taken while another has not answered. Past these, such a copy is not sent again. */
export const MOST_UNANSWERED = { perUser: 32, inAll: 4096 } as const;

/**
 * A notification goes to the identity that sent the message, and a group's request to the affiliated clients. Where
 * there is none, as just after logging on again, all get it: the user is still owed it.
 */
export function identitiesFor({ identities }: Reachable, group?: string, sentFrom: readonly string[] = []): string[] {
  const senders = identities.filter(({ uri }) => sentFrom.some((from) => isSameIdentity(from, uri)));
  const affiliated = identities.filter(({ groups }) => group !== undefined && groups.includes(group));
  return ([senders, affiliated].find((some) => some.length > 0) ?? identities).map(({ uri }) => uri);
}

/** The first 2xx, as soon as it comes. If all fail, a passing failure wins over a final one. */
function bestOf(copies: Promise<Answer>[]): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const watched = copies.map(async (copy) => {
      const answer = await copy;
      if (answer.status < 300) resolve(answer);
      return answer;
    });
    Promise.all(watched).then(
      (answers) => resolve(answers.reduce((best, answer) => (isPassing(outcomeOf(best)) ? best : answer))),
      reject,
    );
  });
}

export class Copies {
  /** For each user, the Call-IDs of such requests, oldest first. */
  private readonly unanswered = new Map<string, Set<string>>();
  private unansweredInAll = 0;

  constructor(private readonly context: Context) {}

  /** 6.3.2.1. */
  async send(bodies: McdataRequest, { user }: Reachable, identities: string[], tried: Attempt): Promise<Answer> {
    const { context } = this;
    const hop = hopToUser(context, user.id);
    if (!hop) {
      const text = 'the user has no contact, and sip.core is not set';
      return { status: 480, headers: [warningHeader(context.settings.domain, text)] };
    }
    const { callId, attempt } = tried;
    const copies = identities.map((to) => {
      // From the identity alone, so that it stays the same while other clients come and go.
      const copy = user.bound ? undefined : `.${hash('sha256', to).slice(0, 12)}`;
      return sendRequest(
        context,
        bodies,
        { from: context.settings.psi.participating, to, hop },
        { callId, attempt, copy },
      );
    });
    if (copies.length === 1 && copies[0]) return copies[0];
    const answer = await bestOf(copies);
    if (answer.status < 300) void this.hearOut(user.id, callId, copies);
    return answer;
  }

  private async hearOut(user: string, callId: string, copies: Promise<Answer>[]): Promise<void> {
    const calls = this.unanswered.get(user) ?? new Set<string>();
    this.unanswered.set(user, calls.add(callId));
    this.unansweredInAll += 1;
    if (calls.size > MOST_UNANSWERED.perUser || this.unansweredInAll > MOST_UNANSWERED.inAll) {
      const [oldest = callId] = calls;
      calls.delete(oldest);
      this.context.sip.abandon(oldest);
    }
    await Promise.allSettled(copies);
    this.unansweredInAll -= 1;
    calls.delete(callId);
    if (calls.size === 0 && this.unanswered.get(user) === calls) this.unanswered.delete(user);
  }
}
