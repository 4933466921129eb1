import { describe, expect, it } from '@jest/globals';
import {
  decodeMessage,
  encodeMessage,
  isProtected,
  payloadSize,
  textOf,
  withMandatoryDownload,
  withSender,
} from '../../../src/codec/binary/binary.js';
import type { Message } from '../../../src/codec/binary/messages.js';
import { faultOf, hexOf, octets, utf8 } from '../helpers.js';

// Expected octets are written from the tables of TS 24.282 clause 15.
const IDS = '006b3cb110 11111111222243338444555555555555 aaaaaaaabbbb4ccc9dddeeeeeeeeeeee';
const ids = {
  dateTime: Date.UTC(2027, 0, 5, 9) / 1000,
  conversationId: '11111111-2222-4333-8444-555555555555',
  messageId: 'aaaaaaaa-bbbb-4ccc-9ddd-eeeeeeeeeeee',
};
const sds = { type: 'SDS_SIGNALLING_PAYLOAD', ...ids } as const;
const URL_IE = '78 0002 04 75';
const SENDER_IE = '51 0005 7369703a62';

const MESSAGES: [string, Message][] = [
  [`01 ${IDS}`, sds],
  [
    `01 ${IDS} 21 000a0d410d0a2d2d000000000000000d 22 00 83 7d 0002 02 61 7e 0001 ff ${SENDER_IE} 53 0001 00`,
    {
      ...sds,
      inReplyTo: '000a0d41-0d0a-2d2d-0000-00000000000d',
      applicationId: 0,
      dispositionRequest: 'DELIVERY_AND_READ',
      extendedApplicationId: { contentType: 'URI', data: utf8('a') },
      userLocation: octets('ff'),
      sender: 'sip:b',
      applicationMetadata: octets('00'),
    },
  ],
  [`01 ffffffffff ${IDS.slice(11)} 82`, { ...sds, dateTime: 2 ** 40 - 1, dispositionRequest: 'READ' }],
  [
    `02 ${IDS} 22 07 91 a1 ${URL_IE} 79 0002 c3a9`,
    {
      type: 'FD_SIGNALLING_PAYLOAD',
      ...ids,
      applicationId: 7,
      dispositionRequest: 'FILE_DOWNLOAD_COMPLETED_UPDATE',
      mandatoryDownload: true,
      payloads: [{ contentType: 'FILEURL', data: utf8('u') }],
      metadata: 'é',
    },
  ],
  [`02 ${IDS}`, { type: 'FD_SIGNALLING_PAYLOAD', ...ids, mandatoryDownload: false, payloads: [] }],
  [
    '03 02 78 0003 01 4869 78 0001 02',
    {
      type: 'DATA_PAYLOAD',
      payloads: [
        { contentType: 'TEXT', data: utf8('Hi') },
        { contentType: 'BINARY', data: utf8('') },
      ],
    },
  ],
  ['03 01 7a 0002 beef', { type: 'DATA_PAYLOAD', payloads: [], securedPayloads: [octets('beef')] }],
  [`05 01 ${IDS}`, { type: 'SDS_NOTIFICATION', disposition: 'UNDELIVERED', ...ids }],
  [`05 02 ${IDS} ${SENDER_IE}`, { type: 'SDS_NOTIFICATION', disposition: 'DELIVERED', ...ids, sender: 'sip:b' }],
  [`05 05 ${IDS}`, { type: 'SDS_NOTIFICATION', disposition: 'DISPOSITION_PREVENTED_BY_SYSTEM', ...ids }],
  [`06 03 ${IDS}`, { type: 'FD_NOTIFICATION', disposition: 'FILE_DOWNLOAD_COMPLETED', ...ids }],
  [
    `09 01 ${IDS} 22 07`,
    { type: 'FD_NETWORK_NOTIFICATION', disposition: 'FILE_EXPIRED_UNAVAILABLE_TO_DOWNLOAD', ...ids, applicationId: 7 },
  ],
];

