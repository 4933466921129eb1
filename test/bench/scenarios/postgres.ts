import { sql, startPostgres } from '../../support/postgres.js';
import { peakOf, race, type Scenario } from '../bench.js';
import { startMcdata } from '../mcdata.js';

const STORED_FOR_EACH = `SELECT sum(pg_total_relation_size(relid))::float / (SELECT count(*) FROM mcdata.records) AS octets
  FROM pg_stat_user_tables`;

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

    const [{ pid }] = await sql(
      cluster.url,
      `SELECT split_part(pg_read_file('postmaster.pid'), E'\\n', 1)::int AS pid`,
    );
    const { cpuMicros } = await peakOf(bench, { ...one, pids: [pid] }, bench.quick ? 0.5 : 5);
    bench.report.row("PostgreSQL's own CPU for each SDS, with one node", cpuMicros, 'µs');
    const [{ octets }] = await sql(one.store, STORED_FOR_EACH);
    bench.report.row('Stored for each SDS, with dead rows and without the log', Math.round(octets), 'octets');
  },
};
