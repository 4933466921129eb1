import type { Minute } from '../../history/story/site.js';
import { h } from '../dom.js';
import { dateTime, number } from '../format.js';
import { figures, type Section } from './section.js';

function barOf({ at, accepted }: Minute, highest: number): HTMLElement {
  const bar = h('span', { title: `${dateTime(at).slice(11, 16)} UTC: ${number(accepted)} accepted` });
  if (accepted > 0) bar.style.height = `${Math.max((100 * accepted) / highest, 4)}%`;
  return bar;
}

export const traffic: Section = {
  title: 'Traffic in the last hour',
  draw({ overview: { minutes } }) {
    const sum = (name: keyof Minute): number => minutes.reduce((total, minute) => total + minute[name], 0);
    const highest = Math.max(...minutes.map(({ accepted }) => accepted));
    const label = `Messages accepted each minute: at most ${number(highest)}`;
    return [
      figures([
        { value: number(sum('accepted')), label: 'accepted', href: '#/messages' },
        { value: number(sum('reached')), label: 'arrived' },
        { value: number(sum('failed')), label: 'given up', look: sum('failed') > 0 && 'failed' },
        { value: number(sum('refused')), label: 'refused', href: '#/refusals' },
      ]),
      h(
        'div',
        { class: 'bars', role: 'img', 'aria-label': label },
        minutes.map((minute) => barOf(minute, highest)),
      ),
      h('small', { class: 'axis' }, h('span', {}, 'an hour ago'), h('span', {}, 'now')),
    ];
  },
};
