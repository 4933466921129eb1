/** The delivery status of an SDS-REPORT or an SDS-ACK (EN 300 392-2 29.4.3.2). */
export const DELIVERY_STATUS = {
  received: 0x00,
  receivedAcknowledged: 0x01,
  consumed: 0x02,
  consumedAcknowledged: 0x03,
  partReceived: 0x06,
  notAuthorised: 0x43,
  unknownDestination: 0x45,
  failed: 0x4a,
  tooLong: 0x4d,
  protocolUnsupported: 0x50,
  codingUnsupported: 0x51,
  memoryFull: 0x52,
  failureAcknowledged: 0x59,
} as const;

const STATUS_NAMES = new Map([
  [0x00, 'received'],
  [0x01, 'received, acknowledged'],
  [0x02, 'consumed'],
  [0x03, 'consumed, acknowledged'],
  [0x04, 'passed to another network'],
  [0x05, 'sent to a group'],
  [0x06, 'one part received'],
  [0x20, 'congestion; still trying'],
  [0x21, 'stored; still trying'],
  [0x22, 'unreachable and stored; still trying'],
  [0x40, 'network overload'],
  [0x41, 'service not available'],
  [0x42, 'service not available for now'],
  [0x43, 'source not authorised'],
  [0x44, 'destination not authorised'],
  [0x45, 'unknown destination'],
  [0x47, 'group address with individual service'],
  [0x48, 'expired before receipt'],
  [0x49, 'expired before reading'],
  [0x4a, 'delivery failed'],
  [0x4b, 'destination not registered'],
  [0x4c, 'queue full'],
  [0x4d, 'too long'],
  [0x50, 'protocol not supported'],
  [0x51, 'coding not supported'],
  [0x52, 'memory full'],
  [0x59, 'failure, acknowledged'],
  [0x5a, 'destination unreachable'],
  [0x5d, 'parts missing'],
]);

export function deliveryStatusText(status: number): string {
  return `0x${status.toString(16).padStart(2, '0')}${STATUS_NAMES.has(status) ? ` (${STATUS_NAMES.get(status)})` : ''}`;
}

/** Undefined for a status that settles nothing, such as "stored; still trying". */
export function meaningOf(status: number): 'received' | 'read' | 'failed' | undefined {
  if (status === DELIVERY_STATUS.received || status === DELIVERY_STATUS.partReceived) return 'received';
  if (status === DELIVERY_STATUS.consumed) return 'read';
  return status >= 0x40 && status <= 0x5f ? 'failed' : undefined;
}
