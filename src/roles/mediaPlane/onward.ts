/** Sends a request by the media plane: on a leg that its communication has, or on one of its own. */
import { NOT_DECIDED } from '../../../machines/mediaPlane/mediaLeg.js';
import type { LegStep } from '../../../machines/vocabulary/leg.js';
import { decodeMessage, encodeMessage, withSender } from '../../codec/binary/binary.js';
import { MEDIA_TYPE } from '../../codec/constants.js';
import { writeMetadata } from '../../codec/documents/metadata.js';
import type { OutgoingMessage } from '../../msrp/outgoingMessage.js';
import type { Answer } from '../../sip/message/message.js';
import type { McdataRequest } from '../../wire/bodies.js';
import { warningHeader } from '../../wire/headers.js';
import { fileMessage, isNotification, sdsMessage } from '../../wire/mediaPlane/content.js';
import { fileIn } from '../../wire/mediaPlane/invitation.js';
import { Leg, type LegParts } from '../../wire/mediaPlane/leg.js';
import type { Context } from '../common/context.js';
import {
  answerOf,
  headersFor,
  outcomeOf,
  sendMessage,
  type Attempt,
  type Carried,
  type Leg as Way,
} from '../common/outgoing.js';
import type { MediaStorage } from '../mediaStorage/mediaStorage.js';
import { Refused } from '../mediaStorage/refused.js';
import type { Communication, FarEnd } from './communication.js';
import type { HandIn } from './handIn.js';
import { answerOfVerdict } from './statuses.js';
import { watchTry, WITHDRAWN } from './watchTry.js';

export interface OnwardParts {
  context: Context;
  /** Absent without `msrp.listen`. */
  legParts: LegParts | undefined;
  communications: ReadonlyMap<string, Communication>;
  handIn: HandIn;
  files: MediaStorage;
}

/** The peer knows no INVITE, as the first release of our client does not. */
const NO_MEDIA_PLANE = [405, 501];

const hasWarning = (answer: Answer, number: number): boolean => outcomeOf(answer).reason.startsWith(`${number} `);

export class Onward {
  /** The legs that are a try of their own, each with the Call-ID of its request. */
  private readonly tries = new Map<Leg, string>();
  /** A file that is passed on as it arrives can go to one client only. */
  private readonly claimed = new WeakSet<object>();

  constructor(private readonly parts: OnwardParts) {}

  async send(request: McdataRequest, way: Way, attempt: Attempt): Promise<Carried> {
    const { context, legParts, communications } = this.parts;
    const { live, media } = request;
    const communication = communications.get(live?.communication ?? media?.session ?? '');
    const far = this.farEndOf(request, way);
    if (live?.isInvitation) {
      return communication && legParts
        ? this.invite(new Leg(legParts, request), request, way, far, communication)
        : { status: 487 };
    }
    const leg = communication?.legTo(far.user, way.to);
    if (live?.file) return this.passOn(live.file, request, leg);
    const inBand = leg && (await this.sendOnOpenLeg(leg, request));
    // A leg that ends before it answers leaves the message owed.
    if (inBand && (inBand.status < 300 || leg.endedFor === undefined || leg.carries !== 'session')) return inBand;
    const standalone =
      legParts &&
      !isNotification(request) &&
      (await this.sendStandalone(new Leg(legParts, request), request, way, attempt));
    return standalone || sendMessage(context, this.forSignallingPlane(request), way, attempt);
  }

  abandon(callId: string): void {
    for (const [leg, its] of this.tries) if (its === callId) leg.abandon();
  }

  close(): void {
    for (const leg of this.tries.keys()) leg.end('the service is stopping');
  }

  private farEndOf({ info }: McdataRequest, { from, to }: Way): FarEnd {
    const { directory, settings } = this.parts.context;
    if (!directory.partnerByPsi(to)) return { user: info?.requestUri, identities: [to] };
    return from === settings.psi.participating || from === settings.psi.iwf ? {} : { user: info?.requestUri };
  }

  private async dial(leg: Leg, request: McdataRequest, way: Way): Promise<Answer> {
    const { context } = this.parts;
    const { from, to, hop } = way;
    const isFocus = this.farEndOf(request, way).user !== undefined;
    // 9.2.3.4.3: the controlling function asserts itself, and says on whose behalf it invites.
    const isPrivate = request.passedOn?.some(([name]) => name === 'Privacy');
    const referrer = isFocus && !isPrivate ? /<[^>]*>/.exec(request.identity ?? '')?.[0] : undefined;
    const controller = request.info?.controllerPsi;
    const asserted = isFocus ? { ...request, identity: controller && `<${controller}>` } : request;
    const headers = [...headersFor(context, asserted, from), ...(referrer ? [['Referred-By', referrer] as const] : [])];
    return answerOf(context, await leg.dial({ from, to, hop, headers, isFocus }));
  }

