import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { UserError } from '../../src/platform/errors.js';
import { loadSettings, parseSettings } from '../../src/settings/load.js';
import { fuzzOptions } from '../support/fuzz.js';
import { scratchFolder } from './folder.js';

const folder = scratchFolder();
const DOMAIN = 'domain: mcdata.example\n';
const ANA = 'users:\n  - id: sip:ana@mcdata.example\n';

const load = (content: string | Uint8Array, env = {}) => loadSettings(folder.write('mcdata.yaml', content), env);

function faultsOf(content: string | Uint8Array, env = {}) {
  try {
    load(content, env);
  } catch (error) {
    if (error instanceof UserError) return error.message.replaceAll(`${folder.path}/`, '').split('\n');
    throw error;
  }
  return [];
}

const SITE = `# Hafen Süd
domain: mcdata.example
sip:
  listen: [udp:127.0.0.1:0, "tcp:[::1]:5062"]
  identity: from
  advertise: sip.mcdata.example:5060
  core: sip:127.0.0.1:5080;lr;transport=tcp
http:
  listen: "[::1]:0"
  publicUrl: https://files.mcdata.example/
store: ./état
timers: { TDC1: 1.5s, retention: 2w }
dispositions:
  aggregate: false
files:
  maxSize: 5 MB
partners:
  - domain: partner.example
    nextHop: sip:127.0.0.1:5070;transport=udp
users:
  - id: sip:ana@mcdata.example
    token: 007
    groups: [sip:harbour@mcdata.example]
`;

describe('settings', () => {
  it('need only a domain, and then stay on loopback', () => {
    expect(load(DOMAIN)).toMatchObject({
      sip: {
        listen: ['udp', 'tcp'].map((transport) => ({ transport, host: '127.0.0.1', port: 5060 })),
        trusted: ['127.0.0.1/32', '::1/128'],
        identity: 'asserted',
        t1: 500,
      },
      http: { listen: { host: '127.0.0.1', port: 8080 } },
      store: join(folder.path, 'data'),
      files: { directory: join(folder.path, 'data/files'), maxSize: 2_147_483_648 },
      psi: { participating: 'sip:mcdata@mcdata.example', iwfControlling: 'sip:iwf-controlling@mcdata.example' },
      timers: { TDC1: 5000, TDC2: 86_400_000, TDP1: 60_000, delivery: 600_000, retention: 604_800_000 },
      inspector: { stately: false },
      users: [],
    });
  });

  it('come out in milliseconds, octets, absolute paths and hops', () => {
    expect(load(SITE)).toMatchObject({
      sip: { listen: [{ port: 0 }, { transport: 'tcp', host: '::1', port: 5062 }] },
      http: { listen: { host: '::1', port: 0 }, publicUrl: 'https://files.mcdata.example' },
      store: join(folder.path, 'état'),
      timers: { TDC1: 1500, retention: 1_209_600_000 },
      dispositions: { aggregate: false },
      files: { maxSize: 5_000_000 },
      partners: [
        {
          controlling: 'sip:controlling@partner.example',
          nextHop: { host: '127.0.0.1', port: 5070, transport: 'udp' },
        },
      ],
      users: [{ identity: 'sip:ana@mcdata.example', token: '007', home: 'mcdata', bound: true, sendsTo: [] }],
    });
  });

  it('may come from a program, with numbers and booleans', () => {
    const store = 'postgres://127.0.0.1/mcdata';
    expect(
      parseSettings({ domain: 'a.example', store, timers: { TDC1: 20 }, inspector: { stately: true } }, '/srv'),
    ).toMatchObject({
      store,
      files: { directory: '/srv/files' },
      timers: { TDC1: 20 },
      inspector: { stately: 'https://stately.ai/inspect' },
    });
    expect(() => parseSettings({ domain: 'a.example', timers: { TDC1: -1 } }, '/srv')).toThrow(/^timers.TDC1 must be/);
  });

  it('take values from the environment, as values and never as YAML', () => {
    const text = `${DOMAIN}http:\n  listen: 127.0.0.1:\${PORT:-81}\n  adminToken: \${T}\niwf:\n  token: a$\${b}\n# \${X}`;
    expect(load(text, { T: '*a#{${b}\n' })).toMatchObject({
      http: { listen: { port: 81 }, adminToken: '*a#{${b}' },
      iwf: { token: 'a${b}' },
    });
  });

  it('hold 20,000 users who share an anchor', () => {
    const users = Array.from({ length: 19_999 }, (_, n) => `  - { <<: *first, id: "sip:u${n}@mcdata.example" }\n`);
    const first = 'users:\n  - &first { id: sip:ana@mcdata.example, groups: [sip:all@mcdata.example] }\n';
    const settings = load(DOMAIN + first + users.join(''));
    expect(settings.users).toHaveLength(20_000);
    expect(settings.users.at(-1)).toMatchObject({
      id: 'sip:u19998@mcdata.example',
      groups: ['sip:all@mcdata.example'],
    });
  });

  it('let one partner system serve two domains at one PSI', () => {
    const partner = (domain: string, port: number) =>
      `  - { domain: ${domain}, terminating: sip:iwf@a.example, nextHop: "sip:127.0.0.1:${port}" }\n`;
    expect(faultsOf(`${DOMAIN}partners:\n${partner('a.example', 1)}${partner('b.example', 1)}`)).toEqual([]);
    expect(faultsOf(`${DOMAIN}partners:\n${partner('a.example', 1)}${partner('b.example', 2)}`)).toEqual([
      expect.stringContaining('partners[1].terminating is the same as partners[0].terminating'),
    ]);
  });
});

