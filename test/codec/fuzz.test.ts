import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import {
  decodeMessage,
  encodeMessage,
  payloadSize,
  withMandatoryDownload,
  withSender,
} from '../../src/codec/binary/binary.js';
import { MEDIA_TYPE } from '../../src/codec/constants.js';
import { explainBody } from '../../src/codec/explain.js';
import { writeGroupDocument } from '../../src/codec/documents/groupDocument.js';
import { readMcdataInfo, writeMcdataInfo } from '../../src/codec/documents/mcdataInfo.js';
import {
  CONTENT_TYPES,
  FD_DISPOSITIONS,
  type Message,
  SDS_DISPOSITION_REQUESTS,
  SDS_DISPOSITIONS,
} from '../../src/codec/binary/messages.js';
import { readMetadata, writeMetadata } from '../../src/codec/documents/metadata.js';
import { writeFilter, writePidf } from '../../src/codec/documents/pidf.js';
import { readResourceLists, writeResourceLists } from '../../src/codec/documents/resourceLists.js';
import { NOT_XML_CHARACTER, parseGeneralXml } from '../../src/codec/xml/xmlGeneral.js';
import { parsePlainXml } from '../../src/codec/xml/xmlPlain.js';
import { fuzzOptions } from '../support/fuzz.js';
import { attempt, faultOf, hexOf, SAME_DOCUMENT, utf8 } from './helpers.js';

const holds = <Value>(arbitrary: fc.Arbitrary<Value>, check: (value: Value) => void) =>
  fc.assert(fc.property(arbitrary, check), fuzzOptions);
const optional = <Value>(arbitrary: fc.Arbitrary<Value>) => fc.option(arbitrary, { nil: undefined });
const joined = (pieces: fc.Arbitrary<string>, maxLength = 12) =>
  fc.array(pieces, { maxLength }).map((all) => all.join(''));

/** Sound input with a few stretches replaced, which reaches further into a reader than noise does. */
const damaged = (sound: fc.Arbitrary<Uint8Array>, patch: fc.Arbitrary<Uint8Array>) =>
  fc.tuple(sound, fc.array(fc.tuple(fc.noBias(fc.nat()), fc.nat(4), patch), { maxLength: 3 })).map(([bytes, edits]) =>
    edits.reduce((before, [place, length, inserted]) => {
      const at = place % (before.length + 1);
      return Buffer.concat([before.subarray(0, at), inserted, before.subarray(at + length)]);
    }, Buffer.from(bytes)),
  );

