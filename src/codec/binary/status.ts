// The ENHANCED_STATUS payload (TS 24.282 14.2): the ID of one of a group's operational values.
import type { Payload } from './messages.js';
import { unsigned } from './values.js';

export interface Status {
  id: number;
  /** The group's own words for it, if they are known. */
  text?: string;
}

/** Two octets, high one first. Throws a CodecError unless the ID is from 0 to 65535. */
export const statusPayload = (id: number): Payload => ({
  contentType: 'ENHANCED_STATUS',
  data: unsigned(2).write(id, 'a status'),
});

/** Peers code the ID in binary or as decimal text, and some octets can be either. The likelier reading comes first. */
export function statusReadings(data: Uint8Array): number[] {
  const octets = Buffer.from(data);
  const text = octets.toString('latin1');
  const binary = octets.length === 1 || octets.length === 2 ? [octets.readUIntBE(0, octets.length)] : [];
  if (!/^\d{1,5}$/.test(text)) return binary;
  return octets.length === 2 ? [...binary, Number(text)] : [Number(text), ...binary];
}

/** Of two readings, one that the group has a text for wins. */
export function statusIn(payloads: readonly Payload[], texts?: ReadonlyMap<number, string>): Status | undefined {
  const payload = payloads.find(({ contentType }) => contentType === 'ENHANCED_STATUS');
  const readings = payload ? statusReadings(payload.data) : [];
  const id = readings.find((each) => texts?.has(each)) ?? readings[0];
  return id === undefined ? undefined : { id, text: texts?.get(id) };
}
