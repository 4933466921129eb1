/** The built-in inspector's page and charts. All that it shows of messages comes from the admin API. */
import type { FastifyInstance } from 'fastify';
import { machines } from '../../machines/index.js';
import type { Context } from '../roles/common/context.js';
import { operatorRights, requireOperator } from './access.js';
import { assemblePages, packageFile, type Pages } from './inspectorPage.js';
import { Problem } from './problems.js';

export function addInspector(app: FastifyInstance, context: Context): void {
  let pages: Pages | undefined;

  // Relative, so that it also holds behind a proxy that adds a prefix.
  app.get('/', (_, reply) => reply.redirect('inspector'));

  app.get('/inspector', (request, reply) => {
    pages ??= assemblePages(context.settings.inspector.stately !== false);
    reply.type('text/html; charset=utf-8').header('content-security-policy', pages.policy);
    const rights = operatorRights(context, request);
    if (rights) return reply.send(pages.main[rights]);
    return reply.code(401).header('www-authenticate', 'Bearer').send(pages.signIn);
  });

  app.get<{ Params: { machine: string } }>(
    '/inspector/charts/:machine',
    { onRequest: requireOperator(context) },
    ({ params: { machine } }, reply) => {
      if (!Object.hasOwn(machines, machine)) throw new Problem(404, 'this release has no such machine');
      return reply.type('image/svg+xml').send(packageFile('visualizations', `${machine}.svg`));
    },
  );
}
