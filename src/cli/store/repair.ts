import { HeldRecord } from '../../engine/heldRecord.js';
import { timersDue } from '../../engine/record.js';
import { firing, step } from '../../engine/step.js';
import { FolderDisk } from '../../roles/mediaStorage/folderDisk.js';
import { fileIdOf } from '../../roles/mediaStorage/mediaStorage.js';
import { messageOf, UserError } from '../../platform/errors.js';
import { printable } from '../../platform/terminal.js';
import { currentMachines } from '../../procedures/current.js';
import { loadSettings } from '../../settings/load.js';
import { openRepair } from '../../store/open.js';
import type { RecordKey, StoreRepair } from '../../store/store.js';
import { SET_ASIDE } from '../../store/summary.js';
import { journalNamed, say } from '../history/reading.js';

const KEYS_PER_PAGE = 500;

async function* allSetAside(store: StoreRepair): AsyncGenerator<RecordKey> {
  let before: number | undefined;
  do {
    const { summaries, next } = await store.search({ state: SET_ASIDE, before, limit: KEYS_PER_PAGE });
    yield* summaries.map(({ key }) => key);
    before = next;
  } while (before !== undefined);
}

async function oneSetAside(store: StoreRepair, name: string): Promise<RecordKey> {
  const { key, setAside } = (await journalNamed(store, name)).summary;
  if (setAside === undefined) throw new UserError(`${printable(key)} is not set aside`);
  return key;
}

/** Loads the record as the service would, and tries the timer that is due first. */
async function faultOf(store: StoreRepair, key: RecordKey): Promise<string | undefined> {
  const found = await store.examine(key);
  try {
    const { state } = HeldRecord.from(found, undefined, currentMachines);
    const [due] = timersDue(state, Date.now());
    if (due) step(state, firing(due), Date.now());
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

async function tryAgain(store: StoreRepair, keys: AsyncIterable<RecordKey> | RecordKey[]): Promise<void> {
  let [tried, failed] = [0, 0];
  for await (const key of keys) {
    tried++;
    const fault = await faultOf(store, key);
    if (fault === undefined) say([`${key}: repaired (requests owed again: ${await store.restore(key)})`]);
    else say([`${key}: still set aside: ${fault}`]);
    failed += Number(fault !== undefined);
  }
  if (tried === 0) say(['No record is set aside.']);
  if (failed === 0) return;
  say(['Try the release that wrote them, or give one up with "mcdata repair KEY --discard".']);
  process.exitCode = 1;
}

async function discard(store: StoreRepair, key: RecordKey, filesFolder: string): Promise<void> {
  const fileId = fileIdOf(key);
  if (fileId !== undefined) await (await FolderDisk.at(filesFolder)).remove(fileId);
  say([`${key}: discarded (requests that will never be sent: ${await store.discard(key)})`]);
}

export async function repair(name: string | undefined, flags: { config: string; discard?: boolean }): Promise<void> {
  if (flags.discard && name === undefined) throw new UserError('--discard gives up one record: name its key');
  const settings = loadSettings(flags.config, process.env);
  const store = await openRepair(settings.store);
  try {
    const key = name === undefined ? undefined : await oneSetAside(store, name);
    if (key === undefined) await tryAgain(store, allSetAside(store));
    else await (flags.discard ? discard(store, key, settings.files.directory) : tryAgain(store, [key]));
  } finally {
    await store.close();
  }
}
