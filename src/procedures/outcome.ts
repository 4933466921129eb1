import type { SendFailed } from '../../machines/deliveryRetry.js';
import type { SendEnded } from '../../machines/vocabulary/requests.js';
import type { OutboxItem } from './format.js';
import type { Outcome } from './outbox.js';
import { instanceName } from './record.js';
import type { Input } from './step.js';

/** How the outcome of a request returns to its record. After a failure, `deliveryRetry` has the request. */
export function settling(item: Omit<OutboxItem, 'key'>, outcome: Outcome): Input & { settles: number } {
  const { number: settles, owner, to, request, giveUpAt, attempt, callId } = item;
  const { status } = outcome;
  const retry = instanceName('deliveryRetry', callId);
  if (status >= 300) {
    const delivery = { owner, to, request, giveUpAt, attempt, callId };
    const event = { type: 'send.failed', delivery, ...outcome } satisfies Omit<SendFailed, 'at'>;
    return { instance: retry, event, settles };
  }
  const event = { type: 'send.reached', to, kind: request.kind, status } satisfies Partial<SendEnded>;
  return { instance: attempt === 1 ? owner : retry, event, settles };
}
