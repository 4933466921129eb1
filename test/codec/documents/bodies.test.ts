import { describe, expect, it } from '@jest/globals';
import { decode, encode } from '@msgpack/msgpack';
import { CODEC_LIMITS } from '../../../src/codec/limits.js';
import { type McdataInfo, readMcdataInfo, writeMcdataInfo } from '../../../src/codec/documents/mcdataInfo.js';
import { readFilter, readPidf, writeFilter, writePocSettings, writePidf } from '../../../src/codec/documents/pidf.js';
import { readResourceLists, writeResourceLists } from '../../../src/codec/documents/resourceLists.js';
import { faultOf, SAME_DOCUMENT, utf8 } from '../helpers.js';

const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>';
const written = (bytes: Uint8Array) => Buffer.from(bytes).toString();

describe('mcdata-info', () => {
  const document = (params: string, after = '') =>
    `<mcdatainfo xmlns="urn:3gpp:ns:mcdataInfo:1.0"><mcdata-Params>${params}</mcdata-Params>${after}</mcdatainfo>`;
  const read = (params: string) => readMcdataInfo(utf8(document(params)));
  const wrapped = (name: string, value: string, wrapper = 'mcdataURI') =>
    `<${name} type="Normal"><${wrapper}>${value}</${wrapper}></${name}>`;

  const full = document(
    wrapped('mcdata-access-token', '007', 'mcdataString') +
      '<request-type>group-sds</request-type>' +
      wrapped('mcdata-request-uri', 'tel:+15550100') +
      wrapped('mcdata-calling-user-id', 'sip:andré@mcdata.example') +
      wrapped('mcdata-called-party-id', 'sip:ben@mcdata.example') +
      wrapped('mcdata-calling-group-id', 'tel:harbour') +
      wrapped('mcdata-client-id', '0E68', 'mcdataString') +
      wrapped('mcdata-controller-psi', 'sip:mcdata.example') +
      `<anyExt>${wrapped('multiple-devices-ind', 'true', 'mcdataBoolean')}</anyExt>`,
  );
  const info = {
    multipleDevices: true,
    controllerPsi: 'sip:mcdata.example',
    clientId: '0E68',
    callingGroupId: 'tel:harbour',
    calledPartyId: 'sip:ben@mcdata.example',
    callingUserId: 'sip:andré@mcdata.example',
    requestUri: 'tel:+15550100',
    requestType: 'group-sds',
    accessToken: '007',
  };

  it("is written in the schema's order", () => expect(written(writeMcdataInfo(info))).toBe(DECLARATION + full));

  it.each(SAME_DOCUMENT)('reads the same with %s', (_, save) => expect(readMcdataInfo(save(full))).toEqual(info));

  it('follows the charset of its Content-Type', () => {
    expect(readMcdataInfo(Buffer.from(full, 'latin1'), 'ISO-8859-1')).toEqual(info);
  });

  it.each([
    '<mcdata-calling-user-id>ana@host</mcdata-calling-user-id>',
    '<mcdata-calling-user-id><mcdataString>ana@host</mcdataString></mcdata-calling-user-id>',
    wrapped('mcdata-calling-user-identity', 'ana@host'),
    wrapped('mcdata-calling-user-id', 'ana@host') + wrapped('mcdata-calling-user-identity', 'ana@host'),
  ])('reads the calling user from %s', (params) => expect(read(params)).toEqual({ callingUserId: 'ana@host' }));

  it.each(['<mcdatainfo/>', document(''), document(wrapped('mcdata-request-uri', ' '))])(
    'finds nothing in %s',
    (xml) => {
      expect(readMcdataInfo(utf8(xml))).toEqual({});
    },
  );

  it('reads a wrapped boolean in any case', () => {
    expect(read(wrapped('multiple-devices-ind', 'FALSE', 'mcdataBoolean'))).toEqual({ multipleDevices: false });
  });

  it('keeps what it does not know, through storage and a relay', () => {
    const received = readMcdataInfo(
      utf8(`<m:mcdatainfo xmlns:m="urn:3gpp:ns:mcdataInfo:1.0" xmlns:v="urn:vendor"><m:mcdata-Params>
        <m:anyExt><m:used-priority>5</m:used-priority></m:anyExt>
        <v:note v:kind="a" xml:lang="en">one &amp; <v:b/> two</v:note>
        <m:mcdata-client-id>c</m:mcdata-client-id>
        <m:alert-ind><m:mcdataBoolean>true</m:mcdataBoolean></m:alert-ind>
      </m:mcdata-Params><v:trailer/></m:mcdatainfo>`),
    );
    expect(written(writeMcdataInfo(decode(encode(received)) as McdataInfo))).toBe(
      DECLARATION +
        document(
          '<alert-ind type="Normal"><mcdataBoolean>true</mcdataBoolean></alert-ind>' +
            wrapped('mcdata-client-id', 'c', 'mcdataString') +
            '<note xmlns="urn:vendor" xmlns:a0="urn:vendor" a0:kind="a" xml:lang="en">one &amp; <b/> two</note>' +
            '<anyExt><used-priority>5</used-priority></anyExt>',
          '<trailer xmlns="urn:vendor"/>',
        ),
    );
  });

  it.each([
    '<v:mcdata-calling-user-id xmlns:v="urn:vendor">sip:chief@x</v:mcdata-calling-user-id>',
    `<anyExt><a>${wrapped('mcdata-calling-user-id', 'sip:chief@x')}</a></anyExt>`,
  ])('neither believes nor relays the sender in %s', (params) => expect(read(params)).toEqual({}));

  it('keeps markup in a value as text', () => {
    expect(written(writeMcdataInfo({ requestType: '</a>&"\0' }))).toContain('>&lt;/a&gt;&amp;&quot;\ufffd<');
  });

  it.each([
    ['<mcdata-request-uri type="Encrypted"><a/></mcdata-request-uri>', 'protected'],
    [
      '<mcdata-client-id><x:EncryptedData xmlns:x="http://www.w3.org/2001/04/xmlenc#"/></mcdata-client-id>',
      'protected',
    ],
    ['<alert-ind type="encrypted"/>', 'protected'],
    [wrapped('mcdata-request-uri', 'sip:a') + wrapped('mcdata-request-uri', 'sip:b'), 'malformed'],
  ])('refuses %s as %s', (params, kind) => expect(faultOf(() => read(params)).kind).toBe(kind));

  it('keeps extensions up to their limit', () => {
    const extension = (size: number) => `<a>${'x'.repeat(size - '<a></a>'.length)}</a>`;
    expect(read(extension(CODEC_LIMITS.keptInfoCharacters)).other).toBeDefined();
    expect(faultOf(() => read(extension(CODEC_LIMITS.keptInfoCharacters + 1))).kind).toBe('tooLarge');
  });

  it('refuses another root', () => {
    expect(faultOf(() => readMcdataInfo(utf8('<mcdata-info/>'))).message).toContain('<mcdata-info>, not <mcdatainfo>');
  });
});

