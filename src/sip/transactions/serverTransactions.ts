// The non-INVITE server transaction of RFC 3261 17.2.2. A completed one is only its key and its answer: the response
// is written again from the retransmitted request, which holds all else that it needs.

import { createHash } from 'node:crypto';
import type { Clock } from '../../platform/clock.js';
import { SIP_LIMITS } from '../limits.js';
import type { Answer, SipRequest } from '../message/message.js';
import { parseCSeq } from '../message/parse.js';
import { DelayQueue, transactionLifetime, type TimerRoots } from './timers.js';
import type { Via } from '../message/via.js';

const MAGIC_COOKIE = 'z9hG4bK';
const LONGEST_KEY = 128;

/** FNV-1a, as a short text. It is not a cryptographic hash. */
export function fingerprint(text: string): string {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return (hash >>> 2).toString(36);
}

/**
 * RFC 3261 17.2.3. Call-ID and CSeq count as well, so that a sender that wrongly uses a branch again is not told that
 * its new request has been served.
 */
export function transactionKey({ uri, headers }: SipRequest, via: Via, method: string): string {
  const branch = via.params.get('branch') ?? '';
  const callId = headers.get('call-id') ?? '';
  const identity =
    branch.startsWith(MAGIC_COOKIE) && branch !== MAGIC_COOKIE
      ? branch.slice(MAGIC_COOKIE.length)
      : [branch, uri, callId, headers.get('from'), headers.get('to')].join(' ');
  // Joining makes a string of its own, where a template would keep the request's whole head in memory.
  const key = [identity, via.host, via.port, method, parseCSeq(headers)?.number, fingerprint(callId)].join(' ');
  return key.length > LONGEST_KEY ? createHash('sha256').update(key).digest('base64') : key;
}

export class ServerTransactions {
  /** Each with what sends its 100. */
  private readonly open = new Map<string, () => void>();
  private readonly proceeding = new Set<string>();
  private readonly slow: DelayQueue<string>;
  /** Most answers are a bare status, which as a number takes no memory. */
  private readonly completed = new Map<string, Answer | number>();
  private readonly timerJ: DelayQueue<string>;
  private whenIdle: (() => void)[] = [];

  constructor(clock: Clock, roots: TimerRoots) {
    this.timerJ = new DelayQueue(clock, transactionLifetime(roots), (key) => this.completed.delete(key));
    // RFC 4320 4.1: no sooner than the sender's Timer E has grown to T2, which takes 3.5 s with the usual T1.
    this.slow = new DelayQueue(clock, Math.max(roots.t1, roots.t2 - roots.t1), (key) => {
      if (this.open.has(key)) this.proceeding.add(key);
      this.repeatTrying(key);
    });
  }

  get isFull(): boolean {
    return this.open.size >= SIP_LIMITS.openServerTransactions;
  }

  find(key: string): Answer | 'trying' | undefined {
    if (this.open.has(key)) return 'trying';
    const answer = this.completed.get(key);
    return typeof answer === 'number' ? { status: answer } : answer;
  }

  begin(key: string, sayTrying: () => void): void {
    this.open.set(key, sayTrying);
    this.slow.add(key);
  }

  /** Sends the 100 of a request that has been open for long enough to have one. */
  repeatTrying(key: string): void {
    if (this.proceeding.has(key)) this.open.get(key)?.();
  }

  /** Keeps the answer for retransmissions, until Timer J. */
  remember(key: string, answer: Answer): void {
    if (this.timerJ.size >= SIP_LIMITS.completedServerTransactions) this.timerJ.releaseOldest();
    const isBare = !answer.headers?.length && !answer.body && answer.toTag === undefined;
    this.completed.set(key, isBare ? answer.status : answer);
    this.timerJ.add(key);
  }

  end(key: string): void {
    this.open.delete(key);
    this.proceeding.delete(key);
    if (this.open.size === 0) this.slow.clear();
    if (this.open.size === 0 && this.whenIdle.length > 0) for (const resolve of this.whenIdle.splice(0)) resolve();
  }

  /** Resolves once no request is being handled. */
  idle(): Promise<void> {
    return this.open.size === 0 ? Promise.resolve() : new Promise((resolve) => this.whenIdle.push(resolve));
  }

  close(): void {
    this.timerJ.clear();
    this.slow.clear();
    this.completed.clear();
  }
}