  private async invite(
    leg: Leg,
    request: McdataRequest,
    way: Way,
    far: FarEnd,
    communication: Communication,
  ): Promise<Answer> {
    const member = { ...far, leg };
    communication.add(member);
    if (leg.carries === 'session') this.parts.handIn.listen(member, communication);
    const answer = await this.dial(leg, request, way);
    // The SDS can still reach such a client as a MESSAGE.
    return leg.carries === 'sds' && NO_MEDIA_PLANE.includes(answer.status) ? { status: 200 } : answer;
  }

  private async passOn(file: AsyncIterable<Buffer>, request: McdataRequest, leg: Leg | undefined): Promise<Carried> {
    if (!leg?.isOpen || this.claimed.has(file)) return { status: 480 };
    this.claimed.add(file);
    return this.transfer(leg, fileMessage(fileIn(request.media).size ?? 0, file));
  }

  /** Undefined if the leg never opens. */
  private async sendOnOpenLeg(leg: Leg, request: McdataRequest): Promise<Carried | undefined> {
    await leg.opened;
    if (!leg.isOpen) return undefined;
    if (leg.carries !== 'session') return this.transfer(leg, sdsMessage(request));
    // TS 24.582 6.1.2: in a session nothing else says who speaks, and a SEND holds one notification.
    const sender = request.info?.callingUserId;
    let answer: Carried = { status: 200 };
    for (const octets of request.signalling) {
      const signalling = [sender === undefined ? octets : withSender(octets, sender)];
      if (answer.status < 300)
        answer = await this.transfer(leg, sdsMessage({ signalling, payloads: request.payloads }));
    }
    return answer;
  }

  private async transfer(leg: Leg, message: OutgoingMessage): Promise<Carried> {
    const verdict = await leg.send(message);
    const isSession = leg.carries === 'session';
    const steps: LegStep[] = [
      ...(isSession ? [] : leg.steps),
      { isSent: true, label: `MSRP SEND, ${message.size} octets` },
    ];
    if (verdict.status !== 408) steps.push({ isSent: false, label: `MSRP ${verdict.status}` });
    return { ...answerOfVerdict(this.parts.context, verdict), steps };
  }

  /** Undefined if it is better sent as a MESSAGE. */
  private async sendStandalone(
    leg: Leg,
    request: McdataRequest,
    way: Way,
    { callId }: Attempt,
  ): Promise<Carried | undefined> {
    const { context } = this.parts;
    this.tries.set(leg, callId);
    try {
      watchTry(context, leg, request, callId);
      const answer = await this.dialAndSend(leg, request, way);
      const wasStopped = leg.endedFor === WITHDRAWN && (answer?.status ?? 300) >= 300;
      // A passing failure would make the recipient count as away.
      return wasStopped ? { status: 403, headers: [warningHeader(context.settings.domain, WITHDRAWN)] } : answer;
    } finally {
      this.tries.delete(leg);
      leg.end('the try has ended');
    }
  }

  private async dialAndSend(leg: Leg, request: McdataRequest, way: Way): Promise<Carried | undefined> {
    const answer = await this.dial(leg, request, way);
    const id = request.media?.storedFile;
    if (answer.status < 300) return id ? this.sendFile(leg, id, request) : this.transfer(leg, sdsMessage(request));
    // Asking again would hold up all else for a user who is there, so the file is offered for download instead.
    const isPutOff = id !== undefined && (hasWarning(answer, 231) || leg.endedFor === NOT_DECIDED);
    return isPutOff || NO_MEDIA_PLANE.includes(answer.status) ? undefined : { ...asFailure(answer), steps: leg.steps };
  }

  private async sendFile(leg: Leg, id: string, { info }: McdataRequest): Promise<Carried> {
    const { files, context } = this.parts;
    try {
      const download = await files.download(id, info?.requestUri ?? '');
      const { size } = download;
      const fill: OutgoingMessage['fill'] = (write) => download.send(0, size, write);
      return await this.transfer(leg, { contentType: MEDIA_TYPE.file, size, fill }).finally(() => download.close());
    } catch (error) {
      if (!(error instanceof Refused)) throw error;
      return {
        status: error.status,
        headers: [warningHeader(context.settings.domain, error.message)],
        steps: leg.steps,
      };
    }
  }

  /** A stored file becomes an FD request using HTTP (10.2.4). */
  private forSignallingPlane(request: McdataRequest): McdataRequest {
    const id = request.media?.storedFile;
    const [octets] = request.signalling;
    const message = id !== undefined && octets ? decodeMessage(octets) : undefined;
    if (message?.type !== 'FD_SIGNALLING_PAYLOAD') return request;
    const payloads = [{ contentType: 'FILEURL', data: Buffer.from(`${this.parts.files.uploadUrl}/${id}`) } as const];
    return {
      ...request,
      signalling: [encodeMessage({ ...message, payloads, metadata: writeMetadata(fileIn(request.media)) })],
    };
  }
}

/** A user who declines (480 with warning 110) is not asked again, and a busy client (486) is. The outbox would do the opposite. */
function asFailure(answer: Answer): Answer {
  if (answer.status === 480 && hasWarning(answer, 110)) return { ...answer, status: 603 };
  return answer.status === 486 ? { ...answer, headers: [...(answer.headers ?? []), ['Retry-After', '1']] } : answer;
}
