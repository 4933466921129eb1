/** Where a story comes from: the store, or an exported file that the server plays without keeping it. */
import type { Story } from '../../history/story.js';
import type { Values } from '../address.js';
import { api, ApiError } from '../api.js';

/** The limit of `POST /api/v1/replay`. A browser reports the refusal of a larger upload as a network failure. */
const LARGEST_EXPORT_MIB = 64;

export interface Source {
  /** Of a stored message. Only such a story goes on. */
  key?: string;
  fileName?: string;
  tell(query: Values, signal: AbortSignal): Promise<Story>;
}

export const storedMessage = (key: string): Source => ({
  key,
  tell: (query, signal) => api(`messages/${key}`, query, { signal }),
});

export const exportedFile = (file: File): Source => ({
  fileName: file.name,
  tell: (query, signal) =>
    file.size > LARGEST_EXPORT_MIB * 2 ** 20
      ? Promise.reject(new ApiError(413, `the file is larger than ${LARGEST_EXPORT_MIB} MiB: use “mcdata replay”`))
      : api('replay', query, { method: 'POST', body: file, signal }),
});
