/**
 * XState works out anew, for every event, which states a transition leaves and enters. For a chart without parallel or
 * history states that never changes, so it is worked out once here, and a step runs only the machine's own guards and
 * actions. Whatever is not plain is left to XState. The tests hold every transition of every machine to XState's result.
 */
import type { AnyStateNode, AnyTransitionDefinition, StateValue } from 'xstate';
import type { MachineEvent } from '../../machines/vocabulary/effects.js';
import { isTimerEvent, type Advanced, type Command, type Snapshot } from './statechart.js';

interface Args {
  context: object;
  event: MachineEvent;
}

/** Gives the next context, which is the same object unless it assigns. */
type Action = (args: Args, commands: Command[]) => object;

interface Way {
  guard: (args: Args) => boolean;
  /** Absent if the transition is not plain. */
  actions: Action[] | undefined;
  to: AnyStateNode;
}

/** A state without children, and the transitions that it and its ancestors offer, in their order. */
interface Leaf {
  snapshot: Snapshot;
  on: Map<string, Way[]>;
  always: Way[];
}

/** The parts of XState's built-in actions that are read here. */
interface BuiltIn {
  type?: string;
  assignment?: unknown;
  event?: unknown;
  id?: string;
  delay?: string | number;
  sendId?: unknown;
}

type Named = string | { type: string; params?: unknown };

const valueOf = (given: unknown, args: Args, params?: unknown): unknown =>
  typeof given === 'function' ? (given as (args: Args, params: unknown) => unknown)(args, params) : given;

const nameOf = (named: Named): string => (typeof named === 'string' ? named : named.type);
const paramsOf = (named: unknown): unknown => (named as { params?: unknown }).params;

function assigning(assignment: unknown, params: unknown): Action {
  if (typeof assignment === 'function') {
    return (args) => Object.assign({}, args.context, valueOf(assignment, args, valueOf(params, args)));
  }
  const fields = Object.entries(assignment as object);
  return (args) => {
    const next: Record<string, unknown> = Object.assign({}, args.context) as Record<string, unknown>;
    for (const [name, value] of fields) next[name] = valueOf(value, args, valueOf(params, args));
    return next;
  };
}

function actionOf({ machine }: AnyStateNode, given: unknown): Action | undefined {
  const { actions, delays } = machine.implementations;
  const builtIn = (typeof given === 'function' ? given : actions[nameOf(given as Named)]) as BuiltIn | undefined;
  const { type, assignment, event, id = '', delay, sendId } = builtIn ?? {};
  const params = paramsOf(given);
  const commanding =
    (commandFor: (args: Args) => Command): Action =>
    (args, commands) => (commands.push(commandFor(args)), args.context);

  if (type === 'xstate.assign') return assigning(assignment, params);
  if (type === 'xstate.emit') return commanding((args) => valueOf(event, args, valueOf(params, args)) as Command);
  if (type === 'xstate.cancel' && typeof sendId === 'string')
    return commanding(() => ({ type: 'stopTimer', id: sendId }));
  const length: unknown = typeof delay === 'string' ? delays[delay] : delay;
  if (type !== 'xstate.raise' || !isTimerEvent(id) || length === undefined) return undefined;
  return commanding((args) => ({ type: 'startTimer', id, ms: valueOf(length, args) as number }));
}

/** From the node up to the root. */
const lineOf = (node: AnyStateNode): AnyStateNode[] => (node.parent ? [node, ...lineOf(node.parent)] : [node]);

function leafBelow(node: AnyStateNode): AnyStateNode {
  const [initial] = node.type === 'compound' ? node.initial.target : [];
  return initial ? leafBelow(initial) : node;
}

const isPlain = ({ type, parent, invoke, initial, transitions }: AnyStateNode): boolean =>
  (type === 'atomic' ||
    (type === 'compound' && initial.actions.length === 0) ||
    (type === 'final' && !parent?.parent)) &&
  invoke.length === 0 &&
  ![...transitions.keys()].some((event) => event.includes('*'));

