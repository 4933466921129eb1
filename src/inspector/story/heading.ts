/** What the message is, and what can be done with it. */
import type { Difference } from '../../history/story/story.js';
import { call } from '../api.js';
import { button, fill, h, type Child } from '../dom.js';
import { dateTime, serviceName } from '../format.js';
import { failure, foreign, saveAs, warning } from '../widgets.js';
import { actionsPart } from './actions.js';
import type { Part } from './scene.js';
import type { Source } from './source.js';

const LONGEST_VALUE = 500;

async function download(key: string): Promise<void> {
  saveAs(`${key.split('/')[0]}.mcdata`, await call(`api/v1/messages/${key}/export`));
}

const fact = (name: string, value: string | false | undefined, style?: string): Child =>
  value && h('div', {}, h('dt', {}, name), h('dd', { class: style }, value));

function actions(key: string, alert: HTMLElement, operating: HTMLElement): HTMLElement {
  const save = (): void => {
    fill(alert);
    download(key).catch((error) => fill(alert, failure(error)));
  };
  const toStately = { class: 'button', href: `inspector/stately#message=${key}` };
  return h(
    'div',
    { class: 'actions' },
    operating,
    document.body.dataset.stately === 'true' && h('a', toStately, 'Open in Stately'),
    button('Export', save, { title: 'Save the snapshots and events, without message content' }),
  );
}

function differenceWarning({ seq, where, recorded, replayed, error }: Difference): HTMLElement {
  const shown = (value: unknown): string => JSON.stringify(value ?? null).slice(0, LONGEST_VALUE);
  return warning(
    `Today's machines differ from the record at step ${seq}, in `,
    foreign(where),
    '. This page tells what was recorded.',
    [h('br'), 'Recorded: ', foreign(shown(recorded))],
    [h('br'), 'Today: ', foreign(error ?? shown(replayed))],
  );
}

export function headingPart({ key, fileName }: Source): Part {
  const [title, facts, warnings, alert] = [h('h1'), h('dl'), h('div'), h('div', { role: 'alert' })];
  const operating = actionsPart(key, alert);
  return {
    element: h(
      'div',
      {},
      h('div', { class: 'title' }, title, key && actions(key, alert, operating.element)),
      facts,
      warnings,
      alert,
    ),
    draw(scene) {
      const { summary, asked, fault, difference, now } = scene.story;
      operating.draw(scene);
      const { service, sender, target, isGroup, setAside } = summary;
      const word = (text: string): HTMLElement => h('span', { class: 'muted' }, ` ${text} `);
      const parties = [word('from'), foreign(sender), word(isGroup ? 'to the group' : 'to'), foreign(target)];
      fill(title, service ? [serviceName(service), parties] : foreign(summary.key));
      fill(
        facts,
        fact('Message ID', summary.messageId, 'code'),
        fact('Conversation ID', summary.conversationId, 'code'),
        fact('Accepted', `${dateTime(summary.createdAt)} UTC`),
        fact('Asks for', service === 'alert' ? undefined : service && (asked ?? 'no notification')),
        fact('Export', fileName && `${fileName}, made ${dateTime(now)} UTC`),
      );
      fill(
        warnings,
        setAside !== undefined && warning('This record was set aside as damaged: ', foreign(setAside)),
        fault !== undefined && warning('The history stops short: ', foreign(fault)),
        difference && differenceWarning(difference),
      );
    },
  };
}
