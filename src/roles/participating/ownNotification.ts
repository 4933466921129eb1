import { recipientOf } from '../../../machines/controlling/roster.js';
import type { UserNotified } from '../../../machines/participating/sdsRedelivery.js';
import { instanceName } from '../../engine/record.js';
import { messageKey } from '../../procedures/keys.js';
import type { IncomingNotifications } from '../../wire/incoming.js';
import type { Context } from '../common/context.js';
import { controllerToday } from '../common/routes.js';
import { RELAY_OF } from '../controlling/relayRequest.js';
import { redeliveryPolicy } from './redeliveryPolicy.js';

/**
 * Passes a user's notification to `sdsRedelivery` (TS 24.282 12.2.2.1 steps 5 and 6). Returns a status if that machine
 * answers it, so that it is not forwarded now, and the message's controlling function if this server knows it.
 */
export async function noteNotification(
  context: Context,
  { service, info, identity, passedOn, addressees = [], messages, signalling }: IncomingNotifications,
  user: string,
): Promise<{ status?: number; controller?: string }> {
  const { engine, settings } = context;
  const [{ disposition, sender }] = messages;
  const key = messageKey(messages[0]);
  let controller: string | undefined;
  const { status } = await engine.submit({
    key,
    input: (view) => {
      const relay = view(key).find(RELAY_OF[service])?.context;
      const message = (relay ?? view(key).find('sdsRedelivery', user)?.context)?.message;
      controller = message && controllerToday(context, message);
      if (service !== 'sds' || messages.length > 1) return undefined;
      const event: Omit<UserNotified, 'at'> = {
        type: 'ue.notification',
        report: { from: user, disposition, identity, passedOn, octets: new Uint8Array(signalling[0] ?? []) },
        addressees,
        groupId: info?.callingGroupId,
        claimedSender: sender === undefined ? undefined : context.directory.spelling(sender),
        original: relay && recipientOf(relay.roster, user) && relay.message,
        policy: redeliveryPolicy(settings),
      };
      return { instance: instanceName('sdsRedelivery', user), event };
    },
  });
  return { status, controller };
}
