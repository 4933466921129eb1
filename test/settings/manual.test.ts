import { readFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import { keysOf } from '../../src/settings/keys.js';
import { loadSettings, parseSettings } from '../../src/settings/load.js';
import { settingsSchema } from '../../src/settings/schema.js';
import { scratchFolder } from './folder.js';

const folder = scratchFolder();
const manual = readFileSync(new URL('../../docs/configuration.md', import.meta.url), 'utf8');
const rows = [...manual.matchAll(/^\| (`[^|]+)\|([^|]+)\|/gm)].flatMap(([, keys, given]) =>
  [...keys!.matchAll(/`(.+?)`/g)].map(([, key]) => ({ key: key!, given: given!.trim() })),
);

describe('docs/configuration.md', () => {
  it('has a row for every setting, and for nothing else', () => {
    const keys = keysOf(settingsSchema('/'));
    const leaves = keys.filter(
      (key) => !keys.some((other) => other.startsWith(`${key}.`) || other.startsWith(`${key}[`)),
    );
    expect(leaves).toContain('iwf.groups[].controlled');
    expect(rows.map(({ key }) => key).sort()).toEqual(leaves.sort());
  });

  const defaults = rows.filter(({ key, given }) => /^\w+\.\w+$/.test(key) && /^`[^`]+`$/.test(given));
  it.each(defaults)('gives the true default of $key', ({ key, given }) => {
    const [section, name] = key.split('.') as [string, string];
    const domain = 'mcdata.example';
    const written = { domain, [section]: { [name]: given.slice(1, -1).replace('DOMAIN', domain) } };
    expect(parseSettings(written, '/')).toEqual(parseSettings({ domain }, '/'));
  });

  it('has an example that loads', () => {
    const example = /```yaml\n([^`]+)```/.exec(manual)![1]!;
    expect(loadSettings(folder.write('mcdata.yaml', example), { ANA_TOKEN: 'a' }).users).toHaveLength(2);
  });
});
