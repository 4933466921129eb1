/** The notifications that are made here, not relayed. Each echoes the IDs and application of what it answers. */
import { encodeMessage } from '../codec/binary/binary.js';
import type { Message, SdsSignalling } from '../codec/binary/messages.js';

export type Echoed = Pick<SdsSignalling, 'conversationId' | 'messageId' | 'applicationId' | 'extendedApplicationId'>;

type Made = Extract<Message, { disposition: string }>;

function typeOf(disposition: Made['disposition']): Made['type'] {
  if (disposition.endsWith('_UNAVAILABLE_TO_DOWNLOAD')) return 'FD_NETWORK_NOTIFICATION';
  return disposition.startsWith('FILE_') ? 'FD_NOTIFICATION' : 'SDS_NOTIFICATION';
}

/** TS 24.282 12.4.2.2; TS 29.582 6.2.3.1. `at` is in milliseconds. */
export function makeNotification(
  { conversationId, messageId, applicationId, extendedApplicationId }: Echoed,
  { disposition, at, sender }: { disposition: Made['disposition']; at: number; sender?: string },
): Uint8Array {
  const echoed = { conversationId, messageId, applicationId, extendedApplicationId };
  const dateTime = Math.floor(at / 1000);
  return encodeMessage({ type: typeOf(disposition), disposition, dateTime, sender, ...echoed } as Made);
}
