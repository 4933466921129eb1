import type { ActorOptions, AnyActorLogic } from 'xstate';
import type { Cancel, Clock } from '../platform/clock.js';

/** For a machine that runs in memory, so that its timers use the clock that was passed in. */
export const actorClock = (clock: Clock): ActorOptions<AnyActorLogic>['clock'] => ({
  setTimeout: (callback: () => void, ms: number): Cancel => clock.after(ms, callback),
  clearTimeout: (cancel: Cancel): void => cancel(),
});
