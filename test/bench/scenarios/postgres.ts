import { sql, startPostgres } from '../../support/postgres.js';
import { race, type Scenario } from '../bench.js';
import { startMcdata } from '../mcdata.js';

export const postgres: Scenario = {
  title: 'PostgreSQL on the same machine, with its default settings',
  async run(bench) {
    const cluster = await startPostgres();
    bench.afterwards(cluster.close);
    const [{ server_version: version }] = await sql(cluster.url, 'SHOW server_version');
    bench.report.say(`  PostgreSQL ${version}; the CPU times are those of the nodes alone`);

    const one = await startMcdata(bench, { name: 'PostgreSQL, one node', store: await cluster.createDatabase() });
    const store = await cluster.createDatabase();
    const nodes = [await startMcdata(bench, { store }), await startMcdata(bench, { store })];
    const two = {
      name: 'PostgreSQL, two nodes',
      ports: nodes.flatMap(({ ports }) => ports),
      pids: nodes.map(({ pid }) => pid),
    };
    const [sqlite, ...shared] = await race(bench, [await startMcdata(bench, { name: 'SQLite' }), one, two], 3);
    for (const [index, name] of ['One node', 'Two nodes'].entries()) {
      bench.report.row(`${name} against SQLite`, shared[index]!.perSecond / sqlite!.perSecond, 'times', {
        atLeast: 0.5,
      });
    }
  },
};
