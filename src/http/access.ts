import type { FastifyRequest, onRequestHookHandler } from 'fastify';
import { sameToken } from '../directory/tokens.js';
import { Problem } from './problems.js';

export function bearerToken({ headers }: Pick<FastifyRequest, 'headers'>): string | undefined {
  return /^Bearer +(\S+) *$/i.exec(headers.authorization ?? '')?.[1];
}

/** A hook that runs before the body is read. `setting` names the token; while that is unset, nobody gets in. */
export function requireToken(token: string | undefined, setting: string): onRequestHookHandler {
  return (request, _, done) => {
    if (sameToken(bearerToken(request), token)) done();
    else done(new Problem(401, `this route needs the token of ${setting}, as "Authorization: Bearer <token>"`));
  };
}
