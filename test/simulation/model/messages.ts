/** Every accepted message reaches each recipient or ends as a recorded failure, and nothing refused has an effect. */
import { RADIO, WANDERER } from '../cast.js';
import type { Message, Request, Said } from '../facts.js';
import { wasAccepted, wasReached, wasRefused, type Evidence } from './evidence.js';

export const NO_EFFECT = 'nothing refused has an effect';
const REDELIVERIES = 3;
const TEMPORARY = [408, 477, 480, 500, 503, 504];

/** The IWF dates a radio's SDS itself. */
const signalled = ({ from }: Message, signalling: string) =>
  from === RADIO ? signalling.slice(0, 2) + signalling.slice(12) : signalling;

const isCopyOf = (message: Message, copy: Request) =>
  signalled(message, copy.signalling.join()) === signalled(message, message.signalling) &&
  copy.payload === message.payload &&
  copy.from === message.from &&
  message.recipients.includes(copy.to) &&
  (copy.group === message.group || copy.to === message.group);

export const copiesOf = (evidence: Evidence, message: Message, to?: string) =>
  evidence.sent('message', message.key, to).filter((copy) => isCopyOf(message, copy));

/** A message whose answer was lost binds the server all the same, once any of it has gone out. */
export const wasTaken = (evidence: Evidence, message: Message) =>
  wasAccepted(message) || copiesOf(evidence, message).length > 0;

/** A bad request gets its own refusal or a 500, and never anything else. */
export function checkAnswers({ tally }: Evidence, said: Said, demand: ReturnType<Evidence['demand']>) {
  const statuses = said.answers.map(({ status }) => status);
  tally.count('request answered 500', statuses.includes(500));
  tally.count('repeat answered 2xx', statuses.filter((status) => status < 300).length > 1);
  if (!said.refusal) return;
  tally.count('bad request refused', wasRefused(said));
  const isRight = statuses.every((status) => status === said.refusal || status === 500);
  demand(isRight, `a bad request of ${said.from} about ${said.key} got ${statuses.join()}, not ${said.refusal}`);
}

export function checkMessages(evidence: Evidence) {
  const { messages } = evidence.facts;
  const demand = evidence.demand(NO_EFFECT);
  for (const copy of evidence.requests.filter(({ kind }) => kind === 'message')) {
    const isKnown = messages.some((message) => message.key === copy.key && isCopyOf(message, copy));
    demand(isKnown, `${copy.to} was sent a message that nobody sent, in ${copy.callId}`);
  }
  for (const { key } of evidence.journals.filter(({ key }) => !/^(file|user|group|identity|recipient):/.test(key))) {
    const isDue = messages.some((each) => each.key === key && (each.isPartners || !(each.refusal ?? wasRefused(each))));
    demand(isDue, `the store held ${key}`);
  }
  for (const message of messages) {
    checkAnswers(evidence, message, demand);
    if (message.isPartners) checkPassedOn(evidence, message);
    else checkControlled(evidence, message);
  }
  checkFailures(evidence);
}

/** The server keeps no promise of its own here, so its 2xx must be the next party's. */
function checkPassedOn(evidence: Evidence, message: Message) {
  if (!wasAccepted(message)) return;
  evidence.tally.count("partner's message passed on");
  const isReached = copiesOf(evidence, message).some(wasReached);
  evidence.demand('an accepted message is not lost')(isReached, `nobody took ${message.key}`);
}

