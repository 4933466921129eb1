import type { FastifyRequest, onRequestHookHandler } from 'fastify';
import { sameToken } from '../directory/tokens.js';
import type { Context } from '../roles/common/context.js';
import { Problem } from './problems.js';

export function bearerToken({ headers }: Pick<FastifyRequest, 'headers'>): string | undefined {
  return /^Bearer +(\S+) *$/i.exec(headers.authorization ?? '')?.[1];
}

type Directed = Pick<Context, 'directory'>;

export function operatorRights({ directory }: Directed, request: FastifyRequest): 'act' | 'look' | undefined {
  const { adminToken, readToken } = directory.latest.http;
  const token = bearerToken(request);
  if (sameToken(token, adminToken)) return 'act';
  return sameToken(token, readToken) ? 'look' : undefined;
}

/** For a route that changes nothing. */
export function requireOperator(context: Directed): onRequestHookHandler {
  const needed = 'this route needs the token of http.adminToken or http.readToken, as "Authorization: Bearer <token>"';
  return (request, _, done) => done(operatorRights(context, request) ? undefined : new Problem(401, needed));
}

/** After `requireOperator`, for a route that changes something. */
export function requireAdmin(context: Directed): onRequestHookHandler {
  const refusal = 'the token of http.readToken can look and not act; this route needs that of http.adminToken';
  return (request, _, done) => done(operatorRights(context, request) === 'act' ? undefined : new Problem(403, refusal));
}
