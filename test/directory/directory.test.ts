import { describe, expect, it } from '@jest/globals';
import { readGroupDocument } from '../../src/codec/documents/groupDocument.js';
import { Directory } from '../../src/directory/directory.js';
import { sameToken } from '../../src/directory/tokens.js';
import { UserError } from '../../src/platform/errors.js';
import { silentLog } from '../../src/platform/log.js';
import type { SettingsInput } from '../../src/settings/schema.js';
import { canonicalUri } from '../../src/sip/message/uri.js';
import { scratchFolder } from '../settings/folder.js';
import { VirtualClock } from '../support/virtualClock.js';
import { ANA, BEN, directoryOf, groupXml, HARBOUR, settingsOf } from './site.js';

const folder = scratchFolder();
const GUEST = 'sip:cy@partner.example';
const site = {
  sip: { core: 'sip:127.0.0.1:5080' },
  groups: { directory: 'groups' },
  partners: [{ domain: 'partner.example', nextHop: 'sip:127.0.0.1:5070' }],
  users: [{ id: ANA, identity: 'tel:+15550100', token: 'a-long-token-of-ana', groups: [HARBOUR] }, { id: BEN }],
};

function load(input: Partial<SettingsInput> = {}, document: string | Uint8Array = groupXml()) {
  folder.write('groups/harbour.xml', document);
  return directoryOf({ ...site, ...input }, folder.path);
}

describe('the directory', () => {
  it('finds users, partners and groups under any spelling, at once', async () => {
    const directory = await load();
    expect(directory.user('SIP:ana@MCDATA.example')?.id).toBe(ANA);
    expect(directory.user('sip:Ana@mcdata.example')).toBeUndefined();
    expect(directory.userByIdentity('tel:+15550100')?.id).toBe(ANA);
    expect(directory.userByIdentity(ANA)).toBeUndefined();
    expect(directory.partnerOf('sip:cy@Partner.example')?.domain).toBe('partner.example');
    expect(directory.partnerOf('sip:cy@sub.partner.example')).toBeUndefined();
    expect(directory.partnerByPsi('sip:controlling@partner.example')?.nextHop.port).toBe(5070);
    expect([ANA, BEN].map((id) => directory.isImplicitlyAffiliated(id, HARBOUR))).toEqual([true, false]);
    expect(directory.group('sip:harbour@MCDATA.example')).toMatchObject({ kind: 'found', group: { id: HARBOUR } });
    expect(directory.group('sip:other@mcdata.example')).toEqual({ kind: 'unknown' });
    expect(directory.notes).toEqual([]);
  });

  it("leaves a partner's user to the partner, but knows their token", async () => {
    const directory = await load({ users: [{ id: GUEST, token: 'guest' }] });
    expect([directory.users, directory.user(GUEST), directory.userByIdentity(GUEST)]).toEqual([
      [],
      undefined,
      undefined,
    ]);
    expect(await directory.authenticate('guest')).toEqual({ userId: GUEST });
  });

  it.each(['', 'a-long-token-of-an', 'A-long-token-of-ana', 'a.b.c'])('does not know the token %j', async (token) => {
    expect(await (await load()).authenticate(token)).toBeUndefined();
  });

  it('can be made without files', () => {
    const group = readGroupDocument(Buffer.from(groupXml()), canonicalUri);
    const directory = Directory.of(settingsOf(site), [group], { clock: new VirtualClock(), log: silentLog });
    expect(directory.group(HARBOUR)).toEqual({ kind: 'found', group });
  });

  it('swaps users, tokens and groups on a reload', async () => {
    const directory = await load();
    folder.write('groups/harbour.xml', groupXml(HARBOUR, [BEN]));
    await directory.reload(settingsOf({ ...site, users: [{ id: BEN }] }, folder.path));
    expect(directory.users.map(({ id }) => id)).toEqual([BEN]);
    expect(await directory.authenticate('a-long-token-of-ana')).toBeUndefined();
    expect([...directory.groups[0]!.members.keys()]).toEqual([BEN]);
  });

  it('keeps everything when a reload is bad, and ends on the last one asked for', async () => {
    const directory = await load();
    folder.write('groups/bad.xml', '<group>');
    await expect(directory.reload(settingsOf({ ...site, users: [] }, folder.path))).rejects.toThrow(UserError);
    expect([directory.users.length, directory.groups.length]).toEqual([2, 1]);

    folder.write('groups/bad.xml', groupXml('sip:mended@mcdata.example'));
    await Promise.all([directory.reload(settingsOf(site, folder.path)), directory.reload(settingsOf({}))]);
    expect(directory.users).toEqual([]);
  });
});

