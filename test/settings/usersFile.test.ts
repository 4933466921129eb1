import { describe, expect, it } from '@jest/globals';
import { keysOf } from '../../src/settings/keys.js';
import { loadSettings, parseSettings } from '../../src/settings/load.js';
import { user } from '../../src/settings/schema.js';
import { scratchFolder } from './folder.js';

const folder = scratchFolder();
const domain = 'mcdata.example';

function load(csv: string | Buffer, yaml = '') {
  folder.write('users.csv', csv);
  return loadSettings(folder.write('mcdata.yaml', `domain: ${domain}\nusersFile: users.csv\n${yaml}`), { T: 'secret' })
    .users;
}

const CLEAN = `id,contact,token,groups,transmit
sip:ana@a.example,sip:127.0.0.1:5071;transport=udp,007,sip:g@a.example sip:h@a.example;x=1,true
sip:ben@a.example,,,,false
`;
const SEMICOLONS = `id;contact;token;groups;transmit
sip:ana@a.example;"sip:127.0.0.1:5071;transport=udp";007;"sip:g@a.example;sip:h@a.example;x=1";WAHR
sip:ben@a.example;;;;FALSCH
`;
const ana = { id: 'sip:ana@a.example', contact: 'sip:127.0.0.1:5071;transport=udp', token: '007' };
const groups = ['sip:g@a.example', 'sip:h@a.example;x=1'];
const expected = parseSettings(
  {
    domain,
    users: [
      { ...ana, groups },
      { id: 'sip:ben@a.example', transmit: false },
    ],
  },
  '/',
).users;

describe('usersFile', () => {
  it.each<[string, string | Buffer]>([
    ['a clean file', CLEAN],
    ['a byte-order mark and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
    ['CR alone', CLEAN.replaceAll('\n', '\r')],
    ['tabs in UTF-16', Buffer.from(`\ufeff${CLEAN.replaceAll(',', '\t')}`, 'utf16le')],
    ['semicolons, and flags in German', `sep=;\n${SEMICOLONS}`],
    ['a title, empty rows and comments', `Our users,,\n\n${CLEAN.replace('\n', '\n,,,,\n# sip:old@a.example\n')}\n\n`],
    ['stray spaces and capitals', CLEAN.replaceAll(',', '\u00a0, ').replace('id', 'ID').replace('true', 'Yes')],
    ['headings that are repeated', CLEAN.replace('sip:ben', 'id,contact,token,groups,transmit\nsip:ben')],
    [
      'notes in Windows-1252',
      Buffer.from(CLEAN.replace('transmit', 'transmit,# Name').replace('true', 'true,Süd'), 'latin1'),
    ],
    ['a list on two lines', CLEAN.replace(/sip:g.*x=1/, (cell) => `"${cell.replace(' ', ',\n')}"`)],
    ['a column of remarks', CLEAN.replace('transmit', 'transmit,Remarks').replace('true', 'true,on leave')],
    ['marks for no value', CLEAN.replace(',,,,', ',-,N/A,NULL,')],
    ['a cell kept as text', CLEAN.replace('007', '="007"')],
  ])('gives the users that YAML would, from %s', (_, csv) => {
    expect(load(csv)).toEqual(expected);
  });

  it('has a column for every key of a user', () => {
    expect(load(`${keysOf(user).join()}\nsip:ana@a.example`)).toHaveLength(1);
  });

  it('adds to users, and takes values from the environment', () => {
    expect(load('id,token\nsip:b@a,${T}', 'users: [{ id: "sip:a@a" }]')).toMatchObject([
      { id: 'sip:a@a' },
      { id: 'sip:b@a', token: 'secret' },
    ]);
  });

  it.each<[string | Buffer, string]>([
    ['', 'users.csv:1: no row of headings'],
    ['sip:a@a\nsip:b@a', 'users.csv:1: no row of headings'],
    ['sip:a@a\nid\nsip:b@a', 'users.csv:1: this row stands above the headings'],
    ['id,tranmsit\nsip:a@a,no', 'users.csv:1: the column "tranmsit" is not a key of a user: did you mean transmit?'],
    ['id,token,Token', 'users.csv:1: there are two columns for token'],
    ['id,groups\nsip:a@a,"sip:g@a\nsip:h@a"\n\nben', 'users.csv:4: id must be a URI'],
    ['id,token\n,abc', 'users.csv:2: id is missing'],
    ['id,bound\nsip:a@a,maybe', 'users.csv:2: bound must be true or false'],
    ['id\nsip:a@a\nsip:b@a\nsip:a@A', 'users.csv:4: id is the same as the id in row 2'],
    ['id\nsip:listed@a', 'users.csv:2: id is the same as users[0].id'],
    ['id,groups\nsip:a@a,sip:g@a,sip:h@a', 'users.csv:2: cell 3 has no heading'],
    ['id;contact;token\nsip:a@a;sip:h;transport=tcp', 'users.csv:2: token holds the end of the cell before it'],
    ['id,token\nsip:a@a,1.23457E+19', 'users.csv:2: token was rounded'],
    ['id,token\nsip:a@a,#NAME?', 'users.csv:2: token holds an error'],
    ['id,token\nsip:a@a,x\nsip:b@a,"y\nsip:c@a,z', 'users.csv:3: this row has a quotation mark that is not closed'],
    [Buffer.from('id\nsip:jürgen@a', 'latin1'), 'users.csv:2: id is not ASCII'],
    [Buffer.from('504b030414', 'hex'), 'users.csv: is a workbook'],
  ])('refuses %j', (csv, message) => {
    expect(() => load(csv, 'users: [{ id: "sip:listed@a" }]')).toThrow(message);
  });
});
