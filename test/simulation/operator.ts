/** An operator who retries and cancels one message. It calls what the admin routes call, one action after another. */
import { Unavailable } from '../../src/engine/jobs.js';
import { act } from '../../src/roles/delivery/operatorActions.js';
import type { Action, Message } from './facts.js';
import type { Host } from './host.js';
import { INJECTED } from './life.js';
import type { World } from './world.js';

export function attend(world: World, host: Host, { key, recipients }: Pick<Message, 'key' | 'recipients'>) {
  const { clock, dice, facts } = world;
  let left = dice.between(2, 7);

  function next() {
    if (left-- > 0) clock.after(dice.between(1, dice.pick([30, 1000, 1000, 2500])), () => void take().then(next));
  }

  async function take() {
    const { node } = host;
    if (!node) return;
    const user = dice.pick([undefined, dice.pick(recipients)]);
    const action: Action = { kind: dice.pick(['retry', 'retry', 'cancel'] as const), key, user, at: clock.now() };
    facts.actions.push(action);
    try {
      action.done = await act(node.context.engine, key, action.kind, user);
      action.endedAt = clock.now();
      world.trace(() => `the operator: ${JSON.stringify(action)}`);
    } catch (error) {
      if (error instanceof Unavailable || String(error).includes(INJECTED)) return;
      world.surprises.push(`the operator met ${String(error)}`);
    }
  }

  next();
}
