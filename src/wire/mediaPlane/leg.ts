/** The adapter of `mediaLeg`: it tells the machine what SIP and MSRP do, and ends both when the machine says so. */
import { createActor, type Actor } from 'xstate';
import { mediaLeg } from '../../../machines/mediaPlane/mediaLeg.js';
import type { Carries, LegStep } from '../../../machines/vocabulary/leg.js';
import type { Service } from '../../../machines/vocabulary/message.js';
import type { Refusal } from '../../../machines/vocabulary/refusals.js';
import type { MsrpEndpoint } from '../../msrp/endpoint.js';
import type { IncomingMessage } from '../../msrp/incomingMessage.js';
import type { OutgoingMessage } from '../../msrp/outgoingMessage.js';
import { SDP_TYPE, writeSdp, type Description, type OwnDescription } from '../../msrp/sdp.js';
import type { MsrpSession } from '../../msrp/session.js';
import { brokenOff, type Verdict } from '../../msrp/verdict.js';
import type { Clock } from '../../platform/clock.js';
import { messageOf } from '../../platform/errors.js';
import type { Log } from '../../platform/log.js';
import type { Random } from '../../platform/random.js';
import type { Dialog, OwnSide } from '../../sip/dialog/dialog.js';
import type { Invitation } from '../../sip/dialog/incomingCalls.js';
import type { Call, OutgoingInvite } from '../../sip/dialog/outgoingCalls.js';
import type { SipEndpoint } from '../../sip/endpoint.js';
import type { Answer, Outcome, SipRequest, SipResponse } from '../../sip/message/message.js';
import { writeParts } from '../../sip/message/mime.js';
import type { Hop } from '../../sip/transport/hop.js';
import { actorClock } from '../actorClock.js';
import { partsOf, type McdataRequest } from '../bodies.js';
import { claimedSenderIn, verdictOnHead, type Selected } from './content.js';
import {
  ACCEPT_TYPES,
  carriedBy,
  contactFor,
  descriptionIn,
  fileIn,
  hasServiceTags,
  inInvite,
  isFromFocus,
} from './invitation.js';
import { Reception, type Content } from './reception.js';

export interface LegParts {
  sip: SipEndpoint;
  msrp: MsrpEndpoint;
  clock: Clock;
  random: Random;
  log: Log;
  /** The form in which IDs are compared, where that is more than a canonical URI. */
  spelling?: (id: string) => string;
  /** `peer` is the host with which the leg's SIP is exchanged. */
  mayConnect(address: string, peer: string): Promise<boolean>;
}

export interface Dialling extends Pick<OutgoingInvite, 'from' | 'to' | 'headers' | 'credentialsFor'> {
  hop: Hop;
  /** The INVITE comes from the controlling function, or passes on one that does. */
  isFocus: boolean;
}

/** Legs of one process. A further INVITE gets 500 with Retry-After. */
const MOST_LEGS = 16_384;
const PROGRESS_EVERY_MS = 1000;

const reasonHeader = (hasSucceeded: boolean): readonly [string, string] => [
  'Reason',
  hasSucceeded ? 'SIP;cause=200;text="transmission succeeded"' : 'SIP;cause=480;text="transmission failed"',
];

export class Leg {
  readonly carries: Carries;
  /** The INVITE and its answer, for a message's ladder. */
  readonly steps: LegStep[] = [];
  /** Resolves with the reason. */
  readonly ended: Promise<string>;
  /** Resolves when messages can be sent, or never can. */
  readonly opened: Promise<unknown>;
  endedFor: string | undefined;
  /** The one user whom a Sender element may name. */
  speaksFor: string | undefined;
  onContent: (content: Content) => Promise<Verdict> | Verdict = () => ({
    status: 403,
    comment: 'this side only sends',
  });

  private readonly service: Service;
  private readonly attributes: string[];
  private readonly file: Selected | undefined;
  private readonly actor: Actor<typeof mediaLeg>;
  private readonly reception = new Reception((content) => this.take(content));
  private session: MsrpSession | undefined;
  private call: Call | undefined;
  private dialog: Dialog | undefined;
  private refusal: Refusal | undefined;
  private transfers = 0;
  private hasSucceeded = false;
  private movedAt = -Infinity;

