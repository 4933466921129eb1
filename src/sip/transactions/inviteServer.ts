// The INVITE server transaction of RFC 3261 17.2.1 and RFC 6026, with the repeats of a 2xx from 13.3.1.4.

import type { Cancel, Clock } from '../../platform/clock.js';
import type { Answer } from '../message/message.js';
import { transactionLifetime, type TimerRoots } from './timers.js';

export interface InviteServerParts {
  readonly clock: Clock;
  readonly roots: TimerRoots;
  readonly isReliable: boolean;
  respond(answer: Answer): void;
  /** `lacksAck` is true if a 2xx was never acknowledged. */
  onForgotten(lacksAck: boolean): void;
}

export class InviteServer {
  private last: Answer = { status: 100 };
  private isAcknowledged = false;
  private cancelRepeat: Cancel | undefined;
  private cancelDeadline: Cancel | undefined;

  constructor(private readonly parts: InviteServerParts) {}

  get isAnswered(): boolean {
    return this.last.status >= 200;
  }

  /** For the INVITE and each of its repeats. */
  repeat(): void {
    if (!this.isAcknowledged) this.parts.respond(this.last);
  }

  /** Only the first final answer counts. */
  answer(answer: Answer): void {
    if (this.isAnswered) return;
    const { clock, roots, isReliable } = this.parts;
    this.last = answer;
    this.repeat();
    if (!this.isAnswered) return;
    const isAccepted = answer.status < 300;
    // A 2xx passes proxies without a transaction, and a later hop may be UDP.
    if (isAccepted || !isReliable) this.repeatAfter(roots.t1);
    this.cancelDeadline = clock.after(transactionLifetime(roots), () => {
      this.stop();
      this.parts.onForgotten(isAccepted && !this.isAcknowledged);
    });
  }

  acknowledge(): void {
    this.isAcknowledged = this.isAnswered;
    this.cancelRepeat?.();
  }

  stop(): void {
    this.cancelRepeat?.();
    this.cancelDeadline?.();
  }

  private repeatAfter(ms: number): void {
    this.cancelRepeat = this.parts.clock.after(ms, () => {
      this.repeat();
      this.repeatAfter(Math.min(2 * ms, this.parts.roots.t2));
    });
  }
}
