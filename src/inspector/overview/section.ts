/** What a section of the overview is, and the pieces that sections share. */
import type { Overview } from '../../history/story/site.js';
import { h, type Child } from '../dom.js';

export interface Section {
  title: string;
  /** It takes a row of its own. */
  isWide?: boolean;
  /** Called again every few seconds. With nothing to show, the section is hidden. */
  draw(given: { overview: Overview; signal: AbortSignal }): Child | Promise<Child>;
}

export interface Figure {
  value: string;
  label: string;
  /** A standing, for its colour. */
  look?: string | false;
  href?: string;
}

function figureOf({ value, label, look, href }: Figure): HTMLElement {
  const content = [h('strong', { class: look }, value), ' ', h('span', {}, label)];
  return href ? h('a', { href, 'data-key': label }, content) : h('div', {}, content);
}

export const figures = (all: Figure[]): HTMLElement => h('div', { class: 'figures' }, all.map(figureOf));

export const note = (...text: Child[]): HTMLElement => h('p', { class: 'note muted' }, text);
