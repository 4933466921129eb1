/** The requests that this node refused lately, each with the check that failed. */
import type { RefusalList } from '../history/story/story.js';
import { withQuery, type View } from './address.js';
import { api } from './api.js';
import { markCheck, openChart } from './chart.js';
import { button, fill, h, type Child } from './dom.js';
import { keepUp, POLL_MS } from './live.js';
import { empty, foreign, mcdataId, moment, table } from './widgets.js';

export type Refusal = RefusalList['refusals'][number];

export const recentRefusals = async (signal: AbortSignal): Promise<Refusal[]> =>
  (await api<RefusalList>('refusals', {}, { signal })).refusals;

export function failedCheck({ machine, check, clause, at }: Refusal): Child {
  const showOnChart = (name: string): HTMLElement =>
    button(check, () => openChart(name, (chart) => markCheck(chart, check, clause)), {
      class: 'link code',
      title: `Show on the chart of ${name}`,
      'data-key': `${at} ${check}`,
    });
  return [machine ? showOnChart(machine) : h('span', { class: 'code' }, check), h('small', {}, clause)];
}

export const answerOf = ({ status, text }: Refusal): Child => [
  h('span', { class: 'standing failed' }, String(status)),
  ' ',
  foreign(text),
];

function rowOf(refusal: Refusal): Child[] {
  const { at, from, to, messageId: id } = refusal;
  const link = { href: withQuery('#/messages', { id }), class: 'code', title: id, 'data-key': `${at} ${id}` };
  return [
    moment(at),
    mcdataId(from),
    mcdataId(to),
    answerOf(refusal),
    failedCheck(refusal),
    id && h('a', link, id.slice(0, 8)),
  ];
}

export function refusalsView(): View {
  const filter = h('input', { type: 'search', placeholder: 'user, ID, status or check', 'aria-keyshortcuts': '/' });
  const alert = h('div', { role: 'alert' });
  const results = h('div', { class: 'panel listing' });
  let refusals: Refusal[] = [];

  function draw(): void {
    const wanted = filter.value.trim().toLowerCase();
    const rows = refusals
      .filter((refusal) =>
        Object.values({ ...refusal, at: '' })
          .join('\n')
          .toLowerCase()
          .includes(wanted),
      )
      .map(rowOf);
    const headings = ['Refused (UTC)', 'From', 'To', 'Answer', 'Check that failed', 'Message ID'];
    if (rows.length > 0) fill(results, table('Refusals', headings, rows));
    else if (refusals.length > 0) fill(results, empty('No refusal matches', 'Older refusals are in the log.'));
    else fill(results, empty('No refusals', 'This node has refused no request since it started.'));
  }
  filter.oninput = draw;

  const element = h(
    'div',
    {},
    h('div', { class: 'title' }, h('h1', {}, 'Recent refusals'), h('label', { class: 'check' }, 'Filter', filter)),
    h('p', { class: 'lead' }, 'A refused request is not stored. These are the latest at this node; the log has all.'),
    alert,
    results,
  );
  const show: View['show'] = (_, signal) =>
    void keepUp(signal, alert, async () => {
      refusals = await recentRefusals(signal);
      draw();
      return POLL_MS;
    });
  return { title: 'Refusals', element, show };
}
