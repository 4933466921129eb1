/** Kamailio as a stateful relay to the far side: from memory, or after one synced SQLite insert for each message. */
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Bench } from './bench.js';
import { freePort, startProcess } from './mcdata.js';
import { inDatabase } from './sqlite.js';

const KAMAILIO = existsSync('/usr/sbin/kamailio') ? '/usr/sbin/kamailio' : 'kamailio';
/** It keeps each transaction for five seconds after its answer. */
const SHARED_MEMORY_MB = 2048;

const storeModules = (file: string) => `
loadmodule "db_sqlite.so"
loadmodule "sqlops.so"
modparam("sqlops", "sqlcon", "store=>sqlite:///${file}")`;

// Each worker has a connection of its own, and relays nothing unless that connection says that it syncs.
const INSERT = `
  if ($var(syncs) != 2) {
    sql_query("store", "PRAGMA busy_timeout = 30000", "result");
    sql_query("store", "PRAGMA synchronous = FULL");
    sql_query("store", "PRAGMA synchronous", "result");
    $var(syncs) = $(dbr(result=>[0,0]){s.int});
  }
  if ($var(syncs) != 2 || !sql_query("store", "INSERT INTO messages (request) VALUES (X'$(mb{s.encode.hexa})')")) {
    t_reply("503", "Not Stored");
    exit;
  }`;

const config = (port: number, farPort: number, workers: number, file: string | undefined) => `#!KAMAILIO
debug=0
children=${workers}
listen=udp:127.0.0.1:${port}
disable_tcp=yes
auto_aliases=no
maxbuffer=4194304
loadmodule "tm.so"
loadmodule "sl.so"
loadmodule "pv.so"
${file === undefined ? '' : storeModules(file)}
request_route {
  if (!t_newtran()) exit;
  ${file === undefined ? '' : INSERT}
  t_relay_to_udp("127.0.0.1", "${farPort}");
}
`;

export const kamailioVersion = () => /kamailio (\S+)/.exec(execFileSync(KAMAILIO, ['-v'], { encoding: 'utf8' }))?.[1];

export async function startKamailio(bench: Bench, { workers, isDurable }: { workers: number; isDurable: boolean }) {
  const folder = mkdtempSync(join(bench.folder, 'kamailio-'));
  const [file, configFile, port] = [join(folder, 'messages.db'), join(folder, 'kamailio.cfg'), await freePort()];
  inDatabase(file, (database) =>
    database.exec('PRAGMA journal_mode = WAL; CREATE TABLE messages (id INTEGER PRIMARY KEY, request BLOB)'),
  );
  writeFileSync(configFile, config(port, bench.network.farPort, workers, isDurable ? file : undefined));
  const args = ['-f', configFile, '-DD', '-E', '-x', 'tlsf', '-m', String(SHARED_MEMORY_MB), '-Y', folder];
  const { pid, stop, until } = await startProcess(bench, KAMAILIO, args, join(folder, 'log'));
  const address = `0100007F:${port.toString(16).toUpperCase().padStart(4, '0')}`;
  await until(() => readFileSync('/proc/net/udp', 'latin1').includes(address));
  return {
    name: `Kamailio, ${isDurable ? 'one synced insert each' : 'from memory'}, ${workers} worker${workers > 1 ? 's' : ''}`,
    ports: [port],
    pids: [pid],
    stop,
    rows: () => inDatabase(file, (database) => database.prepare('SELECT count(*) FROM messages').pluck().get()),
  };
}
