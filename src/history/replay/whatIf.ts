/** A record on a virtual clock, with the parties that it speaks to. Nothing is sent, and nothing is stored. */
import type { Entry } from '../../engine/format.js';
import type { Ending as OutboxEnding } from '../../engine/outbox/owed.js';
import { streamOf } from '../../procedures/order.js';
import { settling } from '../../procedures/outcome.js';
import { instanceName, RecordView, type RecordState, type Timer } from '../../engine/record.js';
import {
  apply,
  changesAnything,
  firing,
  step,
  type Input,
  type Send,
  type Step,
  type TimerOverrides,
} from '../../engine/step.js';
import { UserError } from '../../platform/errors.js';
import { isTimerEvent } from '../../engine/statechart.js';
import { eventName, failureOf } from '../story/changes.js';
import { endingOf, errand, factsOf, isQueued, type Ending, type Facts } from '../story/facts.js';

/**
 * `clock`: a timer that the virtual clock fired. `moved`: a recorded answer, given to a request that came later.
 * `assumed`: what the outbox or a recipient who stays away would do.
 */
export type Origin = 'recorded' | 'clock' | 'moved' | 'added' | 'assumed';

type Answer = Ending & Pick<Facts, 'retryAfterMs' | 'recipient' | 'row'> & { callId?: string };

type Owed = Send & { madeAt: number };

/** A timer that starts itself again would otherwise run for as long as the clock is advanced. */
const MOST_FIRINGS = 1_000_000;

function add<Item>(lists: Map<string, Item[]>, key: string, item: Item): void {
  lists.set(key, [...(lists.get(key) ?? []), item]);
}

export class WhatIf {
  /** Requests that await an answer, oldest first. */
  private readonly owed = new Map<string, Owed[]>();
  /** Instances whose request has its deadline from the `delivery` override, which their timers then follow. */
  private readonly redated = new Set<string>();
  /** Recorded answers that found no request. Each party gives its answers in their order. */
  private readonly spare = new Map<string, Answer[]>();
  /** Requests up to this number were sent before the replay's start, so only their numbers are known. */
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
  get unanswered(): Owed[] {
    return [...this.owed.values()].flat().sort((a, b) => a.number - b.number);
  }

  /** Keeps up with a step that someone else applies to the record. */
  note({ input, sends, at, kept }: Pick<Step, 'input' | 'sends' | 'at' | 'kept'>): void {
    this.now = at;
    const { type } = input.event;
    const facts: Facts = type.startsWith('send.') ? factsOf({ input }) : { type };
    const { delivery, kind = delivery?.request.kind, to = delivery?.to } = facts;
    if (kind !== undefined && to !== undefined) {
      const key = errand(kind, to);
      const owed = this.owed.get(key) ?? [];
      const own = type === 'send.held' ? this.untried(key) : owed.find(({ number }) => number === input.settles);
      if (own && delivery && (kept || type === 'send.held'))
        Object.assign(own, { callId: delivery.callId, attempt: delivery.attempt + (kept ? 1 : 0) });
      else
        this.owed.set(
          key,
          owed.filter((each) => each !== own),
        );
    }
    for (const send of sends) add(this.owed, errand(send.request.kind, send.to), { ...send, madeAt: at });
  }

  /** Takes a recorded entry when timers have other lengths: recorded firings give way to the virtual clock. */
  retime(entry: Entry): void {
    this.runUntil(entry.at);
    if (isTimerEvent(entry.event.type)) return;
    const facts = factsOf({ input: entry });
    const { type, delivery, retryAfterMs, recipient, row } = facts;
    const held = type === 'send.held' && delivery && this.untried(errand(delivery.request.kind, delivery.to));
    if (held) return this.settle(held, 'held', { callId: delivery.callId, recipient: 'away', row }, 'recorded');
    if (type === 'send.held' && this.sentBefore === 0) return;
    if ((entry.settles ?? 0) <= this.sentBefore) return this.take(entry, 'recorded');
    // A withdrawal follows from the step that asks for it, if that is still taken.
    const ending = endingOf(facts);
    if (!ending) return;
    const answer = { ...ending, retryAfterMs, recipient, row, callId: delivery?.callId };
    if (!this.answer(answer, 'recorded')) add(this.spare, errand(ending.kind, ending.to), answer);
  }