describe('a file as people save it', () => {
  it.each<[string, string | Uint8Array]>([
    ['a byte-order mark', `\ufeff${SITE}`],
    ['UTF-16LE', Buffer.from(`\ufeff${SITE}`, 'utf16le')],
    ['UTF-16BE without a mark', Buffer.from(SITE, 'utf16le').swap16()],
    ['CRLF', SITE.replaceAll('\n', '\r\n')],
    ['CR', SITE.replaceAll('\n', '\r')],
    ['spaces at line ends', SITE.replaceAll('\n', ' \t\n\n')],
    ['spaces inside quotes', SITE.replace('sip:ana@mcdata.example', '" sip:ana@mcdata.example "')],
    ['no-break spaces', SITE.replaceAll(' ', '\u00a0')],
    ['capitals', SITE.replace(/\w+\.example|false|from|udp|MB/g, (word) => word.toUpperCase())],
    ['no for false', SITE.replace('false', 'No')],
    ['units in words', SITE.replace('2w', '14 days')],
    ['a single item for a list', SITE.replace('[sip:harbour@mcdata.example]', 'sip:harbour@mcdata.example')],
    ['sections that hold only comments', `---\n${SITE}psi:\n  # iwf: sip:x@y\niwf:\n  groups:\n`],
  ])('gives the same settings with %s', (_, content) => {
    expect(load(content)).toEqual(load(SITE));
  });

  it('names the line of octets in an undeclared legacy encoding', () => {
    expect(faultsOf(Buffer.from(`${DOMAIN}store: ./état`, 'latin1'))).toEqual([
      expect.stringMatching(/^mcdata.yaml:2: .*save it as UTF-8/),
    ]);
  });
});

