import type { Ids } from './schemas.js';

/** A request of the gateway that no controlling function gave an answer to. */
export class GatewayError extends Error {
  override readonly name = 'GatewayError';

  constructor(
    readonly kind:
      | 'notHomedInIwf'
      | 'idsInUse'
      | 'cannotBeEncoded'
      | 'tooLarge'
      | 'cursorAhead'
      | 'tooManyReaders'
      | 'answerUnknown',
    message: string,
    readonly ids?: Ids,
  ) {
    super(message);
  }
}
