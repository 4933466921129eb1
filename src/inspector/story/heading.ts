/** What the message is, and what can be done with it. */
import { call } from '../api.js';
import { button, fill, h, type Child } from '../dom.js';
import { dateTime, serviceName } from '../format.js';
import { failure, foreign, warning } from '../widgets.js';
import type { Part } from './scene.js';
import type { Source } from './source.js';

/** Long enough for the browser to have begun the download. */
const DOWNLOAD_KEPT_MS = 60_000;

async function download(key: string): Promise<void> {
  const href = URL.createObjectURL(await call(`api/v1/messages/${key}/export`));
  h('a', { href, download: `${key.split('/')[0]}.mcdata` }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_KEPT_MS);
}

const fact = (name: string, value: string | false | undefined, style?: string): Child =>
  value && h('div', {}, h('dt', {}, name), h('dd', { class: style }, value));

function actions(key: string, alert: HTMLElement): HTMLElement {
  const save = (): void => {
    fill(alert);
    download(key).catch((error) => fill(alert, failure(error)));
  };
  const toStately = { class: 'button', href: `inspector/stately#message=${key}` };
  return h(
    'div',
    { class: 'actions' },
    document.body.dataset.stately === 'true' && h('a', toStately, 'Open in Stately'),
    button('Export', save, { title: 'Save the snapshots and events, without message content' }),
  );
}

export function headingPart({ key, fileName }: Source): Part {
  const [title, facts, warnings, alert] = [h('h1'), h('dl'), h('div'), h('div', { role: 'alert' })];
  return {
    element: h('div', {}, h('div', { class: 'title' }, title, key && actions(key, alert)), facts, warnings, alert),
    draw({ story: { summary, asked, fault, now } }) {
      const { service, sender, target, isGroup, setAside } = summary;
      const word = (text: string): HTMLElement => h('span', { class: 'muted' }, ` ${text} `);
      const parties = [word('from'), foreign(sender), word(isGroup ? 'to the group' : 'to'), foreign(target)];
      fill(title, service ? [serviceName(service), parties] : foreign(summary.key));
      fill(
        facts,
        fact('Message ID', summary.messageId, 'code'),
        fact('Conversation ID', summary.conversationId, 'code'),
        fact('Accepted', `${dateTime(summary.createdAt)} UTC`),
        fact('Asks for', service && (asked ?? 'no notification')),
        fact('Export', fileName && `${fileName}, made ${dateTime(now)} UTC`),
      );
      fill(
        warnings,
        setAside !== undefined && warning('This record was set aside as damaged: ', foreign(setAside)),
        fault !== undefined && warning('The history stops short: ', foreign(fault)),
      );
    },
  };
}
