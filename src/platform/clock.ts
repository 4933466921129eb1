export type Cancel = () => void;

/** Time, passed in so that tests and the simulation can own it. */
export interface Clock {
  /** The wall clock, in milliseconds since 1970. It can step either way, so it tells dates and measures nothing. */
  now(): number;
  /** Milliseconds since some moment in the past. It never steps, so it measures lengths. */
  elapsed(): number;
  /** Calls back once, after `ms`. Any length is safe. */
  after(ms: number, callback: () => void): Cancel;
  /** Calls back once the input that is already waiting has been read. */
  soon(callback: () => void): void;
}

/** Node fires a longer timer at once. */
const LONGEST_NODE_TIMER_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  elapsed: () => performance.now(),
  after(ms, callback) {
    let timer: NodeJS.Timeout;
    const wait = (left: number): void => {
      timer =
        left > LONGEST_NODE_TIMER_MS
          ? setTimeout(() => wait(left - LONGEST_NODE_TIMER_MS), LONGEST_NODE_TIMER_MS)
          : setTimeout(callback, left);
    };
    wait(ms);
    return () => clearTimeout(timer);
  },
  soon(callback) {
    setImmediate(callback);
  },
};

export function sleep(clock: Clock, ms: number): Promise<void> {
  return new Promise((resolve) => clock.after(ms, resolve));
}
