// Reads settings for a running service. Large ones are parsed in a child process, so that no request waits for that.
// A thread would do too, but the service would keep much of the memory that parsing takes.
import { fork } from 'node:child_process';
import { on } from 'node:events';
import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import { UserError } from '../platform/errors.js';
import { loadSettings, parseSettings, textOf, usersFileIn } from './load.js';
import type { Settings, SettingsInput, User } from './schema.js';
import { type Environment, readYaml } from './yaml.js';

/** A file, or what a program made, whose paths are relative to the working folder. */
export type Source = string | SettingsInput;

export interface Order {
  source: Source;
  env: Environment;
}

/** The users come first, each slice when it is asked for, so that requests are served between them. */
export type Parsed = { users: User[] } | { settings: Settings } | { fault: string };

/** Up to here, parsing costs less than starting a process. */
const SMALL_OCTETS = 16 * 1024;

export const readAtOnce = (source: Source, env: Environment): Settings =>
  typeof source === 'string' ? loadSettings(source, env) : parseSettings(source, process.cwd(), env);

function isLargeFile(file: string | undefined): boolean {
  try {
    return file !== undefined && statSync(file).size > SMALL_OCTETS;
  } catch {
    // Reading it will name the cause.
    return false;
  }
}

function isLarge(source: Source, env: Environment): boolean {
  if (typeof source !== 'string') return isLargeFile(usersFileIn(source, process.cwd()));
  return isLargeFile(source) || isLargeFile(usersFileIn(readYaml(textOf(source), env).data, dirname(source)));
}

/** Most users have the same values for most keys. Each such value is kept once. */
function sharingValues(): (user: User) => User {
  const known = new Map<string, unknown>();
  const shared = (value: unknown): unknown => {
    const text = JSON.stringify(value);
    if (!known.has(text)) known.set(text, Array.isArray(value) ? value.map(shared) : value);
    return known.get(text);
  };
  return (user) => {
    const copy: Record<string, unknown> = { ...user };
    for (const [key, value] of Object.entries(user)) {
      if (value === user.id) copy[key] = user.id;
      else if (typeof value === 'object' || key === 'home') copy[key] = shared(value);
    }
    return copy as User;
  };
}

/** Rejects with a UserError that lists every fault. */
export async function readSettings(source: Source, env: Environment): Promise<Settings> {
  if (!isLarge(source, env)) return readAtOnce(source, env);
  const child = fork(new URL('./backgroundProcess.js', import.meta.url), {
    // This process's own flags, such as --inspect, are not for the child.
    execArgv: [],
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  child.once('exit', (code, signal) => {
    child.emit(
      'error',
      new UserError(`the process that reads the settings ended with ${signal ?? code}: is memory short?`),
    );
  });
  const users: User[] = [];
  const share = sharingValues();
  try {
    const messages = on(child, 'message');
    for (child.send({ source, env: { ...env } } satisfies Order); ; child.send('next')) {
      const [parsed] = (await messages.next()).value as [Parsed];
      if ('fault' in parsed) throw new UserError(parsed.fault);
      if ('settings' in parsed) return { ...parsed.settings, users };
      users.push(...parsed.users.map(share));
    }
  } finally {
    child.on('error', () => undefined).kill('SIGKILL');
  }
}
