/** Every HTTP error is a problem details document (RFC 9457). */
import { STATUS_CODES } from 'node:http';
import type { FastifyInstance, FastifyReply } from 'fastify';
import { SetAside, Unavailable } from '../engine/jobs.js';
import { messageOf } from '../platform/errors.js';
import type { Log } from '../platform/log.js';

/** Thrown by a route. `extensions` are further members of the document. */
export class Problem extends Error {
  override readonly name = 'Problem';

  constructor(
    readonly status: number,
    detail: string,
    readonly extensions: Record<string, unknown> = {},
  ) {
    super(detail);
  }
}

export const NO_SUCH_MESSAGE = 'no message has these IDs: it was refused, never came, or is past its retention';

export function sendProblem(reply: FastifyReply, { status, message, extensions }: Problem): FastifyReply {
  if (status === 401) reply.header('www-authenticate', 'Bearer');
  if (status === 503) reply.header('retry-after', '1');
  const document = { type: 'about:blank', title: STATUS_CODES[status], status, detail: message, ...extensions };
  return reply.code(status).type('application/problem+json').send(JSON.stringify(document));
}

function problemOf(error: unknown): Problem | undefined {
  if (error instanceof Problem) return error;
  if (error instanceof Unavailable) return new Problem(503, error.message);
  if (error instanceof SetAside) return new Problem(500, error.message);
  // Fastify's own refusals: a body that is too large, or is not JSON.
  const { statusCode = 500 } = error as { statusCode?: number };
  return statusCode < 500 ? new Problem(statusCode, messageOf(error)) : undefined;
}

export function answerWithProblems(app: FastifyInstance, log: Log): void {
  app.setNotFoundHandler((_, reply) => sendProblem(reply, new Problem(404, 'there is no such route')));
  app.setErrorHandler((error, request, reply) => {
    const problem = problemOf(error);
    if (!problem) log.error({ route: request.routeOptions.url, err: error }, 'an HTTP request failed');
    return sendProblem(reply, problem ?? new Problem(500, 'the request failed; the log says why'));
  });
}
