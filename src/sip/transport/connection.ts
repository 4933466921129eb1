import type { Socket } from 'node:net';
import type { Cancel, Clock } from '../../platform/clock.js';
import { Framer } from './framer.js';
import { SIP_LIMITS } from '../limits.js';
import type { OnFailure } from './transport.js';

const PONG = Buffer.from('\r\n');
const TCP_KEEP_ALIVE_MS = 30_000;
/** How long the last octets may take to leave. */
const LINGER_MS = 2000;

/** A failure to connect to every address of a name has a code, but no message. */
function describe(error: NodeJS.ErrnoException): string {
  return error.message || (error.code ?? error.name);
}

/** One TCP or TLS connection: its framing, its keep-alives, its backlog and its deadline. */
export class Connection {
  readonly closed: Promise<string>;
  private readonly framer = new Framer();
  /** The requests that await an answer, and fail if the connection does. */
  private readonly watchers = new Set<OnFailure>();
  /** The requests that go another way unless the connection comes about soon. They are not written until it has. */
  private readonly undecided = new Map<OnFailure, Buffer>();
  private established = false;
  private deadline = 0;
  private overdueReason = '';
  private closeReason: string | undefined;
  private unreadAnswerBytes = 0;
  /** When the first request was sent after which nothing has been heard. */
  private unansweredSince: number | undefined;

  constructor(
    private readonly socket: Socket,
    private readonly clock: Clock,
  ) {
    this.allow(SIP_LIMITS.connectMs, `no connection within ${SIP_LIMITS.connectMs} ms`);
    socket.on('error', (error) => (this.closeReason ??= describe(error)));
    this.closed = new Promise((resolve) => {
      socket.once('close', () => {
        const reason = this.closeReason ?? 'the peer closed the connection';
        this.turnAwayUndecided(reason);
        for (const onFailure of this.watchers) onFailure(reason, !this.established);
        resolve(reason);
      });
    });
  }

  get isOpen(): boolean {
    return this.socket.writable;
  }

  get isEstablished(): boolean {
    return this.established;
  }

  get awaitsAnswer(): boolean {
    return this.watchers.size + this.undecided.size > 0;
  }

  /** Starts reading, once the peer is known. */
  establish(onMessage: (bytes: Buffer) => void): void {
    this.established = true;
    this.socket.setNoDelay(true).setKeepAlive(true, TCP_KEEP_ALIVE_MS);
    this.allowIdling();
    this.socket.on('data', (chunk: Buffer) => this.read(chunk, onMessage));
    for (const [onFailure, bytes] of this.undecided) this.sendRequest(bytes, onFailure);
    this.undecided.clear();
  }

  sendOnceEstablished(bytes: Buffer, onFailure: OnFailure): Cancel {
    this.undecided.set(onFailure, bytes);
    return () => this.undecided.delete(onFailure) || this.watchers.delete(onFailure);
  }

  turnAwayUndecided(reason: string): void {
    for (const onFailure of this.undecided.keys()) onFailure(reason, true);
    this.undecided.clear();
  }

  sendRequest(bytes: Buffer, onFailure: OnFailure): Cancel | undefined {
    if (this.socket.writableLength + bytes.length > SIP_LIMITS.requestBacklogBytes) {
      onFailure(`the next hop has ${this.socket.writableLength} octets still to read`);
      return undefined;
    }
    this.watchers.add(onFailure);
    this.unansweredSince ??= this.clock.elapsed();
    if (this.established && !this.framer.isInsideMessage) this.allowIdling();
    this.write(bytes);
    return () => this.watchers.delete(onFailure);
  }

  /** Stops reading from a peer that does not read its answers, so that they cannot pile up. */
  sendAnswer(bytes: Buffer): void {
    this.unreadAnswerBytes += bytes.length;
    if (this.unreadAnswerBytes > SIP_LIMITS.answerBacklogBytes) this.socket.pause();
    this.write(bytes, () => {
      this.unreadAnswerBytes -= bytes.length;
      if (this.unreadAnswerBytes === 0 && this.socket.isPaused()) this.socket.resume();
    });
  }

  destroyIfOverdue(): void {
    const now = this.clock.elapsed();
    if (now >= this.deadline) this.destroy(this.overdueReason);
    else if (now - (this.unansweredSince ?? now) >= SIP_LIMITS.silentHopMs)
      this.destroy('the next hop has gone silent');
  }

  destroy(reason: string): void {
    this.closeReason ??= reason;
    this.socket.destroy();
  }

  /** Closes once what has been written has left. */
  close(reason: string): void {
    if (!this.established) return this.destroy(reason);
    this.closeReason ??= reason;
    this.socket.setTimeout(LINGER_MS, () => this.socket.destroy());
    this.socket.destroySoon();
  }

  private read(chunk: Buffer, onMessage: (bytes: Buffer) => void): void {
    if (!this.isOpen) return;
    this.unansweredSince = undefined;
    const wasInsideMessage = this.framer.isInsideMessage;
    const frames = this.framer.push(chunk);
    let pinged = false;
    for (const frame of frames) {
      if (frame.kind === 'ping') pinged = true;
      else if (frame.kind === 'message') onMessage(frame.bytes);
      else return this.abandon(frame.head, onMessage);
    }
    if (pinged) this.sendAnswer(PONG);
    if (!this.framer.isInsideMessage) this.allowIdling();
    else if (!wasInsideMessage || frames.length > 0) this.allow(SIP_LIMITS.slowMessageMs, 'a message came too slowly');
  }

  /** The head is handed on to be refused. Input is then read and dropped for a while, as a reset would lose the answer. */
  private abandon(head: Buffer, onMessage: (bytes: Buffer) => void): void {
    onMessage(head);
    this.closeReason = 'a message was too large, or had no Content-Length';
    this.allow(LINGER_MS, this.closeReason);
    this.socket.end();
  }

  /** All that is written in one tick leaves in one system call. */
  private write(bytes: Buffer, written?: () => void): void {
    if (!this.socket.writableCorked) {
      this.socket.cork();
      process.nextTick(() => this.socket.uncork());
    }
    this.socket.write(bytes, written);
  }

  private allowIdling(): void {
    this.allow(SIP_LIMITS.idleMs, 'the connection was idle');
  }

  private allow(ms: number, overdueReason: string): void {
    this.deadline = this.clock.elapsed() + ms;
    this.overdueReason = overdueReason;
  }
}
