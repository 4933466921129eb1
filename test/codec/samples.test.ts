import { expect, it } from '@jest/globals';
import { decodeMessage, encodeMessage, payloadSize, textOf } from '../../src/codec/binary/binary.js';
import { readGroupDocument } from '../../src/codec/documents/groupDocument.js';
import { readMcdataInfo, writeMcdataInfo } from '../../src/codec/documents/mcdataInfo.js';
import { readMetadata } from '../../src/codec/documents/metadata.js';
import { readPidf } from '../../src/codec/documents/pidf.js';
import { readResourceLists } from '../../src/codec/documents/resourceLists.js';
import { describeWithSamples, sample } from '../support/samples.js';
import { attempt, faultOf, hexOf, octets, utf8 } from './helpers.js';

const vectors = () => JSON.parse(sample('openmcx/vectors.json').toString());
const spaced = (name?: string) => name?.replaceAll('_', ' ');

/** A message in the vectors' own words. */
function asVector(bytes: Uint8Array) {
  const message = decodeMessage(bytes);
  const messageType = spaced(message.type);
  if (message.type === 'DATA_PAYLOAD') {
    const payloads = message.payloads.map((payload) => ({ contentType: payload.contentType, text: textOf(payload) }));
    return { messageType, payloads, payloadSize: payloadSize(bytes) };
  }
  const common = { ...message, type: undefined, messageType };
  if ('disposition' in message)
    return { ...common, disposition: undefined, notificationType: spaced(message.disposition) };
  const request = spaced(message.dispositionRequest);
  if (message.type === 'SDS_SIGNALLING_PAYLOAD') return { ...common, dispositionRequest: request };
  const fileUrl = textOf(message.payloads[0]);
  return { ...common, dispositionRequest: undefined, payloads: undefined, fdDispositionRequest: request, fileUrl };
}

/** The XML document with this root, from inside a request. */
const xmlIn = (name: string, root: string) =>
  utf8(new RegExp(`<${root}[^]*</${root}>`).exec(sample(name).toString())![0]);

describeWithSamples("other implementations' messages and documents", () => {
  it('decodes each sound vector, and encodes it to the same octets', () => {
    const sound = vectors().messages.filter(({ decoded }) => decoded);
    expect(sound.length).toBeGreaterThan(10);
    for (const { hex, decoded } of sound) {
      expect(asVector(octets(hex))).toEqual(decoded);
      expect(hexOf(encodeMessage(decodeMessage(octets(hex))))).toBe(hex);
    }
  });

  it('refuses each faulty vector, but for those whose payloads earn a warning of their own', () => {
    const faulty = vectors().messages.filter(({ outcome }) => outcome === 'reject');
    const decoded = faulty.flatMap(({ name, hex }) => {
      const message = attempt(() => decodeMessage(octets(hex)));
      return message ? [[name, message.payloads.map(({ contentType }) => contentType)]] : [];
    });
    expect(decoded).toEqual([
      ['fd-no-file-url', []],
      ['fd-two-file-urls', ['FILEURL', 'FILEURL']],
      ['fd-text-payload', ['TEXT']],
    ]);
  });

  it('reads the metadata vectors', () => {
    expect(vectors().metadata).not.toHaveLength(0);
    for (const { text, decoded } of vectors().metadata) {
      const { hash, availableUntil, ...rest } = readMetadata(text);
      const sha256 = hash?.replace(/^sha-256|:/g, '').toLowerCase();
      expect({ ...rest, sha256, availableUntil: availableUntil && availableUntil / 1000 }).toEqual(decoded);
    }
  });

  it('writes mcdata-info exactly as a client expects it', () => {
    const expected = sample('openmcx/downlink-group-info.xml');
    const info = readMcdataInfo(expected);
    expect(info).toMatchObject({ requestUri: 'sip:bob.mcdata@mcx.test', callingGroupId: 'sip:operations@mcx.test' });
    expect(Buffer.from(writeMcdataInfo(info)).toString()).toBe(expected.toString().trim());
  });

  it('reads a discovery answer', () => {
    expect(readMcdataInfo(sample('openmcx/discovery-response-info.xml'))).toEqual({
      requestType: 'msf-disc-res',
      controllerPsi: 'https://proxy:8443/content',
    });
  });

  it('reads a group document that offers no SDS, and says so', () => {
    const group = readGroupDocument(sample('openmcx/group-document.xml'), (uri) => uri);
    expect(group).toMatchObject({ id: 'sip:operations@mcx.test', supportsSds: false, supportsFd: false });
    expect([...group.members.keys()]).toEqual(['sip:alice.mcptt@mcx.test']);
    expect(group.notes).toEqual([
      expect.stringContaining('will be refused'),
      expect.stringContaining('nobody may send'),
    ]);
  });

  it('reads an affiliation', () => {
    expect(readPidf(xmlIn('openmcx/publish-affiliation.sip', 'presence'))).toMatchObject({
      entity: 'sip:alice.mcdata@mcx.test',
      isFunctionalAlias: false,
      tuples: [{ affiliations: [{ group: 'sip:operations@mcx.test' }] }],
    });
  });

  it('reads the XML of a PJSIP client', () => {
    const name = 'field/pjsip-sds-one-to-one.sip';
    expect(readResourceLists(xmlIn(name, 'resource-lists'))).toEqual([expect.stringMatching(/^sip:001010000000002@/)]);
    expect(readMcdataInfo(xmlIn(name, 'mcdatainfo')).requestType).toBe('one-to-one-sds');
  });

  it('reads the XML of a client that does not conform, and refuses its signalling', () => {
    expect(readResourceLists(xmlIn('java-client/sds-one-to-one.sip', 'mcdataresource'))).toEqual([
      'sip:test2@192.0.2.10',
    ]);
    expect(readMcdataInfo(xmlIn('java-client/sds-group.sip', 'mcdatainfo'))).toEqual({
      requestType: 'group-sds',
      requestUri: 'group1@192.0.2.10',
      clientId: 'test1@192.0.2.10',
      callingUserId: 'test1@192.0.2.10',
    });
    const signalling = xmlIn('java-client/sds-group.sip', 'mcdatasignalling');
    expect(faultOf(() => decodeMessage(signalling)).message).toContain('found XML text');
  });
});
