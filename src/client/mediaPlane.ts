/** The client's side of the media plane (9.2.3.2, 9.2.4.2, 10.2.5.2). It never listens for MSRP: it always connects. */
import { payloadSize } from '../codec/binary/binary.js';
import { CodecError, malformed } from '../codec/error.js';
import type { OutgoingMessage } from '../msrp/outgoingMessage.js';
import { OK, type Verdict } from '../msrp/verdict.js';
import type { Invitation } from '../sip/dialog/incomingCalls.js';
import { Headers, type Answer, type Outcome, type SipRequest, type SipResponse } from '../sip/message/message.js';
import { SipError } from '../sip/message/parse.js';
import type { Bodies, McdataRequest } from '../wire/bodies.js';
import { warningHeader } from '../wire/headers.js';
import { classify, type IncomingRequest } from '../wire/incoming.js';
import { claimedSenderIn, isNotification, sdsMessage, type SdsParts } from '../wire/mediaPlane/content.js';
import { fileIn, readInvitation } from '../wire/mediaPlane/invitation.js';
import type { Leg } from '../wire/mediaPlane/leg.js';
import { ClientError } from './error.js';
import type { Inbox } from './inbox.js';
import { IncomingFile } from './incomingFile.js';
import { redirectionOf, type Link } from './link.js';
import type { Profile } from './profile.js';
import { keyOf } from './receipts.js';

/** A session's leg, and who is at the other end of the session. */
export interface OpenSession {
  leg: Leg;
  peer?: string;
  group?: string;
}

export interface SessionListener {
  isReady(): boolean;
  onInvited(session: OpenSession): void;
}

const hasStatus = (error: unknown, ...statuses: number[]): boolean =>
  error instanceof ClientError && statuses.includes(error.status ?? 0);

/** So that MSRP's failures are retried and reported as SIP's are. 408 is the one that another try may mend. */
function asOutcome({ status, comment }: Verdict): Outcome {
  const headers = new Headers([warningHeader('server', comment), ['Retry-After', '1']]);
  return {
    kind: 'response',
    response: { status: status === 481 ? 408 : status, reason: '(MSRP)', headers, body: Buffer.alloc(0) },
  };
}

export class MediaPlane {
  constructor(
    private readonly profile: Profile,
    private readonly link: Link,
    private readonly inbox: Inbox,
    private readonly sessions: SessionListener,
  ) {}

  /** 9.2.1.1. A client that has not been told the limit learns of it from the server's refusal. */
  async sendSds(request: McdataRequest): Promise<SipResponse> {
    const size = request.payloads?.reduce((sum, payload) => sum + payloadSize(payload), 0) ?? 0;
    const byMessage = (): Promise<SipResponse> => this.link.message(request);
    const byMsrp = (): Promise<SipResponse> => this.send(request, () => sdsMessage(request));
    const lacksMediaPlane = (error: unknown): boolean => hasStatus(error, 405, 501);
    const isTooLarge = (error: unknown): boolean =>
      hasStatus(error, 513) || (error instanceof ClientError && /: 203 .*control plane/.test(error.message));
    const isLarge = size > (this.profile.maxSignallingPlane ?? Infinity);
    try {
      return await (isLarge ? byMsrp() : byMessage());
    } catch (error) {
      if (!(isLarge ? lacksMediaPlane(error) : isTooLarge(error))) throw error;
      return (isLarge ? byMessage() : byMsrp()).catch((second: unknown) => {
        throw lacksMediaPlane(second) ? error : second;
      });
    }
  }

  /** One standalone message. Each try has a leg of its own. */
  send(request: McdataRequest, message: () => OutgoingMessage, signal?: AbortSignal): Promise<SipResponse> {
    const tryOnce = async (): Promise<Outcome> => {
      if (signal?.aborted) throw new ClientError('closed', 'the transfer was stopped');
      const leg = this.link.newLeg(request);
      const stop = (): void => leg.end('the transfer was stopped');
      signal?.addEventListener('abort', stop);
      try {
        const outcome = await this.link.dial(leg, request.service);
        return outcome.kind === 'response' && outcome.response.status < 300
          ? asOutcome(await leg.send(message()))
          : outcome;
      } finally {
        signal?.removeEventListener('abort', stop);
        stop();
      }
    };
    return this.link.persist(tryOnce, { expects: redirectionOf(request) });
  }

