import type { Answer } from '../../sip/message/message.js';
import type { IncomingRequest } from '../../wire/incoming.js';
import { fileFacts, offerIn } from './fileFacts.js';
import { relayRequest, type ControllingParts } from './relayRequest.js';

/**
 * TS 24.282 10.2.4.4.2. The commit that accepts the request also adds it to the file's record, which keeps the file.
 */
export async function receiveFd(parts: ControllingParts, incoming: IncomingRequest, psi: string): Promise<Answer> {
  const { files, context } = parts;
  const { settings, directory } = context;
  const { maxOneToOne: oneToOne, autoReceive } = settings.files;
  const offer = offerIn(incoming, files);
  const { key } = offer;
  const removedFrom = key === undefined ? [] : await files.groupsThatRemoved(key, incoming.info?.callingUserId ?? '');
  return relayRequest(parts, incoming, psi, {
    alsoHold: key === undefined ? undefined : [key],
    factsFor({ sender, target }, view) {
      const stored = view && key !== undefined ? files.describe(view(key), sender, removedFrom) : undefined;
      const isTowardsIwf = psi === settings.psi.iwfControlling || directory.user(target)?.home === 'iwf';
      return {
        size: stored?.size ?? (incoming.media && offer.metadata.size) ?? incoming.size,
        limits: { oneToOne, autoReceive },
        file: { ...fileFacts(incoming, offer, stored, context), isTowardsIwf },
      };
    },
  });
}
