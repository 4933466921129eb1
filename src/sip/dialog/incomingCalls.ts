// The callee's side of INVITE (RFC 3261 13.3), and the requests within a dialog.

import type { Clock } from '../../platform/clock.js';
import type { Random } from '../../platform/random.js';
import { SIP_LIMITS } from '../limits.js';
import type { Answer, SipRequest } from '../message/message.js';
import { parseCSeq } from '../message/parse.js';
import { parseAddress, tagOf } from '../message/uri.js';
import { responsePort, type Via } from '../message/via.js';
import { InviteServer } from '../transactions/inviteServer.js';
import { transactionKey } from '../transactions/serverTransactions.js';
import type { TimerRoots } from '../transactions/timers.js';
import type { Reply, Source } from '../transport/transport.js';
import { NO_DIALOG, type Dialog, type OwnSide } from './dialog.js';
import { ALLOW, dialogKey, type OutgoingCalls } from './outgoingCalls.js';
import { refusalOfInterval, type Refresher } from './sessionTimer.js';

/** An INVITE that awaits its answer. Its dialog ends if it is cancelled or refused. */
export interface Invitation {
  readonly dialog: Dialog;
  readonly source: Source;
  /** Tells the caller that somebody is being asked. */
  ring(): void;
  /** The 2xx to answer with. */
  accept(own: OwnSide, refresher: Refresher): Answer;
}

export interface Arrival {
  readonly via: Via;
  readonly source: Source;
  readonly reply: Reply;
  respond(answer: Answer): void;
}

interface Served {
  readonly transaction: InviteServer;
  readonly dialog: Dialog | undefined;
}

const ackKey = ({ headers }: SipRequest, localTag = tagOf(headers.get('to'))): string =>
  `${parseCSeq(headers)?.number} ${dialogKey(headers.get('call-id'), localTag, tagOf(headers.get('from')))}`;

export class IncomingCalls {
  private readonly byTransaction = new Map<string, Served>();
  /** The ACK of a 2xx has a branch of its own, so every ACK is matched by dialog and CSeq. */
  private readonly byAck = new Map<string, Served>();

  constructor(
    private readonly outgoing: OutgoingCalls,
    private readonly clock: Clock,
    private readonly roots: TimerRoots,
    private readonly random: Random,
  ) {}

  get isFull(): boolean {
    return this.byTransaction.size >= SIP_LIMITS.completedServerTransactions;
  }

  /** True for an INVITE that has come before. It gets the last response again. */
  absorbs(key: string): boolean {
    const served = this.byTransaction.get(key);
    served?.transaction.repeat();
    return served !== undefined;
  }

  /** `decide` is asked about an INVITE that starts a dialog, and must not reject. */
  async invite(
    request: SipRequest,
    arrival: Arrival,
    decide: (invitation: Invitation) => Promise<Answer>,
  ): Promise<void> {
    const knownTag = tagOf(request.headers.get('to'));
    const toTag = knownTag ?? this.random.uuid().slice(-12);
    const refusal = refusalOfInterval(request.headers);
    const dialog = knownTag !== undefined || refusal ? this.dialogOf(request) : this.open(request, arrival, toTag);
    const transaction = this.begin(request, arrival, toTag, dialog);
    if (knownTag !== undefined || !dialog) return transaction.answer(refusal ?? dialog?.receive(request) ?? NO_DIALOG);

    transaction.repeat();
    void dialog.ended.then(() => transaction.answer({ status: 487 }));
    const answer = await decide({
      dialog,
      source: arrival.source,
      ring: () => transaction.answer({ status: 180 }),
      accept: (own, refresher) => dialog.accept(request.headers, own, refresher),
    });
    if (dialog.isEnded) return;
    transaction.answer(answer.status < 300 ? { ...answer, headers: [...(answer.headers ?? []), ...ALLOW] } : answer);
    if (answer.status >= 300) dialog.end('the INVITE was refused');
  }

  acknowledge(ack: SipRequest): void {
    const served = this.byAck.get(ackKey(ack));
    served?.transaction.acknowledge();
    served?.dialog?.stopAwaitingAck();
  }

  /** False if there is no such INVITE. */
  cancel(request: SipRequest, via: Via): boolean {
    const served = this.byTransaction.get(transactionKey(request, via, 'INVITE'));
    if (served?.transaction.isAnswered === false) served.dialog?.end('the INVITE was cancelled');
    return served !== undefined;
  }

  /** A BYE or an UPDATE. */
  receiveInDialog(request: SipRequest): Answer {
    return this.dialogOf(request)?.receive(request) ?? NO_DIALOG;
  }

  close(): void {
    for (const { transaction } of this.byTransaction.values()) {
      transaction.answer({ status: 487 });
      transaction.stop();
    }
  }

  private dialogOf({ headers }: SipRequest): Dialog | undefined {
    return this.outgoing.dialogs.get(
      dialogKey(headers.get('call-id'), tagOf(headers.get('to')), tagOf(headers.get('from'))),
    );
  }

  private open(request: SipRequest, { via, source, reply }: Arrival, localTag: string): Dialog {
    const { headers } = request;
    const uriIn = (name: string): string => parseAddress(headers.get(name) ?? '')?.uri ?? '';
    const state = {
      ...{ callId: headers.get('call-id') ?? '', local: uriIn('to'), localTag },
      ...{ remote: uriIn('from'), remoteTag: tagOf(headers.get('from')), routes: headers.list('record-route') },
      ...{ localCSeq: 0, remoteCSeq: parseCSeq(headers)?.number ?? 0 },
    };
    const hop = { host: source.address, port: responsePort(via, source), transport: source.transport };
    // Many callers never listen, and a certificate cannot be checked against a bare address, so the caller's own
    // connection is used. A proxy on TCP does listen, and may tell its peers apart by the port that they come to.
    const usesConnection = source.transport === 'tls' || (source.transport === 'tcp' && state.routes.length === 0);
    const path = usesConnection ? (bytes: Buffer) => reply(bytes, hop.port) : undefined;
    return this.outgoing.open(state, request, hop, path);
  }

  private begin(request: SipRequest, arrival: Arrival, toTag: string, dialog: Dialog | undefined): InviteServer {
    const keys = { transaction: transactionKey(request, arrival.via, 'INVITE'), ack: ackKey(request, toTag) };
    const transaction = new InviteServer({
      clock: this.clock,
      roots: this.roots,
      isReliable: arrival.source.transport !== 'udp',
      respond: (answer) => arrival.respond({ ...answer, toTag }),
      onForgotten: (lacksAck) => {
        this.byTransaction.delete(keys.transaction);
        this.byAck.delete(keys.ack);
        if (!lacksAck) return;
        dialog?.stopAwaitingAck();
        dialog?.bye([], 'no ACK came');
      },
    });
    this.byTransaction.set(keys.transaction, { transaction, dialog });
    this.byAck.set(keys.ack, { transaction, dialog });
    return transaction;
  }
}
