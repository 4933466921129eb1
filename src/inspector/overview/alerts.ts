import type { AlertList, Members } from '../../history/story/story.js';
import { api } from '../api.js';
import { h, type Child } from '../dom.js';
import { number } from '../format.js';
import { chip, mcdataId, moment, table } from '../widgets.js';
import { note, type Section } from './section.js';

const NAMES_SHOWN = 8;

function members({ count, ids }: Members, look: string): Child {
  if (count === 0) return undefined;
  const names = ids.slice(0, NAMES_SHOWN).map((id) => h('div', {}, mcdataId(id)));
  return h(
    'div',
    {},
    chip(look, number(count)),
    names,
    count > NAMES_SHOWN && `and ${number(count - NAMES_SHOWN)} more`,
  );
}

export const alerts: Section = {
  title: 'Standing alerts',
  isWide: true,
  async draw({ signal }) {
    const { alerts: standing, total } = await api<AlertList>('alerts', {}, { signal });
    const rows = standing.map(({ key, sender, group, raisedAt, reached, pending, failed }) => [
      h('div', {}, chip('failed', 'emergency'), ' ', h('a', { href: `#/messages/${key}` }, mcdataId(sender))),
      mcdataId(group),
      moment(raisedAt),
      members(reached, 'done'),
      members(pending, 'retrying'),
      members(failed, 'failed'),
    ]);
    return (
      total > 0 && [
        table('Standing alerts', ['User', 'Group', 'Raised (UTC)', 'Reached', 'Not reached yet', 'Refused'], rows),
        total > rows.length && note(`These are the newest of ${number(total)}.`),
      ]
    );
  },
};
