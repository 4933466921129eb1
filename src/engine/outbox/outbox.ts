/** Sends the rows that are ready, at least once, and brings each outcome back as an event. */
import { sleep } from '../../platform/clock.js';
import { messageOf } from '../../platform/errors.js';
import { HELD_LANE, PROBES, WITHDRAWN_LANE } from '../../store/queues.js';
import type { OutboxRow } from '../../store/store.js';
import type { Job, Verdict } from '../jobs.js';
import type { OutboxChanges } from './changes.js';
import { Flight } from './flight.js';
import { Lane } from './lane.js';
import { OVERFLOW_LANE, type Carrier, type Ending, type Outcome, type Owed } from './owed.js';
import { ReadyRows, STORE_RETRY_MS, type ReadyRowsOptions } from './readyRows.js';
import { RecipientWindows } from './recipientWindows.js';

export interface OutboxOptions extends Omit<ReadyRowsOptions, 'onDamaged'> {
  carrier: Carrier;
  /** Commits the ending, which removes the row or keeps it for another try. */
  settle(owed: Owed, ending: Ending): Promise<Verdict>;
  commit(job: Job): Promise<unknown>;
}

const MOST_UNSETTLED = 32_768;
/** Rows in memory that wait for their recipient to answer another. */
const MOST_BLOCKED = 131_072;
/** Then sockets are read again, so that a fan-out neither starves other work nor overruns its own answers. */
const SENDS_PER_TURN = 32;
const URGENT_SENDS_PER_TURN = 128;
const WINDOW_AGE_MS = 250;

const NOTICES: Partial<Record<string, Ending>> = {
  [HELD_LANE]: 'held',
  [WITHDRAWN_LANE]: 'withdrawn',
  [OVERFLOW_LANE]: { status: 486, reason: 'too many requests wait for this recipient' },
};

export class Outbox {
  private readonly lanes = new Map<string, Lane>();
  /** Lanes that can send, in the order of their turns. */
  private readonly ready = new Set<Lane>();
  private readonly readyUrgent = new Set<Lane>();
  private readonly rows: ReadyRows;
  private readonly recipients = new RecipientWindows();
  private unsettledCount = 0;
  private isPumping = false;
  private state: 'sending' | 'paused' | 'closed' = 'sending';

  constructor(private readonly options: OutboxOptions) {
    this.rows = new ReadyRows({
      ...options,
      onDamaged: (row, place) => this.changeRows((outbox) => outbox.leaveStream(row, place)),
    });
  }

  /** Sent, and the outcome not yet committed. */
  get unsettled(): number {
    return this.unsettledCount;
  }

  /** A row that a commit has made ready. */
  add(row: Owed | OutboxRow): void {
    const lane = this.laneNamed(row.lane);
    this.rows.offer(lane, row);
    this.schedule(lane);
  }

  /** A commit has removed the row, or made it wait again. Call this before `add`, which may bring it back. */
  forget(id: number): void {
    this.rows.forget(id);
  }

  /** A commit has removed the row before it ended. Gives the request, if this process had it. */
  recall(id: number): Owed | undefined {
    const owed = this.rows.find(id);
    this.rows.forget(id);
    if (!owed) return undefined;
    owed.isRecalled = true;
    this.flightOf(owed.item.to, id)?.recall();
    return owed;
  }

  /** The recipient has turned up, so tries that have no answer go again. */
  hurry(recipient: string): void {
    for (const flight of this.recipients.flightsTo(recipient)) flight.hurry();
  }

  /** The lane may hold rows that this process has not seen, anywhere in its order. */
  reread(laneName: string): void {
    const lane = this.laneNamed(laneName);
    lane.leaveInStore(0);
    this.schedule(lane);
  }

  /** Sends nothing more. What has been sent is still settled. */
  pause(): void {
    this.state = 'paused';
  }

  /** Settles nothing more. The rows that remain are sent again by the next process. */
  close(): void {
    this.state = 'closed';
  }

  private get mayPump(): boolean {
    return this.state === 'sending' && this.unsettledCount < MOST_UNSETTLED && this.recipients.blocked < MOST_BLOCKED;
  }

  private laneNamed(name: string): Lane {
    let lane = this.lanes.get(name);
    if (!lane) this.lanes.set(name, (lane = new Lane(name)));
    return lane;
  }

  private schedule(lane: Lane): void {
    if (this.state !== 'sending') return;
    if (lane.wantsRows) void this.rows.refill(lane).then(() => this.schedule(lane));
    if (lane.canSend) (lane.isUrgent ? this.readyUrgent : this.ready).add(lane);
    else if (lane.isBlockedByWindow) this.ageWindow(lane);
    else if (lane.isEmpty && this.lanes.get(lane.name) === lane) this.lanes.delete(lane.name);
    if (!this.isPumping && (this.readyUrgent.size > 0 || (this.ready.size > 0 && this.mayPump))) {
      this.isPumping = true;
      this.options.clock.soon(() => this.pump());
    }
  }

