import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach } from '@jest/globals';

/** A fresh folder for each test. */
export function scratchFolder() {
  const folder = {
    path: '',
    write(name: string, content: string | Uint8Array) {
      const file = join(folder.path, name);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, content);
      return file;
    },
  };
  beforeEach(() => void (folder.path = mkdtempSync(join(tmpdir(), 'mcdata-settings-'))));
  afterEach(() => rmSync(folder.path, { recursive: true }));
  return folder;
}