  /** The oldest request owed to `to` gets this answer. Its ID may lack the scheme, or the domain too. */
  answerTo(to: string, status: number): void {
    const send = this.unanswered.find(
      (each) => each.to === to || each.to === `sip:${to}` || each.to.startsWith(`sip:${to}@`),
    );
    const unknown = this.sentBefore > 0 ? '; those sent before the snapshot cannot be answered' : '';
    if (!send) throw new UserError(`no request to ${to} awaits an answer at that point${unknown}`);
    const instance = instanceName('deliveryRetry', send.callId ?? '');
    const isAside = failureOf(instance, this.record.instances.get(instance))?.recipient === 'reachable';
    const recipient = streamOf(send) === undefined ? 'none' : isAside ? 'reachable' : 'away';
    this.answer({ to: send.to, kind: send.request.kind, status, recipient }, 'added');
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
    const overrides = new Map(this.overrides);
    if (this.redated.has(input.instance)) overrides.delete('delivery');
    const taken = step(this.record, input, this.now, overrides);
    this.look(taken, origin);
    if (!changesAnything(taken)) return;
    apply(this.record, taken);
    this.note(taken);
    for (const { request, to } of taken.sends) {
      const answer = this.spare.get(errand(request.kind, to))?.shift();
      if (answer) this.answer(answer, 'moved');
    }
    this.playOutbox(taken);
  }

  /** Withdraws what the step recalls. A last try that the record cannot hold fails as the try before it did. */
  private playOutbox({ outboxEffects = [], input }: Step): void {
    for (const effect of outboxEffects) {
      const { instance } = effect;
      const recalled =
        effect.type === 'recall'
          ? effect.to.flatMap(
              (to) => this.owed.get(errand(effect.kind, to))?.find(({ owner }) => owner === instance) ?? [],
            )
          : effect.change.kind === 'recallRow'
            ? this.unanswered.filter(({ callId = '' }) => instanceName('deliveryRetry', callId) === instance)
            : [];
      for (const send of recalled) this.settle(send, 'withdrawn', {}, 'assumed');
    }
    if (!this.redated.has(input.instance) || eventName(input.event.type) !== 'after delivery') return;
    const failure = failureOf(input.instance, this.record.instances.get(input.instance));
    const send = failure && this.unanswered.find(({ callId }) => callId === failure.delivery.callId);
    if (send) this.settle(send, { status: failure.status, reason: failure.reason }, failure, 'assumed');
  }

  private untried(key: string): Owed | undefined {
    return this.owed.get(key)?.find(({ callId }) => callId === undefined);
  }

  private firstDue(time: number): Timer | undefined {
    let first: Timer | undefined;
    for (const timer of this.record.timers.values()) {
      if (timer.dueAt <= time && timer.dueAt < (first?.dueAt ?? Infinity)) first = timer;
    }
    return first;
  }

  private answer(answer: Answer, origin: Origin): boolean {
    const { kind, to, status, reason = '', retryAfterMs } = answer;
    const [send] = this.owed.get(errand(kind, to)) ?? [];
    if (send) this.settle(send, { status, reason, retryAfterMs }, answer, origin);
    return send !== undefined;
  }

  private settle(
    send: Owed,
    ending: OutboxEnding,
    known: Pick<Answer, 'callId' | 'recipient' | 'row'>,
    origin: Origin,
  ): void {
    const { callId: recordedId, recipient, row = send.number } = known;
    // The back-off depends on the Call-ID, so the recorded one is kept where it is free.
    const isFree = recordedId !== undefined && !this.record.instances.has(instanceName('deliveryRetry', recordedId));
    const callId = send.callId ?? (isFree ? recordedId : `request-${send.number}`);
    const queue = isQueued(known) ? { row, isAway: recipient === 'away' } : undefined;
    const length = queue && this.overrides.get('delivery');
    if (length !== undefined) this.redated.add(instanceName('deliveryRetry', callId));
    const giveUpAt = length === undefined ? send.giveUpAt : send.madeAt + length;
    const input = settling({ ...send, callId, giveUpAt }, ending, { record: new RecordView(this.record), queue });
    // A failure of format 1 says nothing of the recipient, and is judged by the rules of that time.
    if (input?.event.type === 'send.failed') Object.assign(input.event, { recipient });
    if (input) this.take(input, origin);
  }
}
