import type { FeedItem } from '../../../machines/vocabulary/feed.js';
import type { LegStep } from '../../../machines/vocabulary/leg.js';
import type { Disposition, Message, Report } from '../../../machines/vocabulary/message.js';
import type { Delivery, Request } from '../../../machines/vocabulary/requests.js';
import { partyOf } from './changes.js';
import type { ToldStep } from './told.js';
import type { Alert } from '../../../machines/vocabulary/alert.js';

/** Fields that have the same name in the events of several machines. Reading these spares history a list of events. */
export interface Facts {
  type: string;
  alert?: Alert;
  message?: Message;
  report?: Pick<Report, 'from' | 'disposition'>;
  addressees?: string[];
  item?: FeedItem;
  by?: string;
  to?: string;
  kind?: Request['kind'];
  delivery?: Delivery;
  status?: number;
  reason?: string;
  retryAfterMs?: number;
  /** Of a failure, what `recipientQueue` made of it. */
  recipient?: string;
  row?: number;
  /** How a leg of the media plane went. */
  steps?: LegStep[];
}

/** The gateway's events use other field names for a message and a report. */
export function factsOf({ input: { instance, event } }: Pick<ToldStep, 'input'>): Facts {
  const { request, disposition, reason } = event as {
    request?: { message?: Message };
    disposition?: Disposition;
    reason?: string;
  };
  if (event.type === 'gateway.request') return { type: event.type, message: request?.message };
  if (event.type !== 'gateway.notification' || !disposition) return event;
  return { type: event.type, report: { from: partyOf(instance, undefined) ?? '', disposition }, reason };
}

/** How one try of a request ended. */
export interface Ending {
  to: string;
  kind: Request['kind'];
  status: number;
  reason?: string;
}

export function endingOf({ type, delivery, to, kind, status, reason }: Facts): Ending | undefined {
  // A damaged export can hold any value here.
  if (typeof status !== 'number') return undefined;
  if (type === 'send.failed' && delivery) return { to: delivery.to, kind: delivery.request.kind, status, reason };
  return type === 'send.reached' && to !== undefined && kind ? { to, kind, status } : undefined;
}

/** This 408 is the server's own word for a timeout: nothing came back. */
export const isUnanswered = ({ status, reason }: Pick<Ending, 'status' | 'reason'>): boolean =>
  status === 408 && reason?.endsWith('no answer') === true;

/** Requests of one kind to one party. */
export const errand = (kind: string, to: string): string => `${kind} ${to}`;

/** The tries of a request in a queue are the outbox's work, so the journal has only their outcomes. */
export const isQueued = ({ recipient }: Pick<Facts, 'recipient'>): boolean =>
  recipient === 'away' || recipient === 'reachable';

/** These never leave the server. */
export const isInternal = (kind: Request['kind']): boolean =>
  kind === 'releaseFile' || kind === 'deleteFile' || kind === 'updateGroups';
