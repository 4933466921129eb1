import { MSRP_LIMITS } from './limits.js';

/** Joins chunks that come in any order. Later octets overwrite earlier ones, until those have been taken. */
export class Assembly {
  /** How many octets have been taken. The window starts there. */
  private base = 0;
  private window = Buffer.alloc(0);
  /** What the window holds, in order, with a gap between each two. */
  private ranges: [start: number, end: number][] = [];

  /** The octets that have arrived without a gap. */
  get length(): number {
    const [first] = this.ranges;
    return first?.[0] === this.base ? first[1] : this.base;
  }

  /** The part of them that has not been taken. It is valid until the next `put` or `drop`. */
  get ready(): Buffer {
    return this.window.subarray(0, this.length - this.base);
  }

  /** False if the octets lie too far ahead, or leave too many gaps. */
  put(offset: number, bytes: Buffer): boolean {
    const start = Math.max(offset, this.base);
    const end = offset + bytes.length;
    if (end <= start) return true;
    if (start > this.length && end - this.length > MSRP_LIMITS.reorderBytes) return false;
    if (end - this.base > this.window.length) {
      const larger = Buffer.allocUnsafe(Math.max(end - this.base, 2 * this.window.length));
      this.window.copy(larger);
      this.window = larger;
    }
    bytes.copy(this.window, start - this.base, start - offset);
    this.cover(start, end);
    return this.ranges.length <= MSRP_LIMITS.gaps;
  }

  /** Forgets what is ready. */
  drop(): void {
    const { length, base } = this;
    if (length === base) return;
    this.window.copyWithin(0, length - base, (this.ranges.at(-1)?.[1] ?? length) - base);
    this.ranges.shift();
    this.base = length;
  }

  private cover(start: number, end: number): void {
    const last = this.ranges.at(-1);
    if (last?.[1] === start) return void (last[1] = end);
    const before = this.ranges.filter((range) => range[1] < start);
    const after = this.ranges.filter((range) => range[0] > end);
    const touched = this.ranges.slice(before.length, this.ranges.length - after.length);
    const joined: [number, number] = [
      Math.min(start, touched[0]?.[0] ?? start),
      Math.max(end, touched.at(-1)?.[1] ?? 0),
    ];
    this.ranges = [...before, joined, ...after];
  }
}
