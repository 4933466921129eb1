/** What an SDS holds: a pre-coded status, or SDS type 4 with its transport layer, SDS-TL (EN 300 392-2 29). */
import { BitReader, bitsOf, Unreadable, type Bits } from './bits.js';
import { decodeText, encodeText } from './codings.js';
import { DELIVERY_STATUS } from './deliveryStatus.js';
import { LIP, readLocation, writeLocation, type LocationReport } from './lip.js';

export const SERVICE = { type4: 12, status: 13 } as const;

export const PROTOCOL = {
  simpleText: 0x02,
  simpleImmediateText: 0x09,
  location: LIP,
  text: 0x82,
  immediateText: 0x89,
  textWithHeader: 0x8a,
} as const;

/** The two bits of a delivery report request. */
export const ASKS = { received: 1, consumed: 2 } as const;

export const EMERGENCY_STATUS = 0;
/** Below this, a status is an emergency, a short report or reserved. */
export const FIRST_USER_STATUS = 0x8000;

/** The delivery status that each type of SDS-SHORT REPORT stands for. */
const SHORT_REPORTS: readonly number[] = [
  DELIVERY_STATUS.protocolUnsupported,
  DELIVERY_STATUS.memoryFull,
  DELIVERY_STATUS.received,
  DELIVERY_STATUS.consumed,
];
const FIRST_SHORT_REPORT = 0x7c00;

export interface Part {
  /** The same in all parts of one text. */
  reference: number;
  total: number;
  /** From 1. */
  number: number;
}

interface Text {
  protocol: number;
  coding: number;
  text: string;
  /** The sender's TSI, which some radios add to every text. */
  appendedIdentity?: string;
}

export interface TransferHeader {
  protocol: number;
  reportRequest: number;
  /** When sent, 1 allows a group. When received, 1 forbids a short report. */
  serviceSelection: number;
  reference: number;
  storeForward?: { validity: number; addressType: number; address: string };
}

export interface Transfer extends TransferHeader, Text {
  type: 'transfer';
  timestamp?: { timeframe: number; month: number; day: number; hour: number; minute: number };
  part?: Part;
}

export interface Report {
  type: 'report';
  protocol: number;
  ackRequired: boolean;
  status: number;
  reference: number;
}

export type SendablePdu =
  | Transfer
  | Report
  | LocationReport
  | { type: 'ack'; protocol: number; status: number; reference: number }
  | { type: 'status'; status: number }
  | { type: 'short-report'; status: number; reference: number };

export type Pdu =
  | SendablePdu
  | ({ type: 'simple-text' } & Text)
  /** `refusal` is the delivery status to answer with, if the sender asked for a report. */
  | { type: 'unsupported'; cause: string; header?: TransferHeader; refusal?: number };

// eslint-disable-next-line no-control-regex -- these are the octets that radios send
const APPENDED_IDENTITY = /(?:\r\r|\x1a\0)(\d{16})$/;

/** The identity is ASCII whatever the coding, so it is taken off before the text is decoded. */
function readText(reader: BitReader, protocol: number, coding: number, headerOctets = 0): Text {
  const { octets, length } = reader.rest();
  const [appended = '', appendedIdentity] = APPENDED_IDENTITY.exec(octets.toString('latin1')) ?? [];
  const own = { octets, length: Math.max(0, length - appended.length * 8) };
  return { protocol, coding, text: decodeText(coding, own, headerOctets), appendedIdentity };
}

function readStoreForward(reader: BitReader): TransferHeader['storeForward'] {
  const field = 'forward address';
  const validity = reader.read(5, 'validity period');
  const addressType = reader.read(3, field);
  const length = addressType === 3 ? Math.ceil(reader.read(8, field) / 2) : ([1, 3, 6][addressType] ?? 0);
  return { validity, addressType, address: reader.octets(length, field).toString('hex') };
}

function readPart(header: Buffer): Part | undefined {
  const reader = new BitReader(bitsOf(header));
  const field = 'user data header';
  while (reader.left > 0) {
    const id = reader.read(8, field);
    const value = reader.octets(reader.read(8, field), field);
    const referenceOctets = id === 0 ? 1 : 2;
    if ((id !== 0 && id !== 8) || value.length !== referenceOctets + 2) continue;
    const [total = 0, number = 0] = value.subarray(referenceOctets);
    if (number < 1 || number > total) throw new Unreadable(`it claims to be part ${number} of ${total}`);
    return { reference: value.readUIntBE(0, referenceOctets), total, number };
  }
  return undefined;
}

function readUserData(reader: BitReader, header: TransferHeader): Transfer {
  const isStamped = reader.read(1, 'text coding') === 1;
  const coding = reader.read(7, 'text coding');
  const stamp = (width: number): number => reader.read(width, 'timestamp');
  const timestamp = isStamped
    ? { timeframe: stamp(4) >> 2, month: stamp(4), day: stamp(5), hour: stamp(5), minute: stamp(6) }
    : undefined;
  const userHeader =
    header.protocol === PROTOCOL.textWithHeader
      ? reader.octets(reader.read(8, 'user data header'), 'user data header')
      : undefined;
  const text = readText(reader, header.protocol, coding, userHeader ? userHeader.length + 1 : 0);
  return { type: 'transfer', ...header, ...text, timestamp, part: userHeader && readPart(userHeader) };
}

