import { execFile, execFileSync } from 'node:child_process';
import { chownSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';

const DEBIAN_VERSIONS = '/usr/lib/postgresql';
export const PASSWORD = 'test-cluster-secret';

/** Debian keeps the server's programs off the PATH. */
function program(name: string) {
  const versions = existsSync(DEBIAN_VERSIONS) ? readdirSync(DEBIAN_VERSIONS) : [];
  const paths = versions.sort((a, b) => Number(b) - Number(a)).map((v) => join(DEBIAN_VERSIONS, v, 'bin', name));
  return paths.find((path) => existsSync(path)) ?? name;
}

/** PostgreSQL refuses to run as root. */
function unprivilegedUser() {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

async function freePort() {
  const server = createServer();
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Runs SQL on a connection of its own. */
export async function sql(url: string, text: string) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(text)).rows;
  } finally {
    await client.end();
  }
}

export type Postgres = Awaited<ReturnType<typeof startPostgres>>;

/**
 * Starts a private cluster in a temporary folder, on a free loopback port, with PostgreSQL's default settings. Given
 * the URL of another, it is that one's standby.
 */
export async function startPostgres(primary?: string) {
  const folder = mkdtempSync(join(tmpdir(), 'mcdata-postgres-'));
  const [data, log, passwordFile] = [join(folder, 'data'), join(folder, 'log'), join(folder, 'password')];
  const user = unprivilegedUser();
  const port = await freePort();
  const urlOf = (database: string) => `postgres://mcdata:${PASSWORD}@127.0.0.1:${port}/${database}`;
  let databases = 0;

  async function run(name: string, ...args: string[]) {
    try {
      await promisify(execFile)(program(name), ['-D', data, ...args], { cwd: folder, ...user });
    } catch (error) {
      const serverLog = existsSync(log) ? readFileSync(log, 'utf8').slice(-2000) : 'Is PostgreSQL installed?';
      throw new Error(`${name} failed: ${String(error)}\n${serverLog}`, { cause: error });
    }
  }

  // After a crash, syncing each file of each database by itself can take a minute on a busy disk.
  const recovery = process.platform === 'linux' ? '-c recovery_init_sync_method=syncfs' : '';
  const options = `-p ${port} -c listen_addresses=127.0.0.1 -c unix_socket_directories='' ${recovery}`;
  const start = () => run('pg_ctl', 'start', '--wait', '-l', log, '-o', options);
  /** `immediate` is a crash: the next start recovers from the write-ahead log. */
  const stop = (mode: 'fast' | 'immediate' = 'fast') => run('pg_ctl', 'stop', '--wait', '-m', mode);
  async function close() {
    if (existsSync(join(data, 'postmaster.pid'))) await stop('immediate');
    rmSync(folder, { recursive: true, force: true });
  }

  try {
    writeFileSync(passwordFile, PASSWORD);
    if (user) for (const path of [folder, passwordFile]) chownSync(path, user.uid, user.gid);
    const access = ['-U', 'mcdata', '--pwfile', passwordFile, '--auth', 'scram-sha-256'];
    if (primary) await run('pg_basebackup', '-d', primary, '--write-recovery-conf', '--checkpoint=fast', '--no-sync');
    else await run('initdb', ...access, '--encoding', 'UTF8', '--locale', 'C', '--no-sync');
    await start();
  } catch (error) {
    await close();
    throw error;
  }

  return {
    url: urlOf('postgres'),
    address: `127.0.0.1:${port}`,
    /** Gives the URL of a new, empty database. */
    async createDatabase(name = `store_${++databases}`) {
      await sql(urlOf('postgres'), `CREATE DATABASE ${name}`);
      return urlOf(name);
    },
    /** Writes a file of the data folder, which counts from the next start. */
    write(name: string, content: string | Buffer) {
      writeFileSync(join(data, name), content, { mode: 0o600 });
      if (user) chownSync(join(data, name), user.uid, user.gid);
    },
    promote: () => run('pg_ctl', 'promote', '--wait'),
    start,
    stop,
    async restart(mode?: 'fast' | 'immediate') {
      await stop(mode);
      await start();
    },
    close,
  };
}
