/** Users and groups: who is bound, affiliated or away, and what waits for them. */
import type { GroupsPage, PeoplePage, Person } from '../history/story/site.js';
import { amended, go, withQuery, type Values, type View } from './address.js';
import { api } from './api.js';
import { button, fill, form, h, type Child } from './dom.js';
import { dateTime, number } from './format.js';
import { keepUp, restAfter } from './live.js';
import { chip, empty, foreign, mcdataId, table } from './widgets.js';

const MOST_GROUPS = 8;
const BINDINGS = { settings: 'by the settings', radio: 'as a radio', none: 'not bound' };

export const userLink = (user: string): HTMLElement =>
  h('a', { href: withQuery('#/messages', { user }), title: 'Show the messages', 'data-key': user }, mcdataId(user));

export const owedLink = ({ id, owed }: Person): Child =>
  owed === 0 ? '0' : h('a', { href: withQuery('#/messages', { user: id }), 'data-key': `owed ${id}` }, number(owed));

const groupLink = (group: string, text: Child): HTMLElement =>
  h('a', { href: withQuery('#/people', { group }), title: 'Show the members', 'data-key': group }, text);

function personRow(person: Person): Child[] {
  const { id, binding, clients, groups, awaySince, nextTryAt } = person;
  const onClients = clients.map(({ identity, client, boundAt }) =>
    h('div', {}, mcdataId(identity), h('small', {}, foreign(client)), h('small', {}, `since ${dateTime(boundAt)}`)),
  );
  return [
    userLink(id),
    [binding !== 'authorised' && h('span', { class: 'muted' }, BINDINGS[binding]), onClients],
    [
      groups.slice(0, MOST_GROUPS).map((group) => h('div', {}, groupLink(group, mcdataId(group)))),
      groups.length > MOST_GROUPS && h('small', {}, `and ${number(groups.length - MOST_GROUPS)} more`),
    ],
    awaySince !== undefined && [
      chip('retrying', `since ${dateTime(awaySince)}`),
      nextTryAt !== undefined && h('small', {}, `next try at ${dateTime(nextTryAt).slice(11)}`),
    ],
    owedLink(person),
  ];
}

interface Listing {
  title: string;
  path: string;
  fields: (readonly [label: string, input: HTMLInputElement])[];
  headings: string[];
  read(query: Values, signal: AbortSignal): Promise<{ rows: Child[][]; next?: string }>;
}

function listingView(listing: Listing): View {
  const { title, path, fields, headings } = listing;
  const alert = h('div', { role: 'alert' });
  const results = h('div', { class: 'panel listing' });
  const isBox = ({ type }: HTMLInputElement): boolean => type === 'checkbox';
  const valueOf = (input: HTMLInputElement): string =>
    isBox(input) ? (input.checked ? 'true' : '') : input.value.trim();
  const values = (): Values => Object.fromEntries(fields.map(([, input]) => [input.name, valueOf(input)]));
  const search = (): void => go(withQuery(path, values()));
  const labels = fields.map(([label, input]) => {
    if (!isBox(input)) return h('label', {}, h('span', {}, label), input);
    input.onchange = search;
    return h('label', { class: 'check' }, input, label);
  });
  const link = (label: string, after?: string): Child =>
    h('a', { class: 'button', href: amended({ after }), 'data-key': label }, label);

  function show(params: URLSearchParams, signal: AbortSignal): void {
    for (const [, input] of fields) {
      if (isBox(input)) input.checked = params.get(input.name) === 'true';
      else input.value = params.get(input.name) ?? '';
    }
    const after = params.get('after') ?? undefined;
    const query = { ...values(), after };
    fill(results);
    void keepUp(signal, alert, async () => {
      const began = performance.now();
      const { rows, next } = await listing.read(query, signal);
      fill(
        results,
        rows.length > 0 ? table(title, headings, rows) : empty(next ? 'No match so far' : 'Nothing matches'),
        (after ?? next) &&
          h(
            'nav',
            { class: 'pager', 'aria-label': 'Pages' },
            h('span'),
            after && link('First'),
            next && link('Next', next),
          ),
      );
      return restAfter(began);
    });
  }

  const buttons = [h('button', { class: 'primary' }, 'Search'), button('Clear', () => go(path))];
  const heading = h('div', { class: 'title' }, h('h1', {}, title));
  const element = h(
    'div',
    {},
    heading,
    form({ class: 'search', role: 'search' }, search, labels, buttons),
    alert,
    results,
  );
  return { title, element, show };
}

const findField = (): HTMLInputElement =>
  h('input', { name: 'find', placeholder: 'the beginning of an ID', 'aria-keyshortcuts': '/' });

export const peopleView = (): View =>
  listingView({
    title: 'People',
    path: '#/people',
    fields: [
      ['User', findField()],
      ['Member of', h('input', { name: 'group', placeholder: 'a group' })],
      ['Away only', h('input', { name: 'away', type: 'checkbox' })],
    ],
    headings: ['User', 'Bound', 'Affiliated to', 'Away (UTC)', 'Owed'],
    async read(query, signal) {
      const { users, next } = await api<PeoplePage>('users', query, { signal });
      return { rows: users.map(personRow), next };
    },
  });

export const groupsView = (): View =>
  listingView({
    title: 'Groups',
    path: '#/groups',
    fields: [['Group', findField()]],
    headings: ['Group', 'Name', 'Members', 'Affiliated'],
    async read(query, signal) {
      const { groups, next } = await api<GroupsPage>('groups', query, { signal });
      const rows = groups.map(({ id, name, members, affiliated }) => [
        h('a', { href: withQuery('#/messages', { group: id }), title: 'Show the messages' }, mcdataId(id)),
        name && foreign(name),
        groupLink(id, number(members)),
        number(affiliated),
      ]);
      return { rows, next };
    },
  });
