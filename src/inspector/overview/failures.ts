import type { MessagePage } from '../../history/story/story.js';
import { api } from '../api.js';
import { number } from '../format.js';
import { messageTable } from '../messages.js';
import { figures, type Figure, type Section } from './section.js';

const LATEST = 5;

export const failures: Section = {
  title: 'Failures',
  isWide: true,
  async draw({ overview: { failed, retrying, setAside }, signal }) {
    const page = failed > 0 && (await api<MessagePage>('messages', { outcome: 'failed', limit: LATEST }, { signal }));
    const figure = (count: number, label: string, look: string, query: string): Figure => ({
      ...{ value: number(count), label, look: count > 0 && look },
      href: `#/messages?${query}`,
    });
    return [
      figures([
        figure(failed, 'failed', 'failed', 'outcome=failed'),
        figure(retrying, 'retrying', 'retrying', 'outcome=retrying'),
        figure(setAside, 'set aside as damaged', 'failed', 'state=setAside'),
      ]),
      page && messageTable('Latest failed messages', page.messages),
    ];
  },
};
