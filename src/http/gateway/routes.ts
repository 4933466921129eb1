/** The gateway API: HTTP in front of the IWF. */
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { z } from 'zod';
import { sameToken } from '../../directory/tokens.js';
import { Unavailable } from '../../engine/jobs.js';
import { GatewayError } from '../../roles/iwf/errors.js';
import type { Iwf } from '../../roles/iwf/iwf.js';
import { OTHER_RADIOS } from '../../roles/iwf/radios.js';
import * as schemas from '../../roles/iwf/schemas.js';
import type { Context } from '../../roles/common/context.js';
import { bearerToken } from '../access.js';
import { Problem } from '../problems.js';
import { openApiDocument, PREFIX } from './openApi.js';
import { askToReconnect, streamFeed } from './stream.js';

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
  const { conversationId, messageId, sipStatus, warning, retryAfter } = receipt;
  if (retryAfter !== undefined) reply.header('retry-after', String(retryAfter));
  const detail = `refused with SIP ${sipStatus}${warning ? `: ${warning}` : ''}`;
  throw new Problem(retryAfter === undefined ? httpStatusFor(sipStatus) : 429, detail, {
    sipStatus,
    warning,
    conversationId,
    messageId,
  });
}

function whenClosed({ raw }: FastifyReply): AbortSignal {
  const controller = new AbortController();
  raw.once('close', () => controller.abort());
  return controller.signal;
}

/** The name of the gateway whose token the request bears. Tokens are those of the last reload. */
function gatewayAsking({ directory }: Context, request: FastifyRequest): string {
  const { token, gateways } = directory.latest.iwf;
  const given = bearerToken(request);
  const found = [...gateways, { name: OTHER_RADIOS, token }].find((each) => sameToken(given, each.token));
  if (found) return found.name;
  const setting = gateways.length > 0 ? 'one of iwf.gateways, or iwf.token' : 'iwf.token';
  throw new Problem(401, `this route needs the token of ${setting}, as "Authorization: Bearer <token>"`);
}

export function addGatewayRoutes(app: FastifyInstance, context: Context, iwf: Iwf): void {
  const gatewayOf = (request: FastifyRequest): string => gatewayAsking(context, request);

  async function readEvents(request: FastifyRequest, reply: FastifyReply): Promise<object | undefined> {
    const { query, headers } = request;
    const resumed = headers['last-event-id'];
    const { after, acknowledge, wait, limit } = parse(schemas.feedQuery, {
      ...(query as object),
      ...(resumed && { after: resumed }),
    });
    const gateway = gatewayOf(request);
    const feed = iwf.feedOf(gateway);
    const signal = whenClosed(reply);
    const isStream = /\btext\/event-stream\b/i.test(headers.accept ?? '');
    const read = async (from: number, waitMs: number, most?: number): Promise<schemas.FeedEvent[]> => {
      const events = await feed.read({ after: from, limit: most, waitMs, signal });
      // A reload may have withdrawn the token during the wait.
      if (gatewayOf(request) !== gateway) throw new Problem(401, 'the token now belongs to another gateway');
      iwf.ledger.noteHeard(gateway);
      return events;
    };
    try {
      return await feed.admit(async () => {
        await (acknowledge === 'true' ? feed.acknowledge(after) : feed.check(after));
        if (!isStream) return { events: await read(after, wait * 1000, limit) };
        await streamFeed(reply, read, { after, signal }, context.log);
        return undefined;
      });
    } catch (error) {
      const mayPass = error instanceof Unavailable || (error instanceof GatewayError && STATUS_OF[error.kind] === 503);
      if (!isStream || !mayPass) throw error;
      askToReconnect(reply);
      return undefined;
    }
  }

  function routes(api: FastifyInstance, _: unknown, done: () => void): void {
    api.addHook('onRequest', (request, _reply, next) => {
      iwf.ledger.noteHeard(gatewayOf(request));
      next();
    });
    api.setErrorHandler((error) => {
      throw error instanceof GatewayError ? new Problem(STATUS_OF[error.kind], error.message, error.ids) : error;
    });

    api.post('/messages', async (request, reply) =>
      sendReceipt(reply, await iwf.send(parse(schemas.messageRequest, request.body), gatewayOf(request))),
    );

    api.post('/alerts', async (request, reply) =>
      sendReceipt(reply, await iwf.alert(parse(schemas.alertRequest, request.body), gatewayOf(request))),
    );

    api.post('/notifications', async (request, reply) =>
      sendReceipt(reply, await iwf.notify(parse(schemas.notificationRequest, request.body), gatewayOf(request))),
    );

    // No HEAD route: it would acknowledge events and return none.
    api.get('/events', { exposeHeadRoute: false }, readEvents);

    api.post('/events/ack', async (request, reply) => {
      await iwf.feedOf(gatewayOf(request)).acknowledge(parse(schemas.acknowledgement, request.body).cursor);
      return reply.code(204).send();
    });

    api.post('/events/settle', async (request, reply) => {
      await iwf.feedOf(gatewayOf(request)).settle(parse(schemas.settlement, request.body));
      return reply.code(204).send();
    });

    api.put('/health', async (request, reply) => {
      await iwf.ledger.noteHealth(gatewayOf(request), parse(schemas.healthReport, request.body));
      return reply.code(204).send();
    });

    api.get('/affiliations', (request) =>
      iwf.groupsOf(parse(schemas.affiliationQuery, request.query).user, gatewayOf(request)),
    );

    api.put('/affiliations', (request) =>
      iwf.affiliate(parse(schemas.affiliationRequest, request.body), gatewayOf(request)),
    );

    api.get('/openapi.json', () => openApiDocument());
    done();
  }

  void app.register(routes, { prefix: PREFIX });
}
