import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, test } from '@jest/globals';
import { mcdata } from './commands.js';
import { commit, outboxRow, serve, tempFolder, write } from './fixtures.js';

function site(store = './data') {
  const folder = tempFolder();
  const config = join(folder, 'mcdata.yaml');
  writeFileSync(config, `domain: mcdata.example\nstore: ${store}\n`);
  const backup = (out: string) => mcdata('backup', '--config', config, '--out', out);
  return { folder, backup, data: join(folder, 'data'), out: join(folder, 'backup') };
}

test('a backup taken during commits is a whole store, with its files', async () => {
  const { data, out, backup } = site();
  const store = await serve(data);
  mkdirSync(join(data, 'files', 'ab'), { recursive: true });
  writeFileSync(join(data, 'files', 'ab', 'map'), 'harbour');
  let count = 0;
  const next = () =>
    commit(store, { writes: [write(`m${count++}/c`, { dueAt: 1 })], outboxAdded: [outboxRow('a', 'owed')] });
  await next();

  let isDone = false;
  const running = backup(out).finally(() => (isDone = true));
  while (!isDone) await next().then(() => turn());

  const restored = await serve(out);
  const { records, outbox } = await restored.counts();
  expect(await running).toContain(`records: ${records}, files: 1`);
  expect(outbox).toBe(records);
  expect(await restored.keys(0, count)).toHaveLength(records);
  expect((await restored.claimDue(1)).keys).toEqual(['m0/c']);
  expect(readFileSync(join(out, 'files', 'ab', 'map'), 'utf8')).toBe('harbour');
});

test('a backup overwrites nothing and does not copy itself', async () => {
  const { folder, data, backup } = site();
  await serve(data);
  await expect(backup(folder)).rejects.toThrow('is not empty');
  await expect(backup(join(data, 'files', 'copy'))).rejects.toThrow('cannot go inside');
  await expect(backup(join(folder, 'mcdata.yaml'))).rejects.toThrow('Cannot back up to');
  expect(readdirSync(folder).sort()).toEqual(['data', 'mcdata.yaml']);
});

test('there is no backup of a missing store, and PostgreSQL has its own', async () => {
  const [missing, shared] = [site(), site('postgres://ana:secret@127.0.0.1:1/db')];
  await expect(missing.backup(missing.out)).rejects.toThrow('There is no store at');
  await expect(shared.backup(shared.out)).rejects.toThrow('pg_dump');
});
