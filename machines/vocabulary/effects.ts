import type { Refusal } from './refusals.js';
import type { Delivery, Request } from './requests.js';

/** Plain data with a type. The engine adds `at`, the time, to every event. */
export interface MachineEvent {
  type: string;
  [fact: string]: unknown;
}

/** All that a machine can do to the world. It emits these; the engine commits them, and only then carries them out. */
export type Effect =
  /** Accept the request that caused this event. */
  | { type: 'answer'; status: number }
  /** Refuse it. Everything else that the event caused is discarded. */
  | { type: 'refuse'; refusal: Refusal }
  /** One request for each of `to`. Each ends in `send.reached` or `send.abandoned`. */
  | { type: 'send'; to: readonly string[]; request: Request; giveUpAt: number }
  | { type: 'sendAgain'; delivery: Delivery }
  /**
   * An event for another instance, in the same commit. With `key` the instance is in another record, which the
   * submission must have named, and the event gains `source`, the key of this record.
   */
  | { type: 'tell'; instance: string; event: MachineEvent; key?: string }
  /** Put an item on the gateway feed under this instance's name, or take it off. */
  | { type: 'offer'; item: MachineEvent }
  | { type: 'withdraw' };

/** A record lives while a timer runs, a request is owed, or one of its instances is in a state with this tag. */
export const KEPT = 'kept';
