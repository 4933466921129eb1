/** A real server in this process, on free loopback ports and a temporary folder, with scripted peers around it. */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach } from '@jest/globals';
import { writeGroupDocument } from '../../src/codec/documents/groupDocument.js';
import type { Log } from '../../src/platform/log.js';
import { startService } from '../../src/service/service.js';
import { parseSettings } from '../../src/settings/load.js';
import type { SettingsInput } from '../../src/settings/schema.js';
import { Peer } from './peer.js';
import { checkReplay } from './replayCheck.js';

export const ADMIN_TOKEN = 'admin-token-for-tests';
export const GATEWAY_TOKEN = 'gateway-token-for-tests';
export const HARBOUR = 'sip:harbour@mcdata.example';
export const idOf = (name: string) => `sip:${name}@mcdata.example`;
export const tokenOf = (name: string) => `${name}-token-for-tests`;

const cleanUps: (() => unknown)[] = [];

/** Runs after the test, last first. */
export const cleanUp = (task: () => unknown) => void cleanUps.push(task);

let isReplayChecked = true;

/** For a test that damages a store on purpose, or leaves it out of reach. */
export const skipReplayCheck = () => void (isReplayChecked = false);

/** Call it before starting a server on the store: the check then runs after that server has stopped. */
export const checkReplayAfter = (store: string) => cleanUp(() => isReplayChecked && checkReplay(store));

afterEach(async () => {
  const failures: unknown[] = [];
  for (const task of cleanUps.splice(0).reverse())
    await Promise.resolve()
      .then(task)
      .catch((error) => failures.push(error));
  isReplayChecked = true;
  if (failures.length > 0) throw failures[0];
});

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'mcdata-test-'));
  cleanUp(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function startPeer(id: string, port?: number) {
  const peer = await Peer.start(id, port);
  cleanUp(() => peer.close());
  return peer;
}

/** Each group is a list of members, or a whole document. */
export type Groups = Record<string, string[] | string>;

export function writeGroups(folder: string, groups: Groups) {
  mkdirSync(join(folder, 'groups'), { recursive: true });
  Object.entries(groups).forEach(([id, members], index) => {
    const document = typeof members === 'string' ? members : writeGroupDocument({ id, members });
    writeFileSync(join(folder, 'groups', `${index}.xml`), document);
  });
}

export function settingsFor(input: Partial<SettingsInput>): SettingsInput {
  return {
    domain: 'mcdata.example',
    ...input,
    sip: { listen: ['udp:127.0.0.1:0', 'tcp:127.0.0.1:0'], ...(input.sip as object) },
    http: { listen: '127.0.0.1:0', adminToken: ADMIN_TOKEN, ...(input.http as object) },
    groups: { directory: './groups', ...(input.groups as object) },
    iwf: { token: GATEWAY_TOKEN, ...(input.iwf as object) },
  };
}

export async function startSite(input: Partial<SettingsInput>, groups: Groups = {}, folder = tempFolder()) {
  writeGroups(folder, groups);
  const logged: Record<string, unknown>[] = [];
  const at = (level: string) => (fields: object, msg: string) => void logged.push({ level, msg, ...fields });
  const log: Log = { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
  const settings = parseSettings(settingsFor(input), folder);
  checkReplayAfter(settings.store);
  const service = await startService(settings, log);
  cleanUp(() => service.stop());
  const hop = { host: '127.0.0.1', port: service.listeners[0]!.port, transport: 'udp' } as const;
  return { ...service, folder, settings, logged, hop };
}

/** Ana, Ben and Cy as scripted clients, all affiliated to the harbour group. `users` adds to them, or to one's entry. */
export async function harbourCrew(input: Partial<SettingsInput> = {}) {
  const names = ['ana', 'ben', 'cy'];
  const [ana, ben, cy] = (await Promise.all(names.map((name) => startPeer(idOf(name))))) as [Peer, Peer, Peer];
  const given = (input.users ?? []) as { id: string }[];
  const crew = [ana, ben, cy].map(({ id, contact }, index) => ({
    ...{ id, contact, token: tokenOf(names[index]!), groups: [HARBOUR] },
    ...given.find((user) => user.id === id),
  }));
  const users = [...crew, ...given.filter(({ id }) => !crew.some((user) => user.id === id))];
  return { ana, ben, cy, input: { ...input, users }, groups: { [HARBOUR]: crew.map(({ id }) => id) } as Groups };
}

export async function startHarbour(input: Partial<SettingsInput> = {}, groups: Groups = {}) {
  const { ana, ben, cy, ...made } = await harbourCrew(input);
  const start = async (folder?: string) => {
    const site = await startSite(made.input, { ...made.groups, ...groups }, folder);
    for (const peer of [ana, ben, cy]) peer.server = site.hop;
    return site;
  };
  const site = await start();
  /** Stops the first server, and starts another on its store. */
  const restart = async (running = site) => {
    await running.stop();
    return start(site.folder);
  };
  return { site, ana, ben, cy, restart };
}