describe('the groups folder', () => {
  const xml = groupXml();
  it.each<[string, string | Uint8Array]>([
    ['a byte-order mark and CRLF', `\ufeff${xml.replace(/\r?\n/g, '\r\n')}`],
    ['UTF-16', Buffer.from(`\ufeff${xml.replace('UTF-8', 'UTF-16')}`, 'utf16le')],
    ['a declared legacy encoding', Buffer.from(xml.replace('UTF-8', 'windows-1252'), 'latin1')],
    ['other prefixes', xml.replace(/mcpttgi(?=[:=])/g, 'g')],
    ['capitals', xml.replaceAll('mcdata.example', 'MCData.Example').replaceAll('>true<', '>True<')],
    ['stray spaces', xml.replace(/uri="(.*?)"/g, 'uri=" $1 "').replaceAll('>true<', '>\n true <')],
  ])('gives the same group with %s', async (_, document) => {
    expect((await load({}, document)).groups).toEqual((await load()).groups);
  });

  it('names every bad document, with its line', async () => {
    folder.write('groups/a.xml', '<group>\n<list-service uri="sip:a@b">\n</group>');
    folder.write('groups/b.xml', groupXml('harbour'));
    folder.write('groups/copy.XML', xml);
    await expect(load()).rejects.toThrow(
      /a\.xml:3: .*\n.*b\.xml: the uri .*\n.*harbour\.xml: .* is also defined in .*copy\.XML/,
    );
  });

  it('must exist', async () => {
    await expect(directoryOf(site, folder.path)).rejects.toThrow(/groups: does not exist: groups.directory/);
  });

  it('passes over hidden files and backups, and says so of the rest', async () => {
    for (const name of ['._harbour.xml', 'harbour.xml~', 'pilots.xml.txt']) folder.write(`groups/${name}`, '\0');
    expect((await load()).notes).toEqual([expect.stringContaining('pilots.xml.txt is not read')]);
  });
});

describe('a note', () => {
  const ana = site.users[0]!;
  const core = 'sip:127.0.0.1:5080';
  const rail = { domain: 'partner.example', nextHop: core };
  it.each<[string, Partial<SettingsInput>, string?]>([
    [`sip.core is not set: ${ANA}, ${BEN}`, { sip: {} }],
    [`only their tokens count here: ${GUEST}`, { users: [ana, { id: GUEST }] }],
    [`iwf.token is not set: ${BEN}`, { users: [ana, { id: BEN, home: 'iwf' }] }],
    [
      'no document in groups.directory: sip:x@y',
      { users: [{ id: ANA, groups: [HARBOUR, 'sip:x@y', 'sip:x@partner.example'] }] },
    ],
    [`not members: ${BEN} in ${HARBOUR}`, { users: [ana, { id: BEN, groups: [HARBOUR] }] }],
    ['cannot be reached: sip:x@y', {}, groupXml(HARBOUR, [ANA, GUEST, 'sip:x@y'])],
    [`until they affiliate: ${ANA}`, { users: [{ id: ANA }] }],
    ['did you mean <mcdata-allow-file-distribution>', {}, groupXml().replaceAll('distribution', 'distributon')],
    ['SDS is refused', {}, groupXml().replace('data-service>true', 'data-service>false')],
    ['SDS is refused', {}, groupXml().replace('mcdata.sds', 'mcptt')],
    ['every request is refused', {}, groupXml().replace('<list>', '<mcpttgi:on-network-disabled/><list>')],
    ['can be guessed: http.adminToken', { http: { adminToken: 'admin' } }],
    ['anyone send as any user', { sip: { ...site.sip, trusted: ['0.0.0.0/0'] } }],
    ['set http.publicUrl', { http: { listen: '0.0.0.0:8080' } }],
    ['no udp: listener', { sip: { listen: 'tcp:127.0.0.1:0', core: 'sip:127.0.0.1;transport=udp' } }],
    ['set sip.tls.trustedNames', { sip: { core, tls: { key: 'k', cert: 'c', ca: 'a' } } }],
    ['sip.tls.ca is not set: rail.example', { partners: [{ ...rail, trusted: 'rail.example' }] }],
    ['may send as any user: 127.0.0.1', { partners: [{ ...rail, trusted: '127.0.0.1' }] }],
    ['list each address in sip.listen: udp:0.0.0.0:5060', { sip: { core, listen: 'udp:0.0.0.0' } }],
    ['cuts it short', { timers: { maxTDC2: '1h' } }],
  ])('says "%s"', async (text, input, document = groupXml()) => {
    expect((await load(input, document)).notes).toEqual([expect.stringContaining(text)]);
  });
});

it('sameToken matches only the same token, and never an unset one', () => {
  expect(sameToken('abc', 'abc')).toBe(true);
  expect([sameToken('abc', 'abd'), sameToken('abc', 'ab'), sameToken('', ''), sameToken(undefined, undefined)]).toEqual(
    Array(4).fill(false),
  );
});
