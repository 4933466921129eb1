/** A real server whose users are real clients: in this process, or as `mcdata send` and `mcdata listen`. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { McdataClient, type ClientEvents, type ClientOptions } from '../../src/client/index.js';
import type { SettingsInput } from '../../src/settings/schema.js';
import { formatListener } from '../../src/sip/transport/hop.js';
import { freePort } from '../support/kamailio.js';
import { MCDATA, writeConfig } from '../support/process.js';
import { cleanUp, HARBOUR, idOf, settingsFor, startSite, tempFolder, tokenOf } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

export const [ANA, BEN, CY] = ['ana', 'ben', 'cy'].map(idOf) as [string, string, string];

type Kind = keyof ClientEvents;
const KINDS: Kind[] = ['message', 'file', 'fileUnavailable', 'application', 'notification', 'warning'];

/** A started client that keeps its events of the given kinds. */
export async function startClient(options: ClientOptions, kinds = KINDS) {
  const client = new McdataClient(options);
  cleanUp(() => client.close());
  const got = Object.fromEntries(KINDS.map((kind) => [kind, []])) as unknown as { [K in Kind]: ClientEvents[K][0][] };
  const taken = Object.fromEntries(KINDS.map((kind) => [kind, 0]));
  const keep = (kind: Kind) => client.on(kind, (item: never) => void got[kind].push(item));
  kinds.forEach(keep);
  const { contact } = await client.start();
  async function next<K extends Kind>(kind: K): Promise<ClientEvents[K][0]> {
    const index = taken[kind]!++;
    return waitFor(`${kind} ${index + 1} at ${options.user}`, () => got[kind][index]);
  }
  return Object.assign(client, { contact, got, keep, next });
}

/** Ana, Ben and Cy in the harbour group. `changes` adds to a user's entry, by name. */
export async function startStation(input: Partial<SettingsInput> = {}, changes: Record<string, object> = {}) {
  const addresses: Record<string, string> = {};
  const users = [];
  for (const name of ['ana', 'ben', 'cy']) {
    addresses[name] = `127.0.0.1:${await freePort()}`;
    const contact = `sip:${addresses[name]}`;
    users.push({ id: idOf(name), contact, token: tokenOf(name), groups: [HARBOUR], ...changes[name] });
  }
  const given = { ...input, users: [...users, ...((input.users ?? []) as [])] };
  const site = await startSite(given, { [HARBOUR]: given.users.map(({ id }) => id) });
  const bound = { sip: { listen: site.listeners.map(formatListener) }, http: { listen: new URL(site.url).host } };
  writeConfig(site.folder, settingsFor({ ...given, ...bound }));
  const server = `sip:127.0.0.1:${site.hop.port}`;
  const client = (name: string, options: Partial<ClientOptions> = {}, kinds?: Kind[]) =>
    startClient(
      { user: idOf(name), server, listen: addresses[name], token: tokenOf(name), assertIdentity: true, ...options },
      kinds,
    );
  return { ...site, server, addresses, client };
}

export function fileWith(content: string | Buffer, name = 'tides.txt') {
  const path = join(tempFolder(), name);
  writeFileSync(path, content);
  return path;
}

/** `mcdata` as a process that is watched while it runs. */
export function launch(
  args: string[],
  { cwd = undefined as string | undefined, env = {}, node = [] as string[] } = {},
) {
  const child = spawn(process.execPath, [...node, MCDATA, ...args], { cwd, env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  let hasEnded = false;
  const ended = once(child, 'close').then(([code]) => ((hasEnded = true), { code, ...output }));
  cleanUp(() => (child.kill('SIGKILL'), ended));
  const prints = (text: string) =>
    waitFor(
      `"${text}" from mcdata ${args[0]}`,
      () => {
        const all = output.stdout + output.stderr;
        if (hasEnded && !all.includes(text)) throw new Error(`It ended without "${text}":\n${all}`);
        return all.includes(text);
      },
      45_000,
    );
  return { child, output, ended, prints };
}
