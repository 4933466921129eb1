import { execFileSync, spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { freshIds } from '../support/octets.js';
import { serve, writeConfig } from '../support/process.js';
import { cleanUp, HARBOUR, settingsFor, startPeer, tempFolder, writeGroups } from '../support/site.js';
import { Traffic } from '../support/traffic.js';
import { waitFor } from '../support/waitFor.js';

/** A small file system that can really be filled. Where none can be mounted, a limit on file size stands in for it. */
function diskUnder(folder: string) {
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=64m', 'tmpfs', folder]).status !== 0) {
    const limit = (pid: number, size: string) => execFileSync('prlimit', [`--pid=${pid}`, `--fsize=${size}:`]);
    return { fill: (pid: number) => limit(pid, '0'), free: (pid: number) => limit(pid, 'unlimited') };
  }
  cleanUp(() => execFileSync('umount', ['--lazy', folder]));
  const ballast = join(folder, 'ballast');
  return {
    fill: () => spawnSync('dd', ['if=/dev/zero', `of=${ballast}`, 'bs=64k', 'count=1024']),
    free: () => rmSync(ballast),
  };
}

it('answers 500 with Retry-After while the disk is full, loses nothing, and recovers by itself', async () => {
  const traffic = await Traffic.start();
  const folder = tempFolder();
  const disk = diskUnder(folder);
  writeGroups(folder, traffic.groups);
  const server = await serve(writeConfig(folder, settingsFor(traffic.settings)));
  cleanUp(() => server.kill());
  const readiness = async () => (await fetch(`${server.url}/readyz`)).status;
  traffic.flow(server.hop, { senders: 2, gapMs: 50 });
  await waitFor('traffic', () => traffic.accepted.length > 5);

  disk.fill(server.child.pid!);
  await waitFor('/readyz to fail', async () => (await readiness()) === 503);
  const probe = Object.assign(await startPeer('sip:probe@x'), {
    server: server.hop,
    psi: 'sip:controlling@mcdata.example',
  });
  const large = { group: HARBOUR, user: 'sip:control@partner.example', data: 'x'.repeat(50_000) };
  const { status, response } = await probe.sds(freshIds(), large);
  expect([status, response.headers.get('retry-after')]).toEqual([500, '1']);
  expect(server.logged).toContainEqual(
    expect.objectContaining({ level: 'error', cause: expect.stringMatching(/disk/) }),
  );

  disk.free(server.child.pid!);
  await waitFor('/readyz to recover', async () => (await readiness()) === 200);
  expect(await traffic.finish(40_000)).toEqual([]);
}, 120_000);
