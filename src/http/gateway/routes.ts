/** The gateway API: HTTP in front of the IWF. */
import type { FastifyInstance, FastifyReply } from 'fastify';
import type { z } from 'zod';
import { GatewayError } from '../../roles/iwf/errors.js';
import type { Iwf } from '../../roles/iwf/iwf.js';
import * as schemas from '../../roles/iwf/schemas.js';
import type { Site } from '../../roles/site.js';
import { requireToken } from '../access.js';
import { Problem } from '../problems.js';
import { openApiDocument, PREFIX } from './openApi.js';
import { streamFeed } from './stream.js';

const STATUS_OF: Record<GatewayError['kind'], number> = {
  notHomedInIwf: 403,
  idsInUse: 409,
  cursorAhead: 409,
  cannotBeEncoded: 400,
  tooLarge: 413,
  tooManyReaders: 503,
  answerUnknown: 503,
};

const FAULTS_TOLD = 5;
const LONGEST_FAULT = 300;

/** A member that is null counts as absent: many JSON libraries write it so. */
function parse<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  if (typeof input !== 'object' || input === null || Array.isArray(input)) {
    throw new Problem(400, 'the body must be a JSON object, sent as application/json');
  }
  const given = Object.fromEntries(Object.entries(input).filter(([, value]) => value !== null));
  const result = schema.safeParse(given, { error: (issue) => (issue.input === undefined ? 'is required' : undefined) });
  if (result.success) return result.data;
  const faults = result.error.issues
    .slice(0, FAULTS_TOLD)
    .map(({ path, message }) => (path.length > 0 ? `${path.join('.')}: ${message}` : message).slice(0, LONGEST_FAULT));
  throw new Problem(400, faults.join('; '));
}

/** Three SIP statuses mean the same in HTTP. Any other refusal is 422, and a failure further on is 502. */
function httpStatusFor(sipStatus: number): number {
  if ([403, 404, 413].includes(sipStatus)) return sipStatus;
  return sipStatus === 408 || sipStatus === 480 || (sipStatus >= 500 && sipStatus < 600) ? 502 : 422;
}

function sendReceipt(reply: FastifyReply, receipt: schemas.Receipt): FastifyReply {
  if (receipt.outcome !== 'refused') return reply.code(202).send(receipt);
  const { conversationId, messageId, sipStatus, warning } = receipt;
  const detail = `refused with SIP ${sipStatus}${warning ? `: ${warning}` : ''}`;
  throw new Problem(httpStatusFor(sipStatus), detail, { sipStatus, warning, conversationId, messageId });
}

function whenClosed({ raw }: FastifyReply): AbortSignal {
  const controller = new AbortController();
  raw.once('close', () => controller.abort());
  return controller.signal;
}

export function addGatewayRoutes(app: FastifyInstance, { settings, log }: Site, iwf: Iwf): void {
  const { feed } = iwf;

  function routes(api: FastifyInstance, _: unknown, done: () => void): void {
    api.addHook('onRequest', requireToken(settings.iwf.token, 'iwf.token'));
    api.setErrorHandler((error) => {
      throw error instanceof GatewayError ? new Problem(STATUS_OF[error.kind], error.message, error.ids) : error;
    });

    api.post('/messages', async ({ body }, reply) =>
      sendReceipt(reply, await iwf.send(parse(schemas.messageRequest, body))),
    );

    api.post('/notifications', async ({ body }, reply) =>
      sendReceipt(reply, await iwf.notify(parse(schemas.notificationRequest, body))),
    );

    // HEAD would acknowledge, and show nothing.
    api.get('/events', { exposeHeadRoute: false }, ({ query, headers }, reply) => {
      const resumed = headers['last-event-id'];
      const { after, wait, limit } = parse(schemas.feedQuery, {
        ...(query as object),
        ...(resumed && { after: resumed }),
      });
      const signal = whenClosed(reply);
      return feed.admit(async () => {
        await feed.acknowledge(after);
        if (/\btext\/event-stream\b/i.test(headers.accept ?? ''))
          return streamFeed(reply, feed, { after, signal }, log);
        return { events: await feed.read({ after, limit, waitMs: wait * 1000, signal }) };
      });
    });

    api.post('/events/ack', async ({ body }, reply) => {
      await feed.acknowledge(parse(schemas.acknowledgement, body).cursor);
      return reply.code(204).send();
    });

    api.get('/affiliations', ({ query }) => iwf.groupsOf(parse(schemas.affiliationQuery, query).user));

    api.put('/affiliations', ({ body }) => iwf.affiliate(parse(schemas.affiliationRequest, body)));

    api.get('/openapi.json', () => openApiDocument());
    done();
  }

  void app.register(routes, { prefix: PREFIX });
}
