/** The timers that run, counting down. */
import type { RunningTimer } from '../../history/story/story.js';
import { fill, h } from '../dom.js';
import { dateTime, number } from '../format.js';
import { foreign, panel } from '../widgets.js';
import { barLeft, timeLeft } from './countdown.js';
import type { Part } from './scene.js';

/** How many per-recipient timers are shown. A group can have two for every member. */
const MOST_OF_PARTIES = 4;

const MEANINGS = new Map([
  ['TDC1', 'the collected notifications go to the sender'],
  ['TDC2', 'the file stops being available'],
  ['TDP1', 'deliver again'],
  ['backOff', 'try again'],
  ['delivery', 'try a last time'],
  ['lastAnswer', 'give up'],
  ['gateway', 'stop waiting for the gateway'],
]);

function rowOf({ name, instance, party, startedAt, dueAt }: RunningTimer): HTMLElement {
  const meaning = MEANINGS.get(name) ?? `of ${instance.split(':')[0]}`;
  return h(
    'li',
    { title: `Due ${dateTime(dueAt)} UTC` },
    h('strong', {}, name),
    h('span', { class: 'muted' }, meaning, party !== undefined && [' · ', foreign(party)]),
    timeLeft(dueAt),
    barLeft(startedAt, dueAt),
  );
}

export function timersPart(): Part {
  const list = h('div');
  const when = h('span', { class: 'muted' });
  return {
    element: panel('Timers', when, list),
    draw({ story: { timers, totals }, stretch, isLatest }) {
      const ofParties = timers.filter(({ party }) => party !== undefined).slice(0, MOST_OF_PARTIES);
      const shown = timers.filter((timer) => timer.party === undefined || ofParties.includes(timer));
      const more = (stretch.user === undefined ? totals.timers : timers.length) - shown.length;
      fill(when, !isLatest && 'as they stood at this step');
      fill(
        list,
        shown.length > 0
          ? h('ul', { class: 'timers' }, shown.map(rowOf))
          : h('p', { class: 'note muted' }, 'No timer runs.'),
        more > 0 && h('p', { class: 'note muted' }, `${number(more)} more. Choose a recipient to see its own.`),
      );
    },
  };
}
