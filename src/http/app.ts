import { readFileSync } from 'node:fs';
import { fastify, type FastifyInstance, type FastifyServerOptions } from 'fastify';
import type { Registry } from 'prom-client';
import type { Context } from '../roles/common/context.js';
import { requireOperator } from './access.js';
import { answerWithProblems, Problem, sendProblem } from './problems.js';
import { UpgradesToWebSocketOnly } from './webSockets.js';

export const HTTP_LIMITS = {
  connections: 2048,
  /** To send the request line and headers. */
  headersMs: 20_000,
  /** Without an octet in either direction. Longer than any long poll. */
  idleMs: 120_000,
  /** Any body but a file. */
  bodyOctets: 256 * 1024,
} as const;

export interface Health {
  isReady: () => boolean;
  registry: Registry;
}

/** The HTTP server with its health checks and metrics. Each other part adds its own routes. */
export function createApp({ settings, directory, log }: Context, { isReady, registry }: Health): FastifyInstance {
  const { tls } = settings.http;
  const server = settings.inspector.stately ? { IncomingMessage: UpgradesToWebSocketOnly } : {};
  const options: FastifyServerOptions = {
    bodyLimit: HTTP_LIMITS.bodyOctets,
    connectionTimeout: HTTP_LIMITS.idleMs,
    forceCloseConnections: true,
    frameworkErrors: (error, _, reply) => void sendProblem(reply, new Problem(400, error.message)),
    ...(tls ? { https: { ...server, key: readFileSync(tls.key), cert: readFileSync(tls.cert) } } : { http: server }),
  };
  const app = fastify(options);
  app.server.maxConnections = HTTP_LIMITS.connections;
  app.server.headersTimeout = HTTP_LIMITS.headersMs;
  answerWithProblems(app, log);
  app.addHook('onRequest', (_, reply, done) => {
    reply.header('x-content-type-options', 'nosniff').header('cache-control', 'no-store');
    done();
  });

  app.get('/healthz', () => ({ status: 'alive' }));
  app.get('/readyz', () => {
    if (!isReady()) throw new Problem(503, 'the service is starting or stopping, or its store is failing');
    return { status: 'ready' };
  });
  app.get('/metrics', { onRequest: requireOperator({ directory }) }, async (_, reply) =>
    reply.type(registry.contentType).send(await registry.metrics()),
  );
  return app;
}
