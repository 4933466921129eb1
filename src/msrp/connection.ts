import type { Socket } from 'node:net';
import type { Cancel, Clock } from '../platform/clock.js';
import { messageOf } from '../platform/errors.js';
import { endLine, formatHead, FrameReader, type Flag, type Head } from './frames.js';
import { MSRP_LIMITS } from './limits.js';
import { firstOf, parseMsrpUri } from './uri.js';
import type { Verdict } from './verdict.js';

/** Takes the rest of one frame. The connection is not read while something that it returns is pending. */
export interface FrameSink {
  body?(bytes: Buffer): Promise<void> | undefined;
  end(flag: Flag): Promise<void> | undefined;
}

/** A session, as its connection sees it. */
export interface Party {
  readonly connection: Connection | undefined;
  bind(connection: Connection): void;
  receive(head: Head): FrameSink | undefined;
  close(reason: string): void;
}

const KEEP_ALIVE_MS = 60_000;
const LONGEST_COMMENT = 300;

/** One TCP or TLS connection, which any number of sessions may share. */
export class Connection {
  private readonly parties = new Set<Party>();
  private readonly reader = new FrameReader();
  private sink: FrameSink | undefined;
  private cancelUnused: Cancel | undefined;
  /** The texts of one turn leave in one write. */
  private unsent = '';
  private lastPath = { text: '', sessionId: '' };

  constructor(
    private readonly socket: Socket,
    private readonly isDialled: boolean,
    private readonly sessionNamed: (id: string) => Party | undefined,
    private readonly clock: Clock,
  ) {
    socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
    socket.on('error', () => undefined).once('close', () => this.cancelUnused?.());
    this.closeIfUnused();
    void this.readAll();
  }

  join(party: Party): void {
    this.parties.add(party);
    this.cancelUnused?.();
  }

  /** Whoever dialled hangs up. An accepted connection may be a relay's, which is about to use it again. */
  leave(party: Party): void {
    if (!this.parties.delete(party) || this.parties.size > 0 || this.socket.destroyed) return;
    this.flush();
    if (this.isDialled) this.socket.end();
    this.closeIfUnused();
  }

  write(bytes: Buffer | string): void {
    if (typeof bytes !== 'string') {
      this.flush();
      if (this.socket.writable) this.socket.write(bytes);
      return;
    }
    if (this.unsent === '') queueMicrotask(() => this.flush());
    this.unsent += bytes;
  }

  /** RFC 4975 7.2. */
  respond({ id, headers }: Head, { status, comment }: Verdict): void {
    const wanted = headers.get('failure-report')?.toLowerCase();
    if (wanted === 'no' || (wanted === 'partial' && status === 200)) return;
    const paths = { to: firstOf(headers.get('from-path') ?? ''), from: firstOf(headers.get('to-path') ?? '') };
    this.write(formatHead(id, `${status} ${comment.slice(0, LONGEST_COMMENT)}`, paths) + endLine(id));
  }

  refusing(head: Head, status: number, comment: string): FrameSink {
    return { end: () => void this.respond(head, { status, comment }) };
  }

  private flush(): void {
    if (this.unsent !== '' && this.socket.writable) this.socket.write(this.unsent);
    this.unsent = '';
  }

  private closeIfUnused(): void {
    this.cancelUnused = this.clock.after(MSRP_LIMITS.unusedMs, () => this.socket.destroy());
  }

  private async readAll(): Promise<void> {
    let reason = 'the MSRP connection was closed';
    try {
      for await (const chunk of this.socket) {
        for (const piece of this.reader.read(chunk as Buffer)) {
          if (piece.kind === 'head') this.sink = this.route(piece.head);
          else {
            const busy = piece.kind === 'body' ? this.sink?.body?.(piece.bytes) : this.sink?.end(piece.flag);
            if (busy) await busy;
          }
        }
        if (this.socket.writableLength > MSRP_LIMITS.backlogBytes) await this.drained();
      }
    } catch (error) {
      reason = `the MSRP connection failed: ${messageOf(error)}`;
    }
    this.socket.destroy();
    for (const party of this.parties) party.close(reason);
  }

  private drained(): Promise<void> {
    return new Promise((resolve) => {
      const done = (): void => {
        this.socket.off('drain', done).off('close', done);
        resolve();
      };
      if (this.socket.destroyed) resolve();
      else this.socket.on('drain', done).on('close', done);
    });
  }

  /** RFC 4975 5.4, 7.3: the first request for a session binds it to its connection. */
  private route(head: Head): FrameSink | undefined {
    const text = head.headers.get('to-path') ?? '';
    if (text !== this.lastPath.text) this.lastPath = { text, sessionId: parseMsrpUri(firstOf(text))?.sessionId ?? '' };
    const party = this.sessionNamed(this.lastPath.sessionId);
    if (head.method === undefined || head.method === 'REPORT') {
      return party?.connection === this ? party.receive(head) : undefined;
    }
    if (text === '' || !head.headers.get('from-path')) throw new Error('a request lacks To-Path or From-Path');
    if (!party) return this.refusing(head, 481, 'there is no such session');
    if (party.connection && party.connection !== this) {
      return this.refusing(head, 506, 'the session is bound to another connection');
    }
    if (head.method !== 'SEND') return this.refusing(head, 501, 'the method is not known');
    if (!party.connection) party.bind(this);
    return party.receive(head);
  }
}
