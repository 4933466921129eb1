/** Turns each request of the outbox into what is really sent: the other half of every adapter. */
import type { Request, RequestOf } from '../../machines/vocabulary/requests.js';
import type { OutboxItem } from '../engine/format.js';
import { Unavailable } from '../engine/jobs.js';
import type { Courier, Outcome } from '../engine/outbox.js';
import type { Hop } from '../sip/hop.js';
import type { Answer } from '../sip/message.js';
import { outcomeOf } from './outgoing.js';
import { laneFor } from './routes.js';

export type ItemOf<Kind extends Request['kind']> = OutboxItem & { request: RequestOf<Kind> };

export interface Carrier<Kind extends Request['kind']> {
  /** None for what never leaves this process. */
  hopOf?(item: ItemOf<Kind>): Hop | undefined;
  carry(item: ItemOf<Kind>): Promise<Answer> | Answer;
}

export type Carriers<Kinds extends Request['kind'] = Request['kind']> = { [Kind in Kinds]: Carrier<Kind> };

export class Dispatcher implements Courier {
  /** A function, because the carriers need the engine, which needs its courier. */
  constructor(private readonly carriers: () => Carriers) {}

  laneOf(item: OutboxItem): string {
    return laneFor(this.carrierOf(item).hopOf?.(item));
  }

  async carry(item: OutboxItem): Promise<Outcome> {
    try {
      const answer = await this.carrierOf(item).carry(item);
      return answer.status < 300 ? { status: answer.status, reason: '' } : outcomeOf(answer);
    } catch (error) {
      if (error instanceof Unavailable) return { status: 500, reason: error.message };
      throw error;
    }
  }

  private carrierOf({ request }: OutboxItem): Carrier<Request['kind']> {
    return this.carriers()[request.kind] as Carrier<Request['kind']>;
  }
}
