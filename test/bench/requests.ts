/** The requests of the benchmark. Each is built once, and a copy gets fresh IDs and users written into its slots. */
import { randomFillSync } from 'node:crypto';
import * as octets from '../support/octets.js';

export const DOMAIN = 'mcdata.example';
/** One-to-one traffic runs between this many users. */
export const USERS = 1000;

const SERIAL_DIGITS = 10;
const USER_DIGITS = 5;
const digits = (value: number, width: number) => String(value).padStart(width, '0');

export const userId = (user: number) => `sip:unit-${digits(user, USER_DIGITS)}@${DOMAIN}`;
export const DISPATCHER = `sip:dispatcher@${DOMAIN}`;
export const groupId = (members: number) => `sip:group-of-${members}@${DOMAIN}`;

const SLOT = { serial: 'S'.repeat(SERIAL_DIGITS), from: 'F'.repeat(USER_DIGITS), to: 'T'.repeat(USER_DIGITS) };
const IDS_SLOT = { conversationId: '49'.repeat(16), messageId: '49'.repeat(16) };
const IDS_OCTETS = 32;
const [FROM, TO] = [SLOT.from, SLOT.to].map((slot) => `sip:unit-${slot}@${DOMAIN}`) as [string, string];
const TEXT_MARK = Buffer.from('Job ');
const CALL_MARK = Buffer.from('Call-ID: job-');

const PAYLOAD = octets.dataPayload(`Proceed to the north gate and report to the officer in charge. Job ${SLOT.serial}`);

type Parts = [type: string, body: Buffer][];

function message(parts: Parts, sender: string) {
  const body = Buffer.concat([
    ...parts.flatMap(([type, content]) => [
      Buffer.from(`--part\r\nContent-Type: application/${type}\r\n\r\n`),
      content,
      Buffer.from('\r\n'),
    ]),
    Buffer.from('--part--\r\n'),
  ]);
  const head = [
    `MESSAGE sip:mcdata@${DOMAIN} SIP/2.0`,
    `Via: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK${SLOT.serial};rport`,
    'Max-Forwards: 70',
    `From: <${sender}>;tag=${SLOT.serial}`,
    `To: <sip:mcdata@${DOMAIN}>`,
    `Call-ID: job-${SLOT.serial}`,
    'CSeq: 1 MESSAGE',
    'Accept-Contact: *;+g.3gpp.mcdata.sds;require;explicit',
    'Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata.sds";require;explicit',
    `P-Asserted-Identity: <${sender}>`,
    'Content-Type: multipart/mixed;boundary=part',
    `Content-Length: ${body.length}`,
  ];
  return Buffer.concat([Buffer.from(`${head.join('\r\n')}\r\n\r\n`), body]);
}

export interface Fields {
  serial: number;
  from: number;
  to?: number;
  /** Conversation ID and Message ID. Fresh ones if absent. */
  ids?: Buffer;
}

let randomPool = Buffer.alloc(0);

export function freshIds() {
  if (randomPool.length === 0) randomPool = randomFillSync(Buffer.allocUnsafe(1024 * IDS_OCTETS));
  const ids = randomPool.subarray(0, IDS_OCTETS);
  randomPool = randomPool.subarray(IDS_OCTETS);
  return ids;
}

function template(parts: Parts, sender = FROM) {
  const bytes = message(parts, sender);
  const text = bytes.toString('latin1');
  const offsets = (slot: string) => Array.from(text.matchAll(new RegExp(slot, 'g')), ({ index }) => index);
  const [serials, froms, tos] = [offsets(SLOT.serial), offsets(SLOT.from), offsets(SLOT.to)];
  const idsAt = text.indexOf('I'.repeat(IDS_OCTETS));
  return ({ serial, from, to = 0, ids = freshIds() }: Fields) => {
    const copy = Buffer.from(bytes);
    for (const at of serials) writeNumber(copy, at, SERIAL_DIGITS, serial);
    for (const at of froms) writeNumber(copy, at, USER_DIGITS, from);
    for (const at of tos) writeNumber(copy, at, USER_DIGITS, to);
    copy.set(ids, idsAt);
    return copy;
  };
}