describe('a fault', () => {
  it.each([
    ['timers:\n  TDC1: 5', ':3: timers.TDC1 must be a time with its unit'],
    ['timers:\n  TDC1: 1,5s', ':3: timers.TDC1 must be a time'],
    ['timers:\n  tdc1: 5s', ':3: timers.tdc1 is not a setting: did you mean TDC1?'],
    ['timers:\n  retension: 5s', 'did you mean retention?'],
    ['http:\n  admin_token: x', 'did you mean adminToken?'],
    ['http:\n  token: x', 'did you mean adminToken?'],
    ['usres: []', ':2: usres is not a setting: did you mean users?'],
    ['timers:\nTDC1: 5s', ':3: TDC1 is not a setting: check its indentation, for it belongs in timers'],
    ['sip.t1: 1s', 'write t1 under sip'],
    ['log:\n  colour: red', ':3: log.colour is not a setting: the keys here are level'],
    ['log: debug', ':2: log must hold "key: value" lines; its keys are level'],
    ['log:\n  level: loud', 'log.level must be one of: debug, info'],
    ['files:\n  quota: 5G', 'files.quota must be a size'],
    ['sds:\n  maxOneToOne: 0', 'sds.maxOneToOne must be a size of 1 octet or more'],
    ['store: mysql://127.0.0.1/x', 'store must be a folder, or a URL'],
    ['store: “./data”', ':2: store is in typographic quotes'],
    ['http:\n  listen: 127.0.0.1:65536', 'http.listen must be an address and a port'],
    ['sip:\n  listen: []', ':3: sip.listen is empty'],
    ['sip:\n  listen: tls:127.0.0.1:5061', ':3: sip.listen[0] needs a certificate'],
    ['sip:\n  trusted:\n    - 127.0.0.1\n    - 127.0.0.1/33', ':5: sip.trusted[1] is not valid'],
    ['sip:\n  core: http://127.0.0.1', ':3: sip.core is not valid'],
    ['sip:\n  core: sip:127.0.0.1;transprot=tls', 'its parameters can be ;transport= and ;lr'],
    ['sip:\n  advertise: sip:a.example', 'sip.advertise must be a host'],
    ['sip:\n  listen: ${WHERE}', ':3: sip.listen needs the environment variable WHERE'],
    ['iwf:\n  token: ${constructor}', 'needs the environment variable constructor'],
    ['iwf:\n  token: ${GATEWAY', 'iwf.token has a "${" that is not'],
    ['iwf: { token: ${GATEWAY} }', 'put in quotes'],
    ['iwf:\n  token:', ':3: iwf.token has no value'],
    ['iwf:\n\ttoken: x', ':3: this line is indented with a tab'],
    ['domain: again.example', ':2: this line repeats a key'],
    ['users:\n  - id: ana@mcdata.example', ':3: users[0].id must be a URI with its scheme'],
    ['users:\n  - home: iwf', ':3: users[0].id is missing'],
    ['partners:\n  - domain: b.example', ':3: partners[0].nextHop is missing'],
    [`${ANA}  - id: sip:ana@MCDATA.example`, ':4: users[1].id is the same as users[0].id'],
    [`${ANA}  - id: sip:b@c\n    identity: sip:ana@mcdata.example`, ':5: users[1].identity is the same as users[0].id'],
    [`${ANA}    token: x\niwf:\n  token: x`, ':4: users[0].token is the same as iwf.token'],
    ['psi:\n  iwf: sip:mcdata@mcdata.example', ':3: psi.iwf is the same as psi.participating'],
  ])('in %j is named once', (text, fault) => {
    expect(faultsOf(DOMAIN + text)).toEqual([expect.stringContaining(fault)]);
  });

  it('is listed with all the others, in the order of the lines', () => {
    const text = `${ANA}    bound: maybe\n  - id: sip:ana@mcdata.example\n    token: \${BEN}\n    contcat: x\n`;
    expect(faultsOf(text).map((fault) => fault.split(' ', 2).join(' '))).toEqual([
      'mcdata.yaml:1: domain',
      'mcdata.yaml:3: users[0].bound',
      'mcdata.yaml:4: users[1].id',
      'mcdata.yaml:5: users[1].token',
      'mcdata.yaml:6: users[1].contcat',
    ]);
  });

  it('is counted rather than listed after the fiftieth', () => {
    expect(faultsOf(`${DOMAIN}users:\n${'  - home: iwf\n'.repeat(60)}`).slice(50)).toEqual(['... and 10 more']);
  });

  it.each([
    'iwf:\n  token: s3cret word',
    'iwf:\n  token: *s3cret',
    'iwf:\n  token: !s3cret',
    'iwf:\n  token: &s3cret',
    'iwf:\n  token: |s3cret',
    'iwf:\n  token: "s3cret',
    'iwf:\n  token: [s3cret]',
    'iwf:\n  token:s3cret',
    'iwf: { token:s3cret }',
    'iwf: { token s3cret }',
    'iwf: { token: a,s3cret }',
    'iwf:\n  tokn: s3cret',
    'iwf:\n  token: s3cret\nhttp:\n  adminToken: s3cret',
    `${ANA}    contact: sip:127.0.0.1\n      token:s3cret`,
    'store: postgress://me:s3cret@127.0.0.1/db',
    'groups:\n  server:\n    xcapRoot: http://me:s3cret@127.0.0.1',
  ])('in %j does not show the secret', (text) => {
    const faults = faultsOf(DOMAIN + text);
    expect(faults).not.toEqual([]);
    expect(faults.join()).not.toContain('s3cret');
  });

  it('in the file itself is named', () => {
    expect(() => loadSettings(join(folder.path, 'none.yaml'), {})).toThrow(/none.yaml: does not exist/);
    expect(() => loadSettings(folder.path, {})).toThrow(/is a folder/);
    expect(faultsOf('')).toEqual([expect.stringContaining('domain is missing')]);
    expect(faultsOf(Buffer.alloc(16 * 2 ** 20 + 1))).toEqual(['mcdata.yaml: is larger than the limit of 16 MiB']);
    expect(faultsOf(`domain: ${'['.repeat(20_000)}${']'.repeat(20_000)}`)).toEqual([expect.stringContaining(':1: ')]);
  });

  it('has a file and a line, whatever was mistyped', () => {
    const slip = fc.tuple(
      fc.nat(SITE.length),
      fc.nat(12),
      fc.string({ unit: fc.constantFrom(...' \n:-[]{}"&*!|?<%$a0') }),
    );
    fc.assert(
      fc.property(slip, ([at, cut, typed]) => {
        const faults = faultsOf(SITE.slice(0, at) + typed + SITE.slice(at + cut));
        return faults.every((fault) => /^mcdata\.yaml:[1-9]\d*: \S/.test(fault) && !fault.includes('Invalid input'));
      }),
      fuzzOptions,
    );
  });
});
