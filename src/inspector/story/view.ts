/** One message: follows its story, and hands each new scene to the parts. */
import type { Story } from '../../history/story/story.js';
import { wholeNumber, type View } from '../address.js';
import { fill, h } from '../dom.js';
import { keepUp, POLL_MS, restAfter } from '../live.js';
import { recentRefusals } from '../refusals.js';
import { empty } from '../widgets.js';
import { chartsPart } from './charts.js';
import { tick } from './countdown.js';
import { headingPart } from './heading.js';
import { ladderPart } from './ladder.js';
import { recipientsPart } from './recipients.js';
import { refusedPanel } from './refused.js';
import type { Scene } from './scene.js';
import type { Source } from './source.js';
import { stepperPart } from './stepper.js';
import { noSteps, stretchFor, type Stretch } from './steps.js';
import { timersPart } from './timers.js';

const LONG_POLL_SECONDS = 25;
const LEAST_REST_MS = 200;
const TICK_MS = 100;

/** It runs from the server's time, because the operator's own clock may be wrong. */
function clockOf({ now, seq, summary }: Story, { steps }: Stretch, isLatest: boolean, source: Source): () => number {
  const received = performance.now();
  if (isLatest) return () => now + (source.key ? performance.now() - received : 0);
  const at = steps.findLast((step) => step.seq <= seq)?.at ?? summary.createdAt;
  return () => at;
}

export function storyView(source: Source): View {
  const heading = headingPart(source);
  const stepper = stepperPart(source);
  const [recipients, timers, ladder, charts] = [recipientsPart(), timersPart(), ladderPart(), chartsPart()];
  const alert = h('div', { role: 'alert' });
  const refused = h('div', { class: 'optional' });
  const waiting = h('div', { class: 'panel' }, empty('Reading the history…'));
  const columns = h(
    'div',
    { class: 'columns' },
    h('div', {}, recipients.element, refused, ladder.element),
    h('div', {}, timers.element, charts.element),
  );
  const body = h('div', { hidden: true }, heading.element, stepper.element, columns);
  let stretch = noSteps(undefined);
  let scene: Scene | undefined;

  function draw(next: Scene): void {
    scene = next;
    waiting.remove();
    body.hidden = false;
    columns.ariaBusy = null;
    for (const part of [heading, stepper, recipients, timers, ladder, charts]) part.draw(next);
    tick(columns, next.now());
  }

  function follow(params: URLSearchParams, signal: AbortSignal): Promise<void> {
    const user = params.get('user') || undefined;
    const atSeq = wholeNumber(params, 'step');
    const skip = wholeNumber(params, 'skip');
    const isLatest = atSeq === undefined;
    if (stretch.user !== user) stretch = noSteps(user);
    let seenSeq: number | undefined;
    return keepUp(signal, alert, async (hasFailed) => {
      const longPoll = seenSeq === undefined || hasFailed ? {} : { afterSeq: seenSeq, wait: LONG_POLL_SECONDS };
      const story = await source.tell({ user, atSeq, skip, limit: 0, ...longPoll }, signal);
      const began = performance.now();
      stretch = await stretchFor(story, stretch, source, signal);
      draw({ story, stretch, skip: skip ?? 0, isLatest, now: clockOf(story, stretch, isLatest, source) });
      seenSeq = story.summary.seq;
      return source.key ? Math.min(restAfter(began, LEAST_REST_MS), POLL_MS) : undefined;
    });
  }

  /** A refused notification leaves no step in the journal, yet may be why a recipient seems not to have answered. */
  function watchRefusals(key: string, signal: AbortSignal): Promise<void> {
    // The story's own alert tells of any failure.
    return keepUp(signal, h('div'), async () => {
      const all = await recentRefusals(signal);
      fill(refused, refusedPanel(all.filter((each) => `${each.messageId}/${each.conversationId}` === key)));
      return POLL_MS;
    });
  }

  function show(params: URLSearchParams, signal: AbortSignal): void {
    columns.ariaBusy = 'true';
    void follow(params, signal).then(() => signal.aborted || waiting.remove());
    if (source.key) void watchRefusals(source.key.toLowerCase(), signal);
    const ticking = setInterval(() => scene && tick(columns, scene.now()), TICK_MS);
    signal.addEventListener('abort', () => clearInterval(ticking));
  }

  return { title: source.fileName ?? 'Message', element: h('div', {}, alert, waiting, body), show };
}
