/** Notices that recipients are back. Looking costs one read for all who were heard together, and no commit. */
import type { Cancel, Clock } from '../../platform/clock.js';
import type { Store } from '../../store/store.js';

const GATHERING_MS = 100;
/** Past this, a return is left to the next probe. */
const MOST_HEARD = 20_000;
/** Their backlogs start in commits of this many, so that other work gets its turn. */
const RETURNS_PER_ROUND = 64;

export interface ReturnsOptions {
  store: Store;
  clock: Clock;
  onHeard(recipient: string): void;
  onReturn(recipient: string): Promise<unknown>;
}

export class Returns {
  private heard = new Set<string>();
  private cancel: Cancel | undefined;
  private isStopped = false;

  constructor(private readonly options: ReturnsOptions) {}

  hear(recipient: string): void {
    if (this.isStopped || this.heard.size >= MOST_HEARD) return;
    this.heard.add(recipient);
    this.cancel ??= this.options.clock.after(GATHERING_MS, () => void this.look());
  }

  stop(): void {
    this.isStopped = true;
    this.cancel?.();
  }

  private async look(): Promise<void> {
    const { options } = this;
    const heard = [...this.heard];
    this.heard = new Set();
    this.cancel = undefined;
    for (const recipient of heard) options.onHeard(recipient);
    try {
      const away = await options.store.hear(heard);
      while (away.length > 0)
        await Promise.all(away.splice(0, RETURNS_PER_ROUND).map((each) => options.onReturn(each)));
    } catch {
      // The store is failing, which the engine reports. The next probe finds them.
    }
  }
}
