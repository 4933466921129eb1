import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import { machineOf } from '../engine/statechart.js';
import type { Context } from '../roles/common/context.js';
import { watchDelivery } from './deliveryMetrics.js';

/** A counter that costs one Map update on the hot path, and meets prom-client only when it is read. */
class Tally {
  private readonly counts = new Map<string, number>();

  constructor(registry: Registry, name: string, help: string, labelNames: string[] = []) {
    const { counts } = this;
    if (labelNames.length === 0) counts.set('', 0);
    new Counter({
      name,
      help,
      labelNames,
      registers: [registry],
      collect() {
        this.reset();
        for (const [labels, count] of counts) this.labels(...labels.split(' ').slice(0, labelNames.length)).inc(count);
      },
    });
  }

  /** The labels' values, with a space between. None comes from a request's text, so their number is bounded. */
  add(labels = ''): void {
    this.counts.set(labels, (this.counts.get(labels) ?? 0) + 1);
  }
}

export class Metrics {
  readonly registry = new Registry();
  private readonly answers = this.tally('sip_answers', 'SIP requests answered by a role', ['method', 'status']);

  countAnswer(method: string, status: number): void {
    this.answers.add(`${method} ${status}`);
  }

  watch(context: Context): void {
    const { engine, refusals, store } = context;
    watchDelivery(this.registry, context);
    const steps = this.tally('steps', 'Events committed, by the machine that took them', ['machine']);
    const abandoned = this.tally('requests_abandoned', 'Outgoing requests that failed for good');
    const refused = this.tally('refusals', 'Requests refused, by the check that failed', ['check', 'status']);
    const unhandled = this.tally('events_unhandled', 'Events that no state of their machine took', ['machine']);
    const commits = this.tally('commits', 'Synced commits');
    const failures = this.tally('store_failures', 'Store operations that failed');
    engine.on('step', ({ step }) => {
      steps.add(machineOf(step.input.instance));
      if (step.instances.get(step.input.instance)?.value === 'abandoned') abandoned.add();
    });
    engine.on('unhandled', ({ step }) => unhandled.add(machineOf(step.input.instance)));
    engine.on('commit', () => commits.add());
    engine.on('storeFailure', () => failures.add());
    refusals.on('refusal', ({ check, status }) => refused.add(`${check} ${status}`));

    const registers = [this.registry];
    new Gauge({
      name: 'mcdata_backlog',
      help: 'Events waiting for a commit, and requests sent whose outcome is not yet committed',
      labelNames: ['kind'],
      registers,
      collect() {
        for (const [kind, count] of Object.entries(engine.backlog)) this.set({ kind }, count);
      },
    });
    new Gauge({
      name: 'mcdata_stored',
      help: 'Records, set-aside records, outbox rows and gateway events in the store',
      labelNames: ['kind'],
      registers,
      async collect() {
        this.reset();
        // The other metrics matter most when the store is away.
        const counts = engine.isWell ? await store.counts().catch(() => ({})) : {};
        for (const [kind, count] of Object.entries<number>({ ...counts })) this.set({ kind }, count);
      },
    });
    collectDefaultMetrics({ register: this.registry });
  }

  private tally(name: string, help: string, labelNames?: string[]): Tally {
    return new Tally(this.registry, `mcdata_${name}_total`, help, labelNames);
  }
}
