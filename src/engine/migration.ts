/** Applies a machine's migrations to the things that name its states and delays. */
import type { StateValue } from 'xstate';
import type { Migration } from '../../machines/vocabulary/migration.js';
import { timerId, timerName, timerState, type SavedSnapshot } from './statechart.js';

const lookUp = (names: Readonly<Record<string, string>> | undefined, name: string): string | undefined =>
  names && Object.hasOwn(names, name) ? names[name] : undefined;

/** The longest part of the path that is renamed decides. */
function renamedPath(path: string, { states }: Migration): string {
  for (let end = path.length; end > 0; end = path.lastIndexOf('.', end - 1)) {
    const renamed = lookUp(states, path.slice(0, end));
    if (renamed !== undefined) return renamed + path.slice(end);
  }
  return path;
}

export const migratedState = (path: string, steps: readonly Migration[]): string => steps.reduce(renamedPath, path);

export const migratedDelay = (name: string, steps: readonly Migration[]): string =>
  steps.reduce((before, { delays }) => lookUp(delays, before) ?? before, name);

export function migratedTimer(machine: string, id: string, steps: readonly Migration[]): string {
  if (steps.length === 0) return id;
  return timerId(machine, migratedState(timerState(id), steps), migratedDelay(timerName(id), steps));
}

/** No machine has parallel states, so a value is one path. */
function pathOf(value: StateValue): string {
  if (typeof value === 'string') return value;
  const [name = '', child] = Object.entries(value)[0] ?? [];
  return child === undefined ? name : `${name}.${pathOf(child)}`;
}

function valueOf(path: string): StateValue {
  const dot = path.indexOf('.');
  return dot < 0 ? path : { [path.slice(0, dot)]: valueOf(path.slice(dot + 1)) };
}

export function migratedSnapshot(saved: SavedSnapshot, steps: readonly Migration[]): SavedSnapshot {
  if (steps.length === 0) return saved;
  return {
    ...saved,
    value: valueOf(migratedState(pathOf(saved.value), steps)),
    context: steps.reduce((before, { context }) => (context ? context(before as never) : before), saved.context),
  };
}
