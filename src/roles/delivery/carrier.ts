/** Turns each request of the outbox into what is really sent: the other half of every adapter. */
import type { Grant, Request, RequestOf } from '../../../machines/vocabulary/requests.js';
import type { OutboxItem } from '../../engine/format.js';
import { Unavailable } from '../../engine/jobs.js';
import type { Carrier, Outcome } from '../../engine/outbox/owed.js';
import type { Hop } from '../../sip/transport/hop.js';
import { outcomeOf, type Carried } from '../common/outgoing.js';
import { laneFor } from '../common/routes.js';

export type ItemOf<Kind extends Request['kind']> = OutboxItem & { request: RequestOf<Kind> };

export interface KindCarrier<Kind extends Request['kind']> {
  /** None for what never leaves this process. */
  hopOf?(item: ItemOf<Kind>): Hop | undefined;
  carry(item: ItemOf<Kind>): Promise<Carried & { grant?: Grant }> | (Carried & { grant?: Grant });
}

export type Carriers<Kinds extends Request['kind'] = Request['kind']> = { [Kind in Kinds]: KindCarrier<Kind> };

export class CarrierByKind implements Carrier {
  /** A function, because the carriers need the engine, which needs its carrier. */
  constructor(
    private readonly carriers: () => Carriers,
    private readonly abandonCall: (callId: string) => void,
  ) {}

  laneOf(item: OutboxItem): string {
    return laneFor(this.carrierOf(item).hopOf?.(item));
  }

  async carry(item: OutboxItem): Promise<Outcome> {
    try {
      const answer = await this.carrierOf(item).carry(item);
      const { status, grant, steps } = answer;
      const outcome = status < 300 ? { status, reason: '', grant } : outcomeOf(answer);
      return steps ? { ...outcome, steps } : outcome;
    } catch (error) {
      if (error instanceof Unavailable) return { status: 500, reason: error.message };
      throw error;
    }
  }

  abandon({ callId }: OutboxItem): void {
    this.abandonCall(callId);
  }

  private carrierOf({ request }: OutboxItem): KindCarrier<Request['kind']> {
    return this.carriers()[request.kind] as KindCarrier<Request['kind']>;
  }
}
