/** One line for a step, and a name for each request. What is not known here is called by its own name. */
import type { Message } from '../../../machines/vocabulary/message.js';
import type { Request } from '../../../machines/vocabulary/requests.js';
import { isTimerEvent, machineOf, stateOf, timerName } from '../../engine/statechart.js';
import { eventName, partyOf } from './changes.js';
import { endingOf, factsOf, isInternal, isUnanswered, type Ending, type Facts } from './facts.js';
import type { ToldRecord, ToldRequest, ToldStep } from './told.js';
import { alertEventOf } from './alerts.js';

const REQUEST_NAMES: Partial<Record<Request['kind'], string>> = {
  message: 'message',
  notifications: 'notification',
  fileExpired: 'file expiry notice',
  submission: 'SDS',
  report: 'notification',
  storageAddress: 'storage address',
  alertEnded: 'end of the alert',
  alertReceipt: 'receipt',
  releaseFile: 'release of the file',
  deleteFile: 'deletion of the file',
};

const TIMER_TEXTS = new Map([
  ['backOff', 'time to try again'],
  ['delivery', 'the time for delivery runs out'],
  ['gateway', 'the wait for the gateway ends'],
  ['lastAnswer', 'the wait for the last try ends'],
  ['patience', 'the gateway is told that no answer has come yet'],
  ['retention', 'the retention time ends'],
]);

/** By the state that a `deliveryRetry` or a `recipientQueue` enters. */
const CONSEQUENCES = new Map([
  ['deliveryRetry queued', 'it waits, because the recipient is away'],
  ['deliveryRetry steppedAside', 'it steps aside, and later requests go on'],
  ['deliveryRetry lastTry', 'it gets a last try'],
  ['recipientQueue away.waiting', 'all requests wait'],
  ['recipientQueue away.probing', 'one request goes as a probe'],
  ['recipientQueue away.probingAgain', 'one more request goes as a probe'],
  ['recipientQueue away.tryingNext', 'the request behind it is tried'],
  ['recipientQueue back', 'the recipient is back, and all requests go'],
  ['recipientQueue ended', 'nothing is held any longer'],
]);

const QUEUE_EVENTS = new Map([
  ['request.held', 'another request joins the queue'],
  ['recipient.heard', 'the recipient is heard from'],
  ['probe.withdrawn', 'the request that was being tried is withdrawn'],
  ['operator.tryNow', 'an operator asks for a try now'],
  ['queue.empty', 'there is no request to try'],
  ['after backOff', 'time to try again'],
  ['after patience', 'no try has ended for a while'],
]);

export const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;

export function serviceName({
  service,
  plane,
  session,
}: Pick<Message, 'plane' | 'session'> & { service: Message['service'] | 'alert' }): string {
  if (service === 'alert') return 'Emergency alert';
  return (service === 'fd' ? 'FD request' : 'SDS') + (session ? ' in a session' : plane ? ' by MSRP' : '');
}

export const kindName = (kind: Request['kind']): string =>
  (Object.hasOwn(REQUEST_NAMES, kind) && REQUEST_NAMES[kind]) || kind;

export function requestName(request: ToldRequest): string {
  if ('isBare' in request) return kindName(request.kind);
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
  if (isUnanswered({ status, reason })) return `${what} to ${to} gets no answer: ${statusText(status, reason)}`;
  if (isInternal(kind)) return status < 300 ? `${what} is done` : `${what} fails: ${statusText(status, reason)}`;
  return status < 300 ? `${what} reaches ${to}: ${status}` : `${what} to ${to} fails: ${statusText(status, reason)}`;
}

function queueEventText({ type, status = 0, recipient }: Facts): string {
  if (type === 'try.ended') return `a try to ${recipient} ${status < 300 ? 'gets through' : 'fails'}: ${status}`;
  return QUEUE_EVENTS.get(eventName(type)) ?? type;
}

function eventText(before: ToldRecord, taken: ToldStep): string {
  const facts = factsOf(taken);
  const { type, message, addressees, report, item, by, delivery, kind, to } = facts;
  const { instance } = taken.input;
  const party = partyOf(instance, before.instances.get(instance));
  const forParty = party === undefined ? '' : ` for ${party}`;

  if (machineOf(instance) === 'recipientQueue') return queueEventText(facts);
  if (isTimerEvent(type)) return (TIMER_TEXTS.get(timerName(type)) ?? `${timerName(type)} expires`) + forParty;
  if (type === 'operator.tryNow') return `an operator asks for a try to ${to} now`;
  if (type === 'operator.resend') return `an operator has the message sent to ${to} again`;
  if (type === 'operator.cancel') return `an operator cancels the message to ${to}`;
  const ending = endingOf(facts);
  if (ending) return endingText(ending);
  const ofAlert = alertEventOf(taken);
  if (ofAlert) return ofAlert.text;
  if (type === 'send.held' && delivery) return `the ${kindName(delivery.request.kind)} to ${delivery.to} is not tried`;
  if (type === 'send.withdrawn' && kind) return `the ${kindName(kind)} to ${to} is withdrawn`;
  const because = facts.reason === undefined ? '' : `: ${facts.reason}`;
  if (type === 'gateway.failed') return `the gateway cannot deliver the SDS${forParty}${because}`;
  if (report && type === 'gateway.notification')
    return `the gateway reports ${report.disposition}${forParty}${because}`;
  if (report) return `${report.from} reports ${report.disposition}`;
  if (item) return `${itemName(item)} for ${item.to} goes on the gateway's feed`;
  if (type === 'gateway.ack') return `the gateway takes ${party === undefined ? 'the notice' : `the SDS${forParty}`}`;
  if (type === 'file.downloaded') return `${by} downloads the file`;
  if (type === 'ue.notReached') return `${party} cannot be reached`;
  if (type === 'report.held') return 'a report may yet be made for a recipient, so the message is kept';
  if (type === 'report.released') return 'a report is no longer held for a recipient';
  if (!message) return type + forParty;
  if (type === 'gateway.request') return `the gateway hands in an SDS from ${message.sender}`;
  if (party !== undefined) return `the ${serviceName(message)} from ${message.sender} arrives${forParty}`;
  const target = message.group ?? addressees?.[0];
  return `${serviceName(message)} from ${message.sender}${target === undefined ? '' : ` to ${target}`}`;
}

export function stepText(before: ToldRecord, taken: ToldStep): string {
  const { instance } = taken.input;
  const after = taken.instances.get(instance);
  const consequence = after && CONSEQUENCES.get(`${machineOf(instance)} ${stateOf(after)}`);
  return eventText(before, taken) + (consequence ? `; ${consequence}` : '');
}
