import { describe, expect, it } from '@jest/globals';
import { readGroupDocument, writeGroupDocument } from '../../../src/codec/documents/groupDocument.js';
import { CODEC_LIMITS } from '../../../src/codec/limits.js';
import { faultOf, SAME_DOCUMENT, utf8 } from '../helpers.js';

const canonical = (uri: string) => uri.replace(/@.*/, (host) => host.toLowerCase());
const element = (name: string, text: string | number) => `<gi:${name}>${text}</gi:${name}>`;
const rule = (conditions: string, grant = 'true') =>
  `<cp:rule id="r"><cp:conditions>${conditions}</cp:conditions>` +
  `<cp:actions>${element('mcdata-allow-transmit-data-in-this-group', grant)}</cp:actions></cp:rule>`;
const identity = (content: string) => `<cp:identity>${content}</cp:identity>`;
const one = (...ids: string[]) => identity(ids.map((id) => `<cp:one id="${id}"/>`).join(''));

const ENTRIES =
  '<entry uri="sip:ana@A.example"/>' +
  `<entry uri="sip:ben.ptt@a.example"><gi:mcdata-mcdata-id uri="sip:ben@a.example"/>${element('mcdata-max-data-in-single-request', 200)}</entry>` +
  '<entry uri="sip:cy@b.example"/>';
const SDS_SERVICE = '<oxe:service enabler="urn:urn-7:3gpp-service.ims.icsi.mcdata.sds"/>';

/** Entries are on line 4, rules on 5, services on 6 and settings from 7. */
const document = ({ entries = ENTRIES, rules = rule('<is-list-member/>'), services = SDS_SERVICE, settings = '' }) =>
  `<group xmlns="urn:oma:xml:poc:list-service" xmlns:cp="urn:ietf:params:xml:ns:common-policy"
  xmlns:oxe="urn:oma:xml:xdm:extensions" xmlns:gi="urn:3gpp:ns:mcpttGroupInfo:1.0">
  <list-service uri="sip:quay@A.example"><display-name>Quai des pêcheurs</display-name>
    <list>${entries}</list>
    <cp:ruleset>${rules}</cp:ruleset>
    <oxe:supported-services>${services}</oxe:supported-services>
    ${settings}
  </list-service>
</group>`;
const read = (parts: Parameters<typeof document>[0]) => readGroupDocument(utf8(document(parts)), canonical);