describe('binary messages', () => {
  it.each(MESSAGES)('reads and writes %s', (hex, message) => {
    expect(decodeMessage(octets(hex))).toEqual(message);
    expect(hexOf(encodeMessage(message))).toBe(hexOf(octets(hex)));
  });

  it('reads a Uint8Array that is a view into something larger', () => {
    expect(decodeMessage(Uint8Array.from(octets(`ff 01 ${IDS} 33`)).subarray(1, -1))).toEqual(sds);
  });

  it.each([
    ['elements out of order', '81 22 07'],
    ['a repeated element, of which the first counts', '22 07 81 22 08 8f'],
    ['unknown elements of each format', 'f3 33 02 2201 22 07 7b 0001 83 81'],
    ["other messages' elements", '52 0001 83 91 a1 78 0001 ff 22 07 81'],
  ])('accepts %s', (_, tail) => {
    expect(decodeMessage(octets(`01 ${IDS} ${tail}`))).toEqual({
      ...sds,
      applicationId: 7,
      dispositionRequest: 'DELIVERY',
    });
  });

  it.each([
    ['', 'the message is empty'],
    [`04 ${IDS}`, 'message type 4 is reserved'],
    [`01 ${IDS.slice(0, -2)}`, 'ends before its Message ID is complete'],
    [`01 ${IDS} 84`, 'SDS disposition request type has the reserved value 4'],
    [`01 ${IDS} 22`, 'Application ID at octet 38 runs past the end'],
    [`01 ${IDS} 51 00`, 'Sender MCData user ID at octet 38 runs past the end'],
    [`01 ${IDS} 33`, 'unknown element 0x33'],
    [`01 ${IDS} 51 0000`, 'Sender MCData user ID is empty'],
    [`01 ${IDS} 51 0001 ff`, 'is not UTF-8'],
    [`02 ${IDS} a2`, 'Mandatory download has the reserved value 2'],
    [`05 00 ${IDS}`, 'reserved value 0'],
    ['03 00', 'holds no payload'],
    ['03 02 78 0002 0141', 'announces 2 payloads, but holds 1'],
    ['03 01 78 0002 0b41', 'Payload content type has the reserved value 11'],
    [hexOf(utf8('<?xml version="1.0"?><a/>')), 'found XML text'],
    [hexOf(utf8('\ufeff\r\n<a/>')), 'found XML text'],
  ])('refuses %s: %s', (hex, message) => {
    expect(faultOf(() => decodeMessage(octets(hex)))).toEqual({
      kind: 'malformed',
      message: expect.stringContaining(message),
    });
  });

  it.each(['41', '81', 'c1'])('does not read a message of type %s as a plain one', (type) => {
    expect(isProtected(octets(`${type} ${IDS}`))).toBe(true);
    expect(faultOf(() => decodeMessage(octets(`${type} ${IDS}`))).kind).toBe('protected');
  });

  it.each(['', '03', 'efbbbf3c'])('does not call "%s" protected', (hex) => {
    expect(isProtected(octets(hex))).toBe(false);
  });

  it.each<[Message, string]>([
    [{ ...sds, messageId: 'abc' }, 'Message ID must be a UUID'],
    [{ ...sds, applicationId: 256 }, 'from 0 to 255'],
    [{ ...sds, dateTime: 1.5 }, 'Date and time must be a whole number'],
    [{ ...sds, sender: '' }, 'is empty'],
    [{ type: 'DATA_PAYLOAD', payloads: [] }, 'holds no payload'],
    [
      { type: 'DATA_PAYLOAD', payloads: Array(256).fill({ contentType: 'TEXT', data: utf8('') }) },
      'Number of payloads',
    ],
  ])('refuses to write what the format cannot hold (%#)', (message, reason) => {
    expect(faultOf(() => encodeMessage(message)).message).toContain(reason);
  });

  it('writes a payload of 65,534 octets and no more', () => {
    const write = (size: number) =>
      encodeMessage({ type: 'DATA_PAYLOAD', payloads: [{ contentType: 'BINARY', data: new Uint8Array(size) }] });
    expect(hexOf(write(65_534).subarray(0, 6))).toBe('030178ffff02');
    expect(faultOf(() => write(65_535)).kind).toBe('tooLarge');
  });
});

describe('payloadSize', () => {
  it.each([
    ['03 02 78 0003 01 4869 78 0002 02 00', 3],
    ['03 01 7a 0004 00000000', 4],
    ['43 0102030405', 6],
  ])('of %s is %d', (hex, size) => expect(payloadSize(octets(hex))).toBe(size));

  it.each([`01 ${IDS}`, `41 ${IDS}`, '03 01 78 0009 01'])('refuses %s', (hex) => {
    expect(faultOf(() => payloadSize(octets(hex))).message).toMatch(/SDS SIGNALLING|past the end/);
  });
});

describe('adding an element', () => {
  it.each([
    [`05 02 ${IDS} f3 22 07`, `05 02 ${IDS} f3 22 07 ${SENDER_IE}`],
    [`06 01 ${IDS} 51 0001 61`, `06 01 ${IDS} 51 0001 61`],
  ])('gives %s a sender unless it has one', (before, after) => {
    expect(hexOf(withSender(octets(before), 'sip:b'))).toBe(hexOf(octets(after)));
  });

  it.each([
    [`22 a1 91 33 01 78 ${URL_IE} f3`, `22 a1 91 33 01 78 a1 ${URL_IE} f3`],
    [`${URL_IE} a1`, `${URL_IE} a1`],
    ['', 'a1'],
  ])('puts Mandatory download in its place in "%s"', (before, after) => {
    expect(hexOf(withMandatoryDownload(octets(`02 ${IDS} ${before}`)))).toBe(hexOf(octets(`02 ${IDS} ${after}`)));
  });

  it('refuses a message of another type', () => {
    expect(faultOf(() => withSender(octets(`02 ${IDS}`), 'sip:b')).message).toContain('expected SDS NOTIFICATION');
    expect(faultOf(() => withMandatoryDownload(octets(`01 ${IDS}`))).message).toContain('expected FD SIGNALLING');
  });
});

describe('textOf', () => {
  it.each([
    ['TEXT', 'c3a9f09f9a92', 'é🚒'],
    ['TEXT', 'e9', undefined],
    ['FILEURL', '75', 'u'],
    ['BINARY', '75', undefined],
    ['CODED_TEXT', '006a c3a9', 'é'],
    ['CODED_TEXT', '0004 e9', 'é'],
    ['CODED_TEXT', '0008 b6', 'Ж'],
    ['CODED_TEXT', '03f7 00e9', 'é'],
    ['CODED_TEXT', '03f7 fffe e900', 'é'],
    ['CODED_TEXT', 'ffff 41', undefined],
    ['CODED_TEXT', '00', undefined],
  ] as const)('%s %s is %s', (contentType, hex, text) => {
    expect(textOf({ contentType, data: octets(hex) })).toBe(text);
  });
});
