/** Instances and timers as a person is shown them, whatever their machine. */
import type { SendFailed } from '../../machines/deliveryRetry.js';
import { timerKey, type RecordState, type Timer } from '../engine/record.js';
import { initialSnapshot, machineOf, stateOf, timerName, type Snapshot } from '../engine/statechart.js';
import type { Step } from '../engine/step.js';
import type { InstanceState, RunningTimer, StoryStep } from './story.js';

/** What a `deliveryRetry` instance is trying again. */
export function failureOf(instance: string, snapshot: Snapshot | undefined): SendFailed | undefined {
  if (machineOf(instance) !== 'deliveryRetry') return undefined;
  return (snapshot?.context as { failure?: SendFailed } | undefined)?.failure;
}

export function partyOf(instance: string, snapshot: Snapshot | undefined): string | undefined {
  const machine = machineOf(instance);
  if (machine === 'deliveryRetry') return failureOf(instance, snapshot)?.delivery.to;
  // A notice is named by a digest. Other qualifiers begin with an ID.
  return machine === 'iwfNotice' ? undefined : instance.slice(machine.length + 1).split(' ')[0] || undefined;
}

export function instanceState(instance: string, snapshot: Snapshot): InstanceState {
  const isDone = snapshot.status === 'done' || undefined;
  return {
    instance,
    machine: machineOf(instance),
    state: stateOf(snapshot),
    isDone,
    party: partyOf(instance, snapshot),
  };
}

export function runningTimer(
  { instance, id, dueAt }: Timer,
  owner: Snapshot | undefined,
  startedAt: number,
): RunningTimer {
  return {
    id: timerKey(instance, id),
    instance,
    name: timerName(id),
    startedAt,
    dueAt,
    party: partyOf(instance, owner),
  };
}

export const isTimerEvent = (type: string): boolean => type.startsWith('xstate.after.');

export const eventName = (type: string): string => (isTimerEvent(type) ? `after ${timerName(type)}` : type);

export function statesChanged(before: RecordState, { instances }: Step): StoryStep['states'] {
  return Array.from(instances, ([instance, snapshot]) => ({
    ...instanceState(instance, snapshot),
    from: stateOf(before.instances.get(instance) ?? initialSnapshot(machineOf(instance))),
  }));
}

export function timersStarted(before: RecordState, { timers, instances, at }: Step): RunningTimer[] {
  return [...timers.values()]
    .filter((timer) => timer !== undefined)
    .map((timer) => runningTimer(timer, instances.get(timer.instance) ?? before.instances.get(timer.instance), at));
}

/** A timer that starts afresh is among them. */
export function timersStopped(before: RecordState, { timers }: Step): Timer[] {
  return [...timers.keys()].flatMap((key) => before.timers.get(key) ?? []);
}
