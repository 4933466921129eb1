/** Later releases, made from today's machines. */
import { createMachine, type AnyStateMachine } from 'xstate';
import { machines, migrations, type MachineName } from '../../machines/index.js';
import type { Migration } from '../../machines/vocabulary/migration.js';
import { MachineSet } from '../../src/engine/machineSet.js';

interface Change {
  /** Names of states and delays. */
  rename?: Record<string, string>;
  guards?: object;
  delays?: object;
  raisesVersion?: boolean;
  migration?: Migration;
}

function renamed<Value>(value: Value, names: Record<string, string>): Value {
  const rename = (path: string) => path.replace(/\w+/g, (name) => (Object.hasOwn(names, name) ? names[name]! : name));
  if (typeof value === 'string') return rename(value) as Value;
  if (Array.isArray(value)) return value.map((item) => renamed(item, names)) as Value;
  if (typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).map(([key, item]) =>
    key === 'context' ? [key, item] : [rename(key), renamed(item, names)],
  );
  return Object.fromEntries(entries) as Value;
}

export function releaseWith(name: MachineName, { rename = {}, guards, delays, raisesVersion, migration }: Change) {
  const today: AnyStateMachine = machines[name];
  const version = String(Number(today.version) + Number(raisesVersion ?? migration !== undefined));
  const implementations = renamed(today.implementations, rename);
  const machine = createMachine({ ...renamed(today.config, rename), version } as never, implementations as never);
  const changed = (machine as AnyStateMachine).provide({ guards, delays } as never);
  const ways = { ...migrations[name], ...(migration && { [today.version!]: migration }) };
  return new MachineSet({ ...machines, [name]: changed }, { ...migrations, [name]: ways });
}