  private ageWindow(lane: Lane): void {
    if (lane.isWindowAging || lane.isNotices) return;
    lane.isWindowAging = true;
    this.options.clock.after(WINDOW_AGE_MS, () => {
      lane.isWindowAging = false;
      lane.forgiveUnanswered();
      this.schedule(lane);
    });
  }

  private pump(): void {
    const lastUrgent = this.serve(this.readyUrgent, URGENT_SENDS_PER_TURN);
    const last = this.serve(this.ready, SENDS_PER_TURN) ?? lastUrgent;
    this.isPumping = false;
    if (last) this.schedule(last);
  }

  /** Gives the lane that was served last. */
  private serve(lanes: Set<Lane>, budget: number): Lane | undefined {
    let last: Lane | undefined;
    // A lane that can send again joins the end of the set, and this loop meets it there.
    for (const lane of lanes) {
      if (budget-- === 0 || !(lane.isUrgent ? this.state === 'sending' : this.mayPump)) break;
      lanes.delete(lane);
      const owed = lane.queue.shift();
      if (owed && !this.holdsBack(lane, owed)) void this.send(lane, owed);
      this.schedule((last = lane));
    }
    return last;
  }

  /** True if the row now waits for a try that is under way. `unblock` brings it back. */
  private holdsBack(lane: Lane, owed: Owed): boolean {
    const { to } = owed.item;
    if (lane.name !== WITHDRAWN_LANE) return !!owed.place && !lane.isUrgent && this.recipients.blocks(to, owed);
    const flight = this.flightOf(to, owed.about);
    if (!flight?.isHeardOut) return false;
    flight.withdrawal = owed;
    return true;
  }

  private flightOf(recipient: string, row: number | undefined): Flight | undefined {
    return [...this.recipients.flightsTo(recipient)].find(({ owed }) => owed.id === row);
  }

  private async send(lane: Lane, owed: Owed): Promise<void> {
    this.unsettledCount += 1;
    lane.sent(owed);
    if (lane.isNotices) {
      const { options } = this;
      const notice = NOTICES[lane.name];
      await this.persistently(() =>
        notice ? options.settle(owed, notice) : options.commit({ kind: 'slice', key: owed.item.key, owed }),
      );
      lane.answered(owed, false);
    } else await this.tryOnce(lane, owed);
    this.unsettledCount -= 1;
    this.schedule(lane);
  }

  private async tryOnce(lane: Lane, owed: Owed): Promise<void> {
    const flight = new Flight(owed, this.options.carrier, this.options.clock);
    const isFollowed = owed.place !== undefined || lane.isUrgent;
    if (isFollowed) this.recipients.enter(owed.item.to, flight);
    const outcome = owed.isRecalled ? undefined : await flight.run().catch((error) => this.notSent(owed, error));
    const gotThrough = outcome !== undefined && outcome.status < 300;
    // Timeouts come by the thousand, long after their requests left, and must not stop the lane for everybody else.
    const weight = gotThrough || lane.isInWindow(owed) ? 1 : 0;
    lane.answered(owed, gotThrough);
    lane.uncommitted += weight;
    // Queued before the next row is loaded, so that outcomes are committed in order.
    const settled =
      outcome && !owed.isRecalled ? this.persistently(() => this.options.settle(owed, outcome)) : undefined;
    if (gotThrough && owed.hasWaited && !lane.name.endsWith(PROBES)) void this.sendNext(lane, owed);
    this.schedule(lane);
    if (isFollowed) this.unblock(flight, !gotThrough && (await settled)?.isAway === true);
    await settled;
    lane.uncommitted -= weight;
  }

  private async sendNext(lane: Lane, owed: Owed): Promise<void> {
    if (!lane.hasRoom) return;
    await this.rows.loadNext(lane, owed);
    this.schedule(lane);
  }

  private unblock(flight: Flight, isAway: boolean): void {
    const freed = this.recipients.leave(flight.owed.item.to, flight, isAway);
    if (flight.withdrawal) this.putFirst(flight.withdrawal);
    if (isAway && freed.length > 0) return this.changeRows((outbox) => outbox.giveBack(freed));
    for (const owed of freed.reverse()) this.putFirst(owed);
  }

  private putFirst(owed: Owed): void {
    const lane = this.laneNamed(owed.lane);
    lane.queue.unshift(owed);
    this.schedule(lane);
  }

  private notSent({ item }: Owed, error: unknown): Outcome {
    if (this.state !== 'closed') this.options.log.error({ key: item.key, err: error }, 'a request could not be sent');
    return { status: 500, reason: `not sent: ${messageOf(error)}` };
  }

  private changeRows(change: (outbox: OutboxChanges) => void): void {
    void this.persistently(() => this.options.commit({ kind: 'rows', change }));
  }

  /** Tries until the store takes it. */
  private async persistently<Result>(commit: () => Promise<Result>): Promise<Result | undefined> {
    while (this.state !== 'closed') {
      try {
        return await commit();
      } catch {
        await sleep(this.options.clock, STORE_RETRY_MS);
      }
    }
    return undefined;
  }
}
