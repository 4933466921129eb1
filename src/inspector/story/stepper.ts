/** The slider that moves through a message's history. */
import { amended, go } from '../address.js';
import { button, fill, h } from '../dom.js';
import { number, timeOfDay } from '../format.js';
import { foreign } from '../widgets.js';
import type { Part, Scene } from './scene.js';
import type { Source } from './source.js';

/** Each position costs the server a replay, so none is requested until the slider has rested this long. */
const SETTLE_MS = 80;

/** The slider's positions count from 1: every step, or those that concern the chosen user. */
function stopsOf({ story, stretch: { user, steps } }: Scene): { count: number; position: number } {
  if (user === undefined) return { count: story.summary.seq, position: story.seq };
  return { count: steps.length, position: steps.findLastIndex(({ seq }) => seq <= story.seq) + 1 };
}

const seqAt = ({ stretch: { user, steps } }: Scene, position: number): number | undefined =>
  user === undefined ? position : steps[position - 1]?.seq;

export const stepAddress = (step: number | undefined): string => amended({ step, skip: undefined });

export function stepperPart(source: Source): Part {
  const slider = h('input', { type: 'range', min: 1, 'aria-label': 'Step' });
  const caption = h('p', { class: 'caption' });
  let scene: Scene | undefined;
  let settling: number | undefined;

  function describe(seq: number, { story, stretch }: Scene): void {
    const step = stretch.steps.findLast((each) => (stretch.user === undefined ? each.seq === seq : each.seq <= seq));
    const place = `Step ${number(step?.seq ?? seq)} of ${number(story.summary.seq)}`;
    slider.ariaValueText = step ? `${place}: ${step.text}` : place;
    fill(caption, h('strong', {}, place), step && [h('time', {}, timeOfDay(step.at)), foreign(step.text)]);
  }

  function moved(): void {
    const seq = scene && seqAt(scene, slider.valueAsNumber);
    if (!scene || seq === undefined) return;
    describe(seq, scene);
    clearTimeout(settling);
    settling = setTimeout(() => {
      settling = undefined;
      if (slider.isConnected) go(stepAddress(seq), 'replaceState');
    }, SETTLE_MS);
  }

  const stepBy = (steps: number) => (): void => {
    slider.valueAsNumber += steps;
    moved();
  };
  const latest = button(source.key ? 'Live' : 'End', () => {
    clearTimeout(settling);
    settling = undefined;
    go(stepAddress(undefined), 'replaceState');
  });
  Object.assign(latest, { className: 'latest', ariaKeyShortcuts: 'l', title: 'Go to the latest step (L)' });
  slider.oninput = moved;

  return {
    element: h(
      'section',
      { class: 'panel stepper', 'aria-label': 'History' },
      button('‹', stepBy(-1), { 'aria-label': 'Previous step', 'aria-keyshortcuts': 'ArrowLeft' }),
      button('›', stepBy(1), { 'aria-label': 'Next step', 'aria-keyshortcuts': 'ArrowRight' }),
      slider,
      latest,
      caption,
    ),
    draw(next) {
      scene = next;
      const { count, position } = stopsOf(next);
      slider.max = String(count);
      latest.ariaPressed = String(next.isLatest);
      if (settling !== undefined) return;
      slider.valueAsNumber = position;
      describe(next.story.seq, next);
    },
  };
}
