import type { Disk } from '../../src/roles/mediaStorage/disk.js';
import { INJECTED, type Life } from './life.js';

/** One process's way to `contents`, which outlive it. */
export function diskFor(life: Life, contents: Map<string, Buffer>): Disk {
  const { clock, dice, facts } = life.world;
  const seek = async () => {
    life.survives('crash at the disk');
    await life.pause(dice.between(1, 20));
    if (life.world.strikes('disk failed')) throw new Error(INJECTED);
  };
  return {
    async write(id, pieces) {
      await life.pause(1);
      facts.files.set(id, { at: clock.now() });
      contents.set(id, Buffer.alloc(0));
      for await (const piece of pieces) if (contents.has(id)) contents.set(id, Buffer.from(piece));
      await seek();
    },
    async remove(id) {
      await seek();
      if (contents.delete(id)) facts.files.get(id)!.removedAt = clock.now();
      life.survives('crash at the disk');
      await life.pause();
    },
    async open(id) {
      await life.pause(1);
      const octets = contents.get(id);
      if (!octets) return undefined;
      return {
        size: octets.length,
        close: async () => undefined,
        async *read(start, end) {
          await life.pause(dice.between(1, 200));
          yield octets.subarray(start, end);
        },
      };
    },
    async *list() {
      for (const [id, { length }] of [...contents]) yield { id, size: length };
    },
  };
}
