// The caller's side of INVITE (RFC 3261 13.2).

import type { Random } from '../../platform/random.js';
import { SIP_LIMITS } from '../limits.js';
import type { HeaderList, OutgoingRequest, Outcome, SipResponse } from '../message/message.js';
import { tagOf } from '../message/uri.js';
import type { Path } from '../transactions/clientTransactions.js';
import {
  InviteClient,
  sendAck,
  usualTransport,
  type InviteEvents,
  type SendingParts,
} from '../transactions/inviteClient.js';
import { topVia } from '../message/via.js';
import type { Hop } from '../transport/hop.js';
import { Dialog, type DialogState, type OwnSide } from './dialog.js';
import { askingFor, secondsIn, USUAL_SECONDS } from './sessionTimer.js';

export const CALL_METHODS = ['INVITE', 'ACK', 'CANCEL', 'BYE', 'UPDATE'];
export const ALLOW: HeaderList = [['Allow', CALL_METHODS.join(', ')]];

export interface OutgoingInvite extends Pick<
  OutgoingRequest,
  'uri' | 'from' | 'to' | 'headers' | 'contentType' | 'body'
> {
  readonly own: OwnSide;
  /** Somebody is being asked. */
  onRinging?(): void;
  /** The header that answers a 401 or 407. It is asked once. */
  credentialsFor?(challenge: SipResponse): readonly [string, string] | undefined;
}

export interface Call {
  /** Never rejects. A 2xx comes with its dialog. */
  readonly answered: Promise<{ outcome: Outcome; dialog?: Dialog }>;
  /** `answered` resolves as a timeout. If a 2xx still comes, its dialog is ended. */
  cancel(): void;
}

const CLOSED: Outcome = { kind: 'transportError', reason: 'the SIP endpoint is closed' };
const TOO_MANY: Outcome = { kind: 'transportError', reason: 'too many INVITE transactions are open' };

export const dialogKey = (callId = '', localTag = '', remoteTag = ''): string => `${localTag} ${remoteTag} ${callId}`;

export class OutgoingCalls {
  /** Those of both sides. */
  readonly dialogs = new Map<string, Dialog>();
  private readonly byBranch = new Map<string, InviteClient>();
  private isClosed = false;

  constructor(
    private readonly parts: SendingParts,
    private readonly random: Random,
  ) {}

  invite(invite: OutgoingInvite, hop: Hop): Call {
    const callId = this.random.uuid();
    const fromTag = this.random.uuid().slice(-12);
    const forks = new Map<string | undefined, Dialog>();
    let transaction: InviteClient | undefined;
    let isOver = false;
    let settle!: (result: Awaited<Call['answered']>) => void;
    const answered: Call['answered'] = new Promise((resolve) => (settle = resolve));

    const accepted = (request: OutgoingRequest, response: SipResponse): Dialog => {
      const remoteTag = tagOf(response.headers.get('to'));
      const routes = response.headers.list('record-route').reverse();
      const state = { callId, local: invite.from, localTag: fromTag, remote: invite.to, remoteTag, routes };
      const known = forks.get(remoteTag);
      const dialog = known ?? this.open({ ...state, localCSeq: request.cseq, remoteCSeq: 0 }, response, hop);
      forks.set(remoteTag, dialog);
      this.acknowledge(dialog, request.cseq, hop);
      if (!known) dialog.confirm(response.headers, invite.own);
      if (!known && isOver) dialog.bye();
      return dialog;
    };

    const attempt = (cseq: number, seconds: number, credentials: HeaderList): void => {
      const least: HeaderList = seconds > USUAL_SECONDS ? [['Min-SE', String(seconds)]] : [];
      const own: HeaderList = [['Contact', invite.own.contact], ...ALLOW, ...askingFor(seconds), ...least];
      const headers = [...invite.headers, ...own, ...credentials];
      const request = { ...invite, method: 'INVITE', callId, fromTag, cseq, branch: this.newBranch(), headers };
      const onOutcome = (outcome: Outcome): void => {
        const response = outcome.kind === 'response' ? outcome.response : undefined;
        const dialog = response && response.status < 300 ? accepted(request, response) : undefined;
        if (response && !dialog && !isOver) {
          const asked = response.status === 422 ? (secondsIn(response.headers.get('min-se')) ?? 0) : 0;
          if (asked > seconds && seconds === USUAL_SECONDS) return attempt(cseq + 1, asked, credentials);
          const answer = credentials.length === 0 ? invite.credentialsFor?.(response) : undefined;
          if (answer) return attempt(cseq + 1, seconds, [answer]);
        }
        isOver = true;
        settle({ outcome, dialog });
      };
      transaction = this.start(request, hop, {
        onOutcome,
        onProvisional: (status) => status > 100 && invite.onRinging?.(),
      });
    };

    attempt(1, USUAL_SECONDS, []);
    const cancel = (): void => {
      isOver = true;
      transaction?.cancel();
      settle({ outcome: { kind: 'timeout' } });
    };
    return { answered, cancel };
  }

