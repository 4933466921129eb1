import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach } from '@jest/globals';
import { systemClock } from '../../src/platform/clock.js';
import { silentLog } from '../../src/platform/log.js';
import { currentMachines as build } from '../../src/procedures/current.js';
import { noChanges } from '../../src/store/changes.js';
import { openReader, openStore } from '../../src/store/open.js';
import type { Changes, Found, RecordWrite, Store, Version } from '../../src/store/store.js';

const cleanUps: (() => unknown)[] = [];
export const afterThisTest = (cleanUp: () => unknown) => cleanUps.push(cleanUp);
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'mcdata-store-'));
  afterThisTest(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function serve(location: string, machines = build, log = silentLog) {
  const store = await openStore(location, { clock: systemClock, log, build: machines });
  afterThisTest(() => store.close());
  return store;
}

export async function read(location: string) {
  const reader = await openReader(location);
  afterThisTest(() => reader.close());
  return reader;
}

export const octets = (text: string) => Buffer.from(text);
export const row = (seq: number) => ({ seq, entry: octets(`entry ${seq}`) });
export const snapshotRow = (seq: number) => ({ ...row(seq), snapshot: octets(`snapshot ${seq}`) });
export const outboxRow = (lane: string, item: string) => ({ lane, item: octets(item) });
export const feedRow = (key: string, name: string) => ({ key, name, item: octets(name) });

export const ANA = 'sip:ana@mcdata.example';
export const BEN = 'sip:ben@mcdata.example';
export const ANA_TO_BEN = { service: 'sds', sender: ANA, target: BEN, isGroup: false } as const;

export function write(key: string, fields: Partial<RecordWrite> = {}): RecordWrite {
  return { key, rows: [snapshotRow(1)], dueAt: undefined, machine: 'sdsRelay', state: 'delivering', ...fields };
}

export function changes(some: Partial<Changes> = {}): Changes {
  return { ...noChanges(), ...some };
}

export const wanting = (...keys: string[]) => new Map(keys.map((key) => [key, undefined]));

export function commit(store: Store, some: Partial<Changes>) {
  return store.transact(wanting(...(some.writes ?? []).map(({ key }) => key)), () => changes(some));
}

/** Writes one record and gives its id. */
export async function put(store: Store, key: string, fields: Partial<RecordWrite> = {}) {
  return (await commit(store, { writes: [write(key, fields)] })).recordIds[0]!;
}

export async function load(store: Store, key: string, cached?: Version) {
  let found: Found | undefined;
  await store.transact(new Map([[key, cached]]), ({ records }) => {
    found = records.get(key);
    return changes();
  });
  return found;
}

/** Tries until the check passes. */
export async function eventually(check: () => Promise<void>) {
  for (const deadline = Date.now() + 40_000; ; await sleep(50)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}
