/**
 * Keeps all files together within `files.quota`, and each user's within `files.userQuota`. The disk itself is the
 * ledger, so nothing needs storing: this counts it now and then, and adds what this node has received since. Other
 * nodes' uploads show at the next count.
 */
import type { Clock } from '../../platform/clock.js';
import type { Disk } from './disk.js';

const COUNT_LASTS_MS = 5000;
/** A folder that is slow to count is counted less often, so that counting takes a twentieth of the time at most. */
const COUNT_LASTS_ITS_DURATION_TIMES = 20;
const LOOKUPS_AT_ONCE = 100;

/** The setting that leaves no room. */
export type Exceeded = 'quota' | 'userQuota';

export interface QuotaParts {
  limits: Record<Exceeded, number>;
  disk: Disk;
  clock: Clock;
  uploaderOf(id: string): Promise<string | undefined>;
}

interface Incoming {
  user: string;
  announced: number;
  received: number;
  hasEnded: boolean;
}

export class Quota {
  /** By file id: uploads that are under way, or have ended since the last count began. */
  private readonly incoming = new Map<string, Incoming>();
  private receivedOctets = 0;
  private countedOctets = 0;
  private countedByUser = new Map<string, number>();
  private uploaders = new Map<string, string | undefined>();
  private countLastsUntil = -Infinity;
  private hasShrunk = false;
  private counting: Promise<void> | undefined;

  constructor(private readonly parts: QuotaParts) {}

  /**
   * Begins an upload that says it will have `octets`. That takes room from the same user's other uploads only: anyone
   * can announce a size and then send nothing.
   */
  announce(id: string, user: string, octets: number): Promise<Exceeded | undefined> {
    return this.ifRoom(
      () => this.exceededBy(user, octets + this.sumFor(user, (each) => Math.max(0, each.announced - each.received))),
      () => this.incoming.set(id, { user, announced: octets, received: 0, hasEnded: false }),
    );
  }

  /** Takes room for an announced file to have `octets` in all. */
  async receive(id: string, octets: number): Promise<Exceeded | undefined> {
    const upload = this.incoming.get(id);
    if (!upload) return undefined;
    return this.ifRoom(
      () => this.exceededBy(upload.user, octets - upload.received),
      () => {
        if (this.incoming.has(id)) this.receivedOctets += octets - upload.received;
        upload.received = octets;
      },
    );
  }

  /** The file will grow no more. */
  keep(id: string): void {
    const upload = this.incoming.get(id);
    if (upload) upload.hasEnded = true;
  }

  /** The file has been removed. */
  free(id: string): void {
    this.hasShrunk ||= this.incoming.get(id)?.hasEnded ?? true;
    this.cancel(id);
  }

  /** Takes back the room of an upload. */
  cancel(id: string): void {
    this.receivedOctets -= this.incoming.get(id)?.received ?? 0;
    this.incoming.delete(id);
  }

  private async ifRoom(check: () => Exceeded | undefined, take: () => unknown): Promise<Exceeded | undefined> {
    if (this.parts.clock.elapsed() >= this.countLastsUntil) await this.count();
    if (check()) await this.counting;
    if (check() && this.hasShrunk) await this.count();
    const exceeded = check();
    if (!exceeded) take();
    return exceeded;
  }

  private exceededBy(user: string, more: number): Exceeded | undefined {
    const { quota, userQuota } = this.parts.limits;
    const inAll = this.countedOctets + this.receivedOctets + more;
    if (inAll > quota) return 'quota';
    if (inAll <= userQuota) return undefined;
    const own = (this.countedByUser.get(user) ?? 0) + this.sumFor(user, ({ received }) => received);
    return own + more > userQuota ? 'userQuota' : undefined;
  }

  private sumFor(user: string, octetsOf: (upload: Incoming) => number): number {
    let sum = 0;
    for (const upload of this.incoming.values()) if (upload.user === user) sum += octetsOf(upload);
    return sum;
  }

  private count(): Promise<void> {
    return (this.counting ??= this.countDisk().finally(() => (this.counting = undefined)));
  }

  private async countDisk(): Promise<void> {
    const { disk, clock } = this.parts;
    const began = clock.elapsed();
    const whole = new Set([...this.incoming].filter(([, { hasEnded }]) => hasEnded).map(([id]) => id));
    this.hasShrunk = false;
    const sizes = new Map<string, number>();
    for await (const { id, size } of disk.list()) if (whole.has(id) || !this.incoming.has(id)) sizes.set(id, size);
    await this.learnUploaders([...sizes.keys()]);

    this.countedOctets = 0;
    this.countedByUser = new Map();
    for (const [id, size] of sizes) {
      const user = this.uploaders.get(id);
      this.countedOctets += size;
      if (user !== undefined) this.countedByUser.set(user, (this.countedByUser.get(user) ?? 0) + size);
    }
    for (const id of whole) this.cancel(id);
    const now = clock.elapsed();
    this.countLastsUntil = now + Math.max(COUNT_LASTS_MS, (now - began) * COUNT_LASTS_ITS_DURATION_TIMES);
  }

  /** Asks once for each file that came before this process, or through another node. Forgets those that are gone. */
  private async learnUploaders(ids: string[]): Promise<void> {
    const uploaders = new Map(ids.map((id) => [id, this.uploaders.get(id) ?? this.incoming.get(id)?.user]));
    const unknown = ids.filter((id) => uploaders.get(id) === undefined && !this.uploaders.has(id));
    const learn = async (id: string): Promise<unknown> => uploaders.set(id, await this.parts.uploaderOf(id));
    while (unknown.length > 0) await Promise.all(unknown.splice(-LOOKUPS_AT_ONCE).map(learn));
    this.uploaders = uploaders;
  }
}
