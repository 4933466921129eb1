/** Time that is left, as text and as a bar. `tick` moves all of them. */
import { h } from '../dom.js';
import { duration } from '../format.js';

export const timeLeft = (dueAt: number): HTMLElement => h('span', { class: 'left', role: 'timer', 'data-due': dueAt });

export const barLeft = (startedAt: number, dueAt: number): HTMLElement =>
  h('progress', { max: Math.max(dueAt - startedAt, 1), 'data-due': dueAt, 'aria-hidden': 'true' });

export function tick(within: HTMLElement, now: number): void {
  for (const element of within.querySelectorAll<HTMLElement>('[data-due]')) {
    const left = Math.max(Number(element.dataset.due) - now, 0);
    const text = left > 0 ? `in ${duration(left)}` : 'now';
    if (element instanceof HTMLProgressElement) element.value = left;
    else if (element.textContent !== text) element.textContent = text;
  }
}
