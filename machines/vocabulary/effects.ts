import type { Refusal } from './refusals.js';
import type { Delivery, Request } from './requests.js';

/** Plain data with a type. The engine adds `at`, the time, to every event. */
export interface MachineEvent {
  type: string;
  [fact: string]: unknown;
}

/** To the requests that wait in the outbox for one recipient. `row` names one of them. */
export type QueueChange =
  /** `hold` makes all of them wait, until `release`. `probe` lets one go. */
  | { kind: 'hold' | 'release' | 'probe'; recipient: string }
  /** `tryNow` lets this one go once it is first in its order. `probeBehind` lets the one after it go first. */
  | { kind: 'tryNow' | 'probeBehind' | 'recallRow'; recipient: string; row: number };

/** All that a machine can do to the world. It emits these; the engine commits them, and only then carries them out. */
export type Effect =
  /** Accept the request that caused this event. */
  | { type: 'answer'; status: number }
  /** Refuse it. Everything else that the event caused is discarded. */
  | { type: 'refuse'; refusal: Refusal }
  /** One request for each of `to`. Each ends in `send.reached`, `send.abandoned` or `send.withdrawn`. */
  | { type: 'send'; to: readonly string[]; request: Request; giveUpAt: number }
  | { type: 'sendAgain'; delivery: Delivery }
  /** Take back this instance's requests of one kind, or `owner`'s. One that has ended, or is in no queue, is not affected. */
  | { type: 'recall'; to: readonly string[]; kind: Request['kind']; owner?: string }
  /** The request that has just failed stays owed: in its place in the queue, or aside until `tryNow`. */
  | { type: 'keep'; isAside: boolean }
  | { type: 'queue'; change: QueueChange }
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

/** Has this server's `sdsRelay`, if it has the message, remember it while a report may yet be made for a recipient. */
export const tellingRelay = (type: 'report.held' | 'report.released'): Effect => ({
  type: 'tell',
  instance: 'sdsRelay',
  event: { type },
});
