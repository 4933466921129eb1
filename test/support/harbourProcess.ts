import { join } from 'node:path';
import { messageKey } from '../../src/procedures/keys.js';
import type { SettingsInput } from '../../src/settings/schema.js';
import { openReader } from '../../src/store/open.js';
import type { Ids } from './octets.js';
import { serve, writeConfig } from './process.js';
import { checkReplayAfter, cleanUp, harbourCrew, settingsFor, tempFolder, writeGroups } from './site.js';

/** The harbour crew around a server that is a process of its own. Each `start` is a new process on the same store. */
export async function harbourProcess(given: Partial<SettingsInput> = {}, folder = tempFolder()) {
  const { ana, ben, cy, input, groups } = await harbourCrew(given);
  writeGroups(folder, groups);
  const config = writeConfig(folder, settingsFor(input));
  checkReplayAfter(join(folder, 'data'));

  async function start(nodeOptions?: string[]) {
    const server = await serve(config, nodeOptions);
    cleanUp(() => server.kill());
    for (const peer of [ana, ben, cy]) peer.server = server.hop;
    return server;
  }

  /** The earliest deadline that the store holds for a message. */
  async function deadlineOf(ids: Ids) {
    const reader = await openReader(join(folder, 'data'));
    const summary = await reader.summary(messageKey(ids));
    await reader.close();
    return summary!.dueAt!;
  }

  return { ana, ben, cy, input, folder, config, start, deadlineOf };
}
