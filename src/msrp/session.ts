import type { Connection, FrameSink, Party } from './connection.js';
import { endLine, formatHead, readByteRange, type Flag, type Head } from './frames.js';
import { Arriving, type MessageHandler } from './incomingMessage.js';
import { MSRP_LIMITS } from './limits.js';
import { Leaving, type OutgoingMessage } from './outgoingMessage.js';
import { formatMsrpUri, type MsrpUri } from './uri.js';
import { brokenOff, OK, type Verdict } from './verdict.js';

export interface SessionEvents {
  onMessage: MessageHandler;
  onBound(): void;
  /** Octets or answers have arrived. */
  onProgress(): void;
  onClosed(reason: string): void;
}

/** One MSRP session (RFC 4975 7). It has no timers: whoever owns it closes it when it stalls. */
export class MsrpSession implements Party {
  readonly uri: string;
  connection: Connection | undefined;
  /** From the peer's SDP. */
  peerPath = '';
  /** By Message-ID. A message leaves when its last chunk has come, since some peers use one ID for all. */
  private readonly arriving = new Map<string, Arriving>();
  private readonly awaitingVerdict = new Set<Promise<void>>();
  private readonly leaving = new Set<Leaving>();
  private closedFor: string | undefined;

  constructor(
    readonly at: MsrpUri,
    private readonly events: SessionEvents,
    private readonly newId: () => string,
  ) {
    this.uri = formatMsrpUri(at);
  }

  get isClosed(): boolean {
    return this.closedFor !== undefined;
  }

  bind(connection: Connection): void {
    this.connection = connection;
    connection.join(this);
    this.events.onBound();
  }

  /** RFC 4975 5.4: the active side opens with a SEND that holds nothing. */
  greet(connection: Connection): void {
    const id = this.newId();
    const headers = [`Message-ID: ${this.newId()}`, 'Byte-Range: 1-0/0'];
    connection.write(formatHead(id, 'SEND', { to: this.peerPath, from: this.uri }, headers) + endLine(id));
    this.bind(connection);
  }

  async send(message: OutgoingMessage): Promise<Verdict> {
    const { connection, newId } = this;
    if (!connection || this.isClosed) return brokenOff(this.closedFor ?? 'the session has no connection');
    const paths = { to: this.peerPath, from: this.uri };
    const leaving = new Leaving(message, { paths, newId, write: (bytes) => connection.write(bytes) });
    this.leaving.add(leaving);
    return leaving.send().finally(() => this.leaving.delete(leaving));
  }

  close(reason: string): void {
    if (this.isClosed) return;
    this.closedFor = reason;
    for (const message of [...this.arriving.values(), ...this.leaving]) message.fail(brokenOff(reason));
    this.arriving.clear();
    this.connection?.leave(this);
    this.events.onClosed(reason);
  }

  receive(head: Head): FrameSink | undefined {
    this.events.onProgress();
    if (head.method === 'SEND') return this.connection && this.receiveChunk(head, this.connection);
    if (head.status === undefined) this.receiveReport(head);
    else {
      const verdict = { status: head.status, comment: head.comment ?? '' };
      for (const message of this.leaving) if (message.answer(head.id, verdict)) break;
    }
    return undefined;
  }

  /** A relay answers each chunk itself, and reports a later failure. */
  private receiveReport({ headers }: Head): void {
    const [, status = '200', comment = ''] = /^000 (\d{3}) ?(.*)/.exec(headers.get('status') ?? '') ?? [];
    if (status === '200') return;
    for (const message of this.leaving) {
      if (message.id === headers.get('message-id')) message.fail({ status: Number(status), comment });
    }
  }

  private receiveChunk(head: Head, connection: Connection): FrameSink {
    const { headers } = head;
    const id = headers.get('message-id');
    const range = readByteRange(headers.get('byte-range'));
    if (!id || !range) return connection.refusing(head, 400, 'Message-ID or Byte-Range is missing or unreadable');
    const contentType = headers.get('content-type');
    if (range.offset === 0) this.forgetFailed(id);
    let message = this.arriving.get(id);
    if (!message) {
      if (contentType === undefined) return this.receiveEmpty(head, connection);
      if (this.arriving.size >= MSRP_LIMITS.openMessages) return connection.refusing(head, 413, 'too many messages');
      this.arriving.set(id, (message = new Arriving(contentType, range.total, this.events.onMessage)));
    }
    const chunkOf = message;
    chunkOf.wantsReport ||= headers.get('success-report')?.toLowerCase() === 'yes';
    let { offset } = range;
    return {
      body: (bytes) => {
        this.events.onProgress();
        offset += bytes.length;
        return chunkOf.put(offset - bytes.length, bytes);
      },
      end: (flag) => this.endChunk(head, chunkOf, flag, offset),
    };
  }

  /** A sender who is refused may just stop. Its message must not keep the ID, or the room, that a new one needs. */
  private forgetFailed(newId: string): void {
    const isFull = this.arriving.size >= MSRP_LIMITS.openMessages;
    for (const [id, { failure }] of this.arriving) if (failure && (isFull || id === newId)) this.arriving.delete(id);
  }

  private receiveEmpty(head: Head, connection: Connection): FrameSink {
    let verdict = OK;
    return {
      body: () => void (verdict = { status: 400, comment: 'the body has no Content-Type' }),
      end: () => void connection.respond(head, verdict),
    };
  }

  private endChunk(head: Head, message: Arriving, flag: Flag, end: number): Promise<void> | undefined {
    const { connection } = this;
    const refusal = message.failure;
    if (flag === '#') message.fail(brokenOff('the sender abandoned the message'));
    message.endChunk(flag, end);
    if (message.isWhole || (message.failure && flag !== '+'))
      this.arriving.delete(head.headers.get('message-id') ?? '');
    if (!message.isWhole) return void connection?.respond(head, refusal ?? OK);

    const answered: Promise<void> = message.verdict.then((verdict) => {
      this.awaitingVerdict.delete(answered);
      connection?.respond(head, verdict);
      if (verdict.status === 200 && message.wantsReport) this.reportSuccess(head, message.length);
    });
    this.awaitingVerdict.add(answered);
    return this.awaitingVerdict.size < MSRP_LIMITS.openMessages ? undefined : Promise.race(this.awaitingVerdict);
  }

  /** RFC 4975 7.1.3. */
  private reportSuccess({ headers }: Head, size: number): void {
    const id = this.newId();
    const paths = { to: headers.get('from-path') ?? '', from: this.uri };
    const lines = [`Message-ID: ${headers.get('message-id')}`, `Byte-Range: 1-${size}/${size}`, 'Status: 000 200 OK'];
    this.connection?.write(formatHead(id, 'REPORT', paths, lines) + endLine(id));
  }
}
