/** A real Kamailio on loopback, in the foreground, with a given configuration. */
import { spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { waitFor } from './waitFor.js';

/** A loopback port that is free for both UDP and TCP, for programs that cannot choose their own. */
export async function freePort(): Promise<number> {
  const tcp = createServer().listen(0, '127.0.0.1');
  await once(tcp, 'listening');
  const { port } = tcp.address() as AddressInfo;
  const udp = createSocket('udp4').bind(port, '127.0.0.1');
  const isFree = await once(udp, 'listening').then(
    () => true,
    () => false,
  );
  await Promise.all([new Promise((closed) => tcp.close(closed)), new Promise<void>((closed) => udp.close(closed))]);
  return isFree ? port : freePort();
}

export interface KamailioOptions {
  /** The text of the configuration. */
  config: string;
  /** A UDP port at which it answers OPTIONS, with any status. */
  port: number;
  /** A loopback address, if not 127.0.0.1. */
  host?: string;
  /** Each becomes `-A NAME=value`. A string for the configuration needs its own double quotes. */
  defines?: Record<string, string | number>;
  args?: string[];
}

const probe = (port: number, from: number) =>
  [
    `OPTIONS sip:127.0.0.1:${port} SIP/2.0`,
    `Via: SIP/2.0/UDP 127.0.0.1:${from};branch=z9hG4bKready`,
    ...['From: <sip:probe@127.0.0.1>;tag=1', 'To: <sip:127.0.0.1>', `Call-ID: ready-${from}`, 'CSeq: 1 OPTIONS'],
    ...['Max-Forwards: 0', 'Content-Length: 0', '', ''],
  ].join('\r\n');

/** Resolves once it answers. The caller ends it with `stop`. */
export async function startKamailio({ config, port, host = '127.0.0.1', defines = {}, args = [] }: KamailioOptions) {
  const folder = mkdtempSync(join(tmpdir(), 'mcdata-kamailio-'));
  const file = join(folder, 'kamailio.cfg');
  writeFileSync(file, config);
  const given = Object.entries(defines).flatMap(([name, value]) => ['-A', `${name}=${value}`]);
  const child = spawn('kamailio', ['-DD', '-E', '-f', file, '-Y', folder, '-w', folder, ...given, ...args], {
    env: { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let log = '';
  let hasEnded = false;
  child.stderr.on('data', (chunk) => (log = (log + chunk).slice(-100_000)));
  child.on('error', (error) => (log += `${error.message}; is the package kamailio installed?`));
  const ended = new Promise((resolve) => child.on('close', resolve)).then(() => (hasEnded = true));
  const stop = async () => {
    child.kill('SIGTERM');
    await ended;
    rmSync(folder, { recursive: true, force: true });
  };

  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  let hasAnswered = false;
  socket.on('message', () => (hasAnswered = true));
  try {
    await once(socket, 'listening');
    await waitFor('Kamailio to answer', () => {
      if (hasEnded) throw new Error(`Kamailio ended: ${log}`);
      if (!hasAnswered) socket.send(probe(port, socket.address().port), port, host);
      return hasAnswered;
    });
  } catch (error) {
    await stop();
    throw error;
  } finally {
    socket.close();
  }
  return { pid: child.pid!, stop, log: () => log };
}
