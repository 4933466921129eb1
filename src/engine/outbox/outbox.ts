/** Sends what has been committed, at least once, and brings each outcome back as an event. */
import { sleep, type Clock } from '../platform/clock.js';
import { messageOf } from '../platform/errors.js';
import type { Log } from '../platform/log.js';
import type { Store } from '../store/store.js';
import { decodeOutboxItem, type OutboxItem } from './format.js';
import { Lane, LANE_BUFFER, type Owed } from './lane.js';

/** How a request ended. Anything but a 2xx is a failure. */
export interface Outcome {
  status: number;
  reason: string;
  retryAfterMs?: number;
}

/** The adapter that takes requests out. */
export interface Courier {
  /** Requests with the same answer share a window: in practice, the next hop. */
  laneOf(item: OutboxItem): string;
  carry(item: OutboxItem): Promise<Outcome>;
}

export interface OutboxOptions {
  store: Store;
  clock: Clock;
  log: Log;
  courier: Courier;
  /** Commits the outcome, and removes the row. */
  settle(owed: Owed, outcome: Outcome): Promise<unknown>;
  onFailure(error: unknown): void;
}

const MOST_UNSETTLED = 32_768;
/** Then sockets are read again, so that a fan-out neither starves other work nor overruns its own answers. */
const SENDS_PER_TURN = 32;
const WINDOW_AGE_MS = 250;
const STORE_RETRY_MS = 500;

export class Outbox {
  private readonly lanes = new Map<string, Lane>();
  /** Lanes that can send, in the order of their turns. */
  private readonly ready = new Set<Lane>();
  private unsettledCount = 0;
  private isPumping = false;
  private state: 'sending' | 'paused' | 'closed' = 'sending';

  constructor(private readonly options: OutboxOptions) {}

  /** Sent, and the outcome not yet committed. */
  get unsettled(): number {
    return this.unsettledCount;
  }

  add(laneName: string, owed: Owed): void {
    const lane = this.laneNamed(laneName);
    lane.offer(owed);
    this.attend(lane);
  }

  /** The lane may hold rows that this process has not seen, anywhere in its order. */
  reread(laneName: string): void {
    const lane = this.laneNamed(laneName);
    if (lane.isReading) {
      this.options.clock.after(STORE_RETRY_MS, () => this.reread(laneName));
      return;
    }
    lane.lastId = 0;
    lane.isBehind = true;
    this.attend(lane);
  }

  /** Sends nothing more. What has been sent is still settled. */
  pause(): void {
    this.state = 'paused';
  }

  /** Settles nothing more. The rows that remain are sent again by the next process. */
  close(): void {
    this.state = 'closed';
  }

  private laneNamed(name: string): Lane {
    let lane = this.lanes.get(name);
    if (!lane) this.lanes.set(name, (lane = new Lane(name)));
    return lane;
  }

  private attend(lane: Lane): void {
    if (this.state !== 'sending') return;
    if (lane.wantsRows) void this.read(lane);
    if (lane.canSend) this.ready.add(lane);
    else if (lane.isBlockedByWindow) this.ageWindow(lane);
    else if (lane.isEmpty && this.lanes.get(lane.name) === lane) this.lanes.delete(lane.name);
    if (this.ready.size > 0 && !this.isPumping && this.unsettledCount < MOST_UNSETTLED) {
      this.isPumping = true;
      this.options.clock.soon(() => this.pump());
    }
  }

  private ageWindow(lane: Lane): void {
    if (lane.isWindowAging) return;
    lane.isWindowAging = true;
    this.options.clock.after(WINDOW_AGE_MS, () => {
      lane.isWindowAging = false;
      lane.forgiveUnanswered();
      this.attend(lane);
    });
  }

  private pump(): void {
    let budget = SENDS_PER_TURN;
    let last: Lane | undefined;
    // A lane that can send again joins the end of the set, and this loop meets it there.
    for (const lane of this.ready) {
      if (budget-- === 0 || this.state !== 'sending' || this.unsettledCount >= MOST_UNSETTLED) break;
      this.ready.delete(lane);
      void this.send(lane);
      this.attend((last = lane));
    }
    this.isPumping = false;
    if (last) this.attend(last);
  }

  private async send(lane: Lane): Promise<void> {
    const taken = lane.take();
    if (!taken) return;
    const { owed } = taken;
    const { courier, log, clock } = this.options;
    this.unsettledCount += 1;
    let outcome: Outcome;
    try {
      outcome = await courier.carry(owed.item);
    } catch (error) {
      outcome = { status: 500, reason: `not sent: ${messageOf(error)}` };
      if (this.state !== 'closed') log.error({ key: owed.item.key, err: error }, 'a request could not be sent');
    }
    taken.answered();
    this.attend(lane);
    while (this.state !== 'closed') {
      try {
        await this.options.settle(owed, outcome);
        break;
      } catch {
        await sleep(clock, STORE_RETRY_MS);
      }
    }
    this.unsettledCount -= 1;
    lane.done(owed.id);
    this.attend(lane);
  }

  private async read(lane: Lane): Promise<void> {
    const { store, clock, log } = this.options;
    lane.isReading = true;
    lane.isBehind = false;
    try {
      const limit = LANE_BUFFER / 2;
      const rows = await store.readOutbox(lane.name, lane.lastId, limit);
      lane.isBehind ||= rows.length === limit;
      for (const { id, item } of rows) {
        try {
          lane.load({ id, item: decodeOutboxItem(item) });
        } catch (error) {
          lane.lastId = id;
          log.error({ lane: lane.name, outboxRow: id }, `an outbox row is damaged, and left: ${messageOf(error)}`);
        }
      }
    } catch (error) {
      lane.isBehind = true;
      if (this.state !== 'sending') return;
      this.options.onFailure(error);
      await sleep(clock, STORE_RETRY_MS);
    }
    lane.endReading();
    this.attend(lane);
  }
}
