/** Every accepted notification reaches the sender in exactly one logical request, and no other does. */
import { RADIO } from '../cast.js';
import { undated, type Message, type Notice, type Request } from '../facts.js';
import { hexOf, wasReached, wasRefused, type Evidence, type Failure } from './evidence.js';
import { checkAnswers, NO_EFFECT, wasTaken } from './messages.js';

const ONCE = 'a notification reaches its sender once';
const HELD_BACK = 200;

type Reported = NonNullable<Failure['request']['reports']>[number];

/** An aggregate that was too large for the sender is void: its halves take its place. */
const isVoid = ({ answers }: Request) => answers.includes(413);

/** One entry for each time that a request carried such a notification. */
const carriersOf = (evidence: Evidence, key: string, isIt: (signalling: string) => boolean) =>
  evidence.sent('notifications', key).flatMap((request) => request.signalling.filter(isIt).map(() => request));

const hasFailed = (evidence: Evidence, key: string, isIt: (report: Reported) => boolean) =>
  evidence.failed('notifications', key).some(({ status, request }) => status !== 413 && request.reports!.some(isIt));

function demandOnce(
  evidence: Evidence,
  what: string,
  { from }: Message,
  carriers: Request[],
  isFailure: boolean,
  most = 1,
) {
  const demand = evidence.demand(ONCE);
  const counted = carriers.filter((request) => !isVoid(request));
  demand(counted.length <= most, `${what} went ${counted.length} times`);
  demand(counted.some(wasReached) || isFailure, `${what} was lost`);
  demand(
    carriers.every(({ to }) => to === from),
    `${what} went to someone else`,
  );
  evidence.tally.count(
    counted.some(wasReached) ? 'notification reached the sender' : 'notification ended as a failure',
  );
}

export function checkNotifications(evidence: Evidence) {
  const { messages, notices } = evidence.facts;
  const taken = messages.filter((message) => wasTaken(evidence, message));
  for (const notice of notices)
    checkNotice(
      evidence,
      notice,
      taken.find(({ key }) => key === notice.key),
    );
  for (const message of taken.filter(({ isPartners }) => !isPartners)) {
    checkMadeByServer(evidence, message);
    checkAggregation(evidence, message);
  }
}

function checkNotice(evidence: Evidence, notice: Notice, message: Message | undefined) {
  const { key, from, says, signalling, answers } = notice;
  const what = `${says} ${signalling.slice(0, 14)} of ${from} on ${key}`;
  const carriers = carriersOf(evidence, key, (each) => each === signalling);
  checkAnswers(evidence, notice, evidence.demand(NO_EFFECT));
  if (notice.refusal || !message) return evidence.demand(NO_EFFECT)(carriers.length === 0, `${what} was relayed`);

  const isHeldBack = answers.some(({ status }) => status === HELD_BACK);
  const isRelayed = answers.some(({ status }) => status < 300 && status !== HELD_BACK);
  if (isHeldBack) checkHeldBack(evidence, notice, what);
  evidence.tally.count('held UNDELIVERED passed on', isHeldBack && !isRelayed && carriers.length > 0);
  if (message.isPartners) {
    // Its controlling function is the one to tell repeats apart.
    return evidence.demand(ONCE)(!isRelayed || carriers.some(wasReached), `${what} was lost`);
  }
  evidence.demand('a good request is not refused')(!wasRefused(notice), what);
  if (!isRelayed && carriers.length === 0) return;
  const failed = (hex: string) => hasFailed(evidence, key, ({ octets = '' }) => undated(hexOf(octets)) === hex);
  // The same word with a later date is a repeat.
  const twins = evidence.noticesOf(key, from).filter((each) => each.says === says && each.signalling !== signalling);
  const hasGone = (twin: Notice) =>
    failed(twin.signalling) || carriersOf(evidence, key, (each) => each === twin.signalling).length > 0;
  if (carriers.length === 0 && twins.some(hasGone)) return;
  // So is an UNDELIVERED that the server has said for this user already. `checkMadeByServer` follows that one.
  const gaveUp = evidence.failed('message', key, from).some(({ owner }) => !owner.includes(from));
  const isSaidForThem = gaveUp && message.asksDisposition && evidence.facts.settings.dispositions.reportUndelivered;
  if (carriers.length === 0 && says === 'UNDELIVERED' && isSaidForThem) return;
  const isFailure = failed(signalling);
  demandOnce(evidence, what, message, carriers, isFailure);
}

