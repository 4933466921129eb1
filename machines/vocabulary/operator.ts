/** What an operator can do about one recipient of a message. The standard says nothing of it. */
import type { Disposition } from './message.js';

interface ForRecipient<Type> {
  type: Type;
  at: number;
  to: string;
}

export interface TryNow extends ForRecipient<'operator.tryNow'> {
  /** The key of the recipient's own record, which decides when the requests for one who is away go. */
  queueKey: string;
}

export interface Resend extends ForRecipient<'operator.resend'> {
  /** What the controlling function, if it is this server's, has heard from that recipient. */
  reported: Disposition[];
}

export type Cancel = ForRecipient<'operator.cancel'>;

/** How a cancelled request ends for its owner. 487 is SIP's own answer to one. */
export const CANCELLED = { status: 487, reason: 'cancelled by an operator' } as const;