describe('resource lists', () => {
  const document = (entries: string) =>
    `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>${entries}</list></resource-lists>`;
  const ENTRY = '<entry uri="sip:é@x"/>';

  it.each([0, 1, 2])('reads and writes %d entries', (count) => {
    const uris = Array(count).fill('sip:é@x');
    expect(readResourceLists(utf8(document(ENTRY.repeat(count))))).toEqual(uris);
    expect(written(writeResourceLists(uris))).toBe(DECLARATION + document(ENTRY.repeat(count)));
  });

  it.each(SAME_DOCUMENT)('reads the same with %s', (_, save) => {
    expect(readResourceLists(save(document(ENTRY)))).toEqual(['sip:é@x']);
  });

  it('counts entries across nested lists, and ignores extensions', () => {
    const entries = `<list><entry xmlns:cc="urn:cc" cc:uri="no" uri="tel:+1"/></list><entry xmlns="urn:vendor" uri="no"/>${ENTRY}`;
    expect(readResourceLists(utf8(document(entries)))).toEqual(['tel:+1', 'sip:é@x']);
  });

  it.each([
    ['<entry/>', 'no "uri"'],
    ['<external anchor="http://127.0.0.1/list"/>', 'never fetched'],
  ])('refuses %s', (entry, message) => {
    expect(faultOf(() => readResourceLists(utf8(document(entry)))).message).toContain(message);
  });
});

