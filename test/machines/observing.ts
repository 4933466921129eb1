/** Has XState itself take each of the engine's transitions too, and throws unless the two agree. */
import { deepStrictEqual } from 'node:assert';
import type { AnyStateNode, AnyTransitionDefinition } from 'xstate';
import type { MachineEvent } from '../../machines/vocabulary/effects.js';
import { MachineSet } from '../../src/engine/machineSet.js';
import { advance, type Advanced, type Snapshot } from '../../src/engine/statechart.js';

interface Observed {
  before: Snapshot;
  event: MachineEvent;
  next: Snapshot;
  passed: { transitions: AnyTransitionDefinition[]; nodes: AnyStateNode[] };
}

function byXState(before: Snapshot, event: MachineEvent) {
  const passed: Observed['passed'] = { transitions: [], nodes: [] };
  // XState tells its actor system of each transition that it takes.
  const _sendInspectionEvent = (micro: { _transitions?: AnyTransitionDefinition[]; snapshot?: Snapshot }) => {
    passed.transitions.push(...(micro._transitions ?? []));
    passed.nodes.push(...(micro.snapshot?._nodes ?? []));
  };
  const { machine } = before;
  const { transition } = machine;
  machine.transition = (snapshot, given, scope) =>
    transition(snapshot, given, { ...scope, system: { _sendInspectionEvent } } as typeof scope);
  try {
    return { expected: advance(before, event), passed };
  } finally {
    machine.transition = transition;
  }
}

export function observing(run: () => unknown, observe: (observed: Observed) => void = () => undefined) {
  const original = MachineSet.prototype.advance;
  MachineSet.prototype.advance = function (before, event) {
    const { expected, passed } = byXState(before, event);
    const given = original.call(this, before, event);
    const facts = ({ next, commands }: Advanced) => [next.value, next.status, next.context, next === before, commands];
    deepStrictEqual(facts(given), facts(expected));
    observe({ before, event, next: given.next, passed });
    return given;
  };
  try {
    run();
  } finally {
    MachineSet.prototype.advance = original;
  }
}
