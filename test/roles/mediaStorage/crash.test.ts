import { describe, expect, it } from '@jest/globals';
import { Directory } from '../../../src/directory/directory.js';
import { Engine } from '../../../src/engine/engine.js';
import type { Disk } from '../../../src/roles/mediaStorage/disk.js';
import { MediaStorage } from '../../../src/roles/mediaStorage/mediaStorage.js';
import { silentLog as log } from '../../../src/platform/log.js';
import { systemRandom as random } from '../../../src/platform/random.js';
import { procedures } from '../../../src/procedures/current.js';
import { CarrierByKind, type Carriers } from '../../../src/roles/delivery/carrier.js';
import { fileCarriers } from '../../../src/roles/delivery/fileCarriers.js';
import { uploadFacts } from '../../../src/roles/controlling/fileFacts.js';
import type { Context } from '../../../src/roles/common/context.js';
import { parseSettings } from '../../../src/settings/load.js';
import { currentMachines as build } from '../../../src/procedures/current.js';
import { openStore } from '../../../src/store/open.js';
import { idOf, tempFolder } from '../../support/site.js';
import { VirtualClock } from '../../support/virtualClock.js';
import { MemoryDisk } from './memoryDisk.js';

const UNUSED_MS = 4000;
const ana = idOf('ana');

/** A media storage function that stops dead at its nth point: before or after a commit, or any change to the disk. */
async function start(folder: string, memory: MemoryDisk, clock: VirtualClock, crashAt = Infinity) {
  const life = { points: 0, hasCrashed: false };
  const point = async () => {
    life.hasCrashed ||= ++life.points === crashAt;
    if (life.hasCrashed) await new Promise(() => undefined);
  };
  const between = async <Value>(task: () => Promise<Value>) => {
    await point();
    const value = await task();
    await point();
    return value;
  };
  async function* withPoints(pieces: AsyncIterable<Uint8Array>) {
    for await (const piece of pieces) yield await between(async () => piece);
  }
  const disk: Disk = {
    write: (id, pieces) => between(() => memory.write(id, withPoints(pieces))),
    remove: (id) => between(() => memory.remove(id)),
    open: (id) => memory.open(id),
    list: () => memory.list(),
  };
  const store = await openStore(folder, { clock, log, build });
  const transact = store.transact.bind(store);
  store.transact = (wanted, decide) => between(() => transact(wanted, decide));

  const settings = parseSettings({ domain: 'mcdata.example', timers: { unusedFile: UNUSED_MS } }, folder);
  const site = { settings, directory: Directory.of(settings, [], { clock, log }) } as Context;
  const engine = new Engine({
    procedures,
    store,
    clock,
    random,
    log,
    carrier: new CarrierByKind(() => fileCarriers(media) as Carriers),
  });
  const media: MediaStorage = new MediaStorage({
    ...{ settings, engine, disk, clock, random, log },
    factsOf: (uploader, purpose) => uploadFacts(site, uploader, purpose),
    onRefusal: () => undefined,
  });
  engine.start();
  return { media, store, life };
}

function* pieces(isBroken: boolean) {
  yield Buffer.from('a chart ');
  yield Buffer.from('of the harbour');
  if (isBroken) throw new Error('the connection broke');
}

describe('an upload', () => {
  it.each([
    ['that succeeds and is never offered', false],
    ['that breaks', true],
  ])('%s leaves no file and no record, wherever its server crashes', async (_, isBroken) => {
    let crashes = 0;
    for (let crashAt = 1; crashes === crashAt - 1; crashAt++) {
      const [folder, disk, clock] = [tempFolder(), new MemoryDisk(), new VirtualClock()];
      const first = await start(folder, disk, clock, crashAt);
      const startedAt = clock.now();
      let id: string | undefined;
      first.media.upload({ uploader: ana, purpose: {}, body: pieces(isBroken) }).then(
        (stored) => (id = stored.id),
        () => undefined,
      );
      await clock.advance(100);
      if (id) expect(disk.files.get(id)?.toString()).toBe('a chart of the harbour');
      if (!first.life.hasCrashed) await clock.advance(UNUSED_MS);
      if (first.life.hasCrashed) crashes++;
      await first.store.close();

      const later = new VirtualClock(startedAt + 100);
      const second = await start(folder, disk, later);
      await later.advance(2 * UNUSED_MS);
      expect([crashAt, disk.files.size, await second.store.counts()]).toMatchObject([
        crashAt,
        0,
        { records: 0, outbox: 0 },
      ]);
      await second.store.close();
    }
    expect(crashes).toBeGreaterThan(12);
  });

  it('may take many times as long as timers.unusedFile', async () => {
    const [disk, clock] = [new MemoryDisk(), new VirtualClock()];
    const { media, store } = await start(tempFolder(), disk, clock);
    async function* slowly() {
      for (let count = 0; count < 5; count++)
        yield await new Promise<Buffer>((resolve) => clock.after(UNUSED_MS, () => resolve(Buffer.from('x'))));
    }
    const uploaded = media.upload({ uploader: ana, purpose: {}, body: slowly() });
    await clock.advance(5 * UNUSED_MS + 100);
    expect(disk.files.get((await uploaded).id)?.toString()).toBe('xxxxx');
    await store.close();
  });
});
