/** Pieces that several views share. */
import type { MessageSummary, Standing } from '../history/story/story.js';
import { ApiError } from './api.js';
import { button, h, type Child } from './dom.js';
import { dateTime, number } from './format.js';
import { forgetToken } from './session.js';

/** Isolates users' text, so that right-to-left characters in it cannot reorder the text around it. */
export const foreign = (text: string | undefined): HTMLElement => h('bdi', {}, text);

/** An MCData ID in a table, where only a very long one may break. */
export const mcdataId = (id: string | undefined): HTMLElement => h('bdi', { class: 'id' }, id);

export const moment = (at: number): HTMLElement => h('time', {}, dateTime(at));

/** Worst first, as in the API's lists. */
export const STANDINGS: Standing[] = ['failed', 'retrying', 'sending', 'waiting', 'done'];

export const chip = (look: string, text = look): HTMLElement => h('span', { class: `standing ${look}` }, text);

export function outcomeOf({ outcome, counts, setAside }: MessageSummary): Child {
  if (setAside !== undefined) return h('span', { class: 'standing failed', title: setAside }, 'set aside');
  if (!counts) return outcome && chip(outcome);
  const chips = STANDINGS.map((each) => counts[each] > 0 && chip(each, `${number(counts[each])} ${each}`));
  return h('div', { class: 'tally' }, chips);
}

/** In a narrow window each row becomes a card, in which a cell shows its `data-label`. */
export function table(label: string, headings: string[], rows: Child[][]): HTMLElement {
  const head = headings.map((heading) => h('th', { scope: 'col' }, heading));
  const cellOf = (cell: Child, index: number): HTMLElement => h('td', { 'data-label': headings[index] }, cell);
  const body = rows.map((cells) => h('tr', {}, cells.map(cellOf)));
  return h('table', { 'aria-label': label }, h('thead', {}, h('tr', {}, head)), h('tbody', {}, body));
}

export function panel(title: string, beside: Child, ...content: Child[]): HTMLElement {
  return h('section', { class: 'panel', 'aria-label': title }, h('header', {}, h('h2', {}, title), beside), content);
}

export const empty = (title: string, ...advice: Child[]): HTMLElement =>
  h('div', { class: 'empty' }, h('strong', {}, title), h('p', {}, advice));

export const warning = (...content: Child[]): HTMLElement => h('p', { class: 'warning' }, content);

/** Long enough for the browser to have begun the download. */
const DOWNLOAD_KEPT_MS = 60_000;

export function saveAs(name: string, content: Blob): void {
  const href = URL.createObjectURL(content);
  h('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_KEPT_MS);
}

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