  /** `request` is what the INVITE is, or is to be, about. */
  constructor(
    private readonly parts: LegParts,
    private readonly request: McdataRequest,
  ) {
    this.carries = carriedBy(request);
    this.service = request.service;
    this.attributes = request.media?.attributes ?? [];
    const { size, hash } = this.carries === 'file' ? fileIn(request.media) : {};
    this.file = size === undefined ? undefined : { size, hash };
    const actor = createActor(mediaLeg, { clock: actorClock(parts.clock) });
    this.ended = new Promise((resolve) => {
      actor.on('release', ({ reason }) => resolve(this.release(reason)));
      actor.on('refuse', ({ refusal }) => resolve(this.release((this.refusal = refusal).text)));
    });
    this.opened = new Promise<void>((resolve) =>
      actor.subscribe({ next: (now) => now.matches('open') && resolve(), complete: resolve }),
    );
    this.actor = actor.start();
  }

  get isOpen(): boolean {
    return this.actor.getSnapshot().matches('open');
  }

  /** As the callee. Gives a refusal, or a function that makes the 2xx, to be called once all other checks have passed. */
  answer(invite: SipRequest, invitation: Invitation): Refusal | ((isFocus: boolean) => Answer) {
    const { msrp } = this.parts;
    const offer = descriptionIn(invite);
    const isReadable = typeof offer !== 'string';
    const isActive = isReadable && (offer.setup === 'passive' || msrp.listeners.length === 0);
    this.actor.send({
      type: 'invite.received',
      carries: this.carries,
      isFull: msrp.sessionCount >= MOST_LEGS,
      sdpFault: isReadable ? undefined : offer,
      hasTransport: isReadable && (isActive ? offer.setup !== 'active' : msrp.listensOn(offer.nextHop.isSecure)),
      fileSize: this.file?.size,
      hasServiceTags: hasServiceTags(invite.headers, this.service),
    });
    if (this.refusal) return this.refusal;
    if (!isReadable) throw new Error('the checks of a leg passed an INVITE without an MSRP stream');
    this.note(false, 'INVITE');
    void invitation.dialog.ended.then((reason) => this.end(reason));
    return (isFocus) => {
      if (this.endedFor !== undefined) return { status: 408 };
      const own = this.openSession(offer.nextHop.isSecure, isFocus, {
        setup: isActive ? 'active' : 'passive',
        direction: this.carries === 'session' ? 'sendrecv' : 'recvonly',
        attributes: this.attributes.filter((each) => /^file-(?:selector|transfer-id):/.test(each)),
        otherMedia: offer.otherMedia,
      });
      this.dialog = invitation.dialog;
      this.note(true, '200');
      this.bind(offer, isActive, invitation.source.address);
      // 9.2.3.2.4, 6.3.7.1.23: the client refreshes, whichever way the INVITE went.
      return invitation.accept(own, isFromFocus(invite.headers) ? 'uas' : 'uac');
    };
  }

  /** As the caller. A 2xx is given once the leg is open; if it never opens, a transport error. */
  async dial({ hop, isFocus, ...invite }: Dialling): Promise<Outcome> {
    const { sip, msrp } = this.parts;
    const prefersTls = hop.transport === 'tls';
    const isSecure = msrp.listeners.length === 0 || msrp.listensOn(prefersTls) ? prefersTls : !prefersTls;
    const direction = this.carries === 'session' ? 'sendrecv' : 'sendonly';
    const own = this.openSession(isSecure, isFocus, { setup: 'actpass', direction, attributes: this.attributes });
    this.actor.send({ type: 'invite.due', carries: this.carries });
    this.note(true, 'INVITE');
    const body = writeParts([{ type: SDP_TYPE, body: own.sdp }, ...partsOf(inInvite(this.request))]);
    const onRinging = (): void => this.actor.send({ type: 'invite.ringing' });
    this.call = sip.invite({ ...invite, ...body, uri: invite.to, own, onRinging }, hop);
    const { outcome, dialog } = await this.call.answered;
    if (outcome.kind === 'response') this.note(false, String(outcome.response.status));
    if (!dialog || outcome.kind !== 'response') {
      this.end('the INVITE failed');
      return outcome;
    }
    this.dialog = dialog;
    void dialog.ended.then((reason) => this.end(reason));
    if (this.endedFor === undefined) this.follow(outcome.response, isSecure, hop);
    else dialog.bye();
    await this.opened;
    return this.endedFor === undefined ? outcome : { kind: 'transportError', reason: this.endedFor };
  }

