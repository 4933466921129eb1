/** The built `mcdata` command as a process of its own, for what only a process can show: signals and crashes. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { stringify } from 'yaml';
import { waitFor } from './waitFor.js';

export const MCDATA = process.env.MCDATA_MAIN ?? fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));

export function mcdata(args: string[], options: { cwd?: string; env?: NodeJS.ProcessEnv } = {}) {
  return new Promise<{ code: number; stdout: string; stderr: string }>((resolve) => {
    execFile(process.execPath, [MCDATA, ...args], { timeout: 50_000, ...options }, (error, stdout, stderr) =>
      resolve({ code: error ? Number(error.code ?? -1) : 0, stdout, stderr }),
    );
  });
}

/** Durations need their unit here, as in any settings file. */
export function writeConfig(folder: string, settings: object, name = 'mcdata.yaml') {
  const file = join(folder, name);
  writeFileSync(file, stringify(settings, { aliasDuplicateObjects: false }));
  return file;
}

/** Resolves when the server logs that it is ready. The caller ends it with `kill`. */
export async function serve(
  config: string,
  nodeOptions: string[] = [],
  { node = process.execPath, main = MCDATA, env = {} } = {},
) {
  const child = spawn(node, [...nodeOptions, main, 'serve', '--config', config], { env: { ...process.env, ...env } });
  const exited = once(child, 'close').then(([code]) => code as number | null);
  const logged: Record<string, unknown>[] = [];
  let stderr = '';
  createInterface({ input: child.stdout }).on('line', (line) => line.endsWith('}') && logged.push(JSON.parse(line)));
  child.stderr.on('data', (chunk) => (stderr += chunk));
  const kill = (signal: NodeJS.Signals = 'SIGKILL') => (child.kill(signal), exited);
  try {
    const ready = await waitFor('the server to be ready', () => {
      if (child.exitCode !== null) throw new Error(`The server ended with ${child.exitCode}: ${stderr}`);
      return logged.find(({ msg }) => msg === 'ready');
    });
    const port = Number((ready.sip as string[])[0]!.split(':').at(-1));
    return {
      child,
      logged,
      kill,
      url: ready.http as string,
      hop: { host: '127.0.0.1', port, transport: 'udp' } as const,
    };
  } catch (error) {
    await kill();
    throw new Error(`${String(error)}. It logged ${JSON.stringify(logged.slice(-5))}`, { cause: error });
  }
}
