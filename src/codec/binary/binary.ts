// Reads and writes the binary messages of TS 24.282 clause 15, by the tables in elements.ts.
import { IE, type Layout, LAYOUTS, type OptionalElement } from './elements.js';
import { CodecError, malformed } from '../error.js';
import type { DataPayload, Message, Payload } from './messages.js';
import { decodeCodedText } from '../text.js';

// 15.2.2: the two high bits of the first octet say "authenticated" and "protected".
const SECURITY_BITS = 0xc0;
const MAX_VALUE_OCTETS = 0xffff;

const layoutByCode = new Map(LAYOUTS.map((layout) => [layout.code, layout]));
const elementByIei = new Map<number, OptionalElement>(Object.values(IE).map((element) => [element.iei, element]));

type Fields = Record<string, unknown>;

/** One optional element, whose value runs from `start` to `end`. */
interface Span {
  element: OptionalElement | undefined;
  start: number;
  end: number;
}

/** Elements may come in any order. Unknown ones are skipped, and of a repeated one the first counts. */
export function decodeMessage(bytes: Uint8Array): Message {
  const buffer = asBuffer(bytes);
  const layout = layoutOf(buffer);
  const fields: Fields = { type: layout.type };
  let at = 1;
  for (const { name, field, octets, coding } of layout.mandatory) {
    if (at + octets > buffer.length) throw malformed(`${titleOf(layout)} ends before its ${name} is complete`);
    fields[field] = coding.read(buffer, at, at + octets, name);
    at += octets;
  }
  while (at < buffer.length) {
    const { element, start, end } = spanAt(buffer, at);
    at = end;
    if (!element || !layout.optional.includes(element)) continue;
    const { name, field, coding, repeats } = element;
    if (!repeats && fields[field] !== undefined) continue;
    if (start === end) throw malformed(`${name} is empty`);
    const value = coding.read(buffer, start, end, name);
    if (repeats) ((fields[field] ??= []) as unknown[]).push(value);
    else fields[field] = value;
  }
  if (layout.type === 'DATA_PAYLOAD') return checkedDataPayload(fields);
  if (layout.type === 'FD_SIGNALLING_PAYLOAD') {
    fields.mandatoryDownload ??= false;
    fields.payloads ??= [];
  }
  return fields as unknown as Message;
}

export function encodeMessage(message: Message): Uint8Array {
  const layout = LAYOUTS.find(({ type }) => type === message.type);
  if (!layout) throw malformed(`${message.type} is not a message type`);
  const fields: Fields = { ...message };
  if (message.type === 'DATA_PAYLOAD') fields.payloadCount = countPayloads(message);
  const pieces: Uint8Array[] = [Uint8Array.of(layout.code)];
  for (const { name, field, coding } of layout.mandatory) pieces.push(coding.write(fields[field], name));
  for (const element of layout.optional) {
    const value = fields[element.field];
    if (value === undefined || value === false) continue;
    for (const each of element.repeats ? (value as unknown[]) : [value]) pieces.push(...encodeElement(element, each));
  }
  return Buffer.concat(pieces);
}

/** Whether this is a message that is encrypted or signed (6.6), so that nothing past its type can be read. */
export function isProtected(bytes: Uint8Array): boolean {
  const first = bytes[0] ?? 0;
  return (first & SECURITY_BITS) !== 0 && layoutByCode.has(first & ~SECURITY_BITS);
}

/** The size that SDS limits apply to (9.2.2.3.1): the data of all payloads, or the whole of what is protected. */
export function payloadSize(bytes: Uint8Array): number {
  if (isProtected(bytes) && layoutByCode.get((bytes[0] ?? 0) & ~SECURITY_BITS)?.type === 'DATA_PAYLOAD') {
    return bytes.length;
  }
  const { payloads, securedPayloads = [] } = decodeAs(bytes, 'DATA_PAYLOAD');
  let size = 0;
  for (const { data } of payloads) size += data.length;
  for (const secured of securedPayloads) size += secured.length;
  return size;
}

/** The notification or SDS with a Sender MCData user ID, if it has none. Its other octets stay as they are. */
export function withSender(notification: Uint8Array, id: string): Uint8Array {
  const { sender } = decodeAs(notification, 'SDS_NOTIFICATION', 'FD_NOTIFICATION', 'SDS_SIGNALLING_PAYLOAD');
  return sender === undefined ? splice(notification, IE.sender, id) : notification;
}

/** The FD request with Mandatory download, if it lacks it. Its other octets stay as they are. */
export function withMandatoryDownload(request: Uint8Array): Uint8Array {
  const { mandatoryDownload } = decodeAs(request, 'FD_SIGNALLING_PAYLOAD');
  return mandatoryDownload ? request : splice(request, IE.mandatoryDownload, true);
}

