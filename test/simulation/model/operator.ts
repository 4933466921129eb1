/** What an operator is told was done, was done. The other checks treat a cancelled copy as any that has failed. */
import type { Action, Message } from '../facts.js';
import { portOf, WANDERER } from '../cast.js';
import { hexOf, wasReached, type Evidence } from './evidence.js';
import { copiesOf } from './messages.js';

const TRANSACTION_MS = 64 * 30;
const AT_ONCE_MS = 5;

export function checkOperator(evidence: Evidence) {
  const { actions, messages } = evidence.facts;
  for (const action of actions) checkStored(evidence, action);
  for (const message of messages.filter(({ isAttended }) => isAttended)) {
    for (const to of message.recipients) {
      checkCancelled(evidence, message, to);
      checkSentAgain(evidence, message, to);
      checkTriedNow(evidence, message, to);
      checkSenderIsTold(evidence, message, to);
    }
  }
}

function checkStored(evidence: Evidence, { key, at, endedAt, done }: Action) {
  const lists = { tryNow: done?.triedNow, resend: done?.sentAgain, cancel: done?.cancelled };
  for (const [what, recipients = []] of Object.entries(lists)) {
    for (const to of recipients) {
      const isStored = evidence.actedAt(what, key, to).some((time) => at <= time && time <= endedAt!);
      evidence.demand("an operator's action is stored")(isStored, `${what} of ${key} to ${to}`);
    }
  }
}

/** It holds too where the answer was that nothing is owed, and where a crash took the answer. */
function checkCancelled(evidence: Evidence, message: Message, to: string) {
  const { key } = message;
  const stored = evidence.actedAt('cancel', key, to);
  const answered = evidence.facts.actions.filter(
    (each) => each.kind === 'cancel' && each.key === key && each.done && (each.user ?? to) === to,
  );
  const resentAt = evidence.actedAt('resend', key, to);
  const tries = copiesOf(evidence, message, to).flatMap((copy) => copy.tries ?? []);
  evidence.tally.count('copy cancelled', stored.length);
  const wereInTime = answered.filter(({ at }) => at > (evidence.storedAt(key) ?? Infinity));
  for (const from of [...stored, ...wereInTime.map(({ endedAt }) => endedAt!)]) {
    const until = resentAt.find((at) => at >= from) ?? Infinity;
    const late = tries.find(({ at }) => at < until && evidence.isWellAfter(from, at));
    evidence.demand('a cancelled request stays cancelled')(!late, `${key} left for ${to} after it was cancelled`);
  }
}

function checkSentAgain(evidence: Evidence, message: Message, to: string) {
  const { key } = message;
  for (const from of evidence.actedAt('resend', key, to)) {
    const hasArrived = copiesOf(evidence, message, to).some((copy) => copy.at >= from && wasReached(copy));
    const hasFailed = evidence.failed('message', key, to).some(({ at }) => at >= from);
    evidence.tally.count('copy sent again, and arrived', hasArrived);
    evidence.tally.count('copy sent again, and failed', hasFailed);
    evidence.demand('what is sent again arrives or fails')(
      hasArrived || hasFailed || hasReported(evidence, key, to),
      `${key} to ${to}`,
    );
  }
}

/** The request that is next in turn goes, unless one is under way. Nothing can go to a user who is logged off. */
function checkTriedNow(evidence: Evidence, { key }: Message, to: string) {
  const tries = evidence.triesTo(to, portOf(to));
  for (const at of to === WANDERER ? [] : evidence.actedAt('tryNow', key, to)) {
    if (evidence.wasTroubled(at - TRANSACTION_MS, at + AT_ONCE_MS)) continue;
    evidence.tally.count('copy tried now');
    const hasGone = tries.some(
      (each) => each.at <= at + AT_ONCE_MS && at <= (each.answeredAt ?? each.at + TRANSACTION_MS),
    );
    evidence.demand('what is tried now goes now')(hasGone, `${key} to ${to}`);
  }
}

/** Of the last failure too, whatever the sender was told before the copy was sent again. */
function checkSenderIsTold(evidence: Evidence, { key, asksDisposition }: Message, to: string) {
  const failure = evidence.failed('message', key, to).at(-1);
  const wantsToKnow = asksDisposition && evidence.facts.settings.dispositions.reportUndelivered;
  if (!failure || !wantsToKnow || hasReported(evidence, key, to)) return;
  const isIt = (hex: string) => hex.startsWith('0501') && hex.endsWith(hexOf(to));
  const isTold = evidence
    .sent('notifications', key)
    .some((request) => request.at >= failure.at && wasReached(request) && request.signalling.some(isIt));
  const couldNotBeTold = evidence
    .failed('notifications', key)
    .some(({ at, request }) => at >= failure.at && request.reports!.some(({ from }) => from === to));
  evidence.tally.count('sender told of a cancellation', isTold && failure.isCancelled === true);
  evidence.demand('the sender is told of a failure')(isTold || couldNotBeTold, `${key} to ${to}`);
}

/** A recipient who has reported did get it, whatever became of the copies. */
const hasReported = (evidence: Evidence, key: string, to: string) =>
  evidence.noticesOf(key, to).some(({ arrivals }) => arrivals > 0);