  /** A standalone message's leg ends with it. Rejects with whatever `fill` throws of its own. */
  async send(message: OutgoingMessage): Promise<Verdict> {
    await this.opened;
    if (!this.session || this.endedFor !== undefined) return brokenOff(this.endedFor ?? 'the leg is not open');
    this.begin();
    try {
      const verdict = await this.session.send(message);
      this.hasSucceeded = verdict.status === 200;
      return verdict;
    } finally {
      this.finish('sent');
    }
  }

  /** Gives up an INVITE that is neither ringing nor answered. A leg that has got further goes on. */
  abandon(): void {
    if (this.actor.getSnapshot().status === 'active') this.actor.send({ type: 'try.abandoned' });
  }

  end(reason: string): void {
    if (this.actor.getSnapshot().status === 'active') this.actor.send({ type: 'leg.ended', reason });
  }

  private note(isSent: boolean, label: string): void {
    this.steps.push({ isSent, label });
  }

  private openSession(
    isSecure: boolean,
    isFocus: boolean,
    said: Omit<OwnDescription, 'uri' | 'at' | 'acceptTypes'>,
  ): OwnSide {
    const { sip, msrp, random } = this.parts;
    const session = msrp.open(isSecure, {
      onMessage: (message) => verdictOnHead(message, this.file?.size) ?? this.receive(message),
      onBound: () => this.actor.send({ type: 'msrp.bound' }),
      onProgress: () => this.moved(),
      onClosed: (reason) => this.end(reason),
    });
    this.session = session;
    return {
      contact: contactFor(sip.contact(), random.uuid(), this.service, isFocus),
      sdp: writeSdp({ ...said, uri: session.uri, at: session.at, acceptTypes: ACCEPT_TYPES[this.service] }),
    };
  }

  private follow(response: SipResponse, isSecure: boolean, hop: Hop): void {
    let answer: Description | string;
    try {
      answer = descriptionIn(response);
    } catch (error) {
      answer = messageOf(error);
    }
    if (typeof answer === 'string') this.end(`in the answer, ${answer}`);
    else if (isSecure && !answer.nextHop.isSecure) this.end('the answer to an offer of TLS has none');
    // RFC 6135 4.2: without a=setup, the offerer connects.
    else this.bind(answer, answer.setup !== 'active', hop.host);
  }

  private bind(peer: Description, isActive: boolean, signallingHost: string): void {
    const { session, parts } = this;
    if (!session) return;
    session.peerPath = peer.path;
    this.actor.send({ type: 'invite.accepted' });
    // An active answerer's first SEND can overtake its 200, and a message can follow that.
    if (session.connection) this.actor.send({ type: 'msrp.bound' });
    else if (isActive)
      void parts.msrp.connect(session, peer.nextHop, (address) => parts.mayConnect(address, signallingHost));
  }

  private async receive(message: IncomingMessage): Promise<Verdict> {
    this.begin();
    const verdict = await this.reception.receive(message, this.file).catch((error: unknown) => {
      this.parts.log.error({ error: messageOf(error) }, 'An MSRP message was not handled');
      return brokenOff('the message was not handled');
    });
    this.hasSucceeded = verdict.status === 200;
    this.finish(this.reception.awaitsOtherHalf ? 'half' : 'received');
    return verdict;
  }

  private take(content: Content): Promise<Verdict> | Verdict {
    // A message that is whole counts even if its leg has ended meanwhile, so a fresh instance is asked.
    const check = createActor(mediaLeg);
    let refusal: Refusal | undefined;
    check.on('refuse', (effect) => (refusal = effect.refusal));
    check.start().send({
      type: 'message.whole',
      claimed: claimedSenderIn(content.parts, this.parts.spelling),
      sender: this.speaksFor,
    });
    return refusal ? { status: refusal.status, comment: refusal.text } : this.onContent(content);
  }

  private begin(): void {
    this.transfers += 1;
    if (this.endedFor === undefined) this.actor.send({ type: 'transfer.began' });
  }

  private finish(what: 'sent' | 'received' | 'half'): void {
    this.transfers -= 1;
    if (this.transfers === 0 && this.endedFor === undefined) this.actor.send({ type: 'transfer.ended', what });
  }

  private moved(): void {
    const now = this.parts.clock.elapsed();
    if (now - this.movedAt < PROGRESS_EVERY_MS || this.endedFor !== undefined) return;
    this.movedAt = now;
    this.actor.send({ type: 'transfer.moved' });
  }

  private release(reason: string): string {
    this.endedFor = reason;
    this.call?.cancel();
    this.dialog?.bye(this.carries === 'session' ? [] : [reasonHeader(this.hasSucceeded)]);
    this.session?.close(reason);
    return reason;
  }
}
