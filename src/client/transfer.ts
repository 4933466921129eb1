/** One streamed HTTP exchange with a storage. It follows no redirect, so the token goes to that origin alone. */
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { pipeline } from 'node:stream/promises';
import { messageOf } from '../platform/errors.js';
import { ClientError } from './error.js';
import { CLIENT_LIMITS } from './limits.js';
import type { TransferOptions } from './types.js';

export interface Transfer {
  url: URL;
  token: string;
  ca?: string;
  /** Any of them ends it. */
  signals: AbortSignal[];
  /** With one it is a POST, otherwise a GET. */
  body?: { type: string; size: number; chunks: () => AsyncIterable<Buffer> };
}

export async function* counted(
  chunks: AsyncIterable<Buffer>,
  total: number | undefined,
  options: TransferOptions,
): AsyncGenerator<Buffer> {
  let octets = 0;
  for await (const chunk of chunks) {
    yield chunk;
    options.onProgress?.((octets += chunk.length), total);
  }
}

/** The `detail` of a problem document (RFC 9457), if that is what the body is. */
async function detailOf(response: IncomingMessage): Promise<string | undefined> {
  try {
    let text = '';
    for await (const chunk of response.setEncoding('utf8')) {
      if ((text += String(chunk)).length > CLIENT_LIMITS.refusalOctets) return undefined;
    }
    const { detail } = JSON.parse(text) as { detail?: unknown };
    return typeof detail === 'string' ? detail : undefined;
  } catch {
    return undefined;
  }
}

/** Gives a successful response to `read`. */
export async function transfer<Value>(
  { url, token, ca, signals, body }: Transfer,
  read: (response: IncomingMessage) => Promise<Value>,
): Promise<Value> {
  const aborted = new ClientError('closed', 'the transfer was aborted');
  if (signals.some((signal) => signal.aborted)) throw aborted;
  const request = (url.protocol === 'https:' ? httpsRequest : httpRequest)(url, {
    method: body ? 'POST' : 'GET',
    headers: {
      authorization: `Bearer ${token}`,
      // With "close", a storage that refuses early resets the connection, and its reason is lost.
      connection: 'keep-alive',
      ...(body && { 'content-type': body.type, 'content-length': body.size }),
    },
    ca,
    agent: false,
    timeout: CLIENT_LIMITS.stalledTransferMs,
  });
  // A stream that is cut short reports only that, so the first cause is kept here.
  let cause: unknown;
  const end = (error: unknown): void => {
    cause ??= error;
    request.destroy(error as Error);
  };
  const abort = (): void => end(aborted);
  for (const signal of signals) signal.addEventListener('abort', abort);
  request.on('timeout', () => end(new Error(`nothing moved for ${CLIENT_LIMITS.stalledTransferMs / 1000} s`)));
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request.on('response', resolve).on('error', reject);
      if (body) pipeline(body.chunks, request).catch((error: Error) => reject(error));
      else request.end();
    });
    const { statusCode = 0, statusMessage } = response;
    if (statusCode === (body ? 201 : 200)) return await read(response);
    const detail = await detailOf(response);
    const message = `the storage refused with ${statusCode} ${statusMessage}${detail ? `: ${detail}` : ''}`;
    throw new ClientError('refused', message, statusCode);
  } catch (error) {
    cause ??= error;
    if (cause instanceof ClientError) throw cause;
    throw new ClientError('unreachable', `the transfer with ${url.origin} failed: ${messageOf(cause)}`);
  } finally {
    for (const signal of signals) signal.removeEventListener('abort', abort);
    request.destroy();
  }
}
