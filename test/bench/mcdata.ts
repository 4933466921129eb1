/** The server under test: the built `mcdata serve`, with default settings, and its log written to a file. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, mkdtempSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { writeGroupDocument } from '../../src/codec/groupDocument.js';
import { MCDATA, writeConfig } from '../support/process.js';
import type { Bench } from './bench.js';
import { DOMAIN, groupId, userId, USERS } from './requests.js';

export const USER_TOKEN = 'token-of-the-first-user';
const LONGEST_START_MS = 60_000;

export interface Setup {
  name?: string;
  /** The sizes of groups. Each has users 0 to its size: one to send, and that many to receive. */
  groups?: number[];
  store?: string;
  timers?: Record<string, string>;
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

export async function startMcdata(bench: Bench, { name = 'mcdata', groups = [], store, timers }: Setup = {}) {
  const folder = mkdtempSync(join(bench.folder, 'mcdata-'));
  mkdirSync(join(folder, 'groups'));
  for (const size of groups) {
    const document = writeGroupDocument({ id: groupId(size), members: usersUpTo(size) });
    writeFileSync(join(folder, 'groups', `${size}.xml`), document);
  }
  const [port, httpPort] = [await freePort(), await freePort()];
  const settings = {
    domain: DOMAIN,
    log: { level: bench.logLevel },
    sip: { listen: [`udp:127.0.0.1:${port}`], core: `sip:127.0.0.1:${bench.network.farPort};transport=udp` },
    http: { listen: `127.0.0.1:${httpPort}` },
    store: store ?? join(folder, 'data'),
    timers,
    groups: { directory: './groups', affiliation: 'all-members' },
    users: usersUpTo(Math.max(USERS - 1, ...groups)).map((id, user) => ({ id, token: user ? undefined : USER_TOKEN })),
  };
  const profiling = bench.profile === undefined ? [] : ['--cpu-prof', `--cpu-prof-dir=${bench.profile}`];
  const args = [...profiling, MCDATA, 'serve', '--config', writeConfig(folder, settings)];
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
  return { name, ports: [port], pids: [pid], pid, url, store: settings.store, secondsUntilReady, stop };
}
