/** The text on a chart, in Graphviz's HTML-like label language. */
import { statesOf, type Branch, type Reaction, type State } from './outline.js';

export const COLOURS = {
  ink: '#1c2733',
  muted: '#5d6b7a',
  line: '#8493a3',
  band: '#dfe6ef',
  guard: '#17549c',
  timer: '#955a00',
  refusal: '#b0362f',
} as const;

const escape = (text: string): string => text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(' ')) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines;
}

/** As few lines as `wrap` gives, but of like length, so that no word is left alone on the last. */
function wrapEvenly(text: string, width: number): string[] {
  const { length } = wrap(text, width);
  let narrowest = Math.ceil(text.length / length);
  while (wrap(text, narrowest).length > length) narrowest++;
  return wrap(text, narrowest);
}

interface Look {
  colour?: string;
  size?: number;
  isBold?: boolean;
  /** In characters. */
  width?: number;
}

/** One string for each line; none for no text. */
function lines(text: string | undefined, { colour = COLOURS.ink, size = 11, isBold, width = 62 }: Look = {}): string[] {
  if (!text) return [];
  return wrapEvenly(text, width).map((line) => {
    const body = isBold ? `<B>${escape(line)}</B>` : escape(line);
    return `<FONT COLOR="${colour}" POINT-SIZE="${size}">${body}</FONT>`;
  });
}

const GUTTER = '<FONT POINT-SIZE="11">  </FONT>';

const cell = (content: string[], attributes = ''): string =>
  `<TD ALIGN="LEFT" BALIGN="LEFT" VALIGN="TOP" ${attributes}>${content.map((line) => line + GUTTER).join('<BR/>')}</TD>`;

const wideRow = (content: string[], attributes = ''): string[] =>
  content.length > 0 ? [`<TR>${cell(content, `COLSPAN="4" ${attributes}`)}</TR>`] : [];

const table = (rows: string[], padding: number): string =>
  `<<TABLE BORDER="0" CELLSPACING="0" CELLPADDING="${padding}">${rows.join('')}</TABLE>>`;

const triggerLines = ({ trigger, isTimer }: Reaction): string[] =>
  lines(trigger, { isBold: true, colour: isTimer ? COLOURS.timer : COLOURS.ink });

const guardLines = (guard: string | undefined): string[] => lines(guard && `[${guard}]`, { colour: COLOURS.guard });

const actionLines = (actions: string[], width?: number): string[] =>
  lines(actions.length > 0 ? `/ ${actions.join(', ')}` : undefined, { width });

const refusalLines = ({ refusal }: Branch): string[] =>
  lines(refusal && `${refusal.status} ${refusal.isBare ? `(${refusal.text})` : `“${refusal.text}”`}`, {
    colour: COLOURS.refusal,
  });

function branchRow(branch: Branch, index: number, { length }: Branch[]): string {
  const { guard, clause, actions, refusal, target } = branch;
  const next = target !== undefined && !refusal ? `go to ${target.split('.').at(-1)}` : undefined;
  return `<TR>${[
    cell(lines(length > 1 ? String(index + 1) : undefined, { colour: COLOURS.muted })),
    cell(guardLines(guard ?? (length > 1 ? 'otherwise' : undefined))),
    cell(lines(clause, { colour: COLOURS.muted, width: 24 })),
    cell([...refusalLines(branch), ...actionLines(actions), ...lines(next, { isBold: true })]),
  ].join('')}</TR>`;
}

/** A lone branch that leads out of its state is written on its arrow. All others are rows of their state's table. */
const isOnArrow = ({ branches }: Reaction, state: State): boolean =>
  branches.length === 1 &&
  branches.every(({ target, refusal }) => !refusal && target && statesOf(state).every(({ id }) => id !== target));

export function stateLabel(state: State): string {
  const tabled = state.reactions.filter((reaction) => !isOnArrow(reaction, state));
  const width = tabled.length > 0 ? 80 : 40;
  const listed = (word: string, names: string[]): string[] =>
    lines(names.length > 0 ? `${word} ${names.join(', ')}` : undefined, { width });
  const rows = [
    ...wideRow(lines(state.name, { isBold: true, size: 14 })),
    ...wideRow(lines(state.description, { colour: COLOURS.muted, width })),
    ...wideRow([...listed('entry /', state.entry), ...listed('exit /', state.exit), ...listed('tag:', state.tags)]),
    ...tabled.flatMap((reaction) => [
      ...wideRow(triggerLines(reaction), `BGCOLOR="${COLOURS.band}"`),
      ...reaction.branches.map(branchRow),
    ]),
  ];
  return table(rows, 3);
}

/** Such as `1–3, 6`. */
function ranges(numbers: number[]): string {
  return numbers
    .map((number, index) => {
      if (numbers[index - 1] !== number - 1) return `, ${number}`;
      return numbers[index + 1] === number + 1 ? '' : `–${number}`;
    })
    .join('')
    .slice(2);
}

/** For the one arrow that stands for all the branches from `state` to `target`. */
export function arrowLabel(state: State, target: string, colour: string): string {
  const rows = state.reactions.flatMap((reaction) => {
    const numbers = reaction.branches.flatMap((branch, index) => (branch.target === target ? [index + 1] : []));
    const [only] = reaction.branches;
    if (numbers.length === 0 || !only) return [];
    if (!isOnArrow(reaction, state)) {
      const text = reaction.trigger + (reaction.branches.length > 1 ? ` (${ranges(numbers)})` : '');
      return wideRow(lines(text, { isBold: true, colour }));
    }
    return wideRow([
      ...triggerLines(reaction),
      ...guardLines(only.guard),
      ...actionLines(only.actions, 32),
      ...lines(only.clause, { colour: COLOURS.muted, width: 32 }),
    ]);
  });
  return table(rows, 5);
}

export function titleLabel({ name, description }: State): string {
  const rows = [
    ...wideRow(lines(name, { isBold: true, size: 20 })),
    ...wideRow(lines(description, { colour: COLOURS.muted, size: 12, width: 90 })),
  ];
  return table(rows, 3);
}
