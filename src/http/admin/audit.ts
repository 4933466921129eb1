/** The audit trail as a download. */
import { Readable } from 'node:stream';
import type { FastifyInstance } from 'fastify';
import { auditTrail } from '../../history/audit.js';
import { messageOf } from '../../platform/errors.js';
import type { Context } from '../../roles/common/context.js';
import { Problem } from '../problems.js';
import { auditQuery, readQuery } from './queries.js';

const MOST_AT_ONCE = 4;

const MEDIA_TYPES = { csv: 'text/csv; charset=utf-8', jsonl: 'application/x-ndjson; charset=utf-8' };

export function addAuditRoute(api: FastifyInstance, { store, clock, log }: Context): void {
  let running = 0;
  api.get('/audit', { exposeHeadRoute: false }, async ({ query }, reply) => {
    const { since, until, format } = readQuery(auditQuery, query);
    if (since === undefined) throw new Problem(400, '"since" is required: a time such as 2026-03-01T10:00:00Z');
    if (until !== undefined && until < since) throw new Problem(400, '"until" is before "since"');
    if (running >= MOST_AT_ONCE) throw new Problem(503, `${MOST_AT_ONCE} audit trails are under way already`);
    running++;
    reply.raw.once('close', () => running--);

    const pieces = auditTrail(store, { since, until, format }, clock.now());
    const first = await pieces.next();
    const stream = Readable.from(pieces, { objectMode: false });
    if (!first.done) stream.unshift(first.value);
    // Fastify then cuts the connection, so that a part is not taken for the whole.
    stream.on('error', (error) => log.warn({ cause: messageOf(error) }, 'an audit trail was cut short'));
    return reply
      .type(MEDIA_TYPES[format])
      .header('content-disposition', `attachment; filename="audit.${format}"`)
      .send(stream);
  });
}
