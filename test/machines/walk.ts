/** Drives one record through the engine's own step function, on a virtual clock and without a store. */
import { describe, expect, it } from '@jest/globals';
import { transition, type AnyStateMachine, type AnyStateNode } from 'xstate';
import { machines, type MachineName } from '../../machines/index.js';
import { decodeSnapshot, encodeSnapshot, pack, unpack } from '../../src/engine/format.js';
import type { Ending } from '../../src/engine/outbox/owed.js';
import type { Circumstances } from '../../src/engine/procedures.js';
import { emptyRecord, nextDeadline, RecordView, timersDue } from '../../src/engine/record.js';
import { stateOf, timerName } from '../../src/engine/statechart.js';
import { apply, changesAnything, firing, step, type Input, type Send, type Step } from '../../src/engine/step.js';
import { currentMachines } from '../../src/procedures/current.js';
import { settling } from '../../src/procedures/outcome.js';
import { observing } from './observing.js';

export const START = Date.UTC(2027, 0, 5, 9);

export class Walk {
  now = START;
  record = emptyRecord(currentMachines);
  /** Every step that changed something. */
  readonly steps: Step[] = [];
  /** Every request asked for, in order. */
  readonly sends: Send[] = [];

  /** With `restores`, the record goes through MessagePack after every step, as across a restart. */
  constructor(private readonly restores = false) {}

  /** The engine adds `at`. */
  tell(instance: string, event: { type: string; [fact: string]: unknown }) {
    return this.take({ instance, event });
  }

  /** Undefined for an instance that has not begun, or has finished. */
  state(instance: string) {
    const snapshot = this.record.instances.get(instance);
    return snapshot && stateOf(snapshot);
  }

  context(instance: string) {
    return this.record.instances.get(instance)?.context;
  }

  /** The milliseconds left on each running timer, by name. */
  get timers() {
    return Object.fromEntries(
      [...this.record.timers.values()].map(({ id, dueAt }) => [timerName(id), dueAt - this.now]),
    );
  }

  /** The requests that have not ended. */
  get owed() {
    return this.sends.filter(({ number }) => this.record.pending.has(number));
  }

  /**
   * Ends a request as the outbox would. A failure goes to deliveryRetry, which tries again or tells the owner. `queue`
   * is for a request in its recipient's queue.
   */
  answer(send: Send | undefined, status = 200, retryAfterMs?: number, queue?: Circumstances['queue']) {
    return this.end(send, { status, reason: 'scripted', retryAfterMs }, queue);
  }

  end(send: Send | undefined, ending: Ending, queue?: Circumstances['queue']) {
    if (!send) throw new Error('There is no such request');
    const { number, callId = `call-${number}`, ...rest } = send;
    return this.take(settling({ ...rest, number, callId }, ending, { record: new RecordView(this.record), queue })!);
  }

  answerAll(status = 200) {
    for (const send of this.owed) this.answer(send, status);
  }

  /** Fires each timer at its own deadline. */
  advance(ms: number) {
    const end = this.now + ms;
    for (let [timer] = timersDue(this.record, end); timer; [timer] = timersDue(this.record, end)) {
      this.now = Math.max(this.now, timer.dueAt);
      this.take(firing(timer));
    }
    this.now = end;
  }

  /** Answers everything and lets time pass, until nothing is owed and no timer runs. */
  finish() {
    for (let round = 0; this.record.pending.size + this.record.timers.size > 0; round++) {
      if (round === 1000) throw new Error('The record never comes to rest');
      if (this.record.pending.size > 0) this.answerAll();
      else this.advance(nextDeadline(this.record)! - this.now);
    }
  }

  private take(input: Input) {
    const taken = step(this.record, this.restores ? (unpack(pack(input)) as Input) : input, this.now);
    if (!changesAnything(taken)) return taken;
    apply(this.record, taken);
    this.steps.push(taken);
    this.sends.push(...taken.sends);
    if (this.restores) this.record = decodeSnapshot(encodeSnapshot(this.record), currentMachines);
    return taken;
  }
}

const nodesOf = (node: AnyStateNode): AnyStateNode[] => [node, ...Object.values(node.states).flatMap(nodesOf)];

const transitionsOf = (node: AnyStateNode) => [...[...node.transitions.values()].flat(), ...(node.always ?? [])];

/** Notes all that the machine passes through, and holds each of the engine's transitions to XState's public one. */
function watching(seen: Set<unknown>, run: () => void) {
  observing(run, ({ before, event, next, passed }) => {
    for (const each of [...before._nodes, ...passed.transitions, ...passed.nodes]) seen.add(each);
    const [expected] = transition(before.machine, before, event);
    expect([next.value, next.context]).toEqual([expected.value, expected.context]);
  });
}

/**
 * Runs each scenario as a test, then to its end. It runs again, saved and restored after every step, and must do the
 * same. A last test fails unless the scenarios together enter every state and take every transition.
 */
export function describeMachine(name: MachineName, scenarios: Record<string, (walk: Walk) => void>) {
  const machine: AnyStateMachine = machines[name];
  const play = (scenario: (walk: Walk) => void, restores: boolean) => {
    const walk = new Walk(restores);
    scenario(walk);
    walk.finish();
    return walk.steps.map(({ at, results }) => ({ at, results }));
  };

  describe(name, () => {
    for (const [title, scenario] of Object.entries(scenarios)) {
      it(title, () => expect(play(scenario, true)).toEqual(play(scenario, false)));
    }

    it('has no state or transition that these scenarios miss', () => {
      const seen = new Set<unknown>();
      watching(seen, () => Object.values(scenarios).forEach((scenario) => play(scenario, false)));
      const nodes = nodesOf(machine.root);
      const missedTransitions = nodes
        .flatMap(transitionsOf)
        .filter((each) => !seen.has(each))
        .map(({ source, eventType, guard }) => `${source.id} on ${eventType || 'always'} [${String(guard ?? '')}]`);
      expect([...nodes.filter((node) => !seen.has(node)).map(({ id }) => id), ...missedTransitions]).toEqual([]);
    });
  });
}
