import type { FeedItem } from '../../machines/vocabulary/feed.js';
import type { Disposition, Message, Report } from '../../machines/vocabulary/message.js';
import type { Delivery, Request } from '../../machines/vocabulary/requests.js';
import type { Step } from '../engine/step.js';
import { partyOf } from './changes.js';

/** The facts that events of several machines spell alike. History reads these, and so needs no list of events. */
export interface Facts {
  type: string;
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
}

/** The gateway's events spell a message and a report in their own way. */
export function factsOf({ input: { instance, event } }: Pick<Step, 'input'>): Facts {
  const { request, disposition } = event as { request?: { message?: Message }; disposition?: Disposition };
  if (event.type === 'gateway.request') return { type: event.type, message: request?.message };
  if (event.type !== 'gateway.notification' || !disposition) return event;
  return { type: event.type, report: { from: partyOf(instance, undefined) ?? '', disposition } };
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

/** These never leave the server. */
export const isInternal = (kind: Request['kind']): boolean =>
  kind === 'releaseFile' || kind === 'deleteFile' || kind === 'updateGroups';
