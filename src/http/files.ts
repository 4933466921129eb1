/** The HTTP side of the media storage function (TS 24.282 10.2.2, 10.2.3). */
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Download, MediaStorage } from '../roles/mediaStorage/mediaStorage.js';
import { Refused } from '../roles/mediaStorage/refused.js';
import { readUpload } from '../roles/mediaStorage/uploadBody.js';
import { messageOf } from '../platform/errors.js';
import type { Context } from '../roles/common/context.js';
import { bearerToken } from './access.js';
import { rangeOf } from './filesRange.js';
import { Problem } from './problems.js';

/** Closing on a client that is still sending can wipe out the refusal before it is read, so it gets this long. */
const LINGER_MS = 5000;

/** Whatever was uploaded, a browser must save it and never show it. */
const NEVER_A_PAGE = {
  'content-type': 'application/octet-stream',
  'content-disposition': 'attachment',
  'content-security-policy': "default-src 'none'; sandbox",
};

class ClientGone extends Error {}

const isUpload = ({ method, url = '' }: IncomingMessage): boolean => method === 'POST' && /^\/files(?:\?|$)/.test(url);

function asProblem(error: unknown): never {
  throw error instanceof Refused ? new Problem(error.status, error.message) : error;
}

/** Sends 100 Continue only when the first octet is needed, so that a client that waits for it sends no refused body. */
async function* bodyOf(request: IncomingMessage, invite: (() => void) | undefined): AsyncIterable<Uint8Array> {
  invite?.();
  try {
    yield* request.iterator({ destroyOnReturn: false }) as AsyncIterable<Uint8Array>;
  } catch {
    throw new Refused(400, 'the connection ended before the body did');
  }
}

/** Resolves when the system has taken the piece. Node never calls back a write to a socket that has closed. */
function write(response: ServerResponse, piece: Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => {
    const fail = (): void => reject(new ClientGone());
    if (response.destroyed) return fail();
    response.once('close', fail).write(piece, (error) => {
      response.off('close', fail);
      if (error) fail();
      else resolve();
    });
  });
}

/** Sets the status and headers of a download, and gives the octets that are to follow. */
function prepare(
  { headers, method }: FastifyRequest,
  reply: FastifyReply,
  etag: string,
  size: number,
): { start: number; end: number } {
  const wantsRange = method === 'GET' && (headers['if-range'] ?? etag) === etag;
  const range = wantsRange ? rangeOf(headers.range ?? '', size) : undefined;
  if (range === 'unsatisfiable') {
    reply.header('content-range', `bytes */${size}`);
    throw new Problem(416, `the file has ${size} octets`);
  }
  const { start, end } = range ?? { start: 0, end: size };
  reply.headers({ ...NEVER_A_PAGE, etag, 'accept-ranges': 'bytes', 'content-length': end - start });
  if (range) reply.code(206).header('content-range', `bytes ${start}-${end - 1}/${size}`);
  return { start, end };
}

export function addFileRoutes(app: FastifyInstance, { directory, clock, log }: Context, media: MediaStorage): void {
  const invitations = new WeakMap<IncomingMessage, () => void>();
  app.server.on('checkContinue', (request: IncomingMessage, response: ServerResponse) => {
    if (isUpload(request)) invitations.set(request, () => response.writeContinue());
    else response.writeContinue();
    app.server.emit('request', request, response);
  });

  async function userOf(request: FastifyRequest): Promise<string> {
    const token = bearerToken(request);
    const bearer = token === undefined ? undefined : await directory.authenticate(token);
    if (!bearer) throw new Problem(401, 'this route needs the token of a user, as "Authorization: Bearer <token>"');
    return bearer.userId;
  }

  async function upload(request: FastifyRequest, reply: FastifyReply): Promise<{ url: string }> {
    const uploader = await userOf(request);
    const { raw, headers } = request;
    const { group } = request.query as { group?: string | string[] };
    if (Array.isArray(group)) throw new Problem(400, 'the query names more than one group');
    if ((headers['content-encoding'] ?? 'identity') !== 'identity') {
      throw new Problem(415, 'send the file as it is, without a Content-Encoding');
    }
    const given = readUpload({
      contentType: headers['content-type'],
      contentLength: headers['content-length'] === undefined ? undefined : Number(headers['content-length']),
      group,
      body: bodyOf(raw, invitations.get(raw)),
    });
    const { url } = await media.upload({ uploader, ...given }).catch(asProblem);
    reply.code(201).header('location', url);
    return { url };
  }

  /** After a request with `Connection: close`, Node would close as soon as the answer is out, and not linger. */
  function keepOpen({ raw }: FastifyRequest, reply: FastifyReply, _: unknown, done: () => void): void {
    if (!raw.complete) reply.raw.shouldKeepAlive = true;
    done();
  }

  function linger({ raw }: FastifyRequest, _: FastifyReply, done: () => void): void {
    raw.resume();
    if (!raw.complete && !raw.socket.destroyed) {
      const { socket } = raw;
      const cancel = clock.after(LINGER_MS, () => socket.destroy());
      socket.once('close', cancel);
      raw.once('end', () => {
        socket.off('close', cancel);
        cancel();
      });
    }
    done();
  }

  async function stream(file: Download, start: number, end: number, response: ServerResponse): Promise<void> {
    try {
      await file.send(start, end, (piece) => write(response, piece));
      response.end();
    } catch (error) {
      if (!(error instanceof ClientGone)) log.error({ cause: messageOf(error) }, 'a stored file could not be read');
      response.destroy();
    }
  }

  async function download(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    const { id } = request.params as { id: string };
    const file = await media.download(id, await userOf(request)).catch(asProblem);
    try {
      const { start, end } = prepare(request, reply, `"${id}"`, file.size);
      const response = reply.hijack().raw.writeHead(reply.statusCode, reply.getHeaders() as OutgoingHttpHeaders);
      if (request.method === 'HEAD') response.end();
      else await stream(file, start, end, response);
    } finally {
      await file.close();
    }
  }

  // A scope of its own, in which Fastify leaves every body unread.
  void app.register((scope, _, done) => {
    scope.removeAllContentTypeParsers();
    scope.addContentTypeParser('*', (_request, _body, parsed) => parsed(null));
    scope.post('/files', { onSend: keepOpen, onResponse: linger }, upload);
    scope.route({ method: ['GET', 'HEAD'], url: '/files/:id', handler: download });
    done();
  });
}