function writeNumber(bytes: Buffer, at: number, width: number, value: number) {
  for (let place = width - 1, rest = value; place >= 0; place--, rest = Math.floor(rest / 10)) {
    bytes[at + place] = 0x30 + (rest % 10);
  }
}

function readNumber(bytes: Buffer, at: number, width: number) {
  let value = 0;
  for (let place = 0; place < width; place++) value = value * 10 + bytes[at + place]! - 0x30;
  return value;
}

const info = (fields: octets.Info): Parts[0] => ['vnd.3gpp.mcdata-info+xml', octets.info(fields)];
const addressee: Parts[0] = ['resource-lists+xml', octets.resourceList(TO)];
const signalling = (body: Buffer): Parts[0] => ['vnd.3gpp.mcdata-signalling', body];
const sds: Parts = [signalling(octets.sdsSignalling(IDS_SLOT)), ['vnd.3gpp.mcdata-payload', PAYLOAD]];

export const oneToOneSds = template([info({ type: 'one-to-one-sds' }), addressee, ...sds]);

export const dispatcherSds = template([info({ type: 'one-to-one-sds' }), addressee, ...sds], DISPATCHER);

export const undelivered = template([addressee, signalling(octets.notification(IDS_SLOT, 'UNDELIVERED', FROM))]);

export const groupSds = (group: string) => template([info({ type: 'group-sds', requestUri: group }), ...sds]);

export const groupNotification = (group: string) =>
  template([info({ group }), addressee, signalling(octets.notification(IDS_SLOT, 'DELIVERED', FROM))]);

/** User 0's, with the serial number for a latitude, so that each is a new alert. */
export function emergencyAlert(group: string, serial: number) {
  const raising = octets
    .info({ requestUri: group })
    .toString()
    .replace('</mcdata-Params>', '<alert-ind>true</alert-ind>$&');
  const location = `<location-info><latitude><threebytes>${serial}</threebytes></latitude></location-info>`;
  const parts: Parts = [
    ['vnd.3gpp.mcdata-info+xml', Buffer.from(raising)],
    ['vnd.3gpp.mcdata-location-info+xml', Buffer.from(location)],
  ];
  return Buffer.from(message(parts, userId(0)).toString().replaceAll(SLOT.serial, digits(serial, SERIAL_DIGITS)));
}

/** The serial number in the text of a relayed SDS. Undefined for any other request. */
export function serialOfSds(request: Buffer) {
  const at = request.lastIndexOf(TEXT_MARK);
  const serial = at < 0 ? -1 : readNumber(request, at + TEXT_MARK.length, SERIAL_DIGITS);
  return serial >= 0 && request[at - 2] === 0x2e ? serial : undefined;
}

export const serialOfAnswer = (answer: Buffer) =>
  readNumber(answer, answer.indexOf(CALL_MARK) + CALL_MARK.length, SERIAL_DIGITS);

export const statusOf = (answer: Buffer) => readNumber(answer, 'SIP/2.0 '.length, 3);

export const recipientOf = (request: Buffer) => readNumber(request, 'MESSAGE sip:unit-'.length, USER_DIGITS);

/** The users whose DELIVERED an aggregate holds for this message. */
export function reportersIn(aggregate: Buffer, ids: Buffer) {
  const reporters: number[] = [];
  // After the IDs stand the tag and the length of the Sender element.
  const userAfterIds = IDS_OCTETS + 3 + 'sip:unit-'.length;
  for (let at = aggregate.indexOf(ids); at >= 0; at = aggregate.indexOf(ids, at + IDS_OCTETS)) {
    reporters.push(readNumber(aggregate, at + userAfterIds, USER_DIGITS));
  }
  return reporters;
}
