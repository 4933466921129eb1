/** Where a story comes from: the store, or an exported file that the server plays without keeping it. */
import type { Story } from '../../history/story/story.js';
import type { Values } from '../address.js';
import { api, ApiError } from '../api.js';

/** The limit of `POST /api/v1/replay`. A browser reports the refusal of a larger upload as a network failure. */
const LARGEST_EXPORT_MIB = 64;

export interface Source {
  /** Set for a stored message. Only such a story can gain new steps. */
  key?: string;
  fileName?: string;
  tell(query: Values, signal: AbortSignal): Promise<Story>;
}

/**
 * The server finishes a replay even if nobody waits for it. So each request waits for the one before, and is dropped
 * if it is no longer wanted by then.
 */
function oneAtATime(ask: (query: Values) => Promise<Story>): Source['tell'] {
  let last: Promise<unknown> = Promise.resolve();
  return async (query, signal) => {
    const asking = last.then(() => (signal.throwIfAborted(), ask(query)));
    last = asking.catch(() => undefined);
    const story = await asking;
    signal.throwIfAborted();
    return story;
  };
}

export function storedMessage(key: string): Source {
  const path = `messages/${key}`;
  const inTurn = oneAtATime((query) => api(path, query));
  return { key, tell: (query, signal) => (query.wait ? api(path, query, { signal }) : inTurn(query, signal)) };
}

export const exportedFile = (file: File): Source => ({
  fileName: file.name,
  tell: oneAtATime((query) =>
    file.size > LARGEST_EXPORT_MIB * 2 ** 20
      ? Promise.reject(new ApiError(413, `the file is larger than ${LARGEST_EXPORT_MIB} MiB: use “mcdata replay”`))
      : api('replay', query, { method: 'POST', body: file }),
  ),
});
