/** Counts a message's recipients by where they stand. A commit costs only as much as the recipients that it changed. */
import { recipientOf, type Recipient } from '../../../machines/controlling/roster.js';
import type { ProgressTracker } from '../../engine/procedures.js';
import type { RecordState } from '../../engine/record.js';
import { OUTCOMES, type MessageOutcome, type Progress } from '../../store/store.js';
import { recipientServedBy, relayIn, standingOf, standingWithoutRecipients, type Relay } from './standing.js';

class Tracker {
  private readonly counts = { failed: 0, retrying: 0, sending: 0, waiting: 0, done: 0 };
  private readonly standings = new Map<string, MessageOutcome>();
  private readonly recipientByInstance = new Map<string, string>();
  private readonly instancesByRecipient = new Map<string, string[]>();
  private relay: Relay | undefined;

  constructor(private readonly record: RecordState) {}

  update(changed: Iterable<string>): Progress {
    const before = this.relay;
    this.relay = relayIn(this.record);
    if (before && before.isFileGone !== this.relay?.isFileGone)
      for (const id of this.standings.keys()) this.recount(id);
    for (const instance of changed) this.follow(instance);
    // Pages and entries are replaced and never changed, so those that are the same objects need no look.
    this.relay?.roster.recipients.forEach((page, number) => {
      const old = before?.roster.recipients[number];
      if (page !== old) page.forEach((entry, index) => entry === old?.[index] || this.recount(entry.id, entry));
    });

    const outcome = OUTCOMES.find((each) => this.counts[each] > 0) ?? standingWithoutRecipients(this.record);
    const isGroup = this.standings.size > 1 || this.relay?.message.group !== undefined;
    return isGroup ? { outcome, counts: { ...this.counts } } : { outcome };
  }

  private follow(instance: string): void {
    const snapshot = this.record.instances.get(instance);
    const id = snapshot ? recipientServedBy(instance, snapshot) : this.recipientByInstance.get(instance);
    if (id === undefined) return;
    const others = this.instancesByRecipient.get(id)?.filter((each) => each !== instance) ?? [];
    this.instancesByRecipient.set(id, snapshot ? [...others, instance] : others);
    if (snapshot) this.recipientByInstance.set(instance, id);
    else this.recipientByInstance.delete(instance);
    this.recount(id);
  }

  private recount(id: string, entry: Recipient | undefined = this.relay && recipientOf(this.relay.roster, id)): void {
    const serving = this.instancesByRecipient.get(id)?.flatMap((each) => this.record.instances.get(each) ?? []) ?? [];
    const [before, now] = [this.standings.get(id), standingOf(serving, entry, this.relay)];
    if (before) this.counts[before] -= 1;
    if (now) this.counts[now] += 1;
    if (now) this.standings.set(id, now);
    else this.standings.delete(id);
  }
}

export function trackProgress(record: RecordState): ProgressTracker {
  const tracker = new Tracker(record);
  return (changed) => tracker.update(changed);
}
