// One dialog of RFC 3261 section 12, made by an INVITE. Its session never changes: a re-INVITE only refreshes it.

import type { Cancel, Clock } from '../../platform/clock.js';
import type { Answer, HeaderList, Headers, OutgoingRequest, Outcome, SipRequest } from '../message/message.js';
import { parseCSeq } from '../message/parse.js';
import { alongRoutes } from '../message/routeSet.js';
import { parseAddress } from '../message/uri.js';
import {
  askingFor,
  grant,
  granted,
  patienceMs,
  refusalOfInterval,
  type Refresher,
  type SessionTimer,
} from './sessionTimer.js';

export interface DialogState {
  readonly callId: string;
  readonly local: string;
  readonly localTag: string;
  readonly remote: string;
  readonly remoteTag: string | undefined;
  readonly routes: readonly string[];
  localCSeq: number;
  remoteCSeq: number;
}

/** What this side says of itself in each INVITE and 2xx. */
export interface OwnSide {
  /** The value of the Contact header. */
  readonly contact: string;
  readonly sdp: Uint8Array;
}

export interface DialogPorts {
  readonly clock: Clock;
  newBranch(): string;
  /** To where the INVITE went or came from: a Contact or a route gives a request its headers, never its next hop. */
  send(request: OutgoingRequest): Promise<Outcome>;
  onEnded(): void;
}

export const NO_DIALOG: Answer = { status: 481 };
const SDP = 'application/sdp';
const REFRESH_AGAIN_MS = 3000;

export class Dialog {
  /** Resolves with the reason. */
  readonly ended: Promise<string>;
  isEnded = false;
  private resolveEnded!: (reason: string) => void;
  private own: OwnSide | undefined;
  private target: string;
  private peerAllowsUpdate = false;
  private awaitsAck = false;
  private byeAfterAck: HeaderList | undefined;
  private isReinviting = false;
  private cancelTimers: Cancel[] = [];

  constructor(
    readonly state: DialogState,
    peer: Headers,
    private readonly ports: DialogPorts,
  ) {
    this.ended = new Promise((resolve) => (this.resolveEnded = resolve));
    this.target = state.remote;
    this.learn(peer);
  }

  /** As the callee: the 2xx to the INVITE. */
  accept(invite: Headers, own: OwnSide, preferred: Refresher): Answer {
    this.own = own;
    this.awaitsAck = true;
    return this.granting(invite, preferred, true);
  }

  /** As the caller, on the 2xx. */
  confirm(response: Headers, own: OwnSide): void {
    this.own = own;
    this.runTimer(granted(response), 'uac');
  }

  ackFor(cseq: number): OutgoingRequest {
    return this.requestOf('ACK', [], cseq);
  }

  /** The ACK has come, or never will. */
  stopAwaitingAck(): void {
    this.awaitsAck = false;
    if (this.byeAfterAck) this.bye(this.byeAfterAck);
  }

  /** Section 15: the callee sends no BYE before the ACK. */
  bye(headers: HeaderList = [], reason = 'this side ended the dialog'): void {
    if (this.isEnded) return;
    if (this.awaitsAck) return void (this.byeAfterAck = headers);
    if (this.own) void this.ports.send(this.requestOf('BYE', headers));
    this.end(reason);
  }

  end(reason: string): void {
    if (this.isEnded) return;
    this.isEnded = true;
    for (const cancel of this.cancelTimers) cancel();
    this.ports.onEnded();
    this.resolveEnded(reason);
  }

  /** A BYE, an UPDATE or a re-INVITE (12.2.2, 14.2). */
  receive({ method, headers, body }: SipRequest): Answer {
    const cseq = parseCSeq(headers)?.number ?? 0;
    if (cseq < this.state.remoteCSeq) return { status: 500 };
    this.state.remoteCSeq = cseq;
    if (method === 'BYE') {
      this.end('the other side sent BYE');
      return { status: 200 };
    }
    if (!this.own) return { status: 500, headers: [['Retry-After', '1']] };
    if (method === 'INVITE' && this.isReinviting) return { status: 491 };
    const refusal = refusalOfInterval(headers);
    if (refusal) return refusal;
    this.learn(headers);
    return this.granting(headers, 'uac', method === 'INVITE' || body.length > 0);
  }

  private learn(peer: Headers): void {
    this.target = parseAddress(peer.list('contact')[0] ?? '')?.uri ?? this.target;
    this.peerAllowsUpdate ||= peer.list('allow').includes('UPDATE');
  }

  private granting(request: Headers, preferred: Refresher, hasSdp: boolean): Answer {
    const { timer, headers } = grant(request, preferred);
    const { contact = '', sdp } = this.own ?? {};
    this.runTimer(timer, 'uas');
    return { status: 200, headers: [['Contact', contact], ...headers], ...(hasSdp && { contentType: SDP, body: sdp }) };
  }

  private runTimer(timer: SessionTimer, ownRole: Refresher): void {
    const { clock } = this.ports;
    for (const cancel of this.cancelTimers.splice(0)) cancel();
    if (this.isEnded) return;
    this.cancelTimers.push(clock.after(patienceMs(timer), () => this.bye([], 'the session timer expired')));
    if (timer.refresher === ownRole) this.refreshAfter((1000 * timer.seconds) / 2, timer);
  }

  private refreshAfter(ms: number, timer: SessionTimer): void {
    this.cancelTimers.push(this.ports.clock.after(ms, () => void this.refresh(timer)));
  }

  private async refresh(timer: SessionTimer): Promise<void> {
    const headers: HeaderList = [['Contact', this.own?.contact ?? ''], ...askingFor(timer.seconds, 'uac')];
    this.isReinviting = !this.peerAllowsUpdate;
    const outcome = await this.ports.send(
      this.isReinviting
        ? { ...this.requestOf('INVITE', headers), contentType: SDP, body: this.own?.sdp }
        : this.requestOf('UPDATE', headers),
    );
    this.isReinviting = false;
    if (this.isEnded) return;
    if (outcome.kind !== 'response' || [408, 481].includes(outcome.response.status)) {
      this.bye([], 'the session could not be refreshed');
    } else if (outcome.response.status < 300) this.runTimer(granted(outcome.response.headers), 'uac');
    else this.refreshAfter(REFRESH_AGAIN_MS, timer);
  }

  private requestOf(method: string, headers: HeaderList, cseq = ++this.state.localCSeq): OutgoingRequest {
    const { callId, local: from, localTag: fromTag, remote: to, remoteTag: toTag, routes } = this.state;
    const route = alongRoutes(this.target, routes);
    return {
      ...{ method, uri: route.uri, from, fromTag, to, toTag, callId, cseq, branch: this.ports.newBranch() },
      headers: [...route.headers, ...headers],
    };
  }
}
