import { assertEvent, type EventObject } from 'xstate';

/** A named guard or action sees every event type of its machine; this narrows to the one that it is used on. */
export function eventOf<Event extends EventObject, Type extends Event['type']>(
  event: Event,
  type: Type,
): Extract<Event, { type: Type }> {
  assertEvent<EventObject, string>(event, type);
  return event as Extract<Event, { type: Type }>;
}
