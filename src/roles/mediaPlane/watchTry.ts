/** A leg can last for minutes. Meanwhile its request must not run out of time, and may be withdrawn on any node. */
import { showsRemoval } from '../../../machines/controlling/recipientChecks.js';
import { recipientOf } from '../../../machines/controlling/roster.js';
import { decodeMessage } from '../../codec/binary/binary.js';
import { instanceName } from '../../engine/record.js';
import type { Cancel } from '../../platform/clock.js';
import { messageKey } from '../../procedures/keys.js';
import type { RecordKey } from '../../store/store.js';
import type { McdataRequest } from '../../wire/bodies.js';
import type { Leg } from '../../wire/mediaPlane/leg.js';
import type { Context } from '../common/context.js';
import { formingKeyOf } from '../controlling/adHoc.js';
import { membershipFacts } from '../controlling/groupFacts.js';

export const WITHDRAWN = 'the request was withdrawn';

const REVIEW_MS = 2000;
/** Well within the time that `deliveryRetry` gives a last try. */
const PROGRESS_MS = 10_000;

/** It was cancelled, its file has expired, or the user has left the group. Only the controlling function knows. */
async function isWithdrawn({ engine, directory }: Context, key: RecordKey, user: string): Promise<boolean> {
  const { hasEnded = false, group } = await engine.read(key, (record) => {
    const file = record.find('fileAvailability');
    const { roster, message } = (file ?? record.find('sdsRelay'))?.context ?? {};
    const { status = 0 } = (roster && recipientOf(roster, user)) ?? {};
    return { hasEnded: status >= 300 || file?.matches({ accepted: 'closed' }), group: message?.group };
  });
  if (hasEnded || group === undefined || formingKeyOf(group)) return hasEnded;
  return showsRemoval(membershipFacts(await directory.group(group), user));
}

/** A last try is not given up while its leg lives, since the leg has deadlines of its own. */
function showProgress({ engine }: Context, key: RecordKey, callId: string): Promise<unknown> {
  const input = { instance: instanceName('deliveryRetry', callId), event: { type: 'send.progressing' } };
  return engine.submit({
    key,
    input: (view) => (view(key).find('deliveryRetry', callId)?.matches('lastTry') ? input : undefined),
  });
}

/** Until the leg ends. */
export function watchTry(
  context: Context,
  leg: Leg,
  { signalling: [octets], info }: McdataRequest,
  callId: string,
): void {
  const message = octets && decodeMessage(octets);
  if (!message || !('messageId' in message)) return;
  const key = messageKey(message);

  function every(ms: number, work: () => Promise<unknown>): void {
    const tick = (): void => {
      // While the store is away, the transfer goes on.
      work().catch(() => undefined);
      cancel = context.clock.after(ms, tick);
    };
    let cancel: Cancel = context.clock.after(ms, tick);
    void leg.ended.then(() => cancel());
  }

  every(PROGRESS_MS, () => showProgress(context, key, callId));
  every(REVIEW_MS, async () => {
    if (await isWithdrawn(context, key, info?.requestUri ?? '')) leg.end(WITHDRAWN);
  });
}
