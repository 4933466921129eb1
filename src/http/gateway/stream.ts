/** The feed as server-sent events. */
import { once } from 'node:events';
import type { FastifyReply } from 'fastify';
import { messageOf } from '../../platform/errors.js';
import type { Log } from '../../platform/log.js';
import type { FeedEvent } from '../../roles/iwf/schemas.js';

/** A comment goes this often, so that neither a proxy nor the gateway takes a quiet stream for a dead one. */
const HEARTBEAT_MS = 15_000;

const RETRY = 'retry: 1000\n\n';

function begin(reply: FastifyReply): FastifyReply['raw'] {
  const { raw } = reply.hijack();
  raw.writeHead(200, {
    'content-type': 'text/event-stream',
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    'x-accel-buffering': 'no',
  });
  return raw;
}

/** In place of a 503, which would end a standard EventSource for good. */
export function askToReconnect(reply: FastifyReply): void {
  begin(reply).end(RETRY);
}

/** Ends when the gateway leaves or the feed fails. A slow gateway is waited for, and holds one page in memory. */
export async function streamFeed(
  reply: FastifyReply,
  read: (after: number, waitMs: number) => Promise<FeedEvent[]>,
  { after, signal }: { after: number; signal: AbortSignal },
  log: Log,
): Promise<void> {
  const raw = begin(reply);
  try {
    for (let text = RETRY; !signal.aborted;) {
      if (!raw.write(text)) await once(raw, 'drain', { signal });
      const events = await read(after, HEARTBEAT_MS);
      text = events.map((event) => `id: ${event.cursor}\ndata: ${JSON.stringify(event)}\n\n`).join('') || ':\n\n';
      after = events.at(-1)?.cursor ?? after;
    }
  } catch (error) {
    if (!signal.aborted) log.warn({ cause: messageOf(error) }, "the gateway's event stream ends");
  }
  raw.end();
}
