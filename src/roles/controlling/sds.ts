import type { Answer } from '../../sip/message/message.js';
import type { IncomingRequest } from '../../wire/incoming.js';
import { relayRequest, type ControllingParts } from './relayRequest.js';

/** TS 24.282 9.2.2.4.2. */
export function receiveSds(parts: ControllingParts, incoming: IncomingRequest, psi: string): Promise<Answer> {
  const { maxOneToOne: oneToOne, autoReceive, autoSend } = parts.context.settings.sds;
  return relayRequest(parts, incoming, psi, {
    factsFor: () => ({ size: incoming.size, limits: { oneToOne, autoReceive, autoSend } }),
  });
}
