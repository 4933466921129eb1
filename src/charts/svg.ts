/** Draws a machine with Graphviz. Each state is an SVG group of class `state` that has XState's id for the state. */
import { instance } from '@viz-js/viz';
import { arrowLabel, COLOURS, stateLabel, titleLabel } from './labels.js';
import { statesOf, type State } from './outline.js';

const FONT = 'fontname="Helvetica"';
/** The boxes fit Helvetica. This scales a font that stands in for it until its digits are as wide. */
const AS_WIDE_AS_HELVETICA = 'style="font-size-adjust: ch-width 0.556"';
const GROUP_FILLS = ['#f4f7fa', '#ebf0f6'];

const isGroup = (state: State): boolean => state.children.length > 0;
const contains = (outer: State, inner: State): boolean => statesOf(outer).includes(inner);

/** A state with children is a cluster, whose first node is the state's own heading and table. */
function drawState(state: State, depth: number): string[] {
  const label = `label=${stateLabel(state)}`;
  if (!isGroup(state)) {
    return [`"${state.id}" [id="${state.id}" class="state" peripheries=${state.isFinal ? 2 : 1} ${label}]`];
  }
  return [
    `subgraph "cluster ${state.id}" {`,
    `id="${state.id}" class="state" label="" style="rounded,filled" margin=14`,
    `color="${COLOURS.line}" fillcolor="${GROUP_FILLS[depth % GROUP_FILLS.length]}"`,
    `"${state.id}" [shape=none style="" margin="0,0.08" height=0 width=3.6 ${label}]`,
    ...state.children.flatMap((child) => drawState(child, depth + 1)),
    `"${state.id}" -> "${state.initial}" [dir=both arrowtail=dot weight=4 ${clipHead(state, initialOf(state))}]`,
    '}',
  ];
}

const initialOf = (state: State): State => state.children.find(({ id }) => id === state.initial) ?? state;

const clipHead = (from: State, to: State): string =>
  isGroup(to) && !contains(to, from) ? `lhead="cluster ${to.id}" minlen=2` : '';

function drawArrow(from: State, to: State, isBackward: boolean): string {
  const reactions = from.reactions.filter(({ branches }) => branches.some(({ target }) => target === to.id));
  const isRefusal = reactions.every(({ branches }) => branches.every((b) => b.target !== to.id || b.refusal));
  const colour = reactions.every(({ isTimer }) => isTimer) ? COLOURS.timer : COLOURS.muted;
  const look = isRefusal ? `color="${COLOURS.refusal}" style=dashed` : `color="${colour}" weight=3`;
  const label = arrowLabel(from, to.id, isRefusal ? COLOURS.refusal : COLOURS.ink);
  // An arrow that leaves a cluster starts from its lowest node, so that it crosses nothing on its way out.
  const leavesGroup = isGroup(from) && !contains(from, to);
  const tail = (leavesGroup && statesOf(from).at(-1)) || from;
  const clipTail = leavesGroup ? `ltail="cluster ${from.id}"` : '';
  // An arrow back into a cluster must not lift its source beside that cluster.
  const rank = isBackward && isGroup(to) ? 'constraint=false' : '';
  return `"${tail.id}" -> "${to.id}" [${look} ${clipTail} ${clipHead(from, to)} ${rank} label=${label}]`;
}

function toDot(machine: State): string {
  // A machine that reacts in every state is drawn as the outermost state.
  const anyState = { ...machine, name: 'in any state', description: undefined };
  const outermost = machine.reactions.length > 0 ? [anyState] : machine.children;
  const first = machine.reactions.length > 0 ? machine : initialOf(machine);
  const states = outermost.flatMap(statesOf);
  const arrows = states.flatMap((from) => {
    const targets = new Set(from.reactions.flatMap(({ branches }) => branches.map(({ target }) => target)));
    // The way to a state's own first child is drawn already, and its table says "go to".
    return states
      .filter((to) => to !== from && to.id !== from.initial && targets.has(to.id))
      .map((to) => drawArrow(from, to, states.indexOf(to) < states.indexOf(from)));
  });
  return [
    `digraph "${machine.id}" {`,
    `graph [${FONT} id="chart-${machine.id}" compound=true pad=0.25 nodesep=0.4 ranksep=0.35]`,
    `graph [labelloc=t labeljust=l label=${titleLabel(machine)}]`,
    `node [${FONT} shape=box style="rounded,filled" fillcolor=white color="${COLOURS.line}" margin="0.1,0.06"]`,
    `edge [${FONT} color="${COLOURS.muted}" arrowsize=0.8]`,
    `start [shape=point width=0.14 fillcolor="${COLOURS.ink}"]`,
    `start -> "${first.id}" [weight=4 ${isGroup(first) ? `lhead="cluster ${first.id}"` : ''}]`,
    ...outermost.flatMap((state) => drawState(state, 0)),
    ...arrows,
    '}',
  ].join('\n');
}

export async function toSvg(machine: State): Promise<string> {
  const svg = (await instance()).renderString(toDot(machine), { format: 'svg_inline' });
  // Graphviz's comments hold its version, and its titles would show its own node names as tooltips.
  const bare = svg.replace(/<!--[^]*?-->\n|<title>.*<\/title>\n/g, '');
  // A page can hold it without its namespace, but no viewer opens it as a picture.
  return bare.replace('<svg ', `<svg xmlns="http://www.w3.org/2000/svg" ${AS_WIDE_AS_HELVETICA} `);
}