/** UNDELIVERED that is held back goes on in the end, unless the user says more. To take another copy says nothing. */
function checkHeldBack(evidence: Evidence, notice: Notice, what: string) {
  const { key, from } = notice;
  const demand = evidence.demand('UNDELIVERED is acted on');
  evidence.tally.count('UNDELIVERED held back');
  demand(notice.says === 'UNDELIVERED', `${what} was held back`);
  const said = evidence.noticesOf(key, from);
  if (said.some(({ says, arrivals }) => says !== 'UNDELIVERED' && arrivals > 0)) return;
  // The server may have told the sender the same already, when it gave the first copy up.
  const isTheirs = (hex: string) =>
    said.some((each) => each.signalling === hex) || (hex.startsWith('0501') && hex.endsWith(hexOf(from)));
  const isPassedOn =
    carriersOf(evidence, key, isTheirs).length > 0 ||
    hasFailed(evidence, key, (report) => report.from === from) ||
    evidence.failed('report', key).length > 0;
  demand(isPassedOn, `${what} led to nothing`);
}

/** The server's own notifications: UNDELIVERED, naming a recipient whom it could not reach. */
function checkMadeByServer(evidence: Evidence, message: Message) {
  const { key, recipients, asksDisposition, service } = message;
  const { notices, settings } = evidence.facts;
  const isMade = (signalling: string) => !notices.some((notice) => notice.signalling === signalling);
  let explained = 0;
  for (const to of recipients) {
    if (to === RADIO) {
      explained += checkMadeForRadio(evidence, message);
      continue;
    }
    const names = (hex: string) => isMade(hex) && hex.startsWith('0501') && hex.endsWith(hexOf(to));
    const carriers = carriersOf(evidence, key, names);
    const isUnreached = evidence.failed('message', key, to).some(({ owner }) => !owner.includes(to));
    if (!isUnreached || !asksDisposition || service !== 'sds' || !settings.dispositions.reportUndelivered) continue;
    explained += carriers.length;
    // A recipient who has reported did get it, though the answer was lost.
    if (carriers.length === 0 && evidence.noticesOf(key, to).some(({ arrivals }) => arrivals > 0)) continue;
    evidence.tally.count('UNDELIVERED made for the sender');
    const isFailure = hasFailed(evidence, key, ({ from, octets }) => from === to && !octets);
    const most = 1 + evidence.actedAt('resend', key, to).length;
    demandOnce(evidence, `the failure of ${key} to ${to}`, message, carriers, isFailure, most);
  }
  evidence.demand(ONCE)(carriersOf(evidence, key, isMade).length === explained, `one was made up for ${key}`);
}

/** The IWF says UNDELIVERED when the gateway is late, and the controlling function when it cannot reach the IWF. */
function checkMadeForRadio(evidence: Evidence, { key, from, group }: Message) {
  const isIt = (hex: string) => hex.startsWith('0501') && (!group || hex.endsWith(hexOf(RADIO)));
  const carriers = carriersOf(evidence, key, isIt);
  const counted = carriers.filter((request) => !isVoid(request));
  const isLate = evidence.notTakenAt(key, RADIO) !== undefined;
  const causes = Number(isLate) + evidence.failed('message', key, RADIO).length;
  const demand = evidence.demand(ONCE);
  evidence.tally.count('gateway too late for an SDS', isLate);
  demand(counted.length <= causes, `the failure of ${key} to the radio went ${counted.length} times`);
  demand(
    carriers.every(({ to }) => to === from),
    `the failure of ${key} to the radio went to someone else`,
  );
  const isFailure =
    hasFailed(evidence, key, (report) => report.from === RADIO && report.disposition === 'UNDELIVERED') ||
    evidence.failed('report', key).some(({ owner }) => owner.startsWith('iwfDelivery'));
  demand(!isLate || counted.some(wasReached) || isFailure, `the failure of ${key} to the radio was lost`);
  return carriers.length;
}

/** A group's sender hears nothing until TDC1 has run, or until there is word of every recipient. */
function checkAggregation(evidence: Evidence, { key, group, recipients }: Message) {
  const { timers, dispositions } = evidence.facts.settings;
  const requests = evidence.sent('notifications', key);
  const isAggregated = group !== undefined && dispositions.aggregate;
  const most = isAggregated ? dispositions.perMessage : 1;
  for (const request of requests) {
    evidence.tally.count('aggregate of several', request.signalling.length > 1);
    evidence.tally.count('aggregate halved after 413', isVoid(request));
    evidence.demand(ONCE)(request.signalling.length <= most, `${request.callId} carried too many`);
  }
  if (!isAggregated || !requests[0]) return;
  const firstWords = recipients.map((to) =>
    Math.min(
      ...[...evidence.noticesOf(key, to), ...evidence.failed('message', key, to)].map(({ at }) => at),
      evidence.notTakenAt(key, to) ?? Infinity,
    ),
  );
  const earliest = Math.min(Math.min(...firstWords) + timers.TDC1, Math.max(...firstWords));
  evidence.demand('no timer fires early')(requests[0].at >= earliest, `the aggregate of ${key} went before TDC1`);
}
