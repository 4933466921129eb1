import type { Clock } from '../../src/platform/clock.js';
import type { Hazard, World } from './world.js';

/** Marks the errors that the simulation itself makes. */
export const INJECTED = 'injected fault';

/** One process of the server. Once it is over, its timers never fire and what it awaits never comes. */
export class Life {
  isOver = false;
  readonly clock: Clock;

  constructor(
    readonly world: World,
    private readonly onEnd: () => void,
  ) {
    const after = (ms: number, callback: () => void) => world.clock.after(ms, () => this.isOver || callback());
    this.clock = {
      now: () => world.clock.now(),
      elapsed: () => world.clock.elapsed(),
      after,
      soon: (callback) => void after(0, callback),
    };
  }

  end() {
    if (this.isOver) return;
    this.isOver = true;
    this.onEnd();
  }

  /** False if the process has died, here or before. */
  survives(crash: Hazard) {
    if (!this.isOver && this.world.strikes(crash)) this.end();
    return !this.isOver;
  }

  /** Awaited on both sides of all that reaches outside the process. */
  pause(ms = 0) {
    if (ms === 0 && !this.isOver) return undefined;
    return new Promise<void>((resolve) => this.clock.after(ms, resolve));
  }
}
