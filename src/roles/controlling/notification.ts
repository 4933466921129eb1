import type { IwfNotification, NotificationArrived } from '../../../machines/controlling/facts.js';
import { messageKey } from '../../procedures/keys.js';
import type { Answer } from '../../sip/message/message.js';
import { parseAddress } from '../../sip/message/uri.js';
import type { IncomingNotifications } from '../../wire/incoming.js';
import { digestOf } from '../common/content.js';
import type { Context } from '../common/context.js';
import { plainIdentity } from '../common/identities.js';
import { membershipFacts } from './groupFacts.js';
import { RELAY_OF } from './relayRequest.js';
import { adHocMembership, formingKeyOf } from './adHoc.js';

/** For a notification whose participating function added no mcdata-info. */
function userAsserted(context: Context, identity: string | undefined): string | undefined {
  const address = identity === undefined ? undefined : parseAddress(identity);
  if (!address) return undefined;
  const uri = plainIdentity(context, address.uri);
  const { directory } = context;
  const isPartnersUser = directory.partnerOf(uri) !== undefined && !directory.partnerByPsi(uri);
  return directory.userByIdentity(uri)?.id ?? (isPartnersUser ? directory.spelling(uri) : undefined);
}

/** TS 24.282 12.2.3; TR 24.883 312.2.3. */
export async function receiveNotification(
  context: Context,
  incoming: IncomingNotifications,
  psi: string,
  startsInIwf: boolean,
): Promise<Answer> {
  const { engine, settings, directory, refusals } = context;
  const { service, info, identity, passedOn, addressees = [] } = incoming;
  const [{ conversationId, messageId, disposition, sender }] = incoming.messages;
  const machine = RELAY_OF[service];
  const claimedSender = sender === undefined ? undefined : directory.spelling(sender);
  const from = info?.callingUserId ?? userAsserted(context, identity) ?? claimedSender ?? '';
  const groupId = info?.callingGroupId;
  const facts = {
    addressees,
    // Copied, so that the machine does not hold on to the whole request.
    report: { from, disposition, identity, passedOn, octets: new Uint8Array(incoming.signalling[0] ?? []) },
    digest: digestOf(incoming),
    claimedSender,
    groupId,
    group:
      groupId === undefined
        ? undefined
        : formingKeyOf(groupId)
          ? await adHocMembership(context, messageKey({ conversationId, messageId }), from)
          : membershipFacts(await directory.group(groupId), from),
  };
  const isAtIwf = psi === settings.psi.iwfControlling;
  const event: Omit<NotificationArrived, 'at'> | Omit<IwfNotification, 'at'> =
    isAtIwf && startsInIwf
      ? { type: 'iwf.notification', ...facts }
      : { type: 'pf.notification', hasIcsi: incoming.askedFor().some((each) => each === 'sds' || !isAtIwf), ...facts };
  const key = messageKey({ conversationId, messageId });
  const verdict = await engine.submit({ key, input: { instance: machine, event } });
  return refusals.answer(verdict, () => ({ machine, conversationId, messageId, from, to: addressees[0] }));
}
