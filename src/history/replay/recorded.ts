/** Reads steps and snapshots as they were recorded, without running a machine. */
import { NOT_TRIED } from '../../../machines/delivery/deliveryRetry.js';
import type { Request } from '../../../machines/vocabulary/requests.js';
import { unpack, type Entry, type SavedRecord } from '../../engine/format.js';
import type { MachineSet } from '../../engine/machineSet.js';
import { timerKey } from '../../engine/record.js';
import { machineOf, shapeOf, timerId, timerName, timerState } from '../../engine/statechart.js';
import type { Result } from '../../engine/step.js';
import { failureOf } from '../story/changes.js';
import { factsOf } from '../story/facts.js';
import type { ToldInstance, ToldRecord, ToldStep } from '../story/told.js';

const isWithin = (state: string, ancestor: string): boolean =>
  ancestor === '' || `${state}.`.startsWith(`${ancestor}.`);

function isWellFormed([kind, name, detail]: Result): boolean {
  if (kind === 'answer') return typeof name === 'number';
  if (typeof name !== 'string') return false;
  if (kind === 'timer') return typeof detail === 'number';
  if (kind === 'send' || kind === 'recall') return typeof detail === 'string' || typeof detail === 'number';
  return kind === 'keep' || kind === 'offer' || kind === 'withdraw' || typeof detail === 'string';
}

/** The journal does not say which states are final, or which state a timer belongs to. Today's chart does. */
function chartOf(machines: MachineSet, instance: string): ReturnType<MachineSet['initial']>['machine'] | undefined {
  const name = machineOf(instance);
  return machines.names.includes(name) ? machines.initial(name).machine : undefined;
}

function enter(before: ToldRecord, told: ToldStep, instance: string, state: string): void {
  const { input, at } = told;
  const isHeld = input.event.type === 'send.held';
  const isFailure = instance === input.instance && (isHeld || input.event.type === 'send.failed');
  const context: unknown = isFailure
    ? { failure: { ...input.event, ...(isHeld && NOT_TRIED), at } }
    : before.instances.get(instance)?.context;
  const isDone = chartOf(before.machines, instance)?.states[state]?.type === 'final';
  told.instances.set(instance, { status: isDone ? 'done' : 'active', value: state, context });
}

function startTimer({ machines }: ToldRecord, told: ToldStep, instance: string, name: string, dueAt: number): void {
  const state = String(told.instances.get(instance)?.value ?? '');
  const chart = chartOf(machines, instance);
  const shape = chart && shapeOf(chart);
  const named = shape?.timers.filter((id) => timerName(id) === name) ?? [];
  const known = named.find((id) => isWithin(state, timerState(id)));
  // Its state was entered and left within the step.
  if (!known && named.length > 0 && shape?.states.includes(state)) return;
  const id = known ?? timerId(machineOf(instance), state, name);
  told.timers.set(timerKey(instance, id), { instance, id, dueAt });
}

/** Only the start of a timer is recorded. It stops when it fires, or when its state is left. */
function stopTimers(before: ToldRecord, { input, instances, timers }: ToldStep): void {
  for (const [key, { instance, id }] of before.timers) {
    const owner = instances.get(instance);
    const hasFired = instance === input.instance && timerName(id) === timerName(input.event.type);
    const isLeft = owner !== undefined && (owner.status === 'done' || !isWithin(String(owner.value), timerState(id)));
    if ((hasFired || isLeft) && !timers.has(key)) timers.set(key, undefined);
  }
}

function send(before: ToldRecord, told: ToldStep, instance: string, kind: Request['kind'], to: string | number): void {
  if (typeof to === 'number') return void (told.unnamedSends ??= []).push({ kind, count: to });
  // Once a retry has ended, a send in the same step comes from the instance that owns the request.
  const isRunning = told.instances.get(instance)?.status === 'active';
  const retried = isRunning ? failureOf(instance, before.instances.get(instance))?.delivery : undefined;
  told.sends.push(
    retried
      ? { to, request: retried.request, attempt: retried.attempt + 1 }
      : { to, request: { kind, isBare: true }, attempt: 1 },
  );
}

export function recordedStep(before: ToldRecord, entry: Entry): ToldStep {
  if (!entry.results.every(isWellFormed)) throw new Error('its results are damaged');
  const { at, results } = entry;
  const told: ToldStep = {
    ...{ input: entry, at, results, isHandled: true, isFromJournal: true },
    ...{ instances: new Map(), timers: new Map(), sends: [], toOtherRecords: [], feed: [] },
  };
  // What an instance did is listed after its change of state.
  let actor = entry.instance;
  for (const result of results) {
    if (result[0] === 'state') enter(before, told, (actor = result[1]), result[2]);
    else if (result[0] === 'answer') told.status = result[1];
    else if (result[0] === 'keep') told.kept = { isAside: result[1] === 'aside' };
    else if (result[0] === 'timer') startTimer(before, told, actor, result[1], result[2]);
    else if (result[0] === 'send') send(before, told, actor, result[1] as Request['kind'], result[2]);
    else if (result[0] === 'tell')
      told.toOtherRecords.push({ key: result[1], instance: '', event: { type: result[2] } });
    else if (result[0] === 'offer' || result[0] === 'withdraw')
      told.feed.push([result[1], result[0] === 'offer' ? (factsOf(told).item ?? { type: 'an item' }) : undefined]);
  }
  stopTimers(before, told);
  return told;
}

export function applyRecorded(record: ToldRecord, { instances, timers }: ToldStep): void {
  record.seq += 1;
  for (const [instance, told] of instances) {
    if (told.status === 'active') record.instances.set(instance, told);
    else record.instances.delete(instance);
  }
  for (const [key, timer] of timers) {
    if (timer) record.timers.set(key, timer);
    else record.timers.delete(key);
  }
}

/** A snapshot that today's machines cannot restore, under the names that it was saved with. Throws if it is damaged. */
export function recordedSnapshot(octets: Uint8Array, seq: number, machines: MachineSet): ToldRecord {
  const saved = unpack(octets) as SavedRecord;
  const isWhole =
    saved.seq === seq &&
    saved.instances.every(([instance]) => typeof instance === 'string') &&
    saved.timers.every(
      ({ instance, id, dueAt }) =>
        [instance, id].every((name) => typeof name === 'string') && typeof dueAt === 'number',
    );
  if (!isWhole) throw new Error('its snapshot is damaged');
  const instances = saved.instances.map(([instance, { value, context }]): [string, ToldInstance] => [
    instance,
    { status: 'active', value, context },
  ]);
  return {
    machines,
    seq,
    instances: new Map(instances),
    timers: new Map(saved.timers.map((timer) => [timerKey(timer.instance, timer.id), timer])),
  };
}
