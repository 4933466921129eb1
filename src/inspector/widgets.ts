/** Pieces that several views share. */
import { ApiError } from './api.js';
import { button, h, type Child } from './dom.js';
import { dateTime } from './format.js';
import { forgetToken } from './session.js';

/** Other people's text, which must not turn the direction of what stands beside it. */
export const foreign = (text: string | undefined): HTMLElement => h('bdi', {}, text);

/** An MCData ID in a table, where only a very long one may break. */
export const mcdataId = (id: string | undefined): HTMLElement => h('bdi', { class: 'id' }, id);

export const moment = (at: number): HTMLElement => h('time', {}, dateTime(at));

export function table(label: string, headings: string[], rows: Child[][]): HTMLElement {
  const head = headings.map((heading) => h('th', { scope: 'col' }, heading));
  const body = rows.map((cells) => h('tr', {}, ...cells.map((cell) => h('td', {}, cell))));
  return h('table', { 'aria-label': label }, h('thead', {}, h('tr', {}, head)), h('tbody', {}, body));
}

export function panel(title: string, beside: Child, ...content: Child[]): HTMLElement {
  return h('section', { class: 'panel', 'aria-label': title }, h('header', {}, h('h2', {}, title), beside), content);
}

export const empty = (title: string, ...advice: Child[]): HTMLElement =>
  h('div', { class: 'empty' }, h('strong', {}, title), h('p', {}, advice));

export const warning = (...content: Child[]): HTMLElement => h('p', { class: 'warning' }, content);

export function signOut(): void {
  forgetToken();
  location.reload();
}

export function failure(error: unknown, isRetrying = false): HTMLElement {
  if (error instanceof ApiError && error.status === 401) {
    return warning('The server no longer accepts this token. ', button('Sign in again', signOut));
  }
  const text = error instanceof Error ? error.message : String(error);
  const sentence = `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
  return warning(sentence, isRetrying && ' What is shown may be out of date; trying again.');
}
