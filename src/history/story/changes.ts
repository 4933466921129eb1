/** Instances and timers as a person is shown them, whatever their machine. */
import { NOT_TRIED, type SendFailed } from '../../../machines/delivery/deliveryRetry.js';
import { timerKey, type Timer } from '../../engine/record.js';
import { isTimerEvent, machineOf, stateOf, timerName } from '../../engine/statechart.js';
import type { InstanceState, RunningTimer, StoryStep } from './story.js';
import type { ToldInstance, ToldRecord, ToldStep } from './told.js';

/** What a `deliveryRetry` instance is trying again. */
export function failureOf(instance: string, snapshot: ToldInstance | undefined): SendFailed | undefined {
  if (machineOf(instance) !== 'deliveryRetry') return undefined;
  return (snapshot?.context as { failure?: SendFailed } | undefined)?.failure;
}

export const triesMade = ({ delivery, reason }: SendFailed): number =>
  delivery.attempt - Number(reason === NOT_TRIED.reason);

export function partyOf(instance: string, snapshot: ToldInstance | undefined): string | undefined {
  const machine = machineOf(instance);
  if (machine === 'deliveryRetry') return failureOf(instance, snapshot)?.delivery.to;
  // A notice is named by a digest. Other qualifiers begin with an ID.
  return machine === 'iwfNotice' ? undefined : instance.slice(machine.length + 1).split(' ')[0] || undefined;
}

export function instanceState(instance: string, snapshot: ToldInstance): InstanceState {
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
  owner: ToldInstance | undefined,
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

export const eventName = (type: string): string => (isTimerEvent(type) ? `after ${timerName(type)}` : type);

function stateBefore({ instances, machines }: ToldRecord, instance: string): string {
  const machine = machineOf(instance);
  const known = instances.get(instance) ?? (machines.names.includes(machine) ? machines.initial(machine) : undefined);
  return known ? stateOf(known) : '(start)';
}

export function statesChanged(before: ToldRecord, { instances }: ToldStep): StoryStep['states'] {
  return Array.from(instances, ([instance, snapshot]) => ({
    ...instanceState(instance, snapshot),
    from: stateBefore(before, instance),
  }));
}

export function timersStarted(before: ToldRecord, { timers, instances, at }: ToldStep): RunningTimer[] {
  return [...timers.values()]
    .filter((timer) => timer !== undefined)
    .map((timer) => runningTimer(timer, instances.get(timer.instance) ?? before.instances.get(timer.instance), at));
}

/** A timer that starts afresh is among them. */
export function timersStopped(before: ToldRecord, { timers }: ToldStep): Timer[] {
  return [...timers.keys()].flatMap((key) => before.timers.get(key) ?? []);
}
