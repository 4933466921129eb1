/** Try now, send again and cancel: for the whole message, or the recipient that is chosen. Each asks first. */
import type { ActionResult } from '../../history/story/site.js';
import type { Standing } from '../../history/story/story.js';
import { api } from '../api.js';
import { button, fill, h, type Child } from '../dom.js';
import { number } from '../format.js';
import { failure, foreign, warning } from '../widgets.js';
import type { Part, Scene } from './scene.js';

interface Offer {
  action: 'retry' | 'cancel';
  label: string;
  consequence: string;
}

const some = (count: number): string => `${number(count)} recipient${count === 1 ? '' : 's'}`;

function offersIn({ story: { totals, recipients, asked, summary }, stretch: { user } }: Scene): Offer[] {
  const count = (standing: Standing): number =>
    user === undefined ? totals[standing] : Number(recipients[0]?.standing === standing);
  const [failed, retrying, owed] = [count('failed'), count('retrying'), count('retrying') + count('sending')];
  const label = failed === 0 ? 'Try now' : retrying === 0 ? 'Send again' : 'Send again and try now';
  const tried = `The next try to ${some(retrying)} is made now.`;
  const consequence = [
    failed > 0 ? `The message goes again, under its own IDs, to ${some(failed)} for whom it failed.` : '',
    retrying > 0 ? tried : '',
  ].join(' ');
  const told =
    asked && summary.service === 'sds'
      ? 'The sender asked for a notification, and is told.'
      : 'The sender is not told.';
  const retry: Offer = { action: 'retry', label, consequence };
  const cancel: Offer = {
    action: 'cancel',
    label: 'Cancel delivery',
    consequence: `The server gives up on ${some(owed)}. A copy that has left may still arrive. ${told}`,
  };
  // A member ends an emergency alert, and not the operator.
  if (summary.service === 'alert') return retrying > 0 ? [{ ...retry, label: 'Try now', consequence: tried }] : [];
  return [...(failed + retrying > 0 ? [retry] : []), ...(owed > 0 ? [cancel] : [])];
}

function ask({ label, consequence }: Offer, user: string | undefined, proceed: () => void): void {
  const agree = (): void => {
    dialog.close();
    proceed();
  };
  const dialog = h(
    'dialog',
    { class: 'question', 'aria-label': label },
    h('h2', {}, label, user !== undefined && [' for ', foreign(user)], '?'),
    h('p', {}, consequence),
    h(
      'div',
      { class: 'actions' },
      button('Go back', () => dialog.close(), { autofocus: true }),
      button(label, agree, { class: 'primary' }),
    ),
  );
  dialog.onclose = () => dialog.remove();
  document.body.append(dialog);
  dialog.showModal();
}

function resultOf({ triedNow, sentAgain, cancelled, refused: [refusal, ...more] }: ActionResult): Child {
  const done = (verb: string, { length }: string[]): Child => length > 0 && `${verb} ${some(length)}. `;
  return [
    h(
      'p',
      { class: 'lead' },
      done('Trying now for', triedNow),
      done('Sent again to', sentAgain),
      done('Cancelled for', cancelled),
    ),
    refusal &&
      warning(`Not for ${some(1 + more.length)}, such as `, foreign(refusal.recipient), `: ${refusal.reason}.`),
  ];
}

/** `key` is absent for an export. `report` is where the result is told. */
export function actionsPart(key: string | undefined, report: HTMLElement): Part {
  const element = h('div', { class: 'actions' });
  let offers: Offer[] = [];
  let user: string | undefined;

  // A button outlives the scene that drew it, so it looks its offer up when it is pressed.
  function pressed(action: Offer['action']): void {
    const [offer, chosen] = [offers.find((each) => each.action === action), user];
    if (!offer) return;
    ask(offer, chosen, () => {
      api<ActionResult>(`messages/${key}/${action}`, { user: chosen }, { method: 'POST' }).then(
        (result) => fill(report, resultOf(result)),
        (error) => fill(report, failure(error)),
      );
    });
  }

  return {
    element,
    draw(scene) {
      const mayAct = key !== undefined && scene.isLatest && document.body.dataset.rights === 'act';
      offers = mayAct ? offersIn(scene) : [];
      user = scene.stretch.user;
      fill(
        element,
        offers.map(({ action, label }) => button(label, () => pressed(action), { 'data-key': action })),
      );
    },
  };
}
