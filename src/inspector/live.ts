/** Keeps a view up to date, and says so when it cannot. */
import { ApiError } from './api.js';
import { fill } from './dom.js';
import { failure } from './widgets.js';

export const POLL_MS = 2000;
/** A turn that was costly for the server is followed by a rest this many times as long. */
const REST_FACTOR = 4;

const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/** How long to rest after a turn that began at `began`, by `performance.now()`. */
export const restAfter = (began: number, least = POLL_MS): number =>
  Math.max(least, (performance.now() - began) * REST_FACTOR);

/**
 * Runs `turn` until the signal aborts. A turn gives the time to rest before the next, or nothing to end. Failures show
 * in `alert`, and those that may pass are tried again.
 */
export async function keepUp(
  signal: AbortSignal,
  alert: HTMLElement,
  turn: (hasFailed: boolean) => Promise<number | undefined>,
): Promise<void> {
  for (let hasFailed = false; !signal.aborted;) {
    let rest: number | undefined;
    try {
      rest = await turn(hasFailed);
      hasFailed = false;
      fill(alert);
    } catch (error) {
      if (signal.aborted) return;
      hasFailed = true;
      if (error instanceof ApiError && error.mayPass) rest = POLL_MS;
      fill(alert, failure(error, rest !== undefined));
    }
    if (rest === undefined) return;
    do await pause(rest);
    while (document.hidden && !signal.aborted);
  }
}
