/** What the history tests look at, and the ways in which they look. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { jest } from '@jest/globals';
import { Command } from 'commander';
import { addDecodeCommand } from '../../src/cli/decode/decode.js';
import { addHistoryCommands } from '../../src/cli/history/commands.js';
import { addOperatorCommands } from '../../src/cli/operator/commands.js';
import { pack, unpack, type Entry } from '../../src/engine/format.js';
import { messageKey } from '../../src/procedures/keys.js';
import { readExport, writeExport, type Export } from '../../src/history/replay/exportFile.js';
import type { Story } from '../../src/history/story/story.js';
import { UserError } from '../../src/platform/errors.js';
import type { SettingsInput } from '../../src/settings/schema.js';
import { freshIds, type Ids } from '../support/octets.js';
import { writeConfig } from '../support/process.js';
import { ADMIN_TOKEN, HARBOUR, settingsFor, startHarbour, type Groups } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

export const SECRET = 'meet at the north gate';

export async function startScene(input: Partial<SettingsInput> = {}, groups: Groups = {}) {
  const harbour = await startHarbour({ ...input, timers: { TDC1: '1h', ...(input.timers as object) } }, groups);
  const { site } = harbour;
  const api = (path: string, init: RequestInit = {}) =>
    fetch(`${site.url}/api/v1${path}`, { headers: { authorization: `Bearer ${ADMIN_TOKEN}` }, ...init });
  const get = async (path: string, init?: RequestInit) => (await api(path, init)).json();
  const story = (ids: Ids, query = ''): Promise<Story> => get(`/messages/${messageKey(ids)}${query}`);
  const until = (ids: Ids, holds: (told: Story) => unknown) =>
    waitFor('the story to get that far', async () => {
      const told = await story(ids);
      return told.summary && holds(told) ? told : undefined;
    });
  const exported = async (ids: Ids) =>
    Buffer.from(await (await api(`/messages/${messageKey(ids)}/export`)).arrayBuffer());
  const config = writeConfig(site.folder, settingsFor({}));
  return { ...harbour, api, get, story, until, exported, config, file: (name: string) => join(site.folder, name) };
}

/**
 * Ana writes to the harbour, in four steps: her SDS, Ben's 200, Cy's 480, and Ben's DELIVERED, which starts TDC1.
 * Cy is then away, and the next probe comes in five minutes.
 */
export async function groupScene(input: Partial<SettingsInput> = {}) {
  const scene = await startScene(input);
  const { ana, ben, cy, until } = scene;
  const ids = freshIds();
  cy.answer = () => until(ids, ({ seq }) => seq >= 2).then(() => ({ status: 480, headers: [['Retry-After', '300']] }));
  await ana.sds(ids, { group: HARBOUR, data: SECRET });
  await until(ids, ({ seq }) => seq === 3);
  await ben.notify(ids, 'DELIVERED', { to: ana.id, group: HARBOUR });
  return { ...scene, ids, key: messageKey(ids) };
}

/** Each one's name and octets. Together they take every stored transition of the first release. */
export function releasedHistories() {
  const folder = new URL('../fixtures/format-1/histories/', import.meta.url);
  return readdirSync(folder).map((name) => [name, readFileSync(new URL(name, folder))] as const);
}

export const standings = ({ recipients }: Story) => recipients.map(({ id, standing, text }) => [id, standing, text]);

/** A changed export whose checksum is right. */
export function rewritten(file: Uint8Array, change: (exported: Export) => unknown) {
  const exported = readExport(file);
  change(exported);
  return writeExport(exported);
}

export function repacked<Value>(octets: Uint8Array, change: (value: Value) => unknown) {
  const value = unpack(octets) as Value;
  change(value);
  return pack(value);
}

/** An entry whose timers were recorded as due a millisecond later. */
export const withLaterTimers = (entry: Uint8Array) =>
  repacked<Entry>(entry, ({ results }) => {
    for (const result of results) if (result[0] === 'timer') result[2] += 1;
  });

/** A row as a release would have written it in which `collecting` was `gathering`, and TDC1 was TDC0. */
export function underOldNames(octets: Uint8Array) {
  const renamed = (value: unknown): unknown => {
    if (typeof value === 'string') return value.replace('collecting', 'gathering').replace('TDC1', 'TDC0');
    if (Array.isArray(value)) return value.map(renamed);
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, renamed(each)]));
  };
  return pack(renamed(unpack(octets)));
}

export const recordedUnderOldNames = (file: Uint8Array) =>
  rewritten(file, ({ rows }) => {
    for (const row of rows) {
      row.entry = underOldNames(row.entry);
      row.snapshot &&= underOldNames(row.snapshot);
    }
  });

/** A command in this process: what it prints, its exit code, and the message of the UserError that it ends with. */
export async function run(...words: string[]) {
  const program = new Command().exitOverride();
  addHistoryCommands(program);
  addOperatorCommands(program);
  addDecodeCommand(program);
  let output = '';
  const write = jest.spyOn(process.stdout, 'write').mockImplementation((text) => Boolean((output += text)));
  try {
    await program.parseAsync(words, { from: 'user' });
    return { output, code: process.exitCode ?? 0 };
  } catch (error) {
    if (error instanceof UserError) return { output, code: 1, error: error.message };
    throw error;
  } finally {
    write.mockRestore();
    process.exitCode = undefined;
  }
}
