/** Which outbox rows this process has in memory. A row is loaded once, whether it comes from a commit or a read. */
import { sleep, type Clock } from '../../platform/clock.js';
import { messageOf } from '../../platform/errors.js';
import type { Log } from '../../platform/log.js';
import type { OutboxRow, Place, Store } from '../../store/store.js';
import { decodeOutboxItem } from '../format.js';
import { ROWS_PER_READ, type Lane } from './lane.js';
import type { Owed } from './owed.js';

export const STORE_RETRY_MS = 500;

export interface ReadyRowsOptions {
  store: Store;
  clock: Clock;
  log: Log;
  onFailure(error: unknown): void;
  /** The first row of a stream cannot be read. */
  onDamaged(row: number, place: Place): void;
}

export class ReadyRows {
  /** From when a row is loaded until its outcome is committed. */
  private readonly known = new Map<number, Owed>();
  /** For each read under way, the rows that have ended since it began. The read may still bring them. */
  private readonly reads = new Set<Set<number>>();

  constructor(private readonly options: ReadyRowsOptions) {}

  find(id: number): Owed | undefined {
    return this.known.get(id);
  }

  /** A row that has just become ready. It stays in the store alone if it cannot be next in line. */
  offer(lane: Lane, row: Owed | OutboxRow): void {
    const sentAhead = this.known.get(row.id);
    // It may have become a probe, whose outcome its recipient's record awaits.
    if (sentAhead) sentAhead.lane = row.lane;
    else if (lane.hasRoom) this.load(lane, row);
    else lane.leaveInStore(row.id);
  }

  forget(id: number): void {
    this.known.delete(id);
    for (const ended of this.reads) ended.add(id);
  }

  async refill(lane: Lane): Promise<void> {
    const { store, clock } = this.options;
    const { name, unseenFrom = 0 } = lane;
    lane.isReading = true;
    lane.unseenFrom = undefined;
    try {
      const rows = await this.read(lane, () => store.readOutbox(name, unseenFrom - 1, ROWS_PER_READ));
      if (rows.length === ROWS_PER_READ) lane.leaveInStore((rows.at(-1)?.id ?? 0) + 1);
    } catch (error) {
      lane.leaveInStore(unseenFrom);
      this.options.onFailure(error);
      await sleep(clock, STORE_RETRY_MS);
    }
    lane.isReading = false;
  }

  /** Loads the row behind one that has got through, without waiting for the commit that would make it ready. */
  async loadNext(lane: Lane, { id, place }: Owed): Promise<void> {
    if (!place) return;
    const next = async (): Promise<OutboxRow[]> => [(await this.options.store.readNext(place, id)) ?? []].flat();
    // After a failure, that commit brings the row.
    await this.read(lane, next).catch(() => undefined);
  }

  private async read(lane: Lane, rowsOf: () => Promise<OutboxRow[]>): Promise<OutboxRow[]> {
    const ended = new Set<number>();
    this.reads.add(ended);
    try {
      const rows = await rowsOf();
      for (const row of rows) if (!ended.has(row.id)) this.load(lane, row);
      return rows;
    } finally {
      this.reads.delete(ended);
    }
  }

  private load(lane: Lane, row: Owed | OutboxRow): void {
    if (this.known.has(row.id)) return;
    const owed = 'firstAttempt' in row ? row : this.decode(row);
    if (!owed) return;
    this.known.set(owed.id, owed);
    lane.queue.push(owed);
  }

  private decode({ id, lane, item: octets, recipient, stream, failures, about }: OutboxRow): Owed | undefined {
    const place = recipient !== null && stream !== null ? { recipient, stream } : undefined;
    try {
      const item = decodeOutboxItem(octets);
      const firstAttempt = item.attempt;
      item.attempt += failures;
      const isAside = recipient !== null && stream === null;
      return { id, lane, item, firstAttempt, place, isAside, hasWaited: true, about: about ?? undefined };
    } catch (error) {
      this.options.log.error({ lane, outboxRow: id }, `an outbox row is damaged, and left: ${messageOf(error)}`);
      if (place) this.options.onDamaged(id, place);
      return undefined;
    }
  }
}
