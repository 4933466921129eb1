import type { SnapshotFrom } from 'xstate';
import type { machines, MachineName } from '../../machines/index.js';
import { KEPT } from '../../machines/vocabulary/effects.js';
import type { MachineSet } from './machineSet.js';
import { machineOf, stateOf, type Snapshot } from './statechart.js';

export interface Timer {
  instance: string;
  id: string;
  dueAt: number;
}

/** All that is known under one key. Its instances take their events in one order, and commit together. */
export interface RecordState {
  readonly machines: MachineSet;
  /** The number of its last journal entry. */
  seq: number;
  /** Those that have begun and not finished. */
  instances: Map<string, Snapshot>;
  timers: Map<string, Timer>;
  /** The numbers of the requests whose outcome is awaited. An outcome counts only once because of this. */
  pending: Set<number>;
  /** How many requests it has numbered. */
  sent: number;
  /** The journal entry that holds each content, by digest. */
  contents: Map<string, number>;
}

export function emptyRecord(machines: MachineSet): RecordState {
  return {
    machines,
    seq: 0,
    instances: new Map(),
    timers: new Map(),
    pending: new Set(),
    sent: 0,
    contents: new Map(),
  };
}

export const timerKey = (instance: string, id: string): string => `${id} ${instance}`;

export function nextDeadline({ timers }: RecordState): number | undefined {
  let earliest: number | undefined;
  for (const { dueAt } of timers.values()) if (earliest === undefined || dueAt < earliest) earliest = dueAt;
  return earliest;
}

/** Earliest first. */
export function timersDue({ timers }: RecordState, now: number): Timer[] {
  return [...timers.values()].filter(({ dueAt }) => dueAt <= now).sort((a, b) => a.dueAt - b.dueAt);
}

export function isFinished({ timers, pending, instances }: RecordState): boolean {
  if (timers.size > 0 || pending.size > 0) return false;
  // Asked at every commit, and a large group has thousands of instances.
  for (const snapshot of instances.values()) if (snapshot.hasTag(KEPT)) return false;
  return true;
}

/** The machine and state under which the record is listed. */
export function headline({ machines, instances }: RecordState): { machine: string; state: string } | undefined {
  for (const machine of machines.names) {
    const snapshot = instances.get(machine);
    if (snapshot) return { machine, state: stateOf(snapshot) };
  }
  const [first] = instances;
  return first && { machine: machineOf(first[0]), state: stateOf(first[1]) };
}

export type SnapshotOf<Name extends MachineName> = SnapshotFrom<(typeof machines)[Name]>;

export const instanceName = (machine: MachineName, qualifier?: string): string =>
  qualifier === undefined ? machine : `${machine}:${qualifier}`;

/** A record as an adapter may see it, to gather facts. */
export class RecordView {
  constructor(private readonly record: RecordState) {}

  find<Name extends MachineName>(machine: Name, qualifier?: string): SnapshotOf<Name> | undefined {
    return this.record.instances.get(instanceName(machine, qualifier)) as SnapshotOf<Name> | undefined;
  }

  /** Every qualified instance of one machine, by qualifier. */
  all<Name extends MachineName>(machine: Name): Map<string, SnapshotOf<Name>> {
    const found = new Map<string, SnapshotOf<Name>>();
    const prefix = `${machine}:`;
    for (const [instance, snapshot] of this.record.instances) {
      if (instance.startsWith(prefix)) found.set(instance.slice(prefix.length), snapshot as SnapshotOf<Name>);
    }
    return found;
  }

  /** Whether the instance has begun, and would do anything with this event. */
  takes(instance: string, event: { type: string }): boolean {
    return this.record.instances.get(instance)?.can(event) ?? false;
  }

  /** The journal entry that holds a content. */
  contentSeq(digest: string): number | undefined {
    return this.record.contents.get(digest);
  }
}
