/** Gives an outcome to each message that format 1 stored, a few at a time, while the service serves. */
import { messageOf } from '../platform/errors.js';
import { sleep } from '../platform/clock.js';
import type { Context } from '../roles/common/context.js';
import type { Page } from '../store/store.js';

const PER_COMMIT = 64;
const PAUSE_MS = 10;

/** Never rejects. What is left is done at the next start, and readers work those outcomes out meanwhile. */
export async function fillEarlierOutcomes({ store, engine, clock, log }: Context, signal: AbortSignal): Promise<void> {
  let messages = 0;
  try {
    for (let before: number | undefined = Number.MAX_SAFE_INTEGER; before !== undefined && !signal.aborted;) {
      const { summaries, next }: Page = await store.search({ outcome: 'none', before, limit: PER_COMMIT });
      if (signal.aborted) return;
      const sound = summaries.filter(({ setAside }) => setAside === undefined);
      await Promise.all(sound.map(({ key }) => engine.revisit(key)));
      messages += sound.length;
      before = next;
      if (before !== undefined) await sleep(clock, PAUSE_MS);
    }
    if (messages > 0) log.info({ messages }, 'stored the outcomes of messages of an earlier release');
  } catch (error) {
    if (!signal.aborted)
      log.warn({ cause: messageOf(error) }, 'some messages of an earlier release have no outcome yet');
  }
}
