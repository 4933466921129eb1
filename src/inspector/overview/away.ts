import type { PeoplePage } from '../../history/story/site.js';
import { api } from '../api.js';
import { number } from '../format.js';
import { owedLink, userLink } from '../people.js';
import { moment, table } from '../widgets.js';
import { figures, note, type Section } from './section.js';

const FIRST = 8;

export const away: Section = {
  title: 'Users away',
  async draw({ overview, signal }) {
    if (overview.away === 0) return note('Nobody is away.');
    const { users } = await api<PeoplePage>('users', { away: 'true', limit: FIRST }, { signal });
    const rows = users.map((user) => [userLink(user.id), moment(user.awaySince ?? 0), owedLink(user)]);
    return [
      figures([{ value: number(overview.away), label: 'away', look: 'retrying', href: '#/people?away=true' }]),
      rows.length > 0 && table('Users away', ['User', 'Since (UTC)', 'Owed'], rows),
    ];
  },
};
