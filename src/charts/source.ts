/** A machine as one self-contained module, which Stately's tools take by pasting. */
import { format } from 'prettier';
import type { AnyStateMachine } from 'xstate';
import { outlineOf, statesOf } from './outline.js';

const entries = (names: (string | undefined)[], value: (name: string) => string): string =>
  [...new Set(names)].flatMap((name) => (name ? [`${JSON.stringify(name)}: ${value(name)}`] : [])).join(',');

export function toSource(machine: AnyStateMachine): Promise<string> {
  const reactions = statesOf(outlineOf(machine)).flatMap((state) => state.reactions);
  const guards = reactions.flatMap(({ branches }) => branches.map(({ guard }) => guard));
  const delays = reactions.filter(({ isTimer }) => isTimer).map(({ trigger }) => trigger.replace('after ', ''));
  const source = `
    // Generated from machines/ by \`npm run charts\`. The states and transitions are the real machine's.
    // The guards and delays at the end are stand-ins: change one to take another path. Actions do nothing.
    import { createMachine } from 'xstate';

    export const machine = createMachine(${JSON.stringify({ ...machine.config, context: undefined })}, {
      guards: {${entries(guards, (name) => `() => ${name === 'otherwise'}`)}},
      delays: {${entries(delays, () => '60000')}},
    });`;
  return format(source, { parser: 'babel', singleQuote: true, printWidth: 120 });
}
