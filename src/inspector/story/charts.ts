/** A chart for each machine of the message, with the states of its instances lit. */
import type { InstanceState } from '../../history/story/story.js';
import { chartFrame, lightStates, loadChart, openChart } from '../chart.js';
import { button, centre, fill, h } from '../dom.js';
import { number } from '../format.js';
import { failure, panel } from '../widgets.js';
import type { Part } from './scene.js';

interface Card {
  element: HTMLElement;
  /** `isCut`: there may be more instances than these. */
  light(instances: InstanceState[], isCut: boolean): void;
}

function cardOf(machine: string): Card {
  const frame = chartFrame(machine);
  const states = h('div', { class: 'tally' });
  let ids: string[] = [];
  let chart: Promise<SVGSVGElement> | undefined;
  let inView: Element | null = null;

  async function relight(): Promise<void> {
    const svg = await (chart ??= loadChart(machine));
    if (svg.parentNode !== frame) frame.replaceChildren(svg);
    const lit = lightStates(svg, ids);
    // Otherwise it stays where the reader has scrolled it.
    if (lit && lit !== inView) centre(frame, lit);
    inView = lit;
  }

  const enlarge = button('Enlarge', () => openChart(machine, (svg) => lightStates(svg, ids)));
  enlarge.ariaLabel = `Enlarge ${machine}`;
  return {
    element: panel(machine, [states, enlarge], frame),
    light(instances, isCut) {
      const counts = new Map<string, number>();
      for (const { state } of instances) counts.set(state, (counts.get(state) ?? 0) + 1);
      const times = (count: number): string => (instances.length > 1 ? ` × ${number(count)}${isCut ? '+' : ''}` : '');
      const chips = Array.from(counts, ([state, count]) =>
        h('span', { class: 'state lit', title: state }, state.split('.').at(-1), times(count)),
      );
      fill(states, chips.length > 0 ? chips : h('span', { class: 'muted' }, 'not running at this step'));
      frame.hidden = chips.length === 0;
      ids = [...counts.keys()].map((state) => `${machine}.${state}`);
      if (frame.hidden) inView = null;
      relight().catch((error) => {
        chart = undefined;
        fill(frame, failure(error));
      });
    },
  };
}

export function chartsPart(): Part {
  const element = h('div', { class: 'stack' });
  // A card stays once it is there, so that the page holds still while the slider moves.
  const cards = new Map<string, Card>();
  return {
    element,
    draw({ story: { instances, totals }, stretch }) {
      for (const { machine } of instances) {
        if (cards.has(machine)) continue;
        const card = cardOf(machine);
        cards.set(machine, card);
        element.append(card.element);
      }
      const isCut = stretch.user === undefined && instances.length < totals.instances;
      for (const [name, card] of cards) {
        const own = instances.filter(({ machine }) => machine === name);
        card.light(own, isCut);
      }
    },
  };
}
