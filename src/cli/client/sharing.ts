/**
 * A user's notifications go to its contact, which `listen` holds while it runs. So `listen` passes them on to each
 * `send` of that user, over a local socket that only the same account can open.
 */
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { lstatSync, mkdirSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { ClientOptions, DispositionNotification } from '../../client/index.js';

const MOST_SENDERS = 256;
/** A sender that has left this much unread is dropped. */
const MOST_UNREAD_OCTETS = 16 * 2 ** 20;

function socketPath({ user, listen }: ClientOptions): string {
  const name = createHash('sha256').update(`${user} ${listen}`).digest('hex').slice(0, 16);
  const account = process.getuid?.();
  if (account === undefined) return `\\\\.\\pipe\\mcdata-${name}`;
  const folder = join(tmpdir(), `mcdata-${account}`);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const { uid, mode } = lstatSync(folder);
  if (uid !== account || (mode & 0o077) !== 0) throw new Error(`${folder} is open to other accounts`);
  return join(folder, name);
}

export interface Sharing {
  tell(notification: DispositionNotification): void;
  close(): void;
}

/** Call it while holding the contact: a socket that is still there was then left by a crash. */
export async function shareNotifications(options: ClientOptions): Promise<Sharing> {
  const senders = new Set<Socket>();
  const server = createServer((socket) => {
    senders.add(socket);
    socket.on('error', () => socket.destroy()).on('close', () => senders.delete(socket));
    // An empty line says that nothing will be missed from now on.
    socket.resume().write('\n');
  });
  server.maxConnections = MOST_SENDERS;
  const path = socketPath(options);
  if (process.getuid) rmSync(path, { force: true });
  await once(server.listen(path), 'listening');
  return {
    tell(notification) {
      for (const socket of senders) {
        if (socket.writableLength > MOST_UNREAD_OCTETS) socket.destroy();
        else socket.write(`${JSON.stringify(notification)}\n`);
      }
    },
    close() {
      server.close();
      for (const socket of senders) socket.destroySoon();
    },
  };
}

export interface Following {
  onNotification(listener: (notification: DispositionNotification) => void): void;
  close(): void;
}

const GREETING_MS = 5000;

const withDates = (key: string, value: unknown): unknown =>
  key.endsWith('At') && typeof value === 'string' ? new Date(value) : value;

/** Undefined unless a `listen` of this user answers. */
export async function followListener(options: ClientOptions): Promise<Following | undefined> {
  let socket: Socket | undefined;
  try {
    socket = connect(socketPath(options));
    const lines = createInterface({ input: socket }).on('error', () => undefined);
    await once(lines, 'line', { signal: AbortSignal.timeout(GREETING_MS) });
    return {
      onNotification: (listener) =>
        lines.on(
          'line',
          (line) => line.endsWith('}') && listener(JSON.parse(line, withDates) as DispositionNotification),
        ),
      close: () => socket?.destroy(),
    };
  } catch {
    socket?.destroy();
    return undefined;
  }
}