describe('presence', () => {
  const AFFILIATION = 'urn:3gpp:ns:mcdataPresInfo:1.0';
  const ALIAS = 'urn:3gpp:ns:mcdataPresInfoFA:1.0';
  const document = (status: string, after = '', namespace = AFFILIATION) =>
    `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:mcdataPI10="${namespace}" entity="sip:é@x">` +
    `<tuple id="0E68"><status>${status}</status></tuple>${after}</presence>`;
  const ELEMENT = '<mcdataPI10:affiliation group="sip:g@x" status="affiliated" expires="2027-01-05T09:00:00Z"/>';
  const P_ID = '<mcdataPI10:p-id>007</mcdataPI10:p-id>';
  const presence = (count: number) => ({
    entity: 'sip:é@x',
    pId: '007',
    isFunctionalAlias: false,
    tuples: [
      {
        id: '0E68',
        affiliations: Array(count).fill({ group: 'sip:g@x', status: 'affiliated', expires: '2027-01-05T09:00:00Z' }),
      },
    ],
  });

  it.each([0, 1, 2, 2000])('reads and writes %d affiliations', (count) => {
    expect(readPidf(utf8(document(ELEMENT.repeat(count), P_ID)))).toEqual(presence(count));
    expect(written(writePidf(presence(count)))).toBe(DECLARATION + document(ELEMENT.repeat(count), P_ID));
  });

  it.each(SAME_DOCUMENT)('reads the same with %s', (_, save) => {
    expect(readPidf(save(document(ELEMENT, P_ID)))).toEqual(presence(1));
  });

  it('reads affiliations in the namespace of MCPTT', () => {
    expect(readPidf(utf8(document(ELEMENT, P_ID, 'urn:3gpp:ns:mcpttPresInfo:1.0')))).toEqual(presence(1));
  });

  it.each([
    document('<mcdataPI10:functionalAlias functionalAliasID="sip:chief@x"/>', '', ALIAS),
    document('', '<mcdataPI10:p-id-fa>1</mcdataPI10:p-id-fa>'),
    document('', '', ALIAS),
  ])('knows %s for a functional alias', (xml) => expect(readPidf(utf8(xml)).isFunctionalAlias).toBe(true));

  it('does not take an empty list for a functional alias', () => {
    expect(readPidf(utf8(document(''))).isFunctionalAlias).toBe(false);
  });

  it('refuses a document that names nobody', () => {
    expect(faultOf(() => readPidf(utf8('<presence/>'))).message).toContain('no "entity"');
  });

  it.each([
    ["/pidf:presence/pidf:tuple[ @id = 'urn:uuid:1' ]/pidf:status", 'urn:uuid:1'],
    ['//presence/tuple[@id=&quot;007&quot;]', '007'],
    ['//presence', undefined],
  ])('reads the filter %s', (path, id) => {
    const xml = `<filter-set><filter id="1"><what><include>${path}</include></what></filter></filter-set>`;
    expect(readFilter(utf8(xml))).toBe(id);
  });

  it.each(['sip:a@x', "sip:o'neil@x", '<"&>'])('writes a filter for %s', (id) => {
    expect(readFilter(writeFilter(id))).toBe(id);
  });

  it("writes a client's settings", () => {
    expect(written(writePocSettings('a"b'))).toBe(
      `${DECLARATION}<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="a&quot;b"/></poc-settings>`,
    );
  });
});
