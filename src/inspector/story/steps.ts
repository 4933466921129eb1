/** The steps that the ladder shows. A large group has tens of thousands, so this holds a stretch of them. */
import type { Story, StoryStep } from '../../history/story/story.js';
import type { Source } from './source.js';

const STRETCH = 100;
/** One user's steps are far apart, so they are read from the start, up to the API's limit. */
const MOST_OF_USER = 1000;

export interface Stretch {
  user?: string;
  /** `steps` has every step after `afterSeq` and up to `untilSeq` that concerns `user`. */
  afterSeq: number;
  untilSeq: number;
  steps: StoryStep[];
}

export const noSteps = (user: string | undefined, afterSeq = 0): Stretch => ({
  user,
  afterSeq,
  untilSeq: afterSeq,
  steps: [],
});

/** Where the stretch should begin, so that it holds step `seq` and moves as little as it can. */
function beginningFor({ user, afterSeq }: Stretch, seq: number, lastSeq: number): number {
  if (user !== undefined) return 0;
  if (seq > afterSeq && seq <= afterSeq + STRETCH) return afterSeq;
  return Math.max(0, Math.min(seq - STRETCH / 2, lastSeq - STRETCH));
}

/** The stretch around the story's step. It asks only for what `held` lacks. */
export async function stretchFor(story: Story, held: Stretch, source: Source, signal: AbortSignal): Promise<Stretch> {
  const { user } = held;
  const lastSeq = story.summary.seq;
  const afterSeq = beginningFor(held, story.seq, lastSeq);
  const overlaps = held.afterSeq <= afterSeq && afterSeq <= held.untilSeq;
  const kept = overlaps
    ? { ...held, afterSeq, steps: held.steps.filter(({ seq }) => seq > afterSeq) }
    : noSteps(user, afterSeq);
  const limit = (user === undefined ? STRETCH : MOST_OF_USER) - kept.steps.length;
  if (limit === 0 || kept.untilSeq >= lastSeq) return kept;

  const more = await source.tell({ afterSeq: kept.untilSeq, limit, user, atSeq: 0 }, signal);
  const steps = [...kept.steps, ...more.steps.filter(({ seq }) => seq <= lastSeq)];
  return { ...kept, steps, untilSeq: Math.min(more.next ?? lastSeq, lastSeq) };
}
