/** Joins the outbox to the commits: where a new row goes, what a commit has made ready, and what a recipient's record hears. */
import type { Clock } from '../../platform/clock.js';
import type { Log } from '../../platform/log.js';
import type { Random } from '../../platform/random.js';
import { PROBES } from '../../store/queues.js';
import type { Committed, Store } from '../../store/store.js';
import type { OutboxItem } from '../format.js';
import type { Job, Submission, Verdict } from '../jobs.js';
import type { Procedures, RecipientNews } from '../procedures.js';
import type { Addresser, OutboxChanges } from './changes.js';
import { Outbox } from './outbox.js';
import { OVERFLOW_LANE, URGENT, type Carrier, type Ending, type Owed } from './owed.js';
import { Returns } from './returns.js';

const LARGE_FAN_OUT = 64;

/** Retries and large fan-outs come in floods. In lanes of their own, they hold up no other request to the same hop. */
function laneSuffix({ attempt }: OutboxItem, fanOut: number): string {
  if (attempt > 1) return ' retries';
  return fanOut > LARGE_FAN_OUT ? ' fan-out' : '';
}

/** The success of a first try says nothing new, and so costs no look at the recipient's record. */
function concernsRecipient({ place, lane, item }: Owed, ending: Ending): boolean {
  if (typeof ending === 'string') return ending === 'held';
  return place !== undefined && (ending.status >= 300 || item.attempt > 1 || lane.endsWith(PROBES));
}

export interface QueuesOptions {
  store: Store;
  clock: Clock;
  random: Random;
  log: Log;
  procedures: Procedures;
  carrier: Carrier;
  /** How many requests may wait for one recipient. Further ones fail at once. */
  mostWaiting: number;
}

interface Commits {
  commit(job: Job): Promise<Verdict>;
  submit(submission: Submission): Promise<Verdict>;
  onFailure(error: unknown): void;
}

export class Queues implements Addresser {
  readonly outbox: Outbox;
  readonly returns: Returns;
  /** As the store had them at the last `refresh`. */
  private load = { away: 0, full: new Set<string>() };

  constructor(
    private readonly options: QueuesOptions,
    private readonly commits: Commits,
  ) {
    const { store, clock } = options;
    this.outbox = new Outbox({ ...options, ...commits, settle: (owed, ending) => this.settle(owed, ending) });
    this.returns = new Returns({
      store,
      clock,
      onHeard: (recipient) => this.outbox.hurry(recipient),
      onReturn: (recipient) => this.tell(recipient, { type: 'recipient.heard' }),
    });
    store.onHeardElsewhere?.((recipient) => this.outbox.hurry(recipient));
  }

  get sliceSize(): number {
    return this.options.procedures.sliceSize;
  }

  callId(): string {
    return this.options.random.uuid();
  }

  laneOf(item: OutboxItem, fanOut: number): string {
    const { carrier, procedures } = this.options;
    const lane = carrier.laneOf(item) + laneSuffix(item, fanOut);
    if (procedures.isUrgent(item)) return lane + URGENT;
    return this.isFull(item.to) && procedures.streamOf(item) !== undefined ? OVERFLOW_LANE : lane;
  }

  streamOf(item: Pick<OutboxItem, 'request' | 'attempt'>, lane?: string): string | undefined {
    return lane === OVERFLOW_LANE ? undefined : this.options.procedures.streamOf(item);
  }

  isFull(recipient: string): boolean {
    return this.load.full.has(recipient);
  }

  /** Takes up rows that this process has not seen, and learns how full the queues are. */
  async refresh(): Promise<void> {
    const { store, mostWaiting } = this.options;
    for (const lane of await store.claimLanes()) this.outbox.reread(lane);
    const { away, full } = await store.queueLoad(mostWaiting);
    this.load = { away, full: new Set(full) };
  }

  afterCommit({ added, ended }: OutboxChanges, { outboxIds, queues }: Committed): void {
    for (const id of ended) this.outbox.forget(id);
    const waiting = new Set(queues?.waiting);
    added.forEach((owed, index) => {
      owed.id = outboxIds[index] ?? 0;
      if (!waiting.has(owed.id)) this.outbox.add(owed);
    });
    for (const row of queues?.ready ?? []) this.outbox.add(row);
    for (const id of queues?.recalled ?? []) {
      const owed = this.outbox.recall(id);
      if (owed?.lane.endsWith(PROBES)) void this.tell(owed.item.to, { type: 'probe.withdrawn' });
    }
    for (const recipient of queues?.empty ?? []) void this.tell(recipient, { type: 'queue.empty' });
  }

  private settle(owed: Owed, ending: Ending): Promise<Verdict> {
    const { key, to } = owed.item;
    const alsoHold = concernsRecipient(owed, ending) ? [this.options.procedures.recipients.keyOf(to)] : undefined;
    return this.commits.commit({ kind: 'ending', key, alsoHold, owed, ending, othersAway: this.load.away });
  }

  /** Never rejects. If the news is lost, the record's own timer makes up for it. */
  private tell(recipient: string, event: RecipientNews): Promise<unknown> {
    const { recipients } = this.options.procedures;
    const { instance } = recipients;
    const key = recipients.keyOf(recipient);
    return this.commits
      .submit({ key, isOwn: true, input: (view) => (recipients.isAway(view(key)) ? { instance, event } : undefined) })
      .catch(() => undefined);
  }
}
