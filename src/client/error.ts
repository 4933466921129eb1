import { CodecError } from '../codec/error.js';
import { UserError } from '../platform/errors.js';

/**
 * - `invalid`: an option or argument cannot be used.
 * - `refused`: the server or the storage said no.
 * - `unreachable`: there was no answer, so a request may or may not have arrived.
 * - `file`: a local file could not be read or written.
 * - `closed`: the client is not running, or the transfer was aborted.
 * - `listen`: the client's own address cannot be bound.
 */
export type ClientErrorCode = 'invalid' | 'refused' | 'unreachable' | 'file' | 'closed' | 'listen';

export class ClientError extends Error {
  override readonly name = 'ClientError';

  constructor(
    readonly code: ClientErrorCode,
    message: string,
    /** The SIP or HTTP status of a refusal. */
    readonly status?: number,
    /** The MCData warning number of a refusal (TS 24.282 4.9). */
    readonly warning?: number,
  ) {
    super(message);
  }
}

/** Runs what reads or encodes a caller's values, and names the value that it cannot use. */
export function checked<Value>(what: string, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof UserError || error instanceof CodecError)) throw error;
    throw new ClientError('invalid', `${what}: ${error.message}`);
  }
}
