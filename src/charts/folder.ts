/** All that visualizations/ holds, by file name. */
import type { AnyStateMachine } from 'xstate';
import { machines } from '../../machines/index.js';
import { outlineOf, statesOf, type State } from './outline.js';
import { toSource } from './source.js';
import { toSvg } from './svg.js';

export const FOLDER = new URL('../../visualizations/', import.meta.url);

function indexRow(machine: State): string {
  const timers = statesOf(machine)
    .flatMap(({ reactions }) => reactions.filter(({ isTimer }) => isTimer))
    .map(({ trigger }) => trigger.replace('after ', ''));
  const { id, description = '' } = machine;
  return `| [${id}](${id}.svg) | ${description} | ${[...new Set(timers)].join(', ')} | [${id}.js](${id}.js) |`;
}

const index = (outlines: State[]): string => `# Statecharts

\`npm run charts\` generates this folder from \`machines/\`, and \`npm test\` fails when it is stale.

| Chart | Procedure | Timers | Source for Stately |
| --- | --- | --- | --- |
${outlines.map(indexRow).join('\n')}

## Reading a chart

- A box is a state, a double border marks a final one, and a dot points to the first. Names in \`[brackets]\` are
  guards, names after \`/\` are actions, grey text is the clause and step of the standard, and timers are amber.
- A table in a state lists the branches of an event in the order they are tried. The first whose guard holds is taken.
  \`always\` needs no event. An arrow marked \`pf.request (4)\` is row 4 of that event.
- Red is a refusal: the SIP status, then the text of the Warning header. A text in round brackets is only logged.

## Opening a machine in Stately

Each \`.js\` file imports \`xstate\` 5 alone, and has the real machine's states and transitions with stand-in guards and
delays. [The inspector's page](../docs/inspector.md#a-machine-in-statelys-visualizer) says how to paste one.
`;

export async function generateFolder(): Promise<Map<string, string>> {
  const all: AnyStateMachine[] = Object.values(machines);
  const files = new Map([['README.md', index(all.map(outlineOf))]]);
  for (const machine of all) {
    files.set(`${machine.id}.svg`, await toSvg(outlineOf(machine)));
    files.set(`${machine.id}.js`, await toSource(machine));
  }
  return files;
}
