/** The engine's whole use of XState: one pure transition, and a snapshot to plain data and back. */
import {
  initialTransition,
  type ActorScope,
  type AnyMachineSnapshot,
  type AnyStateMachine,
  type EventObject,
  type StateValue,
} from 'xstate';
import { machines, type MachineName } from '../../machines/index.js';
import type { Effect, MachineEvent } from '../../machines/vocabulary/effects.js';

export type Snapshot = AnyMachineSnapshot;

/** XState's persisted snapshot, less what these machines never have (children, history), plus the machine's version. */
export interface SavedSnapshot {
  version: string;
  status: 'active';
  value: StateValue;
  context: unknown;
}

/** What a transition asks of its host. A timer's id is also the type of the event that it sends. */
export type Command = Effect | { type: 'startTimer'; id: string; ms: number } | { type: 'stopTimer'; id: string };

interface ResolvedAction {
  type: string;
  params?: { event?: Effect; id?: string; delay?: number; sendId?: string };
}

/** An instance is named `<machine>`, or `<machine>:<qualifier>` where a record can hold several. */
export function machineOf(instance: string): MachineName {
  const colon = instance.indexOf(':');
  const name = colon < 0 ? instance : instance.slice(0, colon);
  if (!Object.hasOwn(machines, name)) throw new Error(`there is no machine named ${name}`);
  return name as MachineName;
}

const logicOf = (name: MachineName): AnyStateMachine => machines[name];

const initialSnapshots = new Map<MachineName, Snapshot>();

/** No machine takes input or acts on entering its first state, so all instances share one first snapshot. */
export function initialSnapshot(name: MachineName): Snapshot {
  let snapshot = initialSnapshots.get(name);
  if (!snapshot) {
    snapshot = initialTransition(logicOf(name))[0] as Snapshot;
    initialSnapshots.set(name, snapshot);
  }
  return snapshot;
}

let commands: Command[] = [];

function collect({ type, params }: ResolvedAction): void {
  if (type === 'xstate.emit' && params?.event) commands.push(params.event);
  else if (type === 'xstate.cancel' && params?.sendId) commands.push({ type: 'stopTimer', id: params.sendId });
  else if (type === 'xstate.raise' && params?.id && params.delay !== undefined) {
    commands.push({ type: 'startTimer', id: params.id, ms: params.delay });
  }
}

const ignore = (): void => undefined;

// XState's `transition()` builds an actor and an actor system on every call, only to fill this scope. Machines
// without child actors need neither. A test holds the two ways to the same results.
const inertScope = {
  self: {},
  system: { _sendInspectionEvent: ignore },
  defer: ignore,
  emit: ignore,
  actionExecutor: collect,
} as unknown as ActorScope<Snapshot, EventObject>;

export function advance(snapshot: Snapshot, event: MachineEvent): { next: Snapshot; commands: Command[] } {
  commands = [];
  const next = snapshot.machine.transition(snapshot, event, inertScope) as Snapshot;
  return { next, commands };
}

/** True if the guards choose a transition that only ends the machine. Asking costs a tenth of taking it. */
export function endsWithoutEffect(snapshot: Snapshot, event: MachineEvent): boolean {
  const [chosen] = snapshot.machine.getTransitionData(snapshot, event);
  const target = chosen?.target?.[0];
  return target?.type === 'final' && chosen?.actions.length === 0 && target.entry.length === 0;
}

export function save(snapshot: Snapshot): SavedSnapshot {
  const { value, context } = snapshot as { value: StateValue; context: unknown };
  return { version: snapshot.machine.version ?? '', status: 'active', value, context };
}

/** Throws if the snapshot is of another version of the machine, or names a state that it does not have. */
export function restore(instance: string, saved: SavedSnapshot): Snapshot {
  const logic = logicOf(machineOf(instance));
  if (saved.version !== logic.version) {
    throw new Error(`${instance} was saved by version ${saved.version} of its machine; this is ${logic.version}`);
  }
  const snapshot = logic.resolveState({ value: saved.value, context: saved.context }) as Snapshot;
  if (stateOf(snapshot) !== stateName(saved.value)) {
    throw new Error(`${instance} has no state ${stateName(saved.value)}`);
  }
  return snapshot;
}

function stateName(value: StateValue): string {
  if (typeof value === 'string') return value;
  let names = '';
  for (const name in value) {
    const child = value[name];
    names += `${names && ' '}${child === undefined ? name : `${name}.${stateName(child)}`}`;
  }
  return names;
}

/** Such as `accepted.remembered.settled`. */
export const stateOf = (snapshot: Snapshot): string => stateName(snapshot.value as StateValue);

/** The name of the delay, such as `TDC1`, from XState's `xstate.after.<delay>.<state>`. */
export const timerName = (id: string): string => id.split('.')[2] ?? id;