function readTransfer(reader: BitReader, protocol: number): Pdu {
  const reportRequest = reader.read(2, 'header');
  const serviceSelection = reader.read(1, 'header');
  const isStored = reader.read(1, 'header') === 1;
  const reference = reader.read(8, 'message reference');
  const storeForward = isStored ? readStoreForward(reader) : undefined;
  const header = { protocol, reportRequest, serviceSelection, reference, storeForward };
  if (protocol !== PROTOCOL.text && protocol !== PROTOCOL.immediateText && protocol !== PROTOCOL.textWithHeader)
    return { ...unsupportedProtocol(protocol), header, refusal: DELIVERY_STATUS.protocolUnsupported };
  try {
    return readUserData(reader, header);
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    return { type: 'unsupported', cause: error.message, header, refusal: DELIVERY_STATUS.codingUnsupported };
  }
}

function readTransportLayer(reader: BitReader, protocol: number): Pdu {
  const messageType = reader.read(4, 'message type');
  if (messageType === 0) return readTransfer(reader, protocol);
  if (messageType > 2) return { type: 'unsupported', cause: `SDS-TL message type ${messageType} is not supported` };
  const ackRequired = reader.read(4, 'header') >= 8;
  const status = reader.read(8, 'delivery status');
  const reference = reader.read(8, 'message reference');
  return messageType === 1
    ? { type: 'report', protocol, ackRequired, status, reference }
    : { type: 'ack', protocol, status, reference };
}

function unsupportedProtocol(protocol: number): { type: 'unsupported'; cause: string } {
  return { type: 'unsupported', cause: `protocol identifier ${protocol} is not supported` };
}

/** Throws `Unreadable`. */
export function decodePdu(service: number, bits: Bits): Pdu {
  const reader = new BitReader(bits);
  if (service === SERVICE.status) {
    const status = reader.read(16, 'status');
    const meant = SHORT_REPORTS[(status - FIRST_SHORT_REPORT) >> 8];
    if (meant === undefined) return { type: 'status', status };
    return { type: 'short-report', status: meant, reference: status & 0xff };
  }
  if (service !== SERVICE.type4) return { type: 'unsupported', cause: `SDS service ${service} is not supported` };
  const protocol = reader.read(8, 'protocol identifier');
  if (protocol >= 0x80 && protocol < 0xff) return readTransportLayer(reader, protocol);
  if (protocol === PROTOCOL.location)
    return readLocation(reader) ?? { type: 'unsupported', cause: 'of LIP, only short location reports are read' };
  if (protocol !== PROTOCOL.simpleText && protocol !== PROTOCOL.simpleImmediateText)
    return unsupportedProtocol(protocol);
  return { type: 'simple-text', ...readText(reader, protocol, reader.read(8, 'text coding') & 0x7f) };
}

function writeTransfer(transfer: Transfer): Buffer {
  const { protocol, reportRequest, serviceSelection, reference, coding, timestamp: time, part } = transfer;
  const stamp = time && (time.timeframe << 22) | (time.month << 16) | (time.day << 11) | (time.hour << 6) | time.minute;
  return Buffer.concat([
    Buffer.of(protocol, (reportRequest << 2) | (serviceSelection << 1), reference, coding | (time ? 0x80 : 0)),
    stamp === undefined ? Buffer.of() : Buffer.of(stamp >> 16, stamp >> 8, stamp),
    part ? Buffer.of(5, 0, 3, part.reference, part.total, part.number) : Buffer.of(),
    encodeText(coding, transfer.text),
    Buffer.from(transfer.appendedIdentity ? `\r\r${transfer.appendedIdentity}` : '', 'latin1'),
  ]);
}

export function encodePdu(pdu: SendablePdu): { service: number; bits: Bits } {
  const type4 = (bits: Bits): ReturnType<typeof encodePdu> => ({ service: SERVICE.type4, bits });
  const status = (value: number): ReturnType<typeof encodePdu> => ({
    service: SERVICE.status,
    bits: bitsOf(Buffer.of(value >> 8, value)),
  });
  switch (pdu.type) {
    case 'transfer':
      return type4(bitsOf(writeTransfer(pdu)));
    case 'report':
      return type4(bitsOf(Buffer.of(pdu.protocol, pdu.ackRequired ? 0x18 : 0x10, pdu.status, pdu.reference)));
    case 'ack':
      return type4(bitsOf(Buffer.of(pdu.protocol, 0x20, pdu.status, pdu.reference)));
    case 'location':
      return type4(writeLocation(pdu));
    case 'status':
      return status(pdu.status);
    case 'short-report':
      return status(FIRST_SHORT_REPORT + (SHORT_REPORTS.indexOf(pdu.status) << 8) + pdu.reference);
  }
}
