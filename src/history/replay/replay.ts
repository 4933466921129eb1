/** Plays an exported file again. It needs no service, settings or network. */
import { FormatError } from '../../engine/format.js';
import type { MachineSet } from '../../engine/machineSet.js';
import { headline } from '../../engine/record.js';
import { stateOf, timerName } from '../../engine/statechart.js';
import { messageOf, UserError } from '../../platform/errors.js';
import { currentMachines } from '../../procedures/current.js';
import type { JournalRow } from '../../store/store.js';
import { eventName, statesChanged, timersStarted, timersStopped } from '../story/changes.js';
import { readExport } from './exportFile.js';
import { messageSummary } from '../journal.js';
import { persistedInstances, type PersistedInstance } from './persisted.js';
import { atStep, entryOf, Player, type Turn } from './player.js';
import type { Difference, MessageSummary } from '../story/story.js';
import type { ToldRecord, ToldSend, ToldStep } from '../story/told.js';
import { WhatIf, type Origin } from './whatIf.js';
import { count, itemName, kindName, requestName, stepText } from '../story/wording.js';

/** Add an event, answer the oldest request owed to a party, or advance the clock by some milliseconds. */
export type ReplayAction =
  | { event: { type: string; [fact: string]: unknown }; instance?: string }
  | { answer: number; to: string }
  | { advance: number };

export interface ReplayOptions {
  /** Stop at the first difference from what was recorded. Not with `timers`. */
  verify?: boolean;
  /** Begin from the snapshot that was saved after this step. */
  from?: number;
  /** Stop after this recorded step. */
  until?: number;
  /** Other lengths for timers, in milliseconds, by name: `{ TDC1: 10_000 }`. */
  timers?: Record<string, number>;
  /** Done in order, after the last recorded step that is played. */
  actions?: ReplayAction[];
  /** Give `persistedSnapshots` too. */
  snapshots?: boolean;
}

export interface ReplayStep {
  /** The number of the recorded step, if it is one. */
  seq?: number;
  origin: Origin;
  at: number;
  instance: string;
  event: string;
  text: string;
  transitions: { instance: string; from: string; to: string }[];
  timersStarted: { instance: string; name: string; dueAt: number }[];
  timersStopped: { instance: string; name: string }[];
  /** Those that would be sent. The gateway feed and other records are parties too. */
  requests: { to: string; what: string }[];
  /** The status with which the event's request would be answered. */
  answer?: number;
  refusal?: { status: number; text: string; check: string; clause: string };
  /** No state takes the event. */
  isIgnored?: boolean;
  /** It is told from the journal's results alone, in less detail: see `difference`. */
  isFromJournal?: boolean;
}

export interface Replay {
  /** The record as it stood when it was exported. */
  summary: MessageSummary;
  /** The steps after which a snapshot was saved: what `from` takes. */
  snapshots: number[];
  steps: ReplayStep[];
  /** The virtual clock, the states and the running timers at the end. */
  now: number;
  instances: { instance: string; state: string }[];
  timers: { instance: string; name: string; dueAt: number }[];
  /** Requests that still await an answer, but for those sent before `from`, or in a step told from the journal. */
  unanswered: { to: string; what: string }[];
  /** With `timers`: recorded answers to requests that were never sent. */
  unusedAnswers: { kind: string; to: string; status: number }[];
  /** Where today's machines first depart from the record. */
  difference?: Difference;
  /** With `snapshots`: each running instance at the end, as XState persists it. */
  persistedSnapshots?: PersistedInstance[];
}

const describeSend = ({ to, request }: ToldSend): { to: string; what: string } => ({
  to: String(to),
  what: String(requestName(request)),
});

/** Values from the file are converted here, so that an error is reported against the step that holds them. */
function describe(before: ToldRecord, taken: ToldStep): Omit<ReplayStep, 'origin'> {
  const { at, input, refusal } = taken;
  const head = { at, instance: input.instance, event: eventName(input.event.type), text: stepText(before, taken) };
  if (refusal) {
    const { status, text, check, clause } = refusal;
    const nothing = { transitions: [], timersStarted: [], timersStopped: [], requests: [] };
    return { ...head, ...nothing, refusal: { status: Number(status), text, check, clause } };
  }
  return {
    ...head,
    transitions: statesChanged(before, taken).map(({ instance, from, state }) => ({ instance, from, to: state })),
    timersStarted: timersStarted(before, taken).map(({ instance, name, dueAt }) => ({ instance, name, dueAt })),
    timersStopped: timersStopped(before, taken)
      .filter(({ instance, id }) => instance !== input.instance || id !== input.event.type)
      .map(({ instance, id }) => ({ instance, name: timerName(id) })),
    requests: [
      ...taken.sends.map(describeSend),
      ...(taken.unnamedSends ?? []).map((each) => ({ to: count(each.count, 'recipient'), what: kindName(each.kind) })),
      ...taken.feed.flatMap(([, item]) => (item ? { to: 'the gateway', what: itemName(item) } : [])),
      ...taken.toOtherRecords.map(({ key, event }) => ({ to: String(key), what: event.type })),
    ],
    answer: taken.status,
    isIgnored: taken.isHandled || input.settles !== undefined ? undefined : true,
    isFromJournal: taken.isFromJournal,
  };
}

