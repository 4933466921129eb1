import type { Answer } from '../../sip/message/message.js';
import type { Incoming } from '../../wire/incoming.js';
import type { Context } from './context.js';

const KINDS: Record<Incoming['kind'], string> = {
  request: 'an incomplete request',
  notifications: 'an aggregate of notifications',
  networkNotification: 'an FD NETWORK NOTIFICATION',
  discovery: 'a storage discovery request',
  storageAddress: 'a storage discovery response',
};

/** TS 24.282 6.3.1.1: a MESSAGE that starts no procedure of the function that it is addressed to. */
export function refuseUnknownKind({ refusals }: Context, { kind, info }: Incoming, addressed: string): Answer {
  const refusal = {
    status: 403,
    check: 'isOfNoKnownKind',
    clause: '6.3.1.1',
    text: `${addressed} does not take ${KINDS[kind]}`,
  };
  return refusals.refuse(refusal, { from: info?.callingUserId, to: info?.requestUri });
}
