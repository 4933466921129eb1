/** Runs one `clientReceipt` actor for each received message, and sends the notifications that it asks for. */
import { createActor } from 'xstate';
import { clientReceipt, type Audience, type ReceiptEvent } from '../../machines/client/clientReceipt.js';
import type { Disposition } from '../../machines/vocabulary/message.js';
import type { Clock } from '../platform/clock.js';
import { actorClock } from '../wire/actorClock.js';
import { CLIENT_LIMITS } from './limits.js';
import type { MessageIds } from './types.js';

export const keyOf = ({ conversationId, messageId }: MessageIds): string => `${messageId}/${conversationId}`;

/** Never rejects. */
type Notify = (disposition: Disposition) => Promise<void>;

/** What the machine made of a request. */
export interface Reaction {
  status?: number;
  tell?: Audience;
}

export type Receipt = (event: ReceiptEvent) => Reaction;

export class Receipts {
  private readonly byKey = new Map<string, Receipt>();
  private readonly owed = new Set<Promise<void>>();

  constructor(private readonly clock: Clock) {}

  get hasRoom(): boolean {
    return this.owed.size < CLIENT_LIMITS.owedNotifications;
  }

  /** A receipt that is evicted here still works for a caller that holds its message. */
  take(key: string, arrival: ReceiptEvent, notify: Notify): Reaction & { receipt: Receipt } {
    const receipt = this.byKey.get(key) ?? this.spawn(notify);
    const reaction = receipt(arrival);
    if (reaction.tell) this.byKey.set(key, receipt);
    if (this.byKey.size > CLIENT_LIMITS.receipts) this.byKey.delete(this.byKey.keys().next().value ?? key);
    return { ...reaction, receipt };
  }

  /** Stops every TDU1, and resolves when nothing more is owed. */
  async settle(): Promise<void> {
    for (const receipt of this.byKey.values()) receipt({ type: 'client.closing' });
    await Promise.all(this.owed);
  }

  private spawn(notify: Notify): Receipt {
    const actor = createActor(clientReceipt, { clock: actorClock(this.clock) });
    let reaction: Reaction = {};
    let last = Promise.resolve();
    actor.on('answer', ({ status }) => (reaction.status = status));
    actor.on('present', ({ to }) => (reaction.tell = to));
    actor.on('notify', ({ disposition }) => {
      // One after the other, so that READ does not overtake DELIVERED.
      const sent: Promise<void> = last.then(() => notify(disposition)).finally(() => this.owed.delete(sent));
      this.owed.add((last = sent));
    });
    actor.start();
    return (event) => {
      reaction = {};
      actor.send(event);
      return reaction;
    };
  }
}