function checkTimers(timers: Record<string, number>, machines: MachineSet): void {
  const known = new Set(
    machines.names.flatMap((name) => Object.keys(machines.initial(name).machine.implementations.delays)),
  );
  for (const [name, ms] of Object.entries(timers)) {
    if (!known.has(name)) throw new UserError(`no machine has a timer ${name}; there are ${[...known].join(', ')}`);
    checkLength(`the length of ${name}`, ms);
  }
}

function checkLength(what: string, ms: number): void {
  if (!Number.isSafeInteger(ms) || ms < 0)
    throw new UserError(`${what} must be a whole number of milliseconds, 0 or more`);
}

function act(whatIf: WhatIf, action: ReplayAction): void {
  try {
    if ('advance' in action) {
      checkLength('an advance', action.advance);
      whatIf.runUntil(whatIf.now + action.advance);
    } else if ('answer' in action) whatIf.answerTo(action.to, action.answer);
    else {
      const instance = action.instance ?? headline(whatIf.record)?.machine;
      if (instance === undefined) throw new UserError('no instance is running, so the added event must name one');
      whatIf.take({ instance, event: action.event }, 'added');
    }
  } catch (error) {
    if (error instanceof UserError) throw error;
    const what = 'event' in action ? `the added event ${action.event.type} (does it lack a fact?)` : 'the what-if';
    throw new UserError(`the machines cannot take ${what}: ${messageOf(error)}`);
  }
}

function rowToBeginFrom(rows: JournalRow[], from: number, snapshots: number[]): JournalRow {
  const row = rows.find(({ seq, snapshot }) => seq === from && snapshot);
  if (!row)
    throw new UserError(`no snapshot was saved after step ${from}; there is one after: ${snapshots.join(', ')}`);
  return row;
}

function play(file: Uint8Array, options: ReplayOptions, machines: MachineSet): Replay {
  const { verify, from, until = Infinity, timers = {}, actions = [] } = options;
  const isRetimed = Object.keys(timers).length > 0;
  if (verify && isRetimed) throw new UserError('a replay with other timers cannot be verified against the record');
  if (from !== undefined && until < from)
    throw new UserError(`step ${until} comes before the snapshot of step ${from}`);
  checkTimers(timers, machines);
  const { summary, rows } = readExport(file);
  const snapshots = rows.filter(({ snapshot }) => snapshot).map(({ seq }) => seq);
  const player = new Player(summary.key, machines);
  const firstSeq = from ?? (player.isTrimmedBefore(rows[0]) ? snapshots[0] : undefined);
  const firstRow = firstSeq === undefined ? undefined : rowToBeginFrom(rows, firstSeq, snapshots);
  const now = firstRow ? entryOf(firstRow, firstRow.seq).at : summary.createdAt;
  if (firstRow) player.beginFrom(firstRow);

  const steps: ReplayStep[] = [];
  let { seq } = player.told;
  const look = (taken: ToldStep, origin: Origin): void =>
    void steps.push({ seq: origin === 'recorded' ? seq : undefined, origin, ...describe(player.told, taken) });
  const whatIf = new WhatIf(isRetimed ? player.running() : player.record, now, new Map(Object.entries(timers)), look);
  const lookAtRecorded = ({ taken, run }: Turn): void => {
    look(taken, 'recorded');
    whatIf.note(run ?? { ...taken, sends: [] });
  };

  // A what-if runs today's machines, so a second player checks that they reproduce the record with unchanged timers.
  const verifier = isRetimed ? new Player(summary.key, machines) : player;
  if (isRetimed && firstRow) verifier.beginFrom(firstRow);

  const hasFailed = (): boolean => verify === true && player.difference !== undefined;
  for (const row of rows.filter((each) => each.seq > seq && each.seq <= until)) {
    if (hasFailed()) break;
    seq++;
    if (isRetimed) {
      verifier.play(row, () => undefined);
      const entry = entryOf(row, seq);
      atStep(seq, () => whatIf.retime(machines.upgradeEntry(entry)));
    } else player.play(row, lookAtRecorded);
  }
  if (!hasFailed()) {
    if (seq < Math.min(until, summary.seq)) throw new FormatError(`step ${seq + 1} is missing from the journal`);
    if (actions.length > 0) player.running();
    for (const action of actions) act(whatIf, action);
  }
  const record = player.told;
  return {
    summary: messageSummary(summary),
    snapshots,
    steps,
    now: whatIf.now,
    instances: Array.from(record.instances, ([instance, snapshot]) => ({ instance, state: stateOf(snapshot) })),
    timers: Array.from(record.timers.values(), ({ instance, id, dueAt }) => ({
      instance,
      name: timerName(id),
      dueAt,
    })).sort((a, b) => a.dueAt - b.dueAt),
    unanswered: whatIf.unanswered.map(describeSend),
    unusedAnswers: whatIf.unusedAnswers,
    difference: verifier.difference,
    persistedSnapshots: options.snapshots ? persistedInstances(player.running()) : undefined,
  };
}

/** `replay`, by the machines of any release. */
export function replayWith(machines: MachineSet, file: Uint8Array, options: ReplayOptions = {}): Replay {
  try {
    return play(file, options, machines);
  } catch (error) {
    throw error instanceof FormatError ? new UserError(error.message) : error;
  }
}

/**
 * Replays an exported file as it was recorded, and compares each step with the service's own step function. A damaged
 * or newer file, or an option that does not fit it, throws an error whose name is `UserError`.
 */
export function replay(file: Uint8Array, options: ReplayOptions = {}): Replay {
  return replayWith(currentMachines, file, options);
}
