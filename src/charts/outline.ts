/** A machine as plain data: all that a chart shows of it. */
import type { AnyStateMachine, AnyStateNode, AnyTransitionDefinition } from 'xstate';
import type { Refusal } from '../../machines/vocabulary/refusals.js';

export interface Branch {
  guard?: string;
  clause?: string;
  actions: string[];
  refusal?: Refusal;
  /** The id of a state. */
  target?: string;
}

/** What a state does on one event: the first branch whose guard holds. */
export interface Reaction {
  trigger: string;
  isTimer: boolean;
  branches: Branch[];
}

export interface State {
  id: string;
  name: string;
  description?: string;
  isFinal: boolean;
  tags: string[];
  entry: string[];
  exit: string[];
  reactions: Reaction[];
  initial?: string;
  children: State[];
}

function nameOf(named: unknown): string {
  const name = typeof named === 'string' ? named : (named as { type?: unknown }).type;
  if (typeof named === 'function' || typeof name !== 'string') {
    throw new Error('a chart cannot show an inline guard or action: give it a name in setup()');
  }
  return name;
}

/** Such as `sendToRecipients(mandatory: true)`. */
function callOf(action: unknown): string {
  const { params } = action as { params?: unknown };
  if (typeof params !== 'object') return nameOf(action);
  const values = Object.entries(params ?? {}).map(([name, value]) => `${name}: ${JSON.stringify(value)}`);
  return `${nameOf(action)}(${values.join(', ')})`;
}

/** `entry` and `exit` as they were written: XState adds its own timer actions to the node's. */
const namesOf = (actions: unknown): string[] => [actions ?? []].flat().map(callOf);

function branchOf({ guard, description, actions, target }: AnyTransitionDefinition): Branch {
  const refusing = actions.find((action) => nameOf(action) === 'refuse') as { params?: Refusal } | undefined;
  return {
    guard: guard === undefined ? undefined : nameOf(guard),
    clause: description,
    actions: actions.filter((action) => action !== refusing || !refusing.params).map(callOf),
    refusal: refusing?.params,
    target: target?.[0]?.id,
  };
}

function reactionsOf(node: AnyStateNode): Reaction[] {
  const onEvents = [...node.transitions].map(([event, transitions]) => {
    const timer = node.after.find(({ eventType }) => eventType === event);
    const trigger = timer ? `after ${String(timer.delay)}` : event;
    return { trigger, isTimer: timer !== undefined, branches: transitions.map(branchOf) };
  });
  return node.always
    ? [{ trigger: 'always', isTimer: false, branches: node.always.map(branchOf) }, ...onEvents]
    : onEvents;
}

function stateOf(node: AnyStateNode): State {
  const children = Object.values(node.states).map(stateOf);
  return {
    id: node.id,
    name: node.key,
    description: node.description,
    isFinal: node.type === 'final',
    tags: node.tags,
    entry: namesOf(node.config.entry),
    exit: namesOf(node.config.exit),
    reactions: reactionsOf(node),
    initial: children.length > 0 ? node.initial.target[0]?.id : undefined,
    children,
  };
}

export const outlineOf = (machine: AnyStateMachine): State => stateOf(machine.root);

/** A state and all those within it. */
export const statesOf = (state: State): State[] => [state, ...state.children.flatMap(statesOf)];
