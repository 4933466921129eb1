/** Downloads the audit trail of a time range. */
import { withQuery, type View } from './address.js';
import { call } from './api.js';
import { fill, form, h } from './dom.js';
import { failure, saveAs } from './widgets.js';

const DAY_MS = 86_400_000;
/** The trail of a busy week takes minutes. */
const PATIENCE_MS = 3_600_000;

export function auditView(): View {
  const dayAgo = new Date(Date.now() - DAY_MS).toISOString().slice(0, 16);
  const since = h('input', { type: 'datetime-local', value: dayAgo, required: true });
  const until = h('input', { type: 'datetime-local' });
  const format = h(
    'select',
    {},
    h('option', { value: 'csv' }, 'CSV, for a spreadsheet'),
    h('option', { value: 'jsonl' }, 'JSON lines'),
  );
  const submit = h('button', { class: 'primary' }, 'Download');
  const status = h('div', { role: 'status' });

  async function download(): Promise<void> {
    // The fields have no seconds, so `until` includes the whole of its minute.
    const query = { since: `${since.value}:00Z`, until: until.value && `${until.value}:59.999Z`, format: format.value };
    submit.disabled = true;
    fill(status, h('p', {}, 'The server is writing the trail…'));
    try {
      saveAs(
        `audit-${since.value.slice(0, 10)}.${query.format}`,
        await call(withQuery('api/v1/audit', query), {}, PATIENCE_MS),
      );
      fill(status);
    } catch (error) {
      fill(status, failure(error));
    }
    submit.disabled = false;
  }

  const labelled = (label: string, field: HTMLElement): HTMLElement => h('label', {}, h('span', {}, label), field);
  const element = h(
    'div',
    {},
    h('div', { class: 'title' }, h('h1', {}, 'Audit trail')),
    h(
      'p',
      { class: 'lead' },
      'One row for each message and recipient: who sent it, when, and what became of it. It holds no content.',
    ),
    form(
      { class: 'search' },
      () => void download(),
      labelled('From (UTC)', since),
      labelled('To (UTC)', until),
      labelled('Format', format),
      submit,
    ),
    status,
  );
  return { title: 'Audit trail', element, show: () => undefined };
}