describe('a group document', () => {
  const full = document({
    rules: rule(one('sip:ana@a.EXAMPLE', 'sip:ben@a.example'), 'True'),
    settings:
      element('preconfigured-group-use-only', '1') +
      element('mcdata-allow-short-data-service', 'TRUE') +
      element('mcdata-allow-file-distribution', 'False') +
      element('mcdata-on-network-max-data-size-for-SDS', 1000) +
      element('mcdata-on-network-max-data-size-for-FD', 4294967295) +
      element('mcdata-on-network-max-data-size-auto-recv', 0) +
      '<gi:on-network-disabled/>',
  });

  it.each(SAME_DOCUMENT)('reads the same with %s', (_, save) => {
    expect(readGroupDocument(save(full), canonical)).toEqual({
      id: 'sip:quay@a.example',
      name: 'Quai des pêcheurs',
      disabled: true,
      preconfiguredOnly: true,
      allowsSds: true,
      allowsFd: false,
      supportsSds: true,
      supportsFd: false,
      maxSdsSize: 1000,
      maxFdSize: 4294967295,
      maxAutoReceiveSize: 0,
      members: new Map([
        ['sip:ana@a.example', { mayTransmit: true }],
        ['sip:ben@a.example', { mayTransmit: true, maxRequestSize: 200 }],
        ['sip:cy@b.example', { mayTransmit: false }],
      ]),
      notes: [],
    });
  });

  it.each([0, 1, 2])('is written so that all of %d members may send', (count) => {
    const members = ['sip:a&b@x', 'tel:+15550100'].slice(0, count);
    expect(readGroupDocument(writeGroupDocument({ id: 'sip:g@x', name: '<Quay>', members }), canonical)).toEqual({
      id: 'sip:g@x',
      name: '<Quay>',
      disabled: false,
      preconfiguredOnly: false,
      allowsSds: true,
      allowsFd: true,
      supportsSds: true,
      supportsFd: true,
      members: new Map(members.map((id) => [id, { mayTransmit: true, mayAlert: true }])),
      notes: count === 0 ? [expect.stringContaining('no members')] : [],
    });
  });

  it('refuses a service only when it says false', () => {
    expect(read({})).toMatchObject({ allowsSds: true, allowsFd: true, maxSdsSize: undefined });
  });

  it.each([
    ['no rule', '', ''],
    ['no condition', rule(''), 'ana ben cy'],
    ['a false beside a true', rule('', 'false') + rule(one('sip:cy@b.example')), 'cy'],
    ['two rules', rule(one('sip:ana@a.example')) + rule(one('sip:cy@b.example')), 'ana cy'],
    ["the entry's own URI", rule(one('sip:ben.ptt@a.example')), 'ben'],
    ['two conditions', rule(one('sip:ana@a.example', 'sip:cy@b.example') + one('sip:cy@b.example')), 'cy'],
    ['an unknown condition', rule('<is-list-member/><cp:sphere value="work"/>'), ''],
    ['a domain', rule(identity('<cp:many domain="A.example"/>')), 'ana ben'],
    ['all but one', rule(identity('<cp:many><cp:except id="sip:ben@A.example"/></cp:many>')), 'ana cy'],
    ['all but a domain', rule(identity('<cp:many><cp:except domain="a.example"/></cp:many>')), 'cy'],
  ])('finds who may transmit with %s', (_, rules, names) => {
    const allowed = [...read({ rules }).members].filter(([, member]) => member.mayTransmit);
    expect(allowed.map(([id]) => /:(\w+)/.exec(id)![1]).join(' ')).toBe(names);
  });

  it.each([
    [{ rules: '' }, 'line 3: nobody may send'],
    [{ entries: `${ENTRIES}<entry uri="sip:ana@a.example"/>` }, 'line 4: sip:ana@a.example is listed again'],
    [{ entries: `${ENTRIES}<Entry uri="sip:di@a.example"/>` }, 'line 4: <Entry> is ignored; did you mean <entry>?'],
    [{ rules: rule(one('sip:ana@a.example', 'sip:di@a.example')) }, 'line 5: a rule names sip:di@a.example'],
    [{ services: SDS_SERVICE.replace('.sds', '') }, 'line 6: SDS and FD will be refused'],
    [{ settings: element('on-network-disabled', 'false') }, 'line 7: <on-network-disabled> disables the group'],
    [{ settings: element('mcdata-on-network-max-data-size-for-SDS', 0) }, 'lets no data through'],
    [
      { settings: element('mcdata-on-netwrok-max-data-size-for-fd', 9) },
      'mean <mcdata-on-network-max-data-size-for-FD>?',
    ],
    [{ settings: '<on-network-disabled xmlns="urn:vendor"/>' }, 'urn:vendor is not its namespace'],
  ])('notes a likely slip (%#)', (parts, note) => {
    expect(read(parts).notes).toEqual([expect.stringContaining(note)]);
  });

  it.each([
    [{ entries: '<entry/>' }, 'no "uri"', 4],
    [{ rules: rule('', 'yes') }, 'must be true or false, not "yes"', 5],
    [{ settings: element('mcdata-on-network-max-data-size-for-FD', '5 MB') }, 'whole number of octets, not "5 MB"', 7],
    [{ settings: `${element('mcdata-allow-file-distribution', 1)}\n`.repeat(2) }, 'already given on line 7', 8],
    [{ settings: '<!-- a\nb -->\n<gi:mcdata-allow-file-distribution/>' }, 'must be true or false', 9],
    [{ settings: '<display-name>Fire & rescue</display-name>' }, "'&'", 7],
  ])('names the cause and the line of a fault (%#)', (parts, message, line) => {
    expect(faultOf(() => read(parts))).toEqual({ kind: 'malformed', message: expect.stringContaining(message), line });
  });

  it('holds 20,000 members, each named by a rule, and no more', () => {
    const ids = Array.from({ length: CODEC_LIMITS.groupMembers }, (_, n) => `sip:unit-${n}@a.example`);
    const entries = ids.map((id) => `<entry uri="${id}"/>`).join('');
    const { members } = read({ entries, rules: ids.map((id) => rule(one(id))).join('') });
    expect([...members.values()].filter((member) => member.mayTransmit)).toHaveLength(20_000);
    expect(faultOf(() => read({ entries: `${entries}<entry uri="sip:more@a.example"/>` })).kind).toBe('tooLarge');
  });

  it('refuses too many wildcards and too many octets', () => {
    const rules = (count: number) => rule(identity('<cp:many/>'.repeat(count)));
    expect(read({ rules: rules(CODEC_LIMITS.groupWildcards) }).notes).toEqual([]);
    expect(faultOf(() => read({ rules: rules(CODEC_LIMITS.groupWildcards + 1) })).kind).toBe('tooLarge');
    const padded = utf8(full.padEnd(CODEC_LIMITS.groupDocumentOctets));
    expect(faultOf(() => readGroupDocument(padded, canonical)).kind).toBe('tooLarge');
  });
});
