/** The overview: a list of sections, each of which keeps itself up to date. */
import type { Overview } from '../../history/story/site.js';
import type { View } from '../address.js';
import { api } from '../api.js';
import { fill, h } from '../dom.js';
import { keepUp, restAfter } from '../live.js';
import { failure, panel } from '../widgets.js';
import { away } from './away.js';
import { delivery } from './delivery.js';
import { failures } from './failures.js';
import { gateways } from './gateways.js';
import type { Section } from './section.js';
import { traffic } from './traffic.js';
import { alerts } from './alerts.js';

const SECTIONS: Section[] = [alerts, traffic, delivery, failures, away, gateways];

export function overviewView(): View {
  const alert = h('div', { role: 'alert' });
  const cards = SECTIONS.map((section) => {
    const body = h('div', { class: 'listing' });
    const element = panel(section.title, undefined, body);
    element.hidden = true;
    element.classList.toggle('wide', section.isWide === true);
    return { section, body, element };
  });

  async function drawAll(signal: AbortSignal): Promise<number> {
    const began = performance.now();
    const overview = await api<Overview>('overview', {}, { signal });
    await Promise.all(
      cards.map(async ({ section, body, element }) => {
        // One section that fails leaves the others standing.
        const content = await Promise.resolve(section.draw({ overview, signal })).catch((error) => failure(error));
        element.hidden = !content;
        fill(body, content);
      }),
    );
    return restAfter(began);
  }

  return {
    title: 'Overview',
    element: h(
      'div',
      {},
      h('div', { class: 'title' }, h('h1', {}, 'Overview')),
      alert,
      h(
        'div',
        { class: 'overview' },
        cards.map(({ element }) => element),
      ),
    ),
    show: (_, signal) => void keepUp(signal, alert, () => drawAll(signal)),
  };
}
