import type { Clock } from '../../platform/clock.js';

/** A commit on another node wakes no waiter here, so each also polls at this interval. */
const LOOK_AGAIN_MS = 500;

/** Lets callers wait for something in the store to change. */
export class Watch {
  private readonly waiters = new Map<string, Set<() => void>>();

  constructor(private readonly clock: Clock) {}

  wake(topic: string): void {
    this.waiters.get(topic)?.forEach((wake) => wake());
  }

  /** Looks until `look` finds something, `ms` have passed, or the signal is aborted. */
  async until<Found>(
    topic: string,
    look: () => Promise<Found | undefined>,
    ms: number,
    signal?: AbortSignal,
  ): Promise<Found | undefined> {
    const { clock, waiters } = this;
    const end = clock.elapsed() + ms;
    let resume = (): void => undefined;
    const wake = (): void => resume();
    const ofTopic = waiters.get(topic) ?? new Set();
    waiters.set(topic, ofTopic.add(wake));
    signal?.addEventListener('abort', wake);
    try {
      while (!signal?.aborted) {
        // Made before the look, so that a commit during the look is not missed.
        const woken = new Promise<void>((resolve) => (resume = resolve));
        const found = await look();
        const left = end - clock.elapsed();
        if (found !== undefined || left <= 0) return found;
        const cancel = clock.after(Math.min(left, LOOK_AGAIN_MS), wake);
        await woken;
        cancel();
      }
      return undefined;
    } finally {
      signal?.removeEventListener('abort', wake);
      ofTopic.delete(wake);
      if (ofTopic.size === 0) waiters.delete(topic);
    }
  }
}
