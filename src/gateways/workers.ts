import { SetAside } from '../engine/jobs.js';
import type { Clock } from '../platform/clock.js';
import { messageOf } from '../platform/errors.js';
import type { Log } from '../platform/log.js';
import type { RecordKey } from '../store/store.js';

const RETRY_MS = 2000;

/** `done`: look for more. `idle`: there is nothing until the record changes. `later`: the same again, after a pause. */
export type Progress = 'done' | 'idle' | 'later';

/** Resolves after a while, or as soon as the signal is aborted. */
export function pause(clock: Clock, signal: AbortSignal, ms = RETRY_MS): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      cancel();
      signal.removeEventListener('abort', end);
      resolve();
    };
    const cancel = clock.after(signal.aborted ? 0 : ms, end);
    signal.addEventListener('abort', end);
  });
}

/** Does what the machines' states ask for: one thing at a time for each record, and records side by side. */
export class Workers {
  private readonly running = new Map<RecordKey, Promise<void>>();
  private readonly woken = new Set<RecordKey>();

  constructor(
    private readonly work: (key: RecordKey) => Promise<Progress>,
    private readonly ports: { clock: Clock; log: Log; signal: AbortSignal },
  ) {}

  wake(key: RecordKey): void {
    if (this.ports.signal.aborted) return;
    this.woken.add(key);
    if (!this.running.has(key)) this.running.set(key, this.run(key));
  }

  async idle(): Promise<void> {
    await Promise.all(this.running.values());
  }

  private async run(key: RecordKey): Promise<void> {
    const { clock, log, signal } = this.ports;
    let progress: Progress;
    do {
      this.woken.delete(key);
      progress = await this.work(key).catch((error: unknown) => {
        if (signal.aborted || error instanceof SetAside) return 'idle';
        log.warn({ key, cause: messageOf(error) }, 'a transfer has to wait');
        return 'later';
      });
      if (progress === 'later') await pause(clock, signal);
    } while (!signal.aborted && (progress !== 'idle' || this.woken.has(key)));
    this.running.delete(key);
  }
}
