/** The statecharts of visualizations/, in which each state is a group with XState's id for it. */
import { call } from './api.js';
import { button, centre, fill, h } from './dom.js';
import { failure } from './widgets.js';

/** A chart shrinks this far to fit its frame. Past that it scrolls, so that it stays readable. */
const LEAST_SCALE = 0.82;

const loaded = new Map<string, SVGSVGElement>();

export async function loadChart(machine: string): Promise<SVGSVGElement> {
  let chart = loaded.get(machine);
  if (!chart) {
    const text = await (await call(`inspector/charts/${encodeURIComponent(machine)}`)).text();
    // The page's policy allows no style attribute, so main.css has the same rule.
    chart = new DOMParser()
      .parseFromString(text.replace(/ style="[^"]*"/, ''), 'text/html')
      .querySelector('svg') as SVGSVGElement;
    // A chart can be on the page twice, and an id cannot.
    for (const element of chart.querySelectorAll('[id]')) {
      if (element.matches('.state')) element.setAttribute('data-state', element.id);
      element.removeAttribute('id');
    }
    for (const side of ['width', 'height'] as const) chart.setAttribute(side, String(chart.viewBox.baseVal[side]));
    chart.role = 'img';
    chart.ariaLabel = `Statechart of ${machine}`;
    loaded.set(machine, chart);
  }
  const copy = chart.cloneNode(true) as SVGSVGElement;
  copy.style.minWidth = `${copy.viewBox.baseVal.width * LEAST_SCALE}px`;
  return copy;
}

/** Lights the states with these ids, and outlines those around them. Gives the first that is lit. */
export function lightStates(chart: SVGSVGElement, ids: string[]): Element | null {
  for (const state of chart.querySelectorAll('[data-state]')) {
    const id = state.getAttribute('data-state') ?? '';
    const isAround = ids.some((each) => each.startsWith(`${id}.`));
    state.classList.toggle('lit', ids.includes(id));
    state.classList.toggle('around', isAround);
  }
  return chart.querySelector('.lit');
}

/** Marks the rows that have this guard and clause. Gives the first. */
export function markCheck(chart: SVGSVGElement, check: string, clause: string): Element | null {
  const texts = [...chart.querySelectorAll('text')].filter((text) => text.textContent.trim() !== '');
  const guards = texts.filter(
    (text, index) => text.textContent === `[${check}]` && clause.startsWith(texts[index + 1]?.textContent ?? ''),
  );
  for (const guard of guards) {
    const { x, y, width, height } = guard.getBBox();
    const mark = document.createElementNS(chart.namespaceURI, 'rect');
    const box = { class: 'mark', x: x - 3, y: y - 2, width: width + 6, height: height + 4, rx: 4 };
    for (const [name, value] of Object.entries(box)) mark.setAttribute(name, String(value));
    guard.before(mark);
  }
  return guards[0] ?? null;
}

export const chartFrame = (machine: string): HTMLElement =>
  h('div', { class: 'frame chart', tabindex: 0, role: 'group', 'aria-label': `Chart of ${machine}` });

/** Shows a chart over the page, around the element that `mark` gives. */
export function openChart(machine: string, mark: (chart: SVGSVGElement) => Element | null): void {
  const frame = chartFrame(machine);
  const close = button('Close', () => dialog.close());
  const dialog = h('dialog', { 'aria-label': machine }, h('header', {}, h('h2', {}, machine), close), frame);
  dialog.onclose = () => dialog.remove();
  document.body.append(dialog);
  dialog.showModal();
  frame.focus();
  loadChart(machine).then(
    (chart) => {
      fill(frame, chart);
      const marked = mark(chart);
      if (marked) centre(frame, marked);
    },
    (error) => fill(frame, failure(error)),
  );
}
