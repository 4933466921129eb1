/** A replay as lines for a terminal. */
import { differenceLines, differenceNotice } from '../../history/replay/difference.js';
import { dateTime, fromNow, span, timeOfDay } from '../../history/printing.js';
import type { Replay, ReplayStep } from '../../history/replay/replay.js';
import { count } from '../../history/story/wording.js';
import { table } from './reading.js';

function stepLines(step: ReplayStep): string[] {
  const { seq, origin, at, text, instance, event, refusal } = step;
  const details = [
    ['event', `${event} to ${instance}${step.isIgnored ? ', which ignores it' : ''}`],
    ...step.transitions
      .filter(({ from, to }) => from !== to)
      .map((each) => ['state', `${each.instance}: ${each.from} -> ${each.to}`]),
    ...step.timersStopped.map(({ name }) => ['timer', `${name} stops`]),
    ...step.timersStarted.map(({ name, dueAt }) => ['timer', `${name} starts: ${span(dueAt - at)}`]),
    ...(step.answer === undefined ? [] : [['answer', String(step.answer)]]),
    ...(refusal ? [['refuse', `${refusal.status} ${refusal.text} (${refusal.check}, ${refusal.clause})`]] : []),
    ...step.requests.map(({ what, to }) => ['send', `${what} to ${to}`]),
  ];
  return [
    `${String(seq ?? origin).padStart(5)}  ${timeOfDay(at)}  ${text}${step.isFromJournal ? '  (from the journal alone)' : ''}`,
    ...details.map(([kind = '', words]) => `         ${kind.padEnd(6)}  ${words}`),
  ];
}

export function replayLines(
  played: Replay,
  { isVerified, isRetimed }: { isVerified?: boolean; isRetimed: boolean },
): string[] {
  const { summary, snapshots, steps, now, instances, timers, unanswered, unusedAnswers, difference } = played;
  const lines = [
    `Replay of ${summary.key}`,
    `Times are UTC. Snapshots were saved after steps: ${snapshots.join(', ')}`,
    '',
    ...steps.flatMap(stepLines),
    '',
  ];
  if (difference && isVerified) return [...lines, ...differenceLines(difference)];
  const running = new Map<string, string[]>();
  for (const { instance, name, dueAt } of timers) {
    running.set(instance, [...(running.get(instance) ?? []), `${name} ${fromNow(dueAt, now)}`]);
  }
  const atEnd = instances.map(({ instance, state }) => [instance, state, running.get(instance)?.join(', ') ?? '']);
  const recorded = steps.filter(({ origin }) => origin === 'recorded').length;
  return [
    ...lines,
    `At ${dateTime(now)}:`,
    ...table(atEnd.length > 0 ? atEnd : [['every machine has finished']], '  '),
    ...unanswered.map(({ what, to }) => `Awaits an answer: ${what} to ${to}`),
    ...unusedAnswers.map(
      ({ to, status, kind }) => `Unused: the recorded ${status} from ${to}, whose request (${kind}) was not sent.`,
    ),
    ...(isVerified ? [`Verified: ${count(recorded, 'step')}, no difference.`] : []),
    ...(difference ? ['', ...differenceNotice(difference, isRetimed)] : []),
  ];
}
