/** A record on a virtual clock, with the parties that it speaks to. Nothing is sent, and nothing is stored. */
import type { Entry } from '../engine/format.js';
import type { Outcome } from '../engine/outbox.js';
import { settling } from '../engine/outcome.js';
import { instanceName, type RecordState, type Timer } from '../engine/record.js';
import {
  apply,
  changesAnything,
  firing,
  step,
  type Input,
  type Send,
  type Step,
  type TimerOverrides,
} from '../engine/step.js';
import { UserError } from '../platform/errors.js';
import { isTimerEvent } from './changes.js';
import { endingOf, factsOf, type Ending } from './facts.js';

/** `clock`: a timer that the virtual clock fired. `moved`: a recorded answer, given to a request that came later. */
export type Origin = 'recorded' | 'clock' | 'moved' | 'added';

type Answer = Ending & Pick<Outcome, 'retryAfterMs'> & { callId?: string };

/** A timer that starts itself again would otherwise run for as long as the clock is advanced. */
const MOST_FIRINGS = 1_000_000;

const errand = (kind: string, to: string): string => `${kind} ${to}`;

function add<Item>(lists: Map<string, Item[]>, key: string, item: Item): void {
  lists.set(key, [...(lists.get(key) ?? []), item]);
}

export class WhatIf {
  /** Requests that await an answer, oldest first. */
  private readonly owed = new Map<string, Send[]>();
  /** Recorded answers that found no request. Each party gives its answers in their order. */
  private readonly spare = new Map<string, Answer[]>();
  /** Of the requests numbered up to here, only the numbers are known. */
  private readonly sentBefore: number;
  private firings = 0;

  constructor(
    readonly record: RecordState,
    public now: number,
    private readonly overrides: TimerOverrides,
    private readonly look: (taken: Step, origin: Origin) => void,
  ) {
    this.sentBefore = record.sent;
  }

  get unusedAnswers(): Ending[] {
    return [...this.spare.values()].flat().map(({ kind, to, status }) => ({ kind, to, status }));
  }

  /** Oldest first. */
  get unanswered(): Send[] {
    return [...this.owed.values()].flat().sort((a, b) => a.number - b.number);
  }

  /** Keeps up with a step that someone else applies to the record. */
  note({ input, sends, at }: Step): void {
    this.now = at;
    const ending = endingOf(factsOf({ input }));
    if (ending) {
      const key = errand(ending.kind, ending.to);
      this.owed.set(key, this.owed.get(key)?.filter(({ number }) => number !== input.settles) ?? []);
    }
    for (const send of sends) add(this.owed, errand(send.request.kind, send.to), send);
  }

  /** Takes a recorded entry when timers have other lengths: recorded firings give way to the virtual clock. */
  retime(entry: Entry): void {
    this.runUntil(entry.at);
    if (isTimerEvent(entry.event.type)) return;
    const facts = factsOf({ input: entry });
    const ending = endingOf(facts);
    if (!ending || (entry.settles ?? 0) <= this.sentBefore) return this.take(entry, 'recorded');
    const answer = { ...ending, retryAfterMs: facts.retryAfterMs, callId: facts.delivery?.callId };
    if (!this.answer(answer, 'recorded')) add(this.spare, errand(ending.kind, ending.to), answer);
  }

  /** The oldest request owed to `to` gets this answer. Its ID may lack the scheme, or the domain too. */
  answerTo(to: string, status: number): void {
    const send = this.unanswered.find(
      (each) => each.to === to || each.to === `sip:${to}` || each.to.startsWith(`sip:${to}@`),
    );
    const unknown = this.sentBefore > 0 ? '; those sent before the snapshot cannot be answered' : '';
    if (!send) throw new UserError(`no request to ${to} awaits an answer at that point${unknown}`);
    this.answer({ to: send.to, kind: send.request.kind, status }, 'added');
  }

  runUntil(time: number): void {
    for (let timer = this.firstDue(time); timer; timer = this.firstDue(time)) {
      if (++this.firings > MOST_FIRINGS) throw new UserError(`more than ${MOST_FIRINGS} timers would fire`);
      this.now = Math.max(this.now, timer.dueAt);
      this.take(firing(timer), 'clock');
    }
    this.now = Math.max(this.now, time);
  }

  take(input: Input, origin: Origin): void {
    const taken = step(this.record, input, this.now, this.overrides);
    this.look(taken, origin);
    if (!changesAnything(taken)) return;
    apply(this.record, taken);
    this.note(taken);
    for (const { request, to } of taken.sends) {
      const answer = this.spare.get(errand(request.kind, to))?.shift();
      if (answer) this.answer(answer, 'moved');
    }
  }

  private firstDue(time: number): Timer | undefined {
    let first: Timer | undefined;
    for (const timer of this.record.timers.values()) {
      if (timer.dueAt <= time && timer.dueAt < (first?.dueAt ?? Infinity)) first = timer;
    }
    return first;
  }

  private answer({ kind, to, status, reason = '', retryAfterMs, callId: recordedId }: Answer, origin: Origin): boolean {
    const [send] = this.owed.get(errand(kind, to)) ?? [];
    if (!send) return false;
    // The back-off depends on the Call-ID, so the recorded one is kept where it is free.
    const isFree = recordedId !== undefined && !this.record.instances.has(instanceName('deliveryRetry', recordedId));
    const callId = send.callId ?? (isFree ? recordedId : `request-${send.number}`);
    this.take(settling({ ...send, callId }, { status, reason, retryAfterMs }), origin);
    return true;
  }
}
