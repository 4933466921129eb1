/** Each recipient's state, worst first. */
import type { RecipientState } from '../../history/story/story.js';
import { amended, go } from '../address.js';
import { fill, form, h, type Child } from '../dom.js';
import { dateTime, number, timeOfDay } from '../format.js';
import { empty, foreign, mcdataId, panel, STANDINGS, table } from '../widgets.js';
import { timeLeft } from './countdown.js';
import type { Part, Scene } from './scene.js';

const PAGE_SIZE = 100;

const userAddress = (user: string | undefined): string => amended({ user, skip: undefined });

function rowOf({ id, standing, text, since, nextTryAt, waitsUntil }: RecipientState): Child[] {
  return [
    h('a', { href: userAddress(id), title: 'Show this recipient alone', 'data-key': id }, mcdataId(id)),
    h('span', { class: `standing ${standing}` }, standing),
    [
      foreign(text),
      waitsUntil !== undefined && [` until ${dateTime(waitsUntil)} UTC (`, timeLeft(waitsUntil), ')'],
      nextTryAt !== undefined && ['; next try ', timeLeft(nextTryAt)],
    ],
    h('time', {}, timeOfDay(since)),
  ];
}

/** Where there are pages, each count leads to its first recipient. */
function tallyOf({ story: { totals } }: Scene): Child {
  let skip = 0;
  return STANDINGS.filter((standing) => totals[standing] > 0).map((standing) => {
    const look = { class: `standing ${standing}`, 'data-key': standing };
    const text = `${number(totals[standing])} ${standing}`;
    const href = amended({ user: undefined, skip: skip || undefined });
    skip += totals[standing];
    return totals.recipients > PAGE_SIZE ? h('a', { ...look, href }, text) : h('span', look, text);
  });
}

function footerOf({ story: { totals }, stretch: { user }, skip }: Scene): Child {
  const link = (label: string, href: string): Child => h('a', { class: 'button', href, 'data-key': label }, label);
  if (user !== undefined) {
    return [
      h('span', {}, 'This page shows what concerns ', foreign(user)),
      link('Show everyone', userAddress(undefined)),
    ];
  }
  const last = Math.min(skip + PAGE_SIZE, totals.recipients);
  return (
    (skip > 0 || last < totals.recipients) && [
      h('span', {}, `${number(skip + 1)} to ${number(last)} of ${number(totals.recipients)}, worst first`),
      skip > 0 && link('Previous', amended({ skip: Math.max(skip - PAGE_SIZE, 0) || undefined })),
      last < totals.recipients && link('Next', amended({ skip: last })),
    ]
  );
}

function listOf({ story: { recipients, notRecipient }, stretch }: Scene): Child {
  if (notRecipient !== undefined)
    return h('p', { class: 'note' }, foreign(stretch.user), ' is ', foreign(notRecipient), '.');
  if (recipients.length === 0) return empty('No recipients', 'This server has sent the message to nobody so far.');
  const rows = recipients.slice(0, PAGE_SIZE).map(rowOf);
  return table('Recipients', ['Recipient', 'State', 'What happened', 'Since (UTC)'], rows);
}

export function recipientsPart(): Part {
  const field = h('input', { type: 'search', 'aria-label': 'Find a recipient', 'aria-keyshortcuts': '/' });
  field.placeholder = 'Find a recipient';
  const search = form({ role: 'search' }, () => go(userAddress(field.value.trim())), field);
  const tally = h('div', { class: 'tally' });
  const list = h('div', { class: 'frame recipients' });
  const footer = h('div', { class: 'pager optional' });
  let shown: Scene | undefined;
  return {
    element: panel('Recipients', [tally, search], list, footer),
    draw(scene) {
      if (scene.stretch.user !== shown?.stretch.user) field.value = scene.stretch.user ?? '';
      if (scene.skip !== shown?.skip) list.scrollTop = 0;
      shown = scene;
      fill(tally, tallyOf(scene));
      fill(list, listOf(scene));
      fill(footer, footerOf(scene));
    },
  };
}
