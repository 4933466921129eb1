/** The server under test: the built `mcdata serve`, with default settings, and its log written to a file. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, mkdtempSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { writeGroupDocument } from '../../src/codec/documents/groupDocument.js';
import { MCDATA, writeConfig } from '../support/process.js';
import type { Bench } from './bench.js';
import { DISPATCHER, DOMAIN, groupId, userId, USERS } from './requests.js';

export const USER_TOKEN = 'token-of-the-first-user';
export const ADMIN_TOKEN = 'token-of-the-operator';
const LONGEST_START_MS = 60_000;

export interface Setup {
  name?: string;
  /** The sizes of groups. Each has users 0 to its size: one to send, and that many to receive. */
  groups?: number[];
  /** Beside the dispatcher. */
  users?: number;
  /** The users are in `usersFile`, each with a token. */
  inSpreadsheet?: boolean;
  store?: string;
  timers?: Record<string, string>;
  /** Replaces whole sections of the settings. */
  instead?: object;
}

const usersUpTo = (last: number) => Array.from({ length: last + 1 }, (_, user) => userId(user));

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Ends when the scenario does, if it has not been stopped before. */
export async function startProcess(bench: Bench, command: string, args: string[], logFile: string) {
  const log = openSync(logFile, 'w');
  const child = spawn(command, args, { stdio: ['ignore', log, log] });
  closeSync(log);
  await once(child, 'spawn').catch((error: Error) => {
    throw new Error(`Cannot run ${command}. Is it installed? ${error.message}`);
  });
  const exited = once(child, 'exit');
  const stop = (signal: NodeJS.Signals = 'SIGTERM') => (child.kill(signal), exited);
  bench.afterwards(stop);

  async function until<Value>(isReady: () => Value | Promise<Value>) {
    for (const giveUpAt = Date.now() + LONGEST_START_MS; child.exitCode === null && Date.now() < giveUpAt;) {
      const value = await isReady();
      if (value) return value;
      await sleep(10);
    }
    throw new Error(`${command} did not start:\n${readFileSync(logFile, 'utf8').slice(-2000)}`);
  }
  return { pid: child.pid!, stop, until };
}

export async function startMcdata(
  bench: Bench,
  { name = 'mcdata', groups = [], users = USERS, inSpreadsheet, store, timers, instead }: Setup = {},
) {
  const folder = mkdtempSync(join(bench.folder, 'mcdata-'));
  mkdirSync(join(folder, 'groups'));
  for (const size of groups) {
    const document = writeGroupDocument({ id: groupId(size), members: usersUpTo(size) });
    writeFileSync(join(folder, 'groups', `${size}.xml`), document);
  }
  const [port, httpPort] = [await freePort(), await freePort()];
  const listed = [...usersUpTo(Math.max(users - 1, ...groups)), DISPATCHER].map((id, user) => ({
    id,
    token: user ? undefined : USER_TOKEN,
  }));
  if (inSpreadsheet) {
    const rows = listed.map(({ id, token }, user) => `${id},${token ?? `token-of-user-number-${user}`}\n`);
    writeFileSync(join(folder, 'users.csv'), `id,token\n${rows.join('')}`);
  }
  const settings = {
    domain: DOMAIN,
    log: { level: bench.logLevel },
    sip: { listen: [`udp:127.0.0.1:${port}`], core: `sip:127.0.0.1:${bench.network.farPort};transport=udp` },
    http: { listen: `127.0.0.1:${httpPort}`, adminToken: ADMIN_TOKEN },
    store: store ?? join(folder, 'data'),
    timers,
    groups: { directory: './groups', affiliation: 'all-members' },
    ...(inSpreadsheet ? { usersFile: 'users.csv' } : { users: listed }),
    ...instead,
  };
  const profiling = bench.profile === undefined ? [] : ['--cpu-prof', `--cpu-prof-dir=${bench.profile}`];
  const config = writeConfig(folder, settings);
  const args = [...profiling, MCDATA, 'serve', '--config', config];
  const url = `http://127.0.0.1:${httpPort}`;

  const startedAt = performance.now();
  const { pid, stop, until } = await startProcess(bench, process.execPath, args, join(folder, 'log'));
  await until(() =>
    fetch(`${url}/readyz`).then(
      ({ ok }) => ok,
      () => false,
    ),
  );
  const secondsUntilReady = (performance.now() - startedAt) / 1000;
  return {
    name,
    ports: [port],
    pids: [pid],
    pid,
    url,
    config,
    store: settings.store,
    secondsUntilReady,
    stop,
    log: join(folder, 'log'),
  };
}
