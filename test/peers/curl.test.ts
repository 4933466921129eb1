import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from '@jest/globals';
import { filesIn, get } from '../e2e/fileTools.js';
import { startHarbour, tempFolder, tokenOf } from '../support/site.js';

const manual = readFileSync(new URL('../../docs/files.md', import.meta.url), 'utf8');
const commands = [...manual.matchAll(/```sh\n([^`]+)```/g)].map(([, block]) => block).join('');

it('uploads and downloads with the curl commands of docs/files.md', async () => {
  const { site } = await startHarbour();
  const cwd = tempFolder();
  // Large enough for curl to send Expect: 100-continue.
  const chart = randomBytes(3_000_000);
  writeFileSync(join(cwd, 'chart.png'), chart);

  const script = commands.replaceAll('http://127.0.0.1:8080', site.url);
  const env = { PATH: process.env.PATH, HOME: cwd, ANA_TOKEN: tokenOf('ana') };
  const { stdout } = await promisify(execFile)('sh', ['-eu', '-c', script], { cwd, env });

  for (const name of ['copy.png', 'resumed.png']) expect(readFileSync(join(cwd, name)).equals(chart)).toBe(true);
  expect(stdout).toContain(`content-length: ${chart.length}`);
  const forGroup = [...stdout.matchAll(/\{"url":"(.+?)"\}/g)].map(([, url]) => url!);
  expect([forGroup.length, filesIn(site.folder).length]).toEqual([2, 3]);
  for (const url of forGroup) expect((await get(url, 'ana')).body.equals(chart)).toBe(true);
});
