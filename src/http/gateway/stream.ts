/** The feed as server-sent events. */
import { once } from 'node:events';
import type { FastifyReply } from 'fastify';
import { messageOf } from '../../platform/errors.js';
import type { Log } from '../../platform/log.js';
import type { Feed } from '../../roles/iwf/feed.js';

/** A comment goes this often, so that neither a proxy nor the gateway takes a quiet stream for a dead one. */
const HEARTBEAT_MS = 15_000;

/** Ends when the gateway leaves or the feed fails. A slow gateway is waited for, and holds one page in memory. */
export async function streamFeed(
  reply: FastifyReply,
  feed: Feed,
  { after, signal }: { after: number; signal: AbortSignal },
  log: Log,
): Promise<void> {
  const { raw } = reply.hijack();
  raw.writeHead(200, {
    'content-type': 'text/event-stream',
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
    'x-accel-buffering': 'no',
  });
  try {
    for (let text = 'retry: 1000\n\n'; !signal.aborted;) {
      if (!raw.write(text)) await once(raw, 'drain', { signal });
      const events = await feed.read({ after, waitMs: HEARTBEAT_MS, signal });
      text = events.map((event) => `id: ${event.cursor}\ndata: ${JSON.stringify(event)}\n\n`).join('') || ':\n\n';
      after = events.at(-1)?.cursor ?? after;
    }
  } catch (error) {
    if (!signal.aborted) log.warn({ cause: messageOf(error) }, "the gateway's event stream ends");
  }
  raw.end();
}
