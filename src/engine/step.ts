/** One event through one record. The service and replay both run this, and nothing here touches the world. */
import type { Effect, MachineEvent } from '../../machines/vocabulary/effects.js';
import type { Refusal } from '../../machines/vocabulary/refusals.js';
import type { Delivery } from '../../machines/vocabulary/requests.js';
import { merged } from '../platform/merged.js';
import type { RecordKey } from '../store/store.js';
import { timerKey, type RecordState, type Timer } from './record.js';
import { machineOf, stateOf, timerName, type Command, type Snapshot } from './statechart.js';

export interface Input {
  instance: string;
  event: { type: string };
  /** The number of the request whose outcome this is. */
  settles?: number;
  /** The digest of the content that came with it. */
  content?: string;
}

/** What a step did, in short. The journal keeps it, and every later run of the step is held to it. */
export type Result =
  | ['state', instance: string, state: string]
  | ['answer', status: number]
  | ['send', kind: string, toOrHowMany: string | number]
  | ['timer', name: string, dueAt: number]
  | ['tell', key: RecordKey, eventType: string]
  | ['recall', kind: string, toOrHowMany: string | number]
  | ['queue', change: string, recipient: string]
  | ['keep', where: 'queued' | 'aside']
  | ['offer' | 'withdraw', instance: string];

/** A request to be sent. A first try has no Call-ID yet. */
export type Send = Omit<Delivery, 'callId'> & { number: number; callId?: string };

export interface Step {
  input: Input;
  at: number;
  status?: number;
  /** When set, nothing else in the step counts. */
  refusal?: Refusal;
  /** False when no state of the instance takes this event. */
  isHandled: boolean;
  /** Each instance that changed; one that finished has the status `done`. */
  instances: Map<string, Snapshot>;
  /** Each timer that started, or (undefined) stopped. */
  timers: Map<string, Timer | undefined>;
  sends: Send[];
  /** What it does to requests that are in the outbox, each with the instance for which it is done. */
  outboxEffects?: (Extract<Effect, { type: 'recall' | 'queue' }> & { instance: string })[];
  /** Set when the request whose outcome this is stays owed. */
  kept?: { isAside: boolean };
  toOtherRecords: { key: RecordKey; instance: string; event: MachineEvent }[];
  /** By instance: an item to offer on the gateway feed, or (undefined) to withdraw. */
  feed: [string, MachineEvent | undefined][];
  results: Result[];
}

/** For a what-if: other lengths for timers, by name. */
export type TimerOverrides = ReadonlyMap<string, number>;

/** Leaves the record as it is; `apply` changes it. */
export function step(record: RecordState, input: Input, at: number, overrides?: TimerOverrides): Step {
  const draft: Step = {
    input,
    at,
    isHandled: false,
    instances: new Map(),
    timers: new Map(),
    sends: [],
    toOtherRecords: [],
    feed: [],
    results: [],
  };
  const fired = timerKey(input.instance, input.event.type);
  if (record.timers.has(fired)) draft.timers.set(fired, undefined);

  const queue: Pick<Input, 'instance' | 'event'>[] = [input];
  for (const { instance, event } of queue) {
    const known = draft.instances.get(instance) ?? record.instances.get(instance);
    const before = known?.status === 'active' ? known : record.machines.initial(machineOf(instance));
    const { next, commands } = record.machines.advance(before, merged(event, { at }));
    if (next !== before) {
      draft.instances.set(instance, next);
      draft.results.push(['state', instance, stateOf(next)]);
    }
    draft.isHandled ||= next !== before || commands.length > 0;
    for (const command of commands) {
      if (command.type === 'tell' && command.key === undefined) queue.push(command);
      else applyCommand(command, instance, draft, record.sent, overrides);
    }
    if (draft.refusal) break;
  }
  return draft;
}

const oneOrCount = (to: readonly string[]): string | number => (to.length === 1 ? to[0] : undefined) ?? to.length;

function applyCommand(command: Command, instance: string, draft: Step, sent: number, overrides?: TimerOverrides): void {
  const { results, sends } = draft;
  switch (command.type) {
    case 'answer':
      draft.status = command.status;
      results.push(['answer', command.status]);
      return;
    case 'refuse':
      draft.refusal = command.refusal;
      return;
    case 'send': {
      const { to, request, giveUpAt } = command;
      for (const each of to) {
        sends.push({ number: sent + sends.length + 1, owner: instance, to: each, request, giveUpAt, attempt: 1 });
      }
      results.push(['send', request.kind, oneOrCount(to)]);
      return;
    }
    case 'sendAgain':
      sends.push(merged(command.delivery, { number: sent + sends.length + 1 }));
      results.push(['send', command.delivery.request.kind, command.delivery.to]);
      return;
    case 'recall':
      (draft.outboxEffects ??= []).push({ ...command, instance: command.owner ?? instance });
      results.push(['recall', command.kind, oneOrCount(command.to)]);
      return;
    case 'queue':
      (draft.outboxEffects ??= []).push({ ...command, instance });
      results.push(['queue', command.change.kind, command.change.recipient]);
      return;
    case 'keep':
      draft.kept = { isAside: command.isAside };
      results.push(['keep', command.isAside ? 'aside' : 'queued']);
      return;
    case 'tell': {
      const { key = '', event } = command;
      draft.toOtherRecords.push({ key, instance: command.instance, event });
      results.push(['tell', key, event.type]);
      return;
    }
    case 'offer':
    case 'withdraw':
      draft.feed.push([instance, command.type === 'offer' ? command.item : undefined]);
      results.push([command.type, instance]);
      return;
    case 'startTimer': {
      const name = timerName(command.id);
      const dueAt = draft.at + Math.max(0, Math.ceil(overrides?.get(name) ?? command.ms));
      draft.timers.set(timerKey(instance, command.id), { instance, id: command.id, dueAt });
      results.push(['timer', name, dueAt]);
      return;
    }
    case 'stopTimer':
      draft.timers.set(timerKey(instance, command.id), undefined);
  }
}

/** A refusal, a repeat and an event that nothing takes leave no trace. */
export function changesAnything(taken: Step): boolean {
  const { refusal, input, instances, timers, sends, feed, toOtherRecords, outboxEffects } = taken;
  const changes = instances.size + timers.size + sends.length + feed.length + toOtherRecords.length;
  return !refusal && (changes > 0 || outboxEffects !== undefined || input.settles !== undefined);
}

export function apply(record: RecordState, { input, instances, timers, sends, kept }: Step): void {
  record.seq += 1;
  for (const [instance, snapshot] of instances) {
    if (snapshot.status === 'active') record.instances.set(instance, snapshot);
    else record.instances.delete(instance);
  }
  for (const [key, timer] of timers) {
    if (timer) record.timers.set(key, timer);
    else record.timers.delete(key);
  }
  if (input.settles !== undefined && !kept) record.pending.delete(input.settles);
  for (const { number } of sends) record.pending.add(number);
  record.sent += sends.length;
  if (input.content !== undefined) record.contents.set(input.content, record.seq);
}

export const firing = ({ instance, id }: Timer): Input => ({ instance, event: { type: id } });

export function sameResults(a: readonly Result[], b: readonly Result[]): boolean {
  const isSame = (result: Result, other: Result | undefined): boolean =>
    result.length === other?.length && result.every((part, index) => part === other[index]);
  return a.length === b.length && a.every((result, index) => isSame(result, b[index]));
}
