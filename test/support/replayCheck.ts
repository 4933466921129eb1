import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { exportJournal } from '../../src/history/replay/exportFile.js';
import { replay } from '../../src/history/index.js';
import { storedJournal } from '../../src/history/journal.js';
import { Stories } from '../../src/history/story/stories.js';
import { isPostgres } from '../../src/store/location.js';
import { openReader } from '../../src/store/open.js';
import { DATABASE_FILE } from '../../src/store/sqlite/folder.js';

/** Exports every record of a store, and throws unless each replays as it was recorded, and can be told as a story. */
export async function checkReplay(location: string) {
  if (!isPostgres(location) && !existsSync(join(location, DATABASE_FILE))) return;
  const store = await openReader(location);
  try {
    for (const { key } of await store.keys(0, 1_000_000)) {
      const journal = await storedJournal(store, key);
      if (!journal) continue;
      const { fault } = await new Stories().tell(journal, 0, { afterSeq: 0, limit: Infinity, most: 1 });
      const failure = fault ?? replay(await exportJournal(journal, 0), { verify: true }).difference;
      if (failure) {
        const remedy = 'A test that damages a store on purpose calls skipReplayCheck().';
        throw new Error(`The export of ${key} does not replay: ${JSON.stringify(failure)}. ${remedy}`);
      }
    }
  } finally {
    await store.close();
  }
}
