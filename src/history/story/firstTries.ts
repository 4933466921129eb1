/** A step records a request before the outbox knows that it must wait. This finds the arrows of those that never left. */
import { machineOf } from '../../engine/statechart.js';
import type { Input } from '../../engine/step.js';
import { endingOf, errand, factsOf } from './facts.js';
import type { Arrow, StoryStep } from './story.js';

export class FirstTries {
  /** By errand, oldest first. */
  private readonly open = new Map<string, Arrow[]>();
  private readonly held = new Set<Arrow>();

  get areKnown(): boolean {
    return this.open.size === 0;
  }

  drawn(key: string, arrow: Arrow): void {
    this.open.set(key, [...(this.open.get(key) ?? []), arrow]);
  }

  hear(input: Input): void {
    const facts = factsOf({ input });
    const { type, delivery } = facts;
    const ending = endingOf(facts);
    if (type === 'send.held' && delivery) {
      const arrow = this.close(errand(delivery.request.kind, delivery.to));
      if (arrow) this.held.add(arrow);
    } else if (ending && (delivery ? delivery.attempt === 1 : machineOf(input.instance) !== 'deliveryRetry')) {
      this.close(errand(ending.kind, ending.to));
    }
  }

  withoutHeld(steps: StoryStep[]): StoryStep[] {
    return steps.map((step) => ({ ...step, arrows: step.arrows.filter((arrow) => !this.held.has(arrow)) }));
  }

  private close(key: string): Arrow | undefined {
    const arrows = this.open.get(key);
    if (arrows?.length === 1) this.open.delete(key);
    return arrows?.shift();
  }
}
