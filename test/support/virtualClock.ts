import type { Clock } from '../../src/platform/clock.js';

/** Lets every promise that can settle do so. */
export const settle = () => new Promise((resolve) => setImmediate(resolve));

/** A clock that moves only when told to. */
export class VirtualClock implements Clock {
  private timers: { at: number; callback: () => void }[] = [];

  constructor(private time = Date.UTC(2027, 0, 5, 9)) {}

  private steppedMs = 0;

  now() {
    return this.time + this.steppedMs;
  }

  elapsed() {
    return this.time;
  }

  /** Sets the wall clock ahead or back. No time passes. */
  step(ms: number) {
    this.steppedMs += ms;
  }

  after(ms: number, callback: () => void) {
    const timer = { at: this.time + Math.max(0, ms), callback };
    this.timers.splice(this.timers.findLastIndex(({ at }) => at <= timer.at) + 1, 0, timer);
    return () => {
      const index = this.timers.indexOf(timer);
      if (index >= 0) this.timers.splice(index, 1);
    };
  }

  soon(callback: () => void) {
    this.after(0, callback);
  }

  /** Runs all that is due in the next `ms`, in order. */
  async advance(ms = 0) {
    const end = this.time + ms;
    await settle();
    while (this.timers[0] && this.timers[0].at <= end) {
      const timer = this.timers.shift()!;
      this.time = timer.at;
      timer.callback();
      await settle();
    }
    this.time = end;
  }
}
