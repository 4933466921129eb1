import { appendFileSync, existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, jest } from '@jest/globals';
import { Command } from 'commander';
import { addCheckCommand } from '../../src/cli/service/check.js';
import { addInitCommand } from '../../src/cli/service/init.js';
import { UserError } from '../../src/platform/errors.js';
import { loadSettings } from '../../src/settings/load.js';
import { createAuthority } from '../support/certificates.js';
import { scratchFolder } from '../settings/folder.js';

const folder = scratchFolder();
const config = (site = '') => join(folder.path, site, 'mcdata.yaml');

async function mcdata(...args: string[]) {
  const program = new Command().exitOverride();
  addInitCommand(program);
  addCheckCommand(program);
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const) {
    jest.spyOn(process[stream], 'write').mockImplementation((text) => Boolean((output[stream] += text)));
  }
  await program.parseAsync(args, { from: 'user' }).finally(() => jest.restoreAllMocks());
  return output;
}

describe('mcdata init', () => {
  it('writes a private file that passes the check with no warning', async () => {
    const { stdout } = await mcdata('init', join(folder.path, 'new site'));
    expect(stdout).toContain(`mcdata serve --config '${config('new site')}'`);
    expect(statSync(config('new site')).mode & 0o777).toBe(0o600);
    expect(await mcdata('check', '--config', config('new site'))).toEqual({
      stdout: `${config('new site')} is valid: mcdata.example has 3 users, 1 group, 0 partners.\n`,
      stderr: '',
    });
  });

  it('never gives the same token twice', async () => {
    const tokens = [];
    for (const site of ['a', 'b']) {
      await mcdata('init', join(folder.path, site));
      const { http, iwf, users } = loadSettings(config(site), {});
      tokens.push(http.adminToken, iwf.token, users[0]!.token, users[1]!.token);
    }
    expect(new Set(tokens).size).toBe(8);
  });

  it.each(['mcdata.yaml', 'groups/harbour.xml', 'groups'])('writes nothing where there is a file %s', async (name) => {
    const file = folder.write(name, 'mine');
    await expect(mcdata('init', folder.path)).rejects.toThrow(UserError);
    expect(readFileSync(file, 'utf8')).toBe('mine');
    expect(existsSync(config())).toBe(name === 'mcdata.yaml');
  });
});

describe('mcdata check', () => {
  it('warns, and still passes', async () => {
    folder.write('mcdata.yaml', 'domain: a.example\nusers:\n  - id: sip:ana@a.example');
    expect(await mcdata('check', '--config', config())).toEqual({
      stdout: expect.stringContaining('is valid'),
      stderr: expect.stringMatching(/^warning: users with no contact .*sip:ana@a.example\n$/),
    });
  });

  it.each([
    ['sslmode=require', /^warning: sslmode=require does not check PostgreSQL's certificate.*verify-full[^\n]*\n$/],
    ['sslmode=prefer', /^warning: sslmode=prefer .*verify-full/],
    ['sslmode=verify-ca&sslrootcert=ca.pem', /does not check the name in .*verify-full/],
    ['sslmode=verify-full', /^$/],
    ['sslmode=require&sslrootcert=system', /^$/],
  ])('says whether "%s" checks less than it did in release 1.0', async (parameters, warning) => {
    folder.write('mcdata.yaml', `domain: a.example\nstore: postgres://127.0.0.1/db?${parameters}`);
    expect((await mcdata('check', '--config', config())).stderr).toMatch(warning);
  });

  it('fails on a bad group document', async () => {
    await mcdata('init', folder.path);
    appendFileSync(join(folder.path, 'groups/harbour.xml'), '<oops');
    await expect(mcdata('check', '--config', config())).rejects.toThrow(/harbour\.xml:\d+: /);
  });

  it('passes a key with its certificate, and fails with another key', async () => {
    const authority = createAuthority();
    const { key, cert } = authority.issue();
    folder.write('mcdata.yaml', 'domain: a.example\nsip:\n  tls: { key: key.pem, cert: cert.pem, ca: ca.pem }');
    folder.write('ca.pem', authority.ca);
    folder.write('cert.pem', cert);
    folder.write('key.pem', key);
    expect((await mcdata('check', '--config', config())).stdout).toContain('is valid');
    folder.write('key.pem', authority.issue().key);
    await expect(mcdata('check', '--config', config())).rejects.toThrow('key.pem: is not the key of');
  });

  it('fails on TLS files that are missing or are not PEM', async () => {
    folder.write('cert.pem', 'text');
    folder.write('mcdata.yaml', 'domain: a.example\nhttp:\n  tls: { key: key.pem, cert: cert.pem }');
    await expect(mcdata('check', '--config', config())).rejects.toThrow(
      /key.pem: does not exist \(http.tls.key\)\n.*cert.pem: is not a certificate in PEM form/,
    );
  });
});
