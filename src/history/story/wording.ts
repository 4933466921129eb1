/** One line for a step, and a name for each request. What is not known here is called by its own name. */
import type { Message } from '../../machines/vocabulary/message.js';
import type { Request } from '../../machines/vocabulary/requests.js';
import type { RecordState } from '../engine/record.js';
import { timerName } from '../engine/statechart.js';
import type { Step } from '../engine/step.js';
import { isTimerEvent, partyOf } from './changes.js';
import { endingOf, factsOf, isInternal, type Ending } from './facts.js';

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
  ['gateway', 'the wait for the gateway ends'],
  ['patience', 'the gateway is told that no answer has come yet'],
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

/** Of an item on the gateway's feed. */
export function itemName(item: { type: string; disposition?: unknown }): string {
  return item.type === 'sds' ? 'SDS' : item.type === 'notification' ? String(item.disposition) : item.type;
}

export const statusText = (status: number | undefined, reason: string | undefined): string =>
  `${status}${reason ? ` (${reason})` : ''}`;

function endingText({ kind, to, status, reason }: Ending): string {
  const what = `the ${kindName(kind)}`;
  if (isInternal(kind)) return status < 300 ? `${what} is done` : `${what} fails: ${statusText(status, reason)}`;
  return status < 300 ? `${what} reaches ${to}: ${status}` : `${what} to ${to} fails: ${statusText(status, reason)}`;
}

export function stepText(before: RecordState, taken: Step): string {
  const facts = factsOf(taken);
  const { type, message, addressees, report, item, by } = facts;
  const { instance } = taken.input;
  const party = partyOf(instance, before.instances.get(instance));
  const forParty = party === undefined ? '' : ` for ${party}`;

  if (isTimerEvent(type)) return (TIMER_TEXTS.get(timerName(type)) ?? `${timerName(type)} expires`) + forParty;
  const ending = endingOf(facts);
  if (ending) return endingText(ending);
  if (report && type === 'gateway.notification') return `the gateway reports ${report.disposition}${forParty}`;
  if (report) return `${report.from} reports ${report.disposition}`;
  if (item) return `${itemName(item)} for ${item.to} goes on the gateway's feed`;
  if (type === 'gateway.ack') return `the gateway takes ${party === undefined ? 'the notice' : `the SDS${forParty}`}`;
  if (type === 'file.downloaded') return `${by} downloads the file`;
  if (type === 'ue.notReached') return `${party} cannot be reached`;
  if (!message) return type + forParty;
  if (type === 'gateway.request') return `the gateway hands in an SDS from ${message.sender}`;
  if (party !== undefined) return `the ${serviceName(message)} from ${message.sender} arrives${forParty}`;
  const target = message.group ?? addressees?.[0];
  return `${serviceName(message)} from ${message.sender}${target === undefined ? '' : ` to ${target}`}`;
}
