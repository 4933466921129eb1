/** One line for a step, and a name for each request. What is not known here is called by its own name. */
import type { Message } from '../../machines/vocabulary/message.js';
import type { Request } from '../../machines/vocabulary/requests.js';
import type { RecordState } from '../engine/record.js';
import { timerName } from '../engine/statechart.js';
import type { Step } from '../engine/step.js';
import { isTimerEvent, partyOf } from './changes.js';
import { endingOf, factsOf } from './facts.js';

const REQUEST_NAMES: Partial<Record<Request['kind'], string>> = {
  message: 'message',
  notifications: 'notification',
  fileExpired: 'file expiry notice',
  submission: 'SDS',
  report: 'notification',
  storageAddress: 'storage address',
  releaseFile: 'release of the file',
  deleteFile: 'deletion of the file',
};

const TIMER_TEXTS = new Map([
  ['backOff', 'time to try again'],
  ['delivery', 'the time for delivery runs out'],
  ['retention', 'the retention time ends'],
]);

export const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;

export const serviceName = ({ service }: Pick<Message, 'service'>): string => (service === 'fd' ? 'FD request' : 'SDS');

const kindName = (kind: Request['kind']): string => (Object.hasOwn(REQUEST_NAMES, kind) && REQUEST_NAMES[kind]) || kind;

export function requestName(request: Request): string {
  if (request.kind === 'message') return serviceName(request.message);
  if (request.kind === 'report') return request.report.disposition;
  if (request.kind !== 'notifications') return kindName(request.kind);
  const { reports, isAggregate } = request;
  return isAggregate ? `aggregate of ${reports.length}` : reports.map(({ disposition }) => disposition).join(', ');
}

export function stepText(before: RecordState, taken: Step): string {
  const facts = factsOf(taken);
  const { type, message, report, by } = facts;
  const { instance } = taken.input;
  const party = partyOf(instance, before.instances.get(instance));
  const forParty = party === undefined ? '' : ` for ${party}`;

  if (isTimerEvent(type)) return (TIMER_TEXTS.get(timerName(type)) ?? `${timerName(type)} expires`) + forParty;
  const ending = endingOf(facts);
  if (ending) {
    const { kind, to, status, reason } = ending;
    return status < 300
      ? `the ${kindName(kind)} reaches ${to}: ${status}`
      : `the ${kindName(kind)} to ${to} fails: ${status}${reason ? ` (${reason})` : ''}`;
  }
  if (report) return `${report.from} reports ${report.disposition}`;
  if (type === 'file.downloaded') return `${by} downloads the file`;
  if (type === 'ue.notReached') return `${party} cannot be reached`;
  if (message)
    return `${serviceName(message)} from ${message.sender}${message.group ? ` to ${message.group}` : ''}${forParty}`;
  return type + forParty;
}
