import type { Message, Report } from '../../machines/vocabulary/message.js';
import type { Delivery, Request } from '../../machines/vocabulary/requests.js';
import type { Step } from '../engine/step.js';

/** The facts that events of several machines spell alike. History reads these, and so needs no list of events. */
export interface Facts {
  type: string;
  message?: Message;
  report?: Pick<Report, 'from' | 'disposition'>;
  by?: string;
  to?: string;
  kind?: Request['kind'];
  delivery?: Delivery;
  status?: number;
  reason?: string;
  retryAfterMs?: number;
}

export const factsOf = ({ input }: Pick<Step, 'input'>): Facts => input.event;

/** How one try of a request ended. */
export interface Ending {
  to: string;
  kind: Request['kind'];
  status: number;
  reason?: string;
}

export function endingOf({ type, delivery, to, kind, status, reason }: Facts): Ending | undefined {
  if (status === undefined) return undefined;
  if (type === 'send.failed' && delivery) return { to: delivery.to, kind: delivery.request.kind, status, reason };
  return type === 'send.reached' && to !== undefined && kind ? { to, kind, status } : undefined;
}