  async openSession(request: McdataRequest, parties: Omit<OpenSession, 'leg'>): Promise<OpenSession> {
    let session: OpenSession | undefined;
    await this.link.persist(() => {
      session = { ...parties, leg: this.link.newLeg(request) };
      this.listen(session);
      return this.link.dial(session.leg, 'sds');
    });
    if (!session) throw new Error('a session was opened without a leg');
    return session;
  }

  /** If the session has ended, or ends before the answer, the SDS goes as a standalone one. */
  async sendInSession({ leg }: OpenSession, request: McdataRequest): Promise<SipResponse> {
    const verdict = await leg.send(sdsMessage(request));
    if (verdict.status === 408 || verdict.status === 481) return this.sendSds(request);
    return this.link.persist(() => Promise.resolve(asOutcome(verdict)));
  }

  async receive(request: SipRequest, invitation: Invitation): Promise<Answer> {
    try {
      return await this.answer(readInvitation(request), request, invitation);
    } catch (error) {
      if (!(error instanceof CodecError || error instanceof SipError)) throw error;
      return this.inbox.refusalOf(error);
    }
  }

  private async answer(incoming: IncomingRequest, request: SipRequest, invitation: Invitation): Promise<Answer> {
    const { requestUri = this.profile.user, callingUserId, callingGroupId: group, controllerPsi } = incoming.info ?? {};
    if (requestUri !== this.profile.user) throw new SipError(404, `it is for ${requestUri}`);
    const leg = this.link.newLeg(incoming);
    const accepting = leg.answer(request, invitation);
    if (typeof accepting !== 'function') throw new SipError(accepting.status, accepting.text);
    const accept = (): Answer => accepting(false);
    if (leg.carries === 'file') return this.answerFile(incoming, leg, invitation, accept);
    if (leg.carries === 'sds') {
      leg.onContent = ({ parts }) => this.take({ ...incoming, ...parts });
      return accept();
    }
    if (!this.sessions.isReady()) return { status: 480 };
    const session = { leg, group, peer: group === undefined ? callingUserId : undefined };
    this.listen(session, controllerPsi);
    queueMicrotask(() => this.sessions.onInvited(session));
    return accept();
  }

  private async answerFile(
    incoming: IncomingRequest,
    leg: Leg,
    invitation: Invitation,
    accept: () => Answer,
  ): Promise<Answer> {
    const [signalling] = incoming.messages;
    if (!signalling) throw malformed('the INVITE holds no FD SIGNALLING PAYLOAD');
    const key = keyOf(signalling);
    const file = this.inbox.invitedFiles.get(key) ?? new IncomingFile(fileIn(incoming.media), this.link);
    const status = await this.inbox.take(incoming, { file });
    if (status >= 300) return { status };
    this.inbox.invitedFiles.set(key, file);
    invitation.ring();
    return file.invited(leg, accept);
  }

  private listen({ leg, peer, group }: OpenSession, controllerPsi?: string): void {
    const notify = async (octets: Uint8Array): Promise<boolean> =>
      (await leg.send(sdsMessage({ signalling: [octets] }))).status === 200;
    const infoFor = (parts: SdsParts): Bodies['info'] => ({
      callingUserId: claimedSenderIn(parts) ?? peer,
      callingGroupId: group,
      controllerPsi,
    });
    leg.onContent = ({ parts }) =>
      this.take({ ...parts, info: infoFor(parts) }, isNotification(parts) ? undefined : notify);
  }

  private async take(bodies: Bodies, notify?: (octets: Uint8Array) => Promise<boolean>): Promise<Verdict> {
    const status = await this.inbox.take(
      classify(bodies, () => ['sds']),
      { notify },
    );
    return status < 300 ? OK : { status: 408, comment: 'the client is not ready' };
  }
}
