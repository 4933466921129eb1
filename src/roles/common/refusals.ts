import { EventEmitter } from 'node:events';
import type { MachineName } from '../../../machines/index.js';
import type { Refusal } from '../../../machines/vocabulary/refusals.js';
import type { Verdict } from '../../engine/jobs.js';
import type { Clock } from '../../platform/clock.js';
import type { Log } from '../../platform/log.js';
import type { Answer } from '../../sip/message/message.js';
import { warningHeader } from '../../wire/headers.js';

/** What is known of a refused request. Never its content. */
export interface About {
  /** The machine whose check failed; none if the request did not get as far as one. */
  machine?: MachineName;
  conversationId?: string;
  messageId?: string;
  from?: string;
  to?: string;
}

export type RecentRefusal = Omit<Refusal, 'isBare'> & About & { at: number };

export const RECENT_REFUSALS_KEPT = 200;
const LONGEST_TEXT_KEPT = 300;

const shortened = (text: string | undefined): string | undefined => text?.slice(0, LONGEST_TEXT_KEPT);

/** A refused request leaves nothing in the store. It is logged, and this node keeps the latest in memory. */
export class Refusals extends EventEmitter<{ refusal: [RecentRefusal] }> {
  private readonly kept: RecentRefusal[] = [];

  constructor(
    private readonly host: string,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    super();
    this.setMaxListeners(0);
  }

  /** Newest first. */
  get recent(): RecentRefusal[] {
    return this.kept.toReversed();
  }

  /** Notes the refusal, and gives its SIP answer. */
  refuse({ isBare, ...refusal }: Refusal, about: About): Answer {
    const text = shortened(refusal.text) ?? '';
    const fields = { ...refusal, text, ...about, from: shortened(about.from), to: shortened(about.to) };
    const noted = { ...fields, at: this.clock.now() };
    if (this.kept.push(noted) > RECENT_REFUSALS_KEPT) this.kept.shift();
    this.log.info(fields, 'refused');
    this.emit('refusal', noted);
    const retryAfter = refusal.retryAfter === undefined ? [] : [['Retry-After', String(refusal.retryAfter)] as const];
    return { status: refusal.status, headers: isBare ? [] : [warningHeader(this.host, text), ...retryAfter] };
  }

  /** The answer of a machine that always gives one. */
  answer({ status, refusal }: Verdict, about: () => About): Answer {
    if (refusal) return this.refuse(refusal, about());
    if (status === undefined) throw new Error(`${about().machine} neither accepted nor refused a request`);
    return { status };
  }
}
