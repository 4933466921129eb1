import { join } from 'node:path';
import { DATABASE_FILE } from '../../../src/store/sqlite/folder.js';
import { mcdata } from '../../support/process.js';
import type { Scenario } from '../bench.js';
import { ADMIN_TOKEN, startMcdata } from '../mcdata.js';
import { figure } from '../report.js';
import { inDatabase } from '../sqlite.js';

const FAILED = 200;

/** A search reads only this table, so its rows are written directly, without journals. The failed are evenly spread. */
const FILL = `
  WITH RECURSIVE numbers (id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM numbers WHERE id < @count)
  INSERT INTO records (id, key, seq, snapshot_seq, created_at, updated_at, machine, state, service, sender, target, is_group, outcome)
  SELECT id, printf('%08x-0000-4000-8000-000000000000/00000000-0000-4000-8000-000000000000', id), 2, 1, @now, @now,
    'sdsRelay', 'accepted.remembered.settled', 'sds', 'sip:user-1@mcdata.example', 'sip:user-2@mcdata.example', 0,
    iif(id % @every = 1, 'failed', iif(id % 10 = 0, 'waiting', 'done'))
  FROM numbers`;

export const failed: Scenario = {
  title: 'Finding the failed messages in a full store',
  async run(bench) {
    const { report, quick } = bench;
    const count = quick ? 20_000 : 1_000_000;
    const first = await startMcdata(bench);
    await first.stop();
    inDatabase(join(first.store, DATABASE_FILE), (database) => {
      database.prepare(FILL).run({ count, every: count / FAILED, now: Date.now() });
      database.prepare('UPDATE tally SET last_record = @count, records = @count').run({ count });
    });

    const { url, config } = await startMcdata(bench, { store: first.store });
    async function timed(what: string, work: () => Promise<number>) {
      const began = performance.now();
      const found = await work();
      report.row(what, performance.now() - began, 'ms', { under: 1000 });
      if (found !== FAILED) throw new Error(`${found} messages were found, and ${FAILED} have failed`);
    }
    const get = async (path: string) =>
      (await fetch(`${url}/api/v1/${path}`, { headers: { authorization: `Bearer ${ADMIN_TOKEN}` } })).json();
    await timed(
      `All ${FAILED} among ${figure(count)}, by the API`,
      async () => (await get('messages?outcome=failed&limit=500')).messages.length,
    );
    await timed('Counting them for the overview', async () => (await get('overview')).failed);
    await timed('mcdata ls, with its start', async () => {
      const { stdout } = await mcdata(['ls', '--outcome', 'failed', '--limit', '500', '--json', '--config', config]);
      return JSON.parse(stdout).messages.length;
    });
  },
};
