/** XState's runtime as the engine uses it: one pure transition, and a snapshot to plain data and back. */
import {
  type ActorScope,
  type AnyMachineSnapshot,
  type AnyStateMachine,
  type AnyStateNode,
  type EventObject,
  type StateValue,
} from 'xstate';
import type { MachineName } from '../../machines/index.js';
import type { Effect, MachineEvent } from '../../machines/vocabulary/effects.js';

export type Snapshot = AnyMachineSnapshot;

/** As stored: XState's persisted snapshot, less what these machines never have (children, history), plus the machine's version. */
export interface SavedSnapshot {
  version: string;
  status: 'active';
  value: StateValue;
  context: unknown;
}

/** What a transition asks of its host. A timer's id is also the type of the event that it sends. */
export type Command = Effect | { type: 'startTimer'; id: string; ms: number } | { type: 'stopTimer'; id: string };

export interface Advanced {
  next: Snapshot;
  commands: Command[];
}

interface ResolvedAction {
  type: string;
  params?: { event?: Effect; id?: string; delay?: number; sendId?: string };
}

/** An instance is named `<machine>`, or `<machine>:<qualifier>` where a record can hold several. */
export function machineOf(instance: string): MachineName {
  const colon = instance.indexOf(':');
  return (colon < 0 ? instance : instance.slice(0, colon)) as MachineName;
}

const TIMER_PREFIX = 'xstate.after.';

let commands: Command[] = [];

/** XState has applied these to the snapshot by the time that it reports them. */
const isApplied = ({ type, params }: ResolvedAction): boolean =>
  type === 'xstate.assign' || (type === 'xstate.raise' && params?.event !== undefined && params.delay === undefined);

function collect(action: ResolvedAction): void {
  const { type, params } = action;
  if (type === 'xstate.emit' && params?.event) commands.push(params.event);
  else if (type === 'xstate.cancel' && params?.sendId) commands.push({ type: 'stopTimer', id: params.sendId });
  else if (type === 'xstate.raise' && params?.id?.startsWith(TIMER_PREFIX) && typeof params.delay === 'number') {
    commands.push({ type: 'startTimer', id: params.id, ms: params.delay });
  } else if (!isApplied(action)) throw new Error(`the engine does not know the action ${type} in this shape`);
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

export function advance(snapshot: Snapshot, event: MachineEvent): Advanced {
  commands = [];
  const next = snapshot.machine.transition(snapshot, event, inertScope) as Snapshot;
  return { next, commands };
}

export function save(snapshot: Snapshot): SavedSnapshot {
  const { value, context } = snapshot as { value: StateValue; context: unknown };
  return { version: snapshot.machine.version ?? '', status: 'active', value, context };
}

/** Throws if the snapshot names a state that the machine does not have. */
export function restore(machine: AnyStateMachine, { value, context }: SavedSnapshot): Snapshot {
  const snapshot = machine.resolveState({ value, context }) as Snapshot;
  if (stateOf(snapshot) !== stateName(value)) throw new Error(`${machine.id} has no state ${stateName(value)}`);
  return snapshot;
}

const timersOf = (node: AnyStateNode): string[] => node.after.map(({ eventType }: { eventType: string }) => eventType);

/** Whether a state that the snapshot is in waits for this timer. */
export const awaits = (snapshot: Snapshot, timerId: string): boolean =>
  snapshot._nodes.some((node) => node.transitions.has(timerId));

/** The names by which a stored record refers to a machine. */
export interface Shape {
  /** Paths, such as `accepted.delivering`. */
  states: string[];
  timers: string[];
}

export function shapeOf({ root }: AnyStateMachine): Shape {
  const below = (node: AnyStateNode): AnyStateNode[] =>
    Object.values<AnyStateNode>(node.states).flatMap((child) => [child, ...below(child)]);
  const nodes = below(root);
  return {
    states: nodes.map(({ path }) => path.join('.')).sort(),
    timers: [...new Set([root, ...nodes].flatMap(timersOf))].sort(),
  };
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
export const stateOf = (snapshot: Pick<Snapshot, 'value'>): string => stateName(snapshot.value as StateValue);

/** The name of the delay, such as `TDC1`, from XState's `xstate.after.<delay>.<state>`. */
export const timerName = (id: string): string => id.split('.')[2] ?? id;

/** The path of the state that starts the timer. */
export const timerState = (id: string): string => id.split('.').slice(4).join('.');

export const timerId = (machine: string, state: string, delay: string): string =>
  `${TIMER_PREFIX}${delay}.${machine}${state && '.'}${state}`;

export const isTimerEvent = (type: string): boolean => type.startsWith(TIMER_PREFIX);