  /** `peer` is the message in which the other side describes itself. */
  open(state: DialogState, peer: Pick<SipResponse, 'headers'>, hop: Hop, path?: Path): Dialog {
    const key = dialogKey(state.callId, state.localTag, state.remoteTag);
    const dialog: Dialog = new Dialog(state, peer.headers, {
      clock: this.parts.clock,
      newBranch: () => this.newBranch(),
      send: (request) =>
        request.method === 'INVITE'
          ? this.reinvite(dialog, request, hop, path)
          : this.parts.clients.send(request, withoutRoute(hop), path),
      onEnded: () => this.dialogs.delete(key),
    });
    this.dialogs.set(key, dialog);
    return dialog;
  }

  receive(response: SipResponse): void {
    this.byBranch.get(topVia(response.headers)?.params.get('branch') ?? '')?.receive(response);
  }

  close(): void {
    this.isClosed = true;
    for (const dialog of this.dialogs.values()) dialog.end('the SIP endpoint is closed');
    for (const transaction of this.byBranch.values()) transaction.forget(CLOSED);
  }

  private newBranch(): string {
    return `z9hG4bK${this.random.uuid()}`;
  }

  private start(
    request: OutgoingRequest,
    hop: Hop,
    events: Omit<InviteEvents, 'onForgotten'>,
    path?: Path,
  ): InviteClient | undefined {
    if (this.isClosed || this.byBranch.size >= SIP_LIMITS.clientTransactions) {
      return void events.onOutcome(this.isClosed ? CLOSED : TOO_MANY);
    }
    const onForgotten = (): void => void this.byBranch.delete(request.branch);
    const transaction = new InviteClient(request, hop, this.parts, { ...events, onForgotten }, path);
    this.byBranch.set(request.branch, transaction);
    transaction.start();
    return transaction;
  }

  private acknowledge(dialog: Dialog, cseq: number, hop: Hop, path?: Path): void {
    sendAck(this.parts, dialog.ackFor(cseq), withoutRoute(hop), usualTransport(hop, this.parts.local), path);
  }

  private reinvite(dialog: Dialog, request: OutgoingRequest, hop: Hop, path?: Path): Promise<Outcome> {
    return new Promise((resolve) => {
      const onOutcome = (outcome: Outcome): void => {
        if (outcome.kind === 'response' && outcome.response.status < 300)
          this.acknowledge(dialog, request.cseq, hop, path);
        resolve(outcome);
      };
      const transaction = this.start(request, withoutRoute(hop), { onOutcome }, path);
      void dialog.ended.then(() => transaction?.cancel());
    });
  }
}

/** Within a dialog, the route set takes the place of a preloaded route. */
const withoutRoute = ({ host, port, transport }: Hop): Hop => ({ host, port, transport });
