/** The SIP exchange as a ladder diagram: a grid with two tracks for each party, so that its line lies between them. */
import type { Arrow, Party, StoryStep } from '../../history/story/story.js';
import { centre, fill, h, type Child } from '../dom.js';
import { number, timeOfDay } from '../format.js';
import { foreign, panel } from '../widgets.js';
import type { Part, Scene } from './scene.js';
import { stepAddress } from './stepper.js';

const ORDER: Party['role'][] = ['sender', 'other', 'server', 'recipient', 'recipients', 'gateway'];
const SERVER: Party = { role: 'server', id: 'server' };
const NAMES = new Map([
  ['server', 'Server'],
  ['recipients', 'Recipients'],
  ['gateway', 'Gateway'],
]);

/** Below the step's remark. */
const FIRST_ARROW_ROW = 2;

const keyOf = ({ role, id }: Party): string => `${role} ${id}`;

function partiesOf(steps: StoryStep[]): Party[] {
  const all = [SERVER, ...steps.flatMap(({ arrows }) => arrows.flatMap(({ from, to }) => [from, to]))];
  const each = new Map(all.map((party) => [keyOf(party), party]));
  return [...each.values()].sort((a, b) => ORDER.indexOf(a.role) - ORDER.indexOf(b.role));
}

function headOf({ role, id }: Party): HTMLElement {
  const [, name, domain] = /^(?:sips?:)?([^@]*)(.*)/s.exec(id) ?? [];
  const text = NAMES.has(role) ? [h('strong', {}, NAMES.get(role))] : [h('strong', {}, name), h('small', {}, domain)];
  return h('div', { class: 'party', title: id }, text);
}

/** So that the name of a disposition can wrap. An ID after it stays as it is. */
const spaced = (label: string): string => label.replace(/^[A-Z_, ]+/, (names) => names.replaceAll('_', ' '));

function arrowOf({ from, to, label, status = 0, isAnswer }: Arrow, row: number, columns: string[]): HTMLElement {
  const [start, end] = [columns.indexOf(keyOf(from)), columns.indexOf(keyOf(to))];
  const looks = [start < end ? 'rightward' : 'leftward', isAnswer && 'answer', isAnswer && status >= 300 && 'bad'];
  const element = h('div', { class: ['arrow', ...looks.filter(Boolean)].join(' ') }, foreign(spaced(label)));
  element.classList.toggle('right-of-server', Math.min(start, end) === columns.indexOf(keyOf(SERVER)));
  element.style.setProperty('--gaps', String(Math.abs(end - start)));
  element.style.gridRow = String(row);
  element.style.gridColumn = `${2 * Math.min(start, end) + 2} / ${2 * Math.max(start, end) + 2}`;
  return element;
}

/** A request that was answered in the same step gets its answer drawn too. */
function withAnswer(arrow: Arrow): Arrow[] {
  const { from, to, status, isAnswer } = arrow;
  if (isAnswer || status === undefined) return [arrow];
  return [arrow, { from: to, to: from, label: String(status), status, isAnswer: true }];
}

function rungOf(step: StoryStep, columns: string[], shownSeq: number | undefined): HTMLElement {
  const { seq, at, event, text, arrows } = step;
  const isTimer = event.startsWith('after ');
  return h(
    'a',
    {
      class: shownSeq !== undefined && seq > shownSeq ? 'rung later' : 'rung',
      href: stepAddress(seq),
      title: text,
      // The slider is the way through by keyboard; a hundred stops of the Tab key would be in its way.
      tabindex: -1,
      'aria-label': `Step ${seq}: ${text}`,
      'aria-current': seq === shownSeq && 'step',
    },
    h('div', { class: 'when' }, h('strong', {}, String(seq)), h('time', {}, timeOfDay(at))),
    h(
      'div',
      { class: 'tracks' },
      (isTimer || arrows.length === 0) && h('div', { class: isTimer ? 'remark timer' : 'remark' }, foreign(text)),
      arrows.flatMap(withAnswer).map((arrow, index) => arrowOf(arrow, FIRST_ARROW_ROW + index, columns)),
    ),
  );
}

function footerOf({ story: { summary }, stretch: { user, afterSeq, untilSeq } }: Scene): Child {
  if (afterSeq === 0 && untilSeq >= summary.seq) return undefined;
  const link = (label: string, seq: number): Child =>
    user === undefined && h('a', { class: 'button', href: stepAddress(seq), 'data-key': label }, label);
  return [
    h('span', {}, `Steps ${number(afterSeq + 1)} to ${number(untilSeq)} of ${number(summary.seq)}`),
    afterSeq > 0 && link('Earlier', afterSeq),
    untilSeq < summary.seq && link('Later', untilSeq + 1),
  ];
}

export function ladderPart(): Part {
  const ladder = h('div', { class: 'ladder' });
  const frame = h('div', { class: 'frame', tabindex: 0, role: 'group', 'aria-label': 'Ladder diagram' }, ladder);
  const footer = h('div', { class: 'pager optional' });
  let inView: number | undefined;
  return {
    element: panel('SIP exchange', undefined, frame, footer),
    draw(scene) {
      const { steps } = scene.stretch;
      const parties = partiesOf(steps);
      const columns = parties.map(keyOf);
      const shownSeq = steps.findLast(({ seq }) => seq <= scene.story.seq)?.seq;
      ladder.style.setProperty('--parties', String(parties.length));
      ladder.style.setProperty('--server', String(columns.indexOf(keyOf(SERVER))));
      fill(
        ladder,
        h('div', { class: 'heads' }, h('div'), h('div', { class: 'tracks' }, parties.map(headOf))),
        steps.map((step) => rungOf(step, columns, shownSeq)),
      );
      fill(footer, footerOf(scene));
      const current = ladder.querySelector('[aria-current] .when');
      if (current && shownSeq !== inView) centre(frame, current);
      inView = shownSeq;
    },
  };
}