/** The text of a payload, or undefined if it is not text in a character set that we know. */
export function textOf({ contentType, data }: Payload): string | undefined {
  const UTF_8 = 106;
  switch (contentType) {
    case 'TEXT':
    case 'HYPERLINKS':
    case 'FILEURL':
      return decodeCodedText(data, UTF_8);
    case 'CODED_TEXT':
      return data.length < 2 ? undefined : decodeCodedText(data.subarray(2), asBuffer(data).readUInt16BE(0));
    default:
      return undefined;
  }
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** As the standard writes it. */
export function titleOf({ type }: { type: string }): string {
  return type.replaceAll('_', ' ');
}

function layoutOf(bytes: Buffer): Layout {
  const first = bytes[0];
  if (first === undefined) throw malformed('the message is empty');
  const layout = layoutByCode.get(first & ~SECURITY_BITS);
  if (layout && first & SECURITY_BITS) {
    throw new CodecError('protected', `${titleOf(layout)} is encrypted or signed, and no keys are held to read it`);
  }
  if (layout) return layout;
  if (bytes.toString('utf8', 0, 16).trimStart().startsWith('<')) {
    throw malformed('found XML text in place of a binary message of TS 24.282 clause 15');
  }
  throw malformed(`message type ${first & ~SECURITY_BITS} is reserved or not supported`);
}

function decodeAs<Type extends Message['type']>(bytes: Uint8Array, ...types: Type[]): Message & { type: Type } {
  const message = decodeMessage(bytes);
  if (types.some((type) => type === message.type)) return message as Message & { type: Type };
  throw malformed(`expected ${types.map((type) => titleOf({ type })).join(' or ')}, but found ${titleOf(message)}`);
}

/** An identifier that no table knows still tells its format, by the ranges of TS 24.007 11.2.4. */
function spanAt(bytes: Buffer, at: number): Span {
  const iei = bytes.readUInt8(at);
  if (iei & 0x80) return { element: elementByIei.get(iei & 0xf0), start: at, end: at + 1 };
  const element = elementByIei.get(iei);
  let start = at + 1;
  let length = 0;
  if (element?.format === 'TV') {
    length = element.octets;
  } else {
    const lengthOctets = element || iei >= 0x78 ? 2 : 1;
    start += lengthOctets;
    if (start <= bytes.length) length = bytes.readUIntBE(at + 1, lengthOctets);
  }
  if (start + length > bytes.length) {
    const name = element?.name ?? `unknown element 0x${iei.toString(16).padStart(2, '0')}`;
    throw malformed(`${name} at octet ${at} runs past the end of the message`);
  }
  return { element, start, end: start + length };
}

function encodeElement(element: OptionalElement, value: unknown): Uint8Array[] {
  const { iei, name, format, coding } = element;
  const octets = coding.write(value, name);
  if (format === 'half-octet TV') return [octets.map((code) => iei | code)];
  if (format === 'TV') return [Uint8Array.of(iei), octets];
  if (octets.length === 0) throw malformed(`${name} is empty`);
  if (octets.length > MAX_VALUE_OCTETS) {
    throw new CodecError('tooLarge', `${name} takes ${octets.length} octets; the most is ${MAX_VALUE_OCTETS}`);
  }
  return [Uint8Array.of(iei, octets.length >> 8, octets.length & 0xff), octets];
}

/** Puts an element before the first one that follows it in the message's table. */
function splice(bytes: Uint8Array, element: OptionalElement, value: unknown): Uint8Array {
  const buffer = asBuffer(bytes);
  const { mandatory, optional } = layoutOf(buffer);
  const later = optional.slice(optional.indexOf(element) + 1);
  let at = mandatory.reduce((sum, { octets }) => sum + octets, 1);
  while (at < buffer.length) {
    const span = spanAt(buffer, at);
    if (span.element && later.includes(span.element)) break;
    at = span.end;
  }
  return Buffer.concat([buffer.subarray(0, at), ...encodeElement(element, value), buffer.subarray(at)]);
}

function countPayloads({ payloads, securedPayloads = [] }: DataPayload): number {
  const count = payloads.length + securedPayloads.length;
  if (count === 0) throw malformed('DATA PAYLOAD holds no payload');
  return count;
}

function checkedDataPayload(fields: Fields): DataPayload {
  const { payloadCount, payloads = [], securedPayloads } = fields as Partial<DataPayload> & { payloadCount: number };
  const message: DataPayload = { type: 'DATA_PAYLOAD', payloads };
  if (securedPayloads) message.securedPayloads = securedPayloads;
  const found = countPayloads(message);
  // How many payloads a secured element holds cannot be seen from outside.
  if (securedPayloads ? payloadCount < found : payloadCount !== found) {
    throw malformed(`DATA PAYLOAD announces ${payloadCount} payloads, but holds ${found}`);
  }
  return message;
}
