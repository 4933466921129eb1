/**
 * WebSockets that carry one message's machines to Stately's inspector. Neither a browser nor the package's receiver
 * can set a header on a WebSocket, so the admin token buys a ticket: a path that opens one stream, once.
 */
import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer, type WebSocket } from 'ws';
import { digestOf } from '../../directory/tokens.js';
import { FormatError } from '../../engine/format.js';
import { journalAfter } from '../../history/follow.js';
import { InspectEvents } from '../../history/replay/inspectEvents.js';
import { rowsOf, type Journal } from '../../history/journal.js';
import type { Cancel } from '../../platform/clock.js';
import type { Context } from '../../roles/common/context.js';
import { Problem } from '../problems.js';

export const STREAM_LIMITS = {
  /** Open ones and unused tickets together. */
  streams: 8,
  ticketMs: 30_000,
  /** A receiver that has not answered one ping by the next is dropped. */
  pingMs: 30_000,
} as const;

const PATH = '/api/v1/stately/streams/';

/** RFC 6455 7.4.1. */
const CLOSE = { normal: 1000, failed: 1011 } as const;
const LONGEST_CLOSE_REASON = 123;

export interface Wanted {
  journal: Journal;
  /** Follow the store after the journal's last step. */
  isLive: boolean;
  machines?: string[];
}

/** Resolves when the system has taken it, so that a slow receiver slows the reading and nothing piles up. */
const send = (socket: WebSocket, value: object): Promise<unknown> =>
  new Promise((resolve) => socket.send(JSON.stringify(value), resolve));

function refuse(socket: Duplex): void {
  const detail = 'this is no ticket of POST /api/v1/stately/streams, or it has been used, or it has expired';
  const body = JSON.stringify({ type: 'about:blank', title: 'Forbidden', status: 403, detail });
  const headers = `connection: close\r\ncontent-type: application/problem+json\r\ncontent-length: ${body.length}`;
  socket.on('error', () => socket.destroy());
  socket.end(`HTTP/1.1 403 Forbidden\r\n${headers}\r\n\r\n${body}`, () => socket.destroy());
}

export class StatelyStreams {
  private readonly server = new WebSocketServer({ noServer: true, maxPayload: 1024 });
  private readonly tickets = new Map<string, Wanted & { cancel: Cancel }>();

  constructor(private readonly context: Pick<Context, 'store' | 'clock' | 'log'>) {}

  ticketFor(wanted: Wanted): { path: string; expiresAt: number } {
    const { clock } = this.context;
    const { streams, ticketMs } = STREAM_LIMITS;
    if (this.tickets.size + this.server.clients.size >= streams) {
      throw new Problem(503, `${streams} streams are open or awaited already`);
    }
    const path = PATH + randomBytes(24).toString('base64url');
    const cancel = clock.after(ticketMs, () => this.tickets.delete(digestOf(path)));
    this.tickets.set(digestOf(path), { ...wanted, cancel });
    return { path, expiresAt: clock.now() + ticketMs };
  }

  upgrade(request: IncomingMessage, socket: Duplex): void {
    const digest = digestOf(request.url ?? '');
    const ticket = this.tickets.get(digest);
    if (!ticket) return refuse(socket);
    this.tickets.delete(digest);
    ticket.cancel();
    this.server.handleUpgrade(request, socket, Buffer.of(), (opened) => void this.serve(opened, ticket));
  }

  close(): void {
    for (const { cancel } of this.tickets.values()) cancel();
    this.tickets.clear();
    for (const socket of this.server.clients) socket.terminate();
  }

  private async serve(socket: WebSocket, wanted: Wanted): Promise<void> {
    const closed = new AbortController();
    socket.on('error', () => socket.terminate()).on('close', () => closed.abort());
    this.keepAlive(socket);
    try {
      await this.stream(socket, wanted, closed.signal);
      socket.close(CLOSE.normal, wanted.isLive ? 'the message is past its retention' : 'the export ends here');
    } catch (error) {
      if (closed.signal.aborted) return;
      if (!(error instanceof FormatError)) this.context.log.error({ err: error }, 'a Stately stream failed');
      const reason = error instanceof FormatError ? error.message : 'the stream failed; the log says why';
      socket.close(CLOSE.failed, reason.replace(/[^ -~]/g, '?').slice(0, LONGEST_CLOSE_REASON));
    }
  }

  private async stream(socket: WebSocket, wanted: Wanted, signal: AbortSignal): Promise<void> {
    const { key, createdAt } = wanted.journal.summary;
    const events = new InspectEvents(key, wanted.machines);
    let journal: Journal | undefined = wanted.journal;
    // A key can be used again after its record is gone.
    while (journal?.summary.createdAt === createdAt) {
      for await (const row of rowsOf(journal, events.seq)) {
        if (signal.aborted) return;
        for (const event of events.of(row)) await send(socket, event);
      }
      if (wanted.isLive && !(await this.context.store.summary(key))) return;
      events.checkReached(journal.summary.seq);
      journal = wanted.isLive ? await journalAfter({ ...this.context, signal }, key, events.seq, Infinity) : undefined;
    }
  }

  private keepAlive(socket: WebSocket): void {
    let isAwaited = false;
    const ping = (): void => {
      if (isAwaited) return socket.terminate();
      isAwaited = true;
      socket.ping();
      cancel = this.context.clock.after(STREAM_LIMITS.pingMs, ping);
    };
    let cancel = this.context.clock.after(STREAM_LIMITS.pingMs, ping);
    socket.on('pong', () => (isAwaited = false)).on('close', () => cancel());
  }
}
