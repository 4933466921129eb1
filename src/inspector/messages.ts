/** The search for messages. */
import type { MessagePage, MessageSummary } from '../history/story/story.js';
import { amended, go, withQuery, type Values, type View } from './address.js';
import { api } from './api.js';
import { button, fill, form, h, type Child } from './dom.js';
import { serviceName } from './format.js';
import { keepUp, POLL_MS, restAfter } from './live.js';
import { empty, foreign, mcdataId, moment, outcomeOf, STANDINGS, table } from './widgets.js';

const PAGE_SIZE = 50;
const STATES = ['delivering', 'awaitingDispositions', 'settled', 'available', 'expired', 'rejected', 'setAside'];

const FIELDS = [
  { name: 'id', label: 'Message or Conversation ID', placeholder: 'or its beginning', 'aria-keyshortcuts': '/' },
  { name: 'user', label: 'User', placeholder: 'sender or recipient' },
  { name: 'group', label: 'Group', placeholder: 'name or sip: URI' },
  { name: 'outcome', label: 'Outcome' },
  { name: 'state', label: 'State', placeholder: 'any', list: 'states' },
  { name: 'since', label: 'From (UTC)', type: 'datetime-local' },
  { name: 'until', label: 'To (UTC)', type: 'datetime-local' },
];

/** The time fields have no seconds, so `until` includes the whole of its minute. */
function queryOf({ since, until, ...rest }: Values): Values {
  return { ...rest, since: since && `${since}:00Z`, until: until && `${until}:59.999Z` };
}

/** Whoever searches for a recipient wants that recipient's part of the story. */
function rowOf(message: MessageSummary, user: string): Child[] {
  const { key, messageId, service, sender, target, isGroup, state, createdAt } = message;
  const isSender = sender === user || sender === `sip:${user}` || sender?.startsWith(`sip:${user}@`);
  const href = withQuery(`#/messages/${key}`, { user: isGroup && !isSender ? user : undefined });
  return [
    outcomeOf(message),
    messageId
      ? h('a', { href, class: 'code', title: messageId, 'data-key': key }, messageId.slice(0, 8))
      : foreign(key),
    moment(createdAt),
    service && serviceName(service),
    mcdataId(sender),
    [mcdataId(target), isGroup && h('span', { class: 'tag' }, 'group')],
    h('span', { class: 'muted', title: state }, state.split('.').at(-1)),
  ];
}

export function messageTable(label: string, messages: MessageSummary[], user = ''): HTMLElement {
  const rows = messages.map((message) => rowOf(message, user));
  return table(label, ['Outcome', 'Message ID', 'Accepted (UTC)', 'Kind', 'From', 'To', 'State'], rows);
}

function outcomeChoice(): HTMLSelectElement {
  const options = STANDINGS.map((value) => h('option', { value }, value));
  const select = h('select', { name: 'outcome' }, h('option', { value: '' }, 'any'), options);
  select.onchange = () => select.form?.requestSubmit();
  return select;
}

function nothingFound(isFiltered: boolean, { next }: MessagePage): HTMLElement {
  if (next !== undefined) return empty('No match so far', 'There are older messages to search: choose “Older”.');
  if (!isFiltered) return empty('No messages yet', 'Each one shows here as soon as the server accepts it.');
  return empty(
    'No message matches',
    'A message is forgotten after its retention time. One that was refused is never stored: look under ',
    h('a', { href: '#/refusals' }, 'recent refusals'),
    '.',
  );
}

/** `cursors` are those of the pages up to this one. */
function pager(cursors: string[], next: number | undefined): Child {
  const link = (label: string, to: (string | number)[]): HTMLElement =>
    h('a', { class: 'button', href: amended({ pages: to.join('.') }), 'data-key': label }, label);
  return (
    (cursors.length > 0 || next !== undefined) &&
    h(
      'nav',
      { class: 'pager', 'aria-label': 'Pages' },
      h('span', {}, `Page ${cursors.length + 1}`),
      cursors.length > 0 && link('Newer', cursors.slice(0, -1)),
      next !== undefined && link('Older', [...cursors, next]),
    )
  );
}

export function messagesView(): View {
  const fields = FIELDS.map(({ label, ...attributes }) => {
    const input =
      attributes.name === 'outcome'
        ? outcomeChoice()
        : h('input', { ...attributes, autocomplete: 'off', spellcheck: 'false' });
    return { input, element: h('label', {}, h('span', {}, label), input) };
  });
  const values = (): Values => Object.fromEntries(fields.map(({ input }) => [input.name, input.value.trim()]));
  const isLive = h('input', { type: 'checkbox', checked: true });
  const alert = h('div', { role: 'alert' });
  const results = h('div', { class: 'panel listing' });

  const element = h(
    'div',
    {},
    h('div', { class: 'title' }, h('h1', {}, 'Messages'), h('label', { class: 'check' }, isLive, 'Update live')),
    form(
      { class: 'search', role: 'search' },
      () => go(withQuery('#/messages', values())),
      fields.map((field) => field.element),
      h('datalist', { id: 'states' }, ...STATES.map((value) => h('option', { value }))),
      h('button', { class: 'primary' }, 'Search'),
      button('Clear', () => go('#/messages')),
    ),
    alert,
    results,
  );

  function show(params: URLSearchParams, signal: AbortSignal): void {
    for (const { input } of fields) input.value = params.get(input.name) ?? '';
    const filters = values();
    const cursors = params.get('pages')?.split('.') ?? [];
    const query = { ...queryOf(filters), before: cursors.at(-1), limit: PAGE_SIZE };
    let isShown = false;
    results.ariaBusy = 'true';
    void keepUp(signal, alert, async () => {
      if (isShown && !isLive.checked) return POLL_MS;
      const began = performance.now();
      const page = await api<MessagePage>('messages', query, { signal });
      fill(
        results,
        page.messages.length > 0
          ? messageTable('Messages', page.messages, String(filters.user))
          : nothingFound(Object.values(filters).some(Boolean) || cursors.length > 0, page),
        pager(cursors, page.next),
      );
      results.ariaBusy = null;
      isShown = true;
      return restAfter(began);
    });
  }

  return { title: 'Messages', element, show };
}
