/** Calls of the server. Paths are relative, so that the page works behind a proxy's prefix too. */
import { withQuery, type Values } from './address.js';
import { credentials } from './session.js';

/** Longer than a long poll. It notices a connection that has died without a word. */
const PATIENCE_MS = 45_000;

export class ApiError extends Error {
  /** `status` is 0 when there was no answer. */
  constructor(
    readonly status: number,
    detail: string,
  ) {
    super(detail);
  }

  get mayPass(): boolean {
    return this.status === 0 || this.status >= 500;
  }
}

function unreachable(): never {
  throw new ApiError(0, 'the server cannot be reached');
}

export async function call(
  path: string,
  { signal, ...init }: RequestInit = {},
  patienceMs = PATIENCE_MS,
): Promise<Blob> {
  const signals = [AbortSignal.timeout(patienceMs), ...(signal ? [signal] : [])];
  const options = { ...init, headers: credentials(), signal: AbortSignal.any(signals) };
  const response = await fetch(path, options).catch(unreachable);
  if (response.ok) return response.blob().catch(unreachable);
  const problem = (await response.json().catch(() => ({}))) as { detail?: string };
  throw new ApiError(response.status, problem.detail ?? `the server answered ${response.status}`);
}

export async function api<Answer>(path: string, query: Values, init: RequestInit = {}): Promise<Answer> {
  const text = await (await call(withQuery(`api/v1/${path}`, query), init)).text();
  init.signal?.throwIfAborted();
  return JSON.parse(text) as Answer;
}