function checkControlled(evidence: Evidence, message: Message) {
  const { key, from, answers } = message;
  const { tally, facts } = evidence;
  const rivals = facts.messages.filter((other) => other.key === key && other !== message);
  const storedAt = evidence.storedAt(key);
  if (!wasTaken(evidence, message)) {
    const lostToRival = rivals.length > 0 && storedAt !== undefined;
    tally.count('conflicting repeat refused', lostToRival && wasRefused(message));
    const mayBeRefused = message.refusal ?? (lostToRival || message.file);
    return evidence.demand('a good request is not refused')(mayBeRefused || !wasRefused(message), `${key} of ${from}`);
  }
  const demandNoEffect = evidence.demand(NO_EFFECT);
  demandNoEffect(!message.refusal && !wasRefused(message), `${key} of ${from} was both refused and taken`);
  demandNoEffect(!rivals.some((rival) => wasTaken(evidence, rival)), `two messages were taken as ${key}`);

  const demand = evidence.demand('an accepted message is not lost');
  const spokenAt = [...answers.filter(({ status }) => status < 300), ...copiesOf(evidence, message)].map(
    ({ at }) => at,
  );
  demand(storedAt !== undefined && storedAt <= Math.min(...spokenAt), `the server spoke of ${key} without storing it`);
  tally.count(message.file ? 'FD accepted' : message.group ? 'group SDS accepted' : 'one-to-one SDS accepted');
  tally.count('request stored though first answered 500', answers[0]?.status === 500 && storedAt! <= answers[0].at);
  for (const to of message.recipients) {
    const copies = copiesOf(evidence, message, to);
    tally.count('recipient reached', copies.some(wasReached));
    tally.count('user reached who comes and goes', to === WANDERER && copies.some(wasReached));
    tally.count(
      'recipient reached by a retry',
      copies.some((copy) => wasReached(copy) && copy.answers[0]! >= 300),
    );
    const hasFailed = evidence.failed('message', key, to).length > 0 || evidence.notTakenAt(key, to) !== undefined;
    // Nothing else withdraws a request that has not arrived.
    const expiresAt = message.file ? storedAt! + facts.settings.timers.TDC2 : Infinity;
    const hasExpired = (evidence.withdrawnAt('message', key, to) ?? 0) >= expiresAt;
    tally.count('FD request withdrawn at expiry', hasExpired && !copies.some(wasReached));
    demand(copies.some(wasReached) || hasFailed || hasExpired, `${key} never reached ${to}`);
    checkRedeliveries(evidence, key, to, copies.slice(1 + evidence.actedAt('resend', key, to).length));
  }
}

/** An operator's aside, only UNDELIVERED earns a recipient a second copy. */
function checkRedeliveries(evidence: Evidence, key: string, to: string, again: Request[]) {
  const undelivered = evidence.noticesOf(key, to).filter(({ says }) => says === 'UNDELIVERED');
  const earned = Math.min(
    REDELIVERIES,
    undelivered.reduce((sum, { arrivals }) => sum + arrivals, 0),
  );
  evidence.tally.count('delivered again after TDP1', again.length);
  evidence.tally.count('all three tries under TDP1 used', again.length === REDELIVERIES);
  evidence.demand('a message is one logical request')(again.length <= earned, `${to} got ${key} too often`);
  const earliest = (undelivered[0]?.at ?? 0) + evidence.facts.settings.timers.TDP1;
  evidence.demand('no timer fires early')(
    again.every(({ at }) => at >= earliest),
    `${to} got ${key} before TDP1`,
  );
}

/** Giving up is no way round the promise: it takes the party's final answer, an operator, or the whole of `delivery`. */
function checkFailures(evidence: Evidence) {
  const { facts, tally } = evidence;
  const demand = evidence.demand('a failure has a cause');
  for (const { key, to, callId, status, at, giveUpAt, request, isCancelled } of evidence.failures) {
    if (isCancelled) {
      const asked = facts.actions.filter((each) => each.kind === 'cancel' && each.key === key && each.at <= at);
      const wasAsked = request.kind === 'message' && asked.some(({ user = to }) => user === to);
      demand(wasAsked, `${request.kind} of ${key} to ${to} was cancelled unasked`);
      continue;
    }
    const isFinal = !TEMPORARY.includes(status);
    if (request.kind === 'message') tally.count(isFinal ? 'recipient failed for good' : 'recipient out of time');
    const hadItsTime = evidence
      .entriesOf(key)
      .some((entry) => entry.at === giveUpAt - facts.settings.timers.delivery && at >= giveUpAt);
    const hasCause = isFinal ? facts.requests.get(callId)?.answers.includes(status) : hadItsTime;
    demand(hasCause, `${request.kind} ${callId} of ${key} to ${to} was given up with ${status}`);
  }
}