/** As in SCXML: exit actions up to the transition's domain, its own actions, and entry actions down from there. */
function actionsOn(from: AnyStateNode, to: AnyStateNode, transition: AnyTransitionDefinition): unknown[] | undefined {
  const { source, reenter, actions, target: [target, ...more] = [] } = transition;
  if (!target) return [...actions];
  const domain =
    !reenter && lineOf(target).includes(source)
      ? source
      : lineOf(target).find((node) => node !== target && node !== source && lineOf(source).includes(node));
  if (!domain || more.length > 0 || !lineOf(to).every(isPlain)) return undefined;
  const below = (leaf: AnyStateNode): AnyStateNode[] => lineOf(leaf).slice(0, lineOf(leaf).indexOf(domain));
  const [left, entered, ended] = [below(from), below(to).reverse(), to.type === 'final' ? lineOf(to) : []];
  const exits = (nodes: AnyStateNode[]): unknown[] => nodes.flatMap(({ exit }) => exit);
  return [...exits(left), ...actions, ...entered.flatMap(({ entry }) => entry), ...exits(ended)];
}

function wayOf(from: AnyStateNode, transition: AnyTransitionDefinition): Way {
  const [target] = transition.target ?? [];
  const to = target ? leafBelow(target) : from;
  const actions = actionsOn(from, to, transition)?.map((each) => actionOf(from, each));
  const given = transition.guard as Named | undefined;
  const guard: unknown = given === undefined || from.machine.implementations.guards[nameOf(given)];
  // A guard that is built of others has a `check`.
  if (guard !== true && (typeof guard !== 'function' || 'check' in guard))
    return { guard: () => true, actions: undefined, to };
  const params = given && paramsOf(given);
  return {
    guard: (args) => Boolean(valueOf(guard, args, valueOf(params, args))),
    actions: actions?.every((each) => each !== undefined) ? actions : undefined,
    to,
  };
}

const leaves = new WeakMap<AnyStateNode, Leaf | undefined>();

function leafOf(node: AnyStateNode): Leaf | undefined {
  const known = leaves.get(node);
  if (known) return known;
  const line = lineOf(node);
  if (!line.every(isPlain)) return undefined;
  const on = new Map<string, Way[]>();
  for (const [event, transitions] of line.flatMap(({ transitions }) => [...transitions])) {
    on.set(event, [...(on.get(event) ?? []), ...transitions.map((each) => wayOf(node, each))]);
  }
  const value = node.path.slice(0, -1).reduceRight<StateValue>((inner, name) => ({ [name]: inner }), node.key);
  const snapshot = node.machine.resolveState({ value, context: {} }) as Snapshot;
  const leaf = { snapshot, on, always: line.flatMap(({ always = [] }) => always).map((each) => wayOf(node, each)) };
  leaves.set(node, leaf);
  return leaf;
}

function chosen(ways: readonly Way[] | undefined, args: Args): Way | undefined {
  if (ways) for (const way of ways) if (way.guard(args)) return way;
  return undefined;
}

/** What XState would give, or undefined if only XState can tell. */
export function shortcut(snapshot: Snapshot, event: MachineEvent): Advanced | undefined {
  const node = snapshot._nodes.find(({ type }) => type === 'atomic');
  let leaf = node?.parent && leafOf(node);
  if (!leaf) return undefined;
  const commands: Command[] = [];
  const args: Args = { context: snapshot.context as object, event };
  let hasChanged = false;
  let way = chosen(leaf.on.get(event.type), args);
  let isEventless = !way;
  way ??= chosen(leaf.always, args);
  while (way) {
    const { context } = args;
    const next: Leaf | undefined = leafOf(way.to);
    if (!way.actions || !next) return undefined;
    for (const action of way.actions) args.context = action(args, commands);
    const changes: boolean = next !== leaf || args.context !== context;
    hasChanged ||= changes;
    leaf = next;
    way = way.to.type === 'final' || (isEventless && !changes) ? undefined : chosen(leaf.always, args);
    isEventless = true;
  }
  return { next: hasChanged ? { ...leaf.snapshot, context: args.context } : snapshot, commands };
}
