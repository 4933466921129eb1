import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe } from '@jest/globals';

const folder = process.env.MCDATA_INTEROP_DIR;

/** Like `describe`, for tests that read other implementations' samples, which the repository may not hold. */
export function describeWithSamples(name: string, body: () => void) {
  if (folder) return describe(name, body);
  process.stderr.write(`Skipped "${name}": MCDATA_INTEROP_DIR does not name a folder of samples.\n`);
  return describe.skip(name, body);
}

export const samplePath = (name: string) => join(folder ?? '', name);

export const sample = (name: string) => readFileSync(samplePath(name));
