/** Ends the streams and long polls of a token that a reload has taken away. */
import type { ServerResponse } from 'node:http';
import type { FastifyInstance } from 'fastify';
import { bearerToken } from './access.js';

/** All the tokens under these settings. */
function tokensIn(settings: unknown): string[] {
  return Object.entries(typeof settings === 'object' ? (settings ?? {}) : {}).flatMap(([key, value]) =>
    typeof value === 'string' && /token$/i.test(key) ? [value] : tokensIn(value),
  );
}

type Sections = Record<'http' | 'iwf', object>;

export class OpenRequests {
  private readonly tokenOf = new Map<ServerResponse, string>();

  /** Before any route is added. */
  constructor(app: FastifyInstance) {
    app.addHook('onRequest', (request, { raw }, done) => {
      const token = bearerToken(request);
      if (token !== undefined)
        this.tokenOf.set(
          raw.once('close', () => this.tokenOf.delete(raw)),
          token,
        );
      done();
    });
  }

  endRevoked(before: Sections, after: Sections): void {
    const revoked = new Set(tokensIn([before.http, before.iwf]));
    for (const token of tokensIn([after.http, after.iwf])) revoked.delete(token);
    for (const [response, token] of this.tokenOf) if (revoked.has(token)) response.destroy();
  }
}
