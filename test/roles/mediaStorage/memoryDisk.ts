import { DiskFull, type Disk } from '../../../src/roles/mediaStorage/disk.js';

export class MemoryDisk implements Disk {
  readonly files = new Map<string, Buffer>();
  isFull = false;

  async write(id: string, pieces: AsyncIterable<Uint8Array>) {
    this.files.set(id, Buffer.alloc(0));
    for await (const piece of pieces) {
      if (this.isFull) throw new DiskFull('no space left');
      // Like a real file, one that is removed while it is written does not come back.
      const before = this.files.get(id);
      if (before) this.files.set(id, Buffer.concat([before, piece]));
    }
  }

  async open(id: string) {
    const octets = this.files.get(id);
    return (
      octets && {
        size: octets.length,
        async *read(start: number, end: number) {
          if (end > start) yield octets.subarray(start, end);
        },
        close: () => Promise.resolve(),
      }
    );
  }

  async remove(id: string) {
    this.files.delete(id);
  }

  async *list() {
    for (const [id, { length }] of this.files) yield { id, size: length };
  }
}
