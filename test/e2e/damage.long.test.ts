import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { pack, unpack, type SavedRecord } from '../../src/engine/format.js';
import { messageKey } from '../../src/procedures/keys.js';
import { systemClock } from '../../src/platform/clock.js';
import { silentLog } from '../../src/platform/log.js';
import { currentMachines as build } from '../../src/procedures/current.js';
import { noChanges } from '../../src/store/changes.js';
import { openStore } from '../../src/store/open.js';
import { openDatabase } from '../../src/store/sqlite/driver.js';
import { harbourProcess } from '../support/harbourProcess.js';
import { freshIds, type Ids } from '../support/octets.js';
import { HARBOUR, skipReplayCheck } from '../support/site.js';
import { waitFor } from '../support/waitFor.js';

/** Rewrites the first snapshot through the store itself, so that its checksum is right and only its sense is wrong. */
async function rewriteSnapshot(data: string, ids: Ids, change: (saved: SavedRecord) => void) {
  const key = messageKey(ids);
  const store = await openStore(data, { clock: systemClock, log: silentLog, build });
  const rows = await store.readJournal(key, { afterSeq: 0, limit: 100, content: false });
  const saved = unpack(rows.findLast(({ snapshot }) => snapshot)!.snapshot!) as SavedRecord;
  change(saved);
  await store.transact(new Map([[key, undefined]]), ({ records, now }) => {
    const { id } = records.get(key) as { id: number };
    const row = { seq: rows.length + 1, entry: rows[0]!.entry, snapshot: pack(saved) };
    const writes = [{ key, id, rows: [row], dueAt: now, machine: 'sdsRelay', state: 'damaged' }];
    return { ...noChanges(), writes };
  });
  await store.close();
}

function overwriteSnapshots(data: string, ids: Ids) {
  const database = openDatabase(join(data, 'mcdata.db'));
  const ofRecord = 'record = (SELECT id FROM records WHERE key = ?)';
  database
    .prepare(`UPDATE journal SET snapshot = randomblob(300) WHERE snapshot NOTNULL AND ${ofRecord}`)
    .run(messageKey(ids));
  database.prepare('UPDATE records SET due_at = 1 WHERE key = ?').run(messageKey(ids));
  database.close();
}

describe.each<[string, (data: string, ids: Ids) => unknown, RegExp]>([
  ['octets are overwritten', overwriteSnapshots, /checksum/],
  [
    'snapshot names a state that does not exist',
    (data, ids) => rewriteSnapshot(data, ids, (saved) => (saved.instances[0]![1].value = { accepted: 'pondering' })),
    /pondering/,
  ],
  [
    'context makes its machine throw',
    (data, ids) =>
      rewriteSnapshot(data, ids, (saved) => {
        saved.instances.push([
          'dispositionAggregation',
          { version: '1', status: 'active', value: 'collecting', context: {} },
        ]);
        saved.timers = [
          { instance: 'dispositionAggregation', id: 'xstate.after.TDC1.dispositionAggregation.collecting', dueAt: 1 },
        ];
      }),
    /a step failed/,
  ],
])('a record whose %s', (_, damage, reason) => {
  it('is named and set aside, gets no 2xx, and the rest are served', async () => {
    skipReplayCheck();
    const { ana, ben, start, folder } = await harbourProcess();
    const first = await start();
    const [damaged, sound] = [freshIds(), freshIds()];
    for (const ids of [damaged, sound]) await ana.sds(ids, { group: HARBOUR });
    await waitFor('the deliveries', () => first.logged.filter(({ event }) => event === 'send.reached').length === 4);
    await first.kill('SIGTERM');
    await damage(join(folder, 'data'), damaged);

    const second = await start();
    const line = await waitFor('the record to be set aside', () =>
      second.logged.find(({ msg }) => String(msg).includes('set aside')),
    );
    expect(line).toMatchObject({ level: 'error', ...damaged, reason: expect.stringMatching(reason) });
    const refused = await ben.notify(damaged, 'DELIVERED', { to: ana.id, group: HARBOUR });
    expect(refused).toMatchObject({ status: 500, warning: expect.stringContaining(damaged.messageId) });
    expect((await ben.notify(sound, 'DELIVERED', { to: ana.id, group: HARBOUR })).status).toBe(202);
    expect(await second.kill('SIGTERM')).toBe(0);

    const third = await start();
    expect((await ana.sds(freshIds(), { to: ben.id })).status).toBe(202);
    expect(third.logged.filter(({ level }) => level === 'error')).toEqual([]);
  });
});
