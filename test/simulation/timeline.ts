import type { Clock } from '../../src/platform/clock.js';

export const START = Date.UTC(2027, 0, 5, 9);

/** Node runs a tick only when no promise is left to settle, and that is far cheaper than a turn of its loop. */
const settled = () => new Promise((resolve) => process.nextTick(resolve));

/** Virtual time. One callback runs at a time, together with every promise that it settles. */
export class Timeline implements Clock {
  private time = START;
  /** The next is last. */
  private readonly timers: { at: number; callback?: () => void }[] = [];

  elapsed() {
    return this.now();
  }

  now() {
    return this.time;
  }

  after(ms: number, callback: () => void) {
    const timer: (typeof this.timers)[number] = { at: this.time + Math.max(0, Math.ceil(ms)), callback };
    this.timers.splice(this.timers.findLastIndex(({ at }) => at > timer.at) + 1, 0, timer);
    return () => void (timer.callback = undefined);
  }

  soon(callback: () => void) {
    this.after(0, callback);
  }

  /** Runs to `ms` after the start. */
  async runTo(ms: number) {
    await settled();
    while ((this.timers.at(-1)?.at ?? Infinity) <= START + ms) {
      const { at, callback } = this.timers.pop()!;
      if (!callback) continue;
      this.time = at;
      callback();
      await settled();
    }
    this.time = START + ms;
  }
}
