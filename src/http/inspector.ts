/** The built-in inspector's page and charts. All that it shows of messages comes from the admin API. */
import type { FastifyInstance } from 'fastify';
import { machines } from '../../machines/index.js';
import { sameToken } from '../directory/tokens.js';
import type { Site } from '../roles/site.js';
import { bearerToken, requireToken } from './access.js';
import { assemblePages, packageFile, type Pages } from './inspectorPage.js';
import { Problem } from './problems.js';

export function addInspector(app: FastifyInstance, { settings }: Site): void {
  const { adminToken } = settings.http;
  let pages: Pages | undefined;

  app.get('/inspector', (request, reply) => {
    pages ??= assemblePages(settings.inspector.stately !== false);
    reply.type('text/html; charset=utf-8').header('content-security-policy', pages.policy);
    if (sameToken(bearerToken(request), adminToken)) return reply.send(pages.main);
    return reply.code(401).header('www-authenticate', 'Bearer').send(pages.signIn);
  });

  app.get<{ Params: { machine: string } }>(
    '/inspector/charts/:machine',
    { onRequest: requireToken(adminToken, 'http.adminToken') },
    ({ params: { machine } }, reply) => {
      if (!Object.hasOwn(machines, machine)) throw new Problem(404, 'this release has no such machine');
      return reply.type('image/svg+xml').send(packageFile('visualizations', `${machine}.svg`));
    },
  );
}
