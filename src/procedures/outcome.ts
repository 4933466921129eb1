import type { SendFailed, SendHeld } from '../../machines/delivery/deliveryRetry.js';
import type { OutboxItem } from '../engine/format.js';
import type { Ending } from '../engine/outbox/owed.js';
import type { Circumstances } from '../engine/procedures.js';
import { instanceName } from '../engine/record.js';
import type { Input } from '../engine/step.js';
import { isAlertRequest } from '../../machines/vocabulary/alert.js';

/** How the ending of a request returns to its record. Once it has failed or been held, `deliveryRetry` has the request. */
export function settling(
  item: Omit<OutboxItem, 'key'>,
  ending: Ending,
  { record, queue }: Circumstances,
): Input | undefined {
  const { number: settles, owner, to, request, giveUpAt, attempt, callId } = item;
  const retry = instanceName('deliveryRetry', callId);
  const isFollowed = record.find('deliveryRetry', callId) !== undefined;
  const instance = isFollowed ? retry : owner;
  if (ending === 'withdrawn')
    return { instance, event: { type: 'send.withdrawn', ...{ to, kind: request.kind } }, settles };
  if (ending !== 'held' && ending.status < 300) {
    const { status, grant, steps } = ending;
    const event = {
      type: 'send.reached',
      to,
      kind: request.kind,
      status,
      ...(grant && { grant }),
      ...(steps && { steps }),
    };
    return { instance, event, settles };
  }
  const delivery = { owner, to, request, giveUpAt, attempt, callId };
  if (ending === 'held') {
    const event = { type: 'send.held', delivery, row: queue?.row ?? 0 } satisfies Omit<SendHeld, 'at'>;
    // An alert has failed before it is held.
    return isFollowed && !isAlertRequest(request) ? undefined : { instance: retry, event };
  }
  const recipient = queue ? (queue.isAway ? 'away' : 'reachable') : 'none';
  const event = { type: 'send.failed', delivery, ...ending, recipient, row: queue?.row } satisfies Omit<
    SendFailed,
    'at'
  >;
  return { instance: retry, event, settles };
}
