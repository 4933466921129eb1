/**
 * Keeps all files together within `files.quota`. The disk itself is the ledger, so nothing needs storing: this counts
 * it now and then, and adds what this node has promised to uploads since. Other nodes' uploads show at the next count.
 */
import type { Clock } from '../platform/clock.js';
import type { Disk } from './disk.js';

const COUNT_LASTS_MS = 5000;
/** A folder that is slow to count is counted less often, so that counting takes a twentieth of the time at most. */
const COUNT_LASTS_ITS_DURATION_TIMES = 20;

export class Quota {
  /** Octets by file id, for uploads that are under way or have ended since the last count began. */
  private readonly promised = new Map<string, number>();
  private readonly ended = new Set<string>();
  private promisedOctets = 0;
  private countedOctets = 0;
  private countLastsUntil = -Infinity;
  private hasShrunk = false;
  private counting: Promise<void> | undefined;

  constructor(
    private readonly limit: number,
    private readonly disk: Disk,
    private readonly clock: Clock,
  ) {}

  /** Sets aside room for the file to have `octets` in all. False if there is none. */
  async reserve(id: string, octets: number): Promise<boolean> {
    const more = octets - (this.promised.get(id) ?? 0);
    if (more <= 0) return true;
    const fits = (): boolean => this.countedOctets + this.promisedOctets + more <= this.limit;
    if (this.clock.now() >= this.countLastsUntil) await this.count();
    if (!fits()) await this.counting;
    if (!fits() && this.hasShrunk) await this.count();
    if (!fits()) return false;
    this.promised.set(id, octets);
    this.promisedOctets += more;
    return true;
  }

  /** The file will grow no more. */
  keep(id: string): void {
    this.ended.add(id);
  }

  /** The file has been removed. */
  free(id: string): void {
    this.hasShrunk ||= !this.promised.has(id) || this.ended.has(id);
    this.cancel(id);
  }

  /** Takes back what was promised to the file. */
  cancel(id: string): void {
    this.promisedOctets -= this.promised.get(id) ?? 0;
    this.promised.delete(id);
    this.ended.delete(id);
  }

  private count(): Promise<void> {
    return (this.counting ??= this.countDisk().finally(() => (this.counting = undefined)));
  }

  private async countDisk(): Promise<void> {
    const began = this.clock.now();
    const whole = new Set(this.ended);
    this.hasShrunk = false;
    let octets = 0;
    for await (const { id, size } of this.disk.list()) if (whole.has(id) || !this.promised.has(id)) octets += size;
    this.countedOctets = octets;
    for (const id of whole) this.cancel(id);
    const now = this.clock.now();
    this.countLastsUntil = now + Math.max(COUNT_LASTS_MS, (now - began) * COUNT_LASTS_ITS_DURATION_TIMES);
  }
}