describe('binary messages', () => {
  const data = fc.uint8Array({ maxLength: 300 }).map((bytes) => Buffer.from(bytes));
  const id = fc
    .uint8Array({ minLength: 16, maxLength: 16 })
    .map((bytes) => hexOf(bytes).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'));
  const text = fc.string({ unit: 'binary', minLength: 1 });
  const payload = fc.record({ contentType: fc.constantFrom(...CONTENT_TYPES), data });
  const identified = (type: string, fields: object) =>
    fc.record({
      type: fc.constant(type),
      dateTime: fc.integer({ min: 0, max: 2 ** 40 - 1 }),
      conversationId: id,
      messageId: id,
      applicationId: optional(fc.nat(255)),
      extendedApplicationId: optional(fc.record({ contentType: fc.constantFrom('TEXT', 'URI'), data })),
      ...fields,
    });
  const sender = optional(text);
  const message = fc.oneof(
    identified('SDS_SIGNALLING_PAYLOAD', {
      sender,
      inReplyTo: optional(id),
      dispositionRequest: optional(fc.constantFrom(...SDS_DISPOSITION_REQUESTS)),
    }),
    identified('FD_SIGNALLING_PAYLOAD', {
      sender,
      mandatoryDownload: fc.boolean(),
      payloads: fc.array(payload),
      metadata: optional(text),
    }),
    fc.record({ type: fc.constant('DATA_PAYLOAD'), payloads: fc.array(payload, { minLength: 1 }) }),
    identified('SDS_NOTIFICATION', { sender, disposition: fc.constantFrom(...SDS_DISPOSITIONS) }),
    identified('FD_NOTIFICATION', { sender, disposition: fc.constantFrom(...FD_DISPOSITIONS) }),
    identified('FD_NETWORK_NOTIFICATION', { disposition: fc.constant('FILE_DELETED_UNAVAILABLE_TO_DOWNLOAD') }),
  ) as fc.Arbitrary<Message>;
  const anyOctets = fc.oneof(data, damaged(message.map(encodeMessage), fc.uint8Array({ maxLength: 4 })));

  it('come back as they were written', () => {
    holds(message, (sent) => expect(decodeMessage(encodeMessage(sent))).toEqual(sent));
  });

  it('give a CodecError, or a value that can be written, explained and added to', () => {
    holds(anyOctets, (bytes) => {
      const decoded = attempt(() => decodeMessage(bytes));
      expect(attempt(() => payloadSize(bytes)) ?? 0).toBeLessThanOrEqual(bytes.length);
      if (!decoded) return;
      expect(decodeMessage(encodeMessage(decoded))).toEqual(decoded);
      expect(explainBody(MEDIA_TYPE.signalling, bytes)[0]).toContain('Message type');
      if (decoded.type === 'FD_SIGNALLING_PAYLOAD') {
        expect(decodeMessage(withMandatoryDownload(bytes))).toEqual({ ...decoded, mandatoryDownload: true });
      } else if (decoded.type === 'SDS_NOTIFICATION') {
        expect(decodeMessage(withSender(bytes, 'sip:b'))).toEqual({ sender: 'sip:b', ...decoded });
      }
    });
  });
});

describe('metadata', () => {
  const KEYWORDS = ['name:', 'size:', 'type:', 'hash:', 'file-selector:', 'file-description:', 'file-availability:'];
  const awkward = fc.oneof(
    fc.constantFrom(...KEYWORDS, ' ', '"', '%', '%22', '7', 'a/b'),
    fc.string({ unit: 'grapheme' }),
  );

  it('comes back as it was written, whatever the name and description say', () => {
    const metadata = fc.record({
      name: optional(joined(fc.oneof(awkward, fc.constant('\r\n'))).filter(Boolean)),
      size: optional(fc.maxSafeNat()),
      description: optional(
        joined(awkward)
          .map((text) => text.trim())
          .filter(Boolean),
      ),
      availableUntil: optional(fc.nat().map((seconds) => seconds * 1000)),
    });
    holds(metadata, (sent) => expect(readMetadata(writeMetadata(sent))).toEqual(sent));
  });

  it('gives only sound numbers for any text', () => {
    holds(joined(awkward, 30), (text) => {
      const { size = 0, availableUntil = 0 } = readMetadata(text);
      expect([size, availableUntil].every(Number.isSafeInteger)).toBe(true);
    });
  });
});

describe('XML', () => {
  const markup = fc
    .constantFrom(
      ...['', ' ', '\n', '\t', '<', '>', '/', '"', "'", '=', ':', '&', ';', '-', '?', '!', 'é', '\u00a0', '1', ']]>'],
      ...['<a>', '</a>', '<a/>', ' a="1"', '&amp;', '&#0;', '<!--', '-->', '<![CDATA[', '<?', '?>', '<!DOCTYPE'],
    )
    .map(utf8);
  const name = fc.constantFrom(
    'a',
    'B.1',
    '_c-',
    'p:a',
    'q:a',
    'xml:a',
    'xmlns',
    'xmlns:p',
    'anyExt',
    'constructor',
    '__proto__',
  );
  const text = joined(fc.constantFrom('a', ' ', '007', 'true', '>', '/', "'", '=', ']', 'é', '🚒', '\u00a0'), 4);
  const space = fc.constantFrom('', '', ' ', '\n\t');
  const attributes = fc
    .uniqueArray(fc.tuple(name, space, text.filter(Boolean)), { selector: ([key]) => key, maxLength: 3 })
    .map((all) => all.map(([key, gap, value]) => ` ${gap}${key}="${value}"`).join(''));
  const element = (depth: number): fc.Arbitrary<string> =>
    fc
      .tuple(
        name,
        attributes,
        space,
        optional(depth === 0 ? text : joined(fc.oneof(text, space, element(depth - 1)), 4)),
      )
      .map(
        ([tag, rest, gap, content]) => `<${tag}${rest}${gap}${content === undefined ? '/>' : `>${content}</${tag}>`}`,
      );
  const document = fc
    .tuple(fc.constantFrom('', '<?xml version="1.0" encoding="UTF-8"?>'), space, element(2), space)
    .map((pieces) => pieces.join(''))
    .filter((xml) => !xml.includes(']]>'));

  it('takes the fast path for a plain document, to the same tree as the library', () => {
    holds(document, (xml) => expect(parsePlainXml(xml)).toEqual(parseGeneralXml(xml)));
  });

  it('takes the fast path for nothing that the library refuses or reads otherwise', () => {
    holds(damaged(document.map(utf8), markup).map(String), (xml) => {
      const plain = attempt(() => parsePlainXml(xml));
      const general = attempt(() => parseGeneralXml(xml));
      if (plain) expect(plain).toEqual(general);
    });
  });

  it('carries any text that XML can hold', () => {
    const value = fc
      .oneof(fc.string({ unit: 'binary' }), joined(markup.map(String)))
      .map((each) => `a${each}\rz`)
      .filter((each) => !NOT_XML_CHARACTER.test(each));
    holds(value, (id) => {
      expect(readMcdataInfo(writeMcdataInfo({ clientId: id }))).toEqual({ clientId: id });
      expect(readResourceLists(writeResourceLists([id]))).toEqual([id]);
    });
  });

  it('relays any extension of mcdata-info as XML that reads the same again', () => {
    holds(
      element(2).filter((xml) => !xml.includes(']]>')),
      (extension) => {
        const relay = (bytes: Uint8Array) => writeMcdataInfo(readMcdataInfo(bytes));
        const once = relay(utf8(`<mcdatainfo><mcdata-Params><x>${extension}</x></mcdata-Params></mcdatainfo>`));
        const twice = relay(once);
        expect(String(relay(twice))).toBe(String(twice));
        expect(String(twice).split('<')).toHaveLength(String(once).split('<').length);
      },
    );
  });

  it.each([
    [MEDIA_TYPE.info, writeMcdataInfo({ requestType: 'group-sds', clientId: 'c', multipleDevices: true })],
    [MEDIA_TYPE.resourceLists, writeResourceLists(['sip:a@x', 'sip:b@x'])],
    [
      MEDIA_TYPE.pidf,
      writePidf({ entity: 'sip:a@x', pId: '1', tuples: [{ id: 'c', affiliations: [{ group: 'g' }] }] }),
    ],
    [MEDIA_TYPE.filter, writeFilter('c')],
    [MEDIA_TYPE.group, writeGroupDocument({ id: 'sip:g@x', members: ['sip:a@x'] })],
  ])('gives a value or a CodecError for any %s', (type, sound) => {
    const xml = String(sound).replace(/^<\?xml.*?\?>\s*/, '');
    const forms = fc.constantFrom(...SAME_DOCUMENT.map(([, save]) => save(xml)));
    holds(fc.oneof(fc.uint8Array(), damaged(forms, fc.oneof(markup, fc.uint8Array({ maxLength: 2 })))), (bytes) => {
      if (attempt(() => explainBody(type, bytes))) return;
      expect(faultOf(() => explainBody(type, bytes)).message.length).toBeLessThan(400);
    });
  });
});
