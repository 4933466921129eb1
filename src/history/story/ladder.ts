/** The arrows that a step adds to a ladder diagram. */
import type { Request } from '../../../machines/vocabulary/requests.js';
import { failureOf, partyOf, triesMade } from './changes.js';
import { endingOf, errand, factsOf, isInternal, isQueued, isUnanswered } from './facts.js';
import type { FirstTries } from './firstTries.js';
import type { Recipients } from './recipients.js';
import type { Arrow, Party } from './story.js';
import type { ToldRecord, ToldSend, ToldStep } from './told.js';
import { count, itemName, kindName, requestName, serviceName } from './wording.js';
import { alertEventOf } from './alerts.js';

/** More recipients than this share one column. */
const MOST_COLUMNS = 8;

const SERVER: Party = { role: 'server', id: 'server' };
const GATEWAY: Party = { role: 'gateway', id: 'gateway' };
const CROWD: Party = { role: 'recipients', id: 'recipients' };

export interface Viewpoint {
  /** The other recipients are left out. */
  user: string | undefined;
  /** Then the hops between this server's participating and controlling functions are on no wire, and are left out. */
  isControlledHere: boolean;
  firstTries: FirstTries;
}

export function arrowsOf(
  before: ToldRecord,
  taken: ToldStep,
  recipients: Recipients,
  { user, isControlledHere, firstTries }: Viewpoint,
): Arrow[] {
  const staysInside = (kind: Request['kind']): boolean =>
    isInternal(kind) || (isControlledHere && (kind === 'report' || kind === 'submission'));
  const sender = (recipients.message ?? recipients.alert)?.sender;
  const isShown = (id: string): boolean => user === undefined || id === user || id === sender || !recipients.has(id);
  const partyFor = (id: string): Party => {
    if (id === sender) return { role: 'sender', id };
    if (!recipients.has(id)) return { role: 'other', id };
    return user === undefined && recipients.size > MOST_COLUMNS ? CROWD : { role: 'recipient', id };
  };
  const naming = (id: string, label: string): string => (partyFor(id) === CROWD ? `${label} (${id})` : label);

  const label = ({ request, attempt }: ToldSend): string =>
    requestName(request) + (attempt > 1 ? `, try ${attempt}` : '');
  const isDrawn = ({ to, request }: ToldSend): boolean => isShown(to) && !staysInside(request.kind);
  const departure = (send: ToldSend): Arrow => ({
    from: SERVER,
    to: partyFor(send.to),
    label: naming(send.to, label(send)),
  });

  /** A try from the recipient's queue is drawn with its outcome. */
  function queuedTry(): Arrow[] {
    const facts = factsOf(taken);
    const { instance } = taken.input;
    const failure = failureOf(instance, before.instances.get(instance));
    const ending = endingOf(facts);
    if (!failure || !isQueued(failure) || !ending) return [];
    const send = facts.delivery ?? { ...failure.delivery, attempt: triesMade(failure) + 1 };
    if (!isDrawn(send)) return [];
    const arrow = departure(send);
    return [isUnanswered(ending) ? { ...arrow, label: `${arrow.label}: no answer` } : arrow];
  }

  function incoming(): Arrow[] {
    const facts = factsOf(taken);
    const { type, message, report, by } = facts;
    const arrival = (id: string, label: string): Arrow[] =>
      isShown(id) ? [{ from: partyFor(id), to: SERVER, label: naming(id, label), status: taken.status }] : [];
    // A damaged export can hold any value here.
    const steps = Array.isArray(facts.steps) ? facts.steps : undefined;
    const legOf = (id: string): Arrow[] =>
      (isShown(id) ? (steps ?? []) : []).map(({ isSent, label }) => ({
        from: isSent ? SERVER : partyFor(id),
        to: isSent ? partyFor(id) : SERVER,
        label: naming(id, String(label)),
      }));
    const ending = endingOf(facts);
    if (ending) {
      const { to, kind, status } = ending;
      if (staysInside(kind)) return [];
      const leg = legOf(to);
      if (isUnanswered(ending)) return leg;
      const last = leg.at(-1);
      if (last?.to === SERVER) return [...leg.slice(0, -1), { ...last, status, isAnswer: true }];
      if (last) return [...leg, ...arrival(to, String(status)).map((arrow) => ({ ...arrow, status, isAnswer: true }))];
      return arrival(to, String(status)).map((arrow) => ({ ...arrow, status, isAnswer: true }));
    }
    const ofAlert = alertEventOf(taken);
    if (ofAlert?.from && ofAlert.label) return arrival(ofAlert.from, ofAlert.label);
    if (/^(iwf|gateway)\./.test(type)) {
      const radio = report?.from ?? partyOf(taken.input.instance, undefined);
      if (radio !== undefined && !isShown(radio)) return [];
      const label = report ? `${report.disposition} (${report.from})` : message && serviceName(message);
      return [{ from: GATEWAY, to: SERVER, label: label ?? type.slice(type.indexOf('.') + 1), status: taken.status }];
    }
    const isPassedOn = type === 'cf.message' || (type === 'ue.notification' && taken.status === undefined);
    if (isControlledHere && isPassedOn) return [];
    if (type === 'pf.request' && before.instances.has('iwfSubmission')) return [];
    if (report) return arrival(report.from, report.disposition);
    if (type === 'file.downloaded' && by !== undefined) return arrival(by, 'file downloaded');
    if (!message) return [];
    const arrived = arrival(message.sender, serviceName(message));
    // MSRP says 200 where SIP would say 202.
    return steps ? [...legOf(message.sender), ...arrived.map((arrow) => ({ ...arrow, status: 200 }))] : arrived;
  }

  function outgoing(): Arrow[] {
    const sends = taken.sends.filter(isDrawn);
    const toCrowd = sends.filter(({ to }) => partyFor(to) === CROWD);
    const [first] = toCrowd;
    const isFanOut = first !== undefined && toCrowd.length > 1;
    const arrows = sends
      .filter(({ to }) => !isFanOut || partyFor(to) !== CROWD)
      .map((send) => {
        const arrow = departure(send);
        if (send.attempt === 1) firstTries.drawn(errand(send.request.kind, send.to), arrow);
        return arrow;
      });
    if (isFanOut)
      arrows.push({ from: SERVER, to: CROWD, label: `${label(first)} to ${count(toCrowd.length, 'recipient')}` });
    for (const { kind, count: many } of taken.unnamedSends ?? [])
      arrows.push({ from: SERVER, to: CROWD, label: `${kindName(kind)} to ${count(many, 'recipient')}` });
    return arrows;
  }

  const offers = taken.feed.flatMap(([instance, item]): Arrow[] => {
    const party = partyOf(instance, taken.instances.get(instance));
    if (!item || (party !== undefined && !isShown(party))) return [];
    const what = itemName(item);
    return [{ from: SERVER, to: GATEWAY, label: party === undefined ? what : `${what} (${party})` }];
  });
  firstTries.hear(taken.input);
  return [...queuedTry(), ...incoming(), ...outgoing(), ...offers];
}
