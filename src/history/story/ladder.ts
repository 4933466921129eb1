/** The arrows that a step adds to a ladder diagram. */
import type { Request } from '../../machines/vocabulary/requests.js';
import type { RecordState } from '../engine/record.js';
import type { Send, Step } from '../engine/step.js';
import { partyOf } from './changes.js';
import { endingOf, factsOf, isInternal } from './facts.js';
import type { Recipients } from './recipients.js';
import type { Arrow, Party } from './story.js';
import { count, itemName, requestName, serviceName } from './wording.js';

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
}

export function arrowsOf(
  before: RecordState,
  taken: Step,
  recipients: Recipients,
  { user, isControlledHere }: Viewpoint,
): Arrow[] {
  const staysInside = (kind: Request['kind']): boolean =>
    isInternal(kind) || (isControlledHere && (kind === 'report' || kind === 'submission'));
  const sender = recipients.message?.sender;
  const isShown = (id: string): boolean => user === undefined || id === user || id === sender || !recipients.has(id);
  const partyFor = (id: string): Party => {
    if (id === sender) return { role: 'sender', id };
    if (!recipients.has(id)) return { role: 'other', id };
    return user === undefined && recipients.size > MOST_COLUMNS ? CROWD : { role: 'recipient', id };
  };
  const naming = (id: string, label: string): string => (partyFor(id) === CROWD ? `${label} (${id})` : label);

  function incoming(): Arrow[] {
    const facts = factsOf(taken);
    const { type, message, report, by } = facts;
    const arrival = (id: string, label: string): Arrow[] =>
      isShown(id) ? [{ from: partyFor(id), to: SERVER, label: naming(id, label), status: taken.status }] : [];
    const ending = endingOf(facts);
    if (ending) {
      const { to, kind, status } = ending;
      if (staysInside(kind)) return [];
      return arrival(to, String(status)).map((arrow) => ({ ...arrow, status, isAnswer: true }));
    }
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
    return message ? arrival(message.sender, serviceName(message)) : [];
  }

  function outgoing(): Arrow[] {
    const label = ({ request, attempt }: Send): string =>
      requestName(request) + (attempt > 1 ? `, try ${attempt}` : '');
    const sends = taken.sends.filter(({ to, request }) => isShown(to) && !staysInside(request.kind));
    const toCrowd = sends.filter(({ to }) => partyFor(to) === CROWD);
    const [first] = toCrowd;
    const isFanOut = first !== undefined && toCrowd.length > 1;
    const arrows = sends
      .filter(({ to }) => !isFanOut || partyFor(to) !== CROWD)
      .map((send): Arrow => ({ from: SERVER, to: partyFor(send.to), label: naming(send.to, label(send)) }));
    if (isFanOut)
      arrows.push({ from: SERVER, to: CROWD, label: `${label(first)} to ${count(toCrowd.length, 'recipient')}` });
    return arrows;
  }

  const offers = taken.feed.flatMap(([instance, item]): Arrow[] => {
    const party = partyOf(instance, taken.instances.get(instance));
    if (!item || (party !== undefined && !isShown(party))) return [];
    const what = itemName(item);
    return [{ from: SERVER, to: GATEWAY, label: party === undefined ? what : `${what} (${party})` }];
  });
  return [...incoming(), ...outgoing(), ...offers];
}
