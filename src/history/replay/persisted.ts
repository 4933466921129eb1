/** A record's instances as XState's own persisted snapshots. */
import type { Snapshot as XStateSnapshot, StateValue } from 'xstate';
import type { MachineName } from '../../../machines/index.js';
import type { RecordState } from '../../engine/record.js';
import { machineOf } from '../../engine/statechart.js';

export interface PersistedInstance {
  instance: string;
  machine: MachineName;
  /** Plain JSON, for `createActor(machines[machine], { snapshot })`. */
  snapshot: XStateSnapshot<unknown> & { value: StateValue; context: unknown };
}

/** A list of numbers keeps the length and the indexes of the octets, which JSON's own form of them does not. */
function octetsAsList(this: Record<string, unknown>, key: string, replaced: unknown): unknown {
  const original = this[key];
  return ArrayBuffer.isView(original) ? Array.from(original as Uint8Array) : replaced;
}

export function persistedInstances({ instances }: RecordState): PersistedInstance[] {
  return Array.from(instances, ([instance, live]) => {
    const text = JSON.stringify(live.machine.getPersistedSnapshot(live), octetsAsList);
    return { instance, machine: machineOf(instance), snapshot: JSON.parse(text) as PersistedInstance['snapshot'] };
  });
}
